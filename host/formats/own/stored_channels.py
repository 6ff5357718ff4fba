"""The codes and direction under which a stream is stored."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from firmware_sim.profile import Profile

ORIENTATIONS = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}  # azimuth and dip


class StoredChannel(NamedTuple):
    location: str
    code: str
    rate_hz: float
    azimuth_deg: float | None = None  # None where it is unknown
    dip_deg: float | None = None
    row: int | None = None  # among the profile's Z, N and E; None if the profile does not describe it
    extra_bits: int = 0  # how many bits the samples have below the profile's count
    label: str = ""  # the device's own name for it


def own_channels(profile: Profile) -> tuple[StoredChannel, ...]:
    """Those of a device that its profile describes in full."""
    return tuple(
        StoredChannel("", code, profile.adc.rate_hz, *ORIENTATIONS[code[-1]], row)
        for row, code in enumerate(profile.channel_codes)
    )


def analyser_channel(profile: Profile, number: int) -> StoredChannel:
    band = profile.channel_codes[0][0]
    return StoredChannel(f"C{number}", f"{band}XZ", profile.adc.rate_hz)  # X is SEED's code for a derived channel


def channel_tables(channels: Iterable[StoredChannel]) -> list[dict[str, Any]]:
    return [channel._asdict() for channel in channels]


def channels_from(table: dict[str, Any]) -> tuple[StoredChannel, ...]:
    """A description that lists none is of a profile's own."""
    return tuple(StoredChannel(**each) for each in table.get("channels", ()))
