"""Where each channel is, which way it points and how it responds, by epoch."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from firmware_sim.errors import warn
from host.formats.stations.responses import tabulate_response
from host.model.flags import Flag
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
    # By rate and channel code; text says why there is none.
    _tabulated: dict[tuple[float, str], Response | str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return ".".join(self.codes)

    def tabulated(self, rate_hz: float, channel: str) -> Response | str:
        """The response for a recording with that rate and channel code, or why there is none."""
        key = rate_hz, channel
        if key not in self._tabulated:
            try:
                self._tabulated[key] = tabulate_response(self.source, rate_hz, ".".join([*self.codes[:3], channel]))
            except UnusableError as reason:
                self._tabulated[key] = str(reason)
        return self._tabulated[key]

    def response(self, rate_hz: float) -> Response:
        """The response, with a warning for whatever in the metadata could not be taken at its word."""
        found = self.tabulated(rate_hz, self.codes[3])
        if isinstance(found, str):
            raise UnusableError(found)
        for note in found.notes:
            warn(f"For {self.name}, {note}.")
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

        candidates = self._by_station.get(wanted[1], []) + self._by_station.get(ANY, [])
        current = (epoch for epoch in candidates if epoch.start_s <= time_s <= epoch.end_s)
        matching = (epoch for epoch in current if _matches(epoch.codes, wanted))
        return sorted(matching, key=lambda epoch: (_fit(epoch, wanted, rate_hz), epoch.start_s), reverse=True)

    def response(self, codes: Sequence[str], time_s: float, rate_hz: float) -> Response | str:
        """The channel's response at that time, or why there is none. Others that fit it as well are its rivals."""
        wanted = normal_codes(codes)
        epochs = [epoch for epoch in self.epochs(codes, time_s, rate_hz) if epoch.source is not None]
        if not epochs:
            return f"no response: the inventory has none for {'.'.join(codes)} at this time"
        best_fit = _fit(epochs[0], wanted, rate_hz)
        tied = [epoch for epoch in epochs if _fit(epoch, wanted, rate_hz) == best_fit]
        tied = [epoch for epoch in tied if epoch.end_s > time_s] or tied  # one may end as the next begins
        # An inventory at the level of channels gives only a sensitivity, which does not rival a full response.
        tied = [epoch for epoch in tied if getattr(epoch.source, "response_stages", True)] or tied
        found = [epoch.tabulated(rate_hz, wanted[3]) for epoch in tied]
        usable = [response for response in found if isinstance(response, Response)]
        return _with_rivals(usable) if usable else found[0]


def _fit(epoch: ChannelEpoch, wanted: Codes, rate_hz: float) -> tuple[int, bool]:
    """How many codes match exactly, and whether the rate does."""
    exact_codes = sum(own == code for own, code in zip(epoch.codes, wanted, strict=True))
    return exact_codes, math.isclose(epoch.rate_hz or rate_hz, rate_hz, rel_tol=_SAME_RATE)


def _with_rivals(responses: Sequence[Response]) -> Response:
    distinct: list[Response] = []
    for response in responses:
        if not any(response.agrees_with(other) for other in distinct):
            distinct.append(response)
    if len(distinct) == 1:
        return distinct[0]
    finding = f"{len(distinct)} different responses fit one channel"
    latest, *others = distinct
    rivals = [other.noted(f"{finding}; an earlier one was taken") for other in others]
    return latest.noted(f"{finding}; the latest was taken").doubted(Flag.RESPONSE, *rivals)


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
