"""The files of a digitizer's memory card, as the three channels of one converter."""

import fnmatch
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_sim.errors import InputError, warn
from host.arrays import Floats
from host.formats.files import PathLike
from host.formats.finding.discovery import File, find_wanted
from host.formats.recordings.segments import Segment
from host.formats.recordings.waveforms import index_file, load
from host.model.rejections import UnusableError

_ROWS = {"Z": 0, "N": 1, "E": 2, "3": 0, "1": 1, "2": 2}
_SAME_RATE = 1e-4  # as a share
_JOINED_S = 600.0  # files that lie closer than this are one stretch


class Excerpt(NamedTuple):
    start_s: float  # of its first sample
    counts: Floats  # (3, samples), with NaN in gaps and zeros for a channel that the card lacks


class Card:
    """Samples are read only as they are asked for."""

    def __init__(self, by_row: dict[int, list[Segment]]) -> None:
        self._by_row = by_row
        self._segments = [segment for segments in by_row.values() for segment in segments]
        self._told: set[str] = set()
        self.rows = sorted(by_row)
        self.rate_hz = self._segments[0].rate_hz
        self.name = ", ".join(".".join(by_row[row][0].codes) for row in self.rows)

    def stretches(self) -> list[tuple[float, float]]:
        """The start and end of each run of recordings."""
        runs: list[tuple[float, float]] = []
        for segment in sorted(self._segments, key=lambda segment: segment.start_s):
            if runs and segment.start_s < runs[-1][1] + _JOINED_S:
                runs[-1] = runs[-1][0], max(runs[-1][1], segment.end_s)
            else:
                runs.append((segment.start_s, segment.end_s))
        return runs

    def between(self, start_s: float, end_s: float) -> Excerpt:
        near = [segment for segment in self._segments if segment.start_s < end_s and segment.end_s > start_s]
        loaded, failed = load(near, start_s, end_s)
        for label in failed.keys() - self._told:
            warn(f"{label}: {failed[label]}")
        self._told |= failed.keys()
        if loaded:
            start_s += next(iter(loaded.values())).late_s(start_s)
        count = max(0, round((end_s - start_s) * self.rate_hz))
        counts = np.zeros((3, count))
        counts[self.rows] = np.nan
        for (codes, rate_hz), samples in loaded.items():
            (row,) = (row for row, segments in self._by_row.items() if segments[0].codes == codes)
            np.fmax(counts[row], samples.cut(start_s, count / rate_hz), out=counts[row])  # fills the NaNs
        return Excerpt(start_s, counts)


def open_card(paths: Sequence[PathLike], scratch: Path, rate_hz: float, pattern: str | None = None) -> Card:
    """Take the channels at that rate whose names end as `pattern` says. They must be those of one sensor."""
    segments = _index(paths, scratch)
    given = str(paths[0]) if len(paths) == 1 else "the recordings"
    held = ", ".join(sorted({f"{'.'.join(segment.codes)} at {segment.rate_hz:g} Hz" for segment in segments}))
    if pattern:
        wanted = [f"*{each.strip().upper()}" for each in pattern.split(",")]
        segments = [s for s in segments if any(fnmatch.fnmatchcase(".".join(s.codes).upper(), w) for w in wanted)]
        if not segments:
            raise InputError(f"{given}: no channel fits --channel {pattern}; choose from {held}")
    segments = [segment for segment in segments if math.isclose(segment.rate_hz, rate_hz, rel_tol=_SAME_RATE)]
    if not segments:
        raise InputError(f"{given}: found {held}, but the profile says {rate_hz:g} Hz; correct [adc] rate_hz")
    sensors = sorted({".".join(segment.codes)[:-1] + "?" for segment in segments})
    if len(sensors) > 1:
        raise InputError(f"{given}: there are several sensors ({', '.join(sensors)}); pick one with --channel")
    return Card(_by_row(given, segments))


def _index(paths: Sequence[PathLike], scratch: Path) -> list[Segment]:
    files, _ = find_wanted(paths, scratch, "recordings", ["waveform"])
    segments, faults = [], []
    for file in files:
        assert isinstance(file, File)
        try:
            segments += index_file(file)
        except UnusableError as reason:
            faults.append(f"{file.label}: {reason}")
    if not segments:
        raise InputError(f"{faults[0]}; give the digitizer's recordings, as miniSEED, GCF or another such format")
    for fault in faults:
        warn(fault)
    return segments


def _by_row(given: str, segments: list[Segment]) -> dict[int, list[Segment]]:
    """Components that are not named as usual take the free rows in order."""
    by_component = defaultdict(list)
    for segment in segments:
        by_component[segment.component].append(segment)
    if len(by_component) > 3:
        raise InputError(f"{given}: there are components {', '.join(by_component)}; pick three with --channel")
    rows: dict[int, list[Segment]] = {}
    for component in sorted(by_component, key=lambda name: (name not in _ROWS, name)):
        free = [row for row in range(3) if row not in rows]
        rows[_ROWS[component] if _ROWS.get(component) in free else free[0]] = by_component[component]
    return rows
