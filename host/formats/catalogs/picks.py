"""Name picks by station and phase, and count what a file held that was not used."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from firmware_sim.errors import warn
from host.formats.tables.times import time_as_name
from host.model.events import Event, first_arrival

SAME_PICK_S = 0.011  # picks that differ by less are one pick, rounded in two ways
_AMPLITUDE = re.compile(r"I?A(M.*)?|IV[Mm].*")  # the label of a reading that is no onset, such as IAML
_FILE_SUFFIX = re.compile(r"\.(MSEED|SAC|NPZ)$")
_EXAMPLES = 4


class Pick(NamedTuple):
    station: str  # as `station_key` gives it
    label: str | None  # such as Pg
    time_s: float


class Unused:
    """Counts the events and picks of one source that were not used, by the reason."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[str, str]] = Counter()
        self._examples: dict[tuple[str, str], list[str]] = {}

    def add(self, noun: str, reason: str, count: int = 1, example: str | None = None) -> None:
        self._counts[noun, reason] += count
        examples = self._examples.setdefault((noun, reason), [])
        if example is not None and example not in examples and len(examples) < _EXAMPLES:
            examples.append(example)

    def __str__(self) -> str:
        parts = []
        for (noun, reason), count in (+self._counts).items():
            examples = ", ".join(map(repr, self._examples[noun, reason]))
            parts.append(f"{count} {noun}{'s' * (count > 1)} {reason}" + (f" ({examples})" if examples else ""))
        return "; ".join(parts)

    def report(self, source: str) -> None:
        if text := str(self):
            warn(f"{source}: not used: {text}")


@dataclass
class Listing:
    """What one file holds."""

    events: list[Event] = field(default_factory=list)
    loose: list[Pick] = field(default_factory=list)  # of no stated event


def station_key(network: str | None, station: str | None) -> str:
    """NET.STA or STA. The station may be written with its network, or as a whole channel name."""
    codes = [code for code in _FILE_SUFFIX.sub("", (station or "").upper()).split(".")[:2] if code]
    if len(codes) < 2:
        codes.insert(0, (network or "").upper().strip("."))
    return ".".join(codes).strip(".")


def first_arrivals(picks: Iterable[Pick], unused: Unused) -> list[Pick]:
    """Those that can be the first P or S, labelled as one or the other."""
    kept = []
    for station, label, time_s in picks:
        phase = first_arrival(label)
        if not math.isfinite(time_s):
            unused.add("pick", "without a time")
        elif phase:
            kept.append(Pick(station, phase, time_s))
        elif not _AMPLITUDE.fullmatch(label or ""):
            unused.add("pick", "not labelled as a first P or S", example=label or "")
    return kept


def earliest_picks(picks: Iterable[Pick], unused: Unused) -> dict[tuple[str, str], float]:
    """The first P and the first S at each station."""
    chosen: dict[tuple[str, str], float] = {}
    for station, phase, time_s in first_arrivals(picks, unused):
        key = station, str(phase)
        if abs(chosen.setdefault(key, time_s) - time_s) > SAME_PICK_S:
            unused.add("pick", "superseded by an earlier one of the same station and phase")
        chosen[key] = min(time_s, chosen[key])
    return chosen


def picked_event(picks: dict[tuple[str, str], float]) -> Event:
    """An event of which nothing is known but picks, named by the first."""
    return Event(time_as_name(min(picks.values())), picks=picks)
