"""An earthquake as a catalogue describes it, with its picks."""

import dataclasses
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

_FIRST_ARRIVAL = re.compile(r"[IE]?([PS])[GNB1*HV]?")
_NUMBERS = ("origin_s", "latitude", "longitude", "depth_km", "magnitude")


@dataclass(frozen=True)
class CatalogEntry:
    """What the catalogue says of an event, and goes with its band amplitudes into the results. NaN is unknown."""

    origin_s: float = math.nan
    latitude: float = math.nan
    longitude: float = math.nan
    magnitude: float = math.nan


@dataclass(frozen=True)
class Event:
    """A number that is not known is NaN. Times are seconds since 1970."""

    id: str
    origin_s: float = math.nan
    latitude: float = math.nan
    longitude: float = math.nan
    depth_km: float = math.nan
    magnitude: float = math.nan
    # By station, as NET.STA or bare STA, and by "P" or "S".
    picks: Mapping[tuple[str, str], float] = field(default_factory=dict)
    original: Any = field(default=None, compare=False, repr=False)  # the ObsPy event, if it came from one
    recorded_s: tuple[float, float] | None = None  # the span of the files whose headers describe it
    bare_depth: bool = field(default=False, compare=False, repr=False)  # its depth had no unit, and km was assumed

    @property
    def first_time_s(self) -> float:
        return self.origin_s if math.isfinite(self.origin_s) else min(self.picks.values(), default=math.nan)

    @property
    def entry(self) -> CatalogEntry:
        return CatalogEntry(self.origin_s, self.latitude, self.longitude, self.magnitude)

    def pick(self, station: str, phase: str) -> float:
        """A pick without a network serves any, and a station without one takes any network's pick."""
        code = station.upper()
        bare = code.rpartition(".")[2]
        for name in (code, bare):
            if (name, phase) in self.picks:
                return self.picks[name, phase]
        if code.lstrip(".") == bare:
            for (name, picked), time_s in self.picks.items():
                if picked == phase and name.endswith(f".{bare}"):
                    return time_s
        return math.nan

    def completed_by(self, other: "Event") -> Self:
        """Take from another account of the event whatever this one lacks."""
        lacking: dict[str, Any] = {name: getattr(other, name) for name in _NUMBERS if math.isnan(getattr(self, name))}
        if "depth_km" in lacking:
            lacking["bare_depth"] = other.bare_depth
        spare = {key: time_s for key, time_s in other.picks.items() if math.isnan(self.pick(*key))}
        return dataclasses.replace(self, id=self.id or other.id, picks={**spare, **self.picks}, **lacking)

    def with_pick(self, station: str, phase: str, time_s: float) -> Self:
        return dataclasses.replace(self, picks={**self.picks, (station.upper(), phase): time_s})


def first_arrival(label: str | None) -> str | None:
    """P or S, for a phase name that can be the first of either, such as Pg or Sn."""
    match = _FIRST_ARRIVAL.fullmatch((label or "").strip().upper())
    return match[1] if match else None
