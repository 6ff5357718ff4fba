"""Where each channel is, which way it points and how it responds, by epoch."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from host.formats.responses import tabulate_response
from host.model.rejections import UnusableError
from host.model.response import Response
from host.model.samples import Codes
from host.model.stations import Place

ANY = "*"
_SAME_RATE = 0.01  # relative


@dataclass(eq=False)
class ChannelEpoch:
    """One epoch. A code of `*` matches any."""

    codes: Codes
    start_s: float = -math.inf
    end_s: float = math.inf
    place: Place | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    rate_hz: float | None = None
    source: Any = None  # an ObsPy response, or a function from hertz to recorded units for each metre
    _tabulated: dict[float, Response | str] = field(default_factory=dict)  # by rate; text says why there is none

    @property
    def name(self) -> str:
        return ".".join(self.codes)

    def response(self, rate_hz: float) -> Response:
        if rate_hz not in self._tabulated:
            try:
                self._tabulated[rate_hz] = tabulate_response(self.source, rate_hz, self.name)
            except UnusableError as reason:
                self._tabulated[rate_hz] = str(reason)
        if isinstance(found := self._tabulated[rate_hz], str):
            raise UnusableError(found)
        return found


class Stations:
    def __init__(self, channels: Iterable[ChannelEpoch] = ()) -> None:
        self._by_station: dict[str, list[ChannelEpoch]] = {}
        self.extend(channels)

    def __bool__(self) -> bool:
        return bool(self._by_station)

    def extend(self, channels: Iterable[ChannelEpoch]) -> None:
        for channel in channels:
            self._by_station.setdefault(channel.codes[1], []).append(channel)

    def calibrated(self) -> list[ChannelEpoch]:
        """Every epoch that has a response."""
        return [channel for channels in self._by_station.values() for channel in channels if channel.source is not None]

    def place(self, network: str, station: str) -> Place | None:
        """Where a station last stood."""
        placed = self._placed(network, station)
        return max(placed, key=lambda epoch: epoch.start_s).place if placed else None

    def depth_m(self, network: str, station: str) -> float:
        """The depth of the shallowest of the sensors that a station last had. Zero if none is stated."""
        stated = [
            (-epoch.end_s, epoch.place.depth_m)
            for epoch in self._placed(network, station)
            if epoch.place and epoch.place.depth_m is not None
        ]
        _, depth_m = min(stated, default=(0.0, 0.0))
        return depth_m

    def _placed(self, network: str, station: str) -> list[ChannelEpoch]:
        placed = [epoch for epoch in self._by_station.get(station, []) if epoch.place]
        return [epoch for epoch in placed if not network or epoch.codes[0] in (network, ANY)]

    def epochs(self, codes: Sequence[str], time_s: float, rate_hz: float) -> list[ChannelEpoch]:
        """The channel's epochs at that time: exact codes and the right rate first, then the latest."""
        wanted = normal_codes(codes)

        def rank(epoch: ChannelEpoch) -> tuple[int, bool, float]:
            exact_codes = sum(own == code for own, code in zip(epoch.codes, wanted, strict=True))
            same_rate = math.isclose(epoch.rate_hz or rate_hz, rate_hz, rel_tol=_SAME_RATE)
            return exact_codes, same_rate, epoch.start_s

        candidates = self._by_station.get(wanted[1], []) + self._by_station.get(ANY, [])
        current = (epoch for epoch in candidates if epoch.start_s <= time_s <= epoch.end_s)
        return sorted((epoch for epoch in current if _matches(epoch.codes, wanted)), key=rank, reverse=True)


def normal_codes(codes: Sequence[str]) -> Codes:
    """In capitals, and with an empty location code left empty and not written as dashes."""
    network, station, location, channel = (code.upper() for code in codes)
    return network, station, location.strip("- "), channel


def _matches(own: Codes, wanted: Codes) -> bool:
    # Formats such as SAC and GCF often carry no network or location code.
    may_be_empty = (True, False, True, False)
    for own_code, code, optional in zip(own, wanted, may_be_empty, strict=True):
        excused = optional and "" in (own_code, code)
        if own_code not in (code, ANY) and not excused:
            return False
    return True
