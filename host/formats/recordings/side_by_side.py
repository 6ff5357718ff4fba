"""Read the two or three channels of a huddle test, over the time that they share."""

import itertools
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import obspy

from firmware_sim.errors import InputError, warn
from host.formats.finding.discovery import File, find_wanted
from host.formats.inputs import InMemory, WaveformInput, given_items
from host.formats.recordings.channel_choice import MOST_COMPARED, chosen_names, too_many
from host.formats.recordings.runs import unbroken_runs
from host.formats.recordings.segments import Segment
from host.formats.recordings.splicing import Piece
from host.formats.recordings.waveforms import index_file, index_traces, load_pieces
from host.formats.tables.times import iso_time
from host.model.display import some_of
from host.model.rejections import UnusableError
from host.model.samples import Codes, Samples

MAX_SAMPLES = 200_000_000  # of all channels together: a week of three at 100 Hz
_SIMULTANEOUS = 0.5  # the share of the shorter that two recordings overlap, if they are of two sensors


@dataclass(frozen=True)
class SensorRecording:
    name: str  # NET.STA.LOC.CHA, with #1, #2… where several share that
    codes: Codes
    rate_hz: float
    runs: list[Samples]
    sources: list[str]  # the files


class _Loaded(NamedTuple):
    segment: Segment
    pieces: list[Samples]


def read_side_by_side(
    waveforms: WaveformInput, patterns: Sequence[str], start_s: float, end_s: float
) -> list[SensorRecording]:
    """In the order of the patterns, or else as they were given."""
    with tempfile.TemporaryDirectory(prefix="seisrig-") as scratch:
        by_name = _index(waveforms, Path(scratch))
        by_name = {name: by_name[name] for name in chosen_names(list(by_name), patterns)}
        start_s, end_s = _shared_span(by_name, start_s, end_s)
        _check_size(list(itertools.chain(*by_name.values())), start_s, end_s)
        recordings = []
        for name, segments in by_name.items():
            recordings += _recordings(name, _load(name, segments, start_s, end_s))
    if len(recordings) > MOST_COMPARED:
        raise InputError(
            f"{too_many([recording.name for recording in recordings])}; of those that share a name, give fewer files"
        )
    if len(recordings) < 2:
        (only,) = recordings
        raise InputError(
            f"{some_of(only.sources)}: {only.name} is the only channel; give two or three that recorded side by side"
        )
    return recordings


def traces_of(item: InMemory) -> list[obspy.Trace]:
    return [item.content] if isinstance(item.content, obspy.Trace) else list(item.content)


def _index(waveforms: WaveformInput, scratch: Path) -> dict[str, list[Segment]]:
    found, _ = find_wanted(given_items(waveforms, "waveforms"), scratch, "waveforms", ["waveform"])
    by_name = defaultdict(list)
    for item in found:
        try:
            segments = index_file(item) if isinstance(item, File) else index_traces(traces_of(item), item.label)
        except UnusableError as reason:
            if isinstance(item, InMemory) or item.named:
                raise InputError(
                    f"{item.label}: {reason}; give miniSEED, SAC or the like, and any responses after --inventory"
                ) from None
            warn(f"{item.label}: {reason}. It was passed over.")
            continue
        for segment in segments:
            by_name[".".join(segment.codes)].append(segment)
    if not by_name:
        raise InputError("no waveforms were found; give miniSEED, SAC or another format that ObsPy reads")
    return by_name


def _shared_span(by_name: dict[str, list[Segment]], start_s: float, end_s: float) -> tuple[float, float]:
    spans = {
        name: (min(segment.start_s for segment in segments), max(segment.end_s for segment in segments))
        for name, segments in by_name.items()
    }
    starts_s, ends_s = zip(*spans.values(), strict=True)
    first_s, last_s = max(starts_s), min(ends_s)
    if first_s >= last_s:
        each = "; ".join(
            f"{name} ({by_name[name][0].source.label}) runs from {iso_time(first)} to {iso_time(last)}"
            for name, (first, last) in spans.items()
        )
        raise InputError(f"the recordings do not overlap in time: {each}. Check the files and the recorders' clocks")
    if max(first_s, start_s) >= min(last_s, end_s):
        raise InputError(
            f"--start and --end leave nothing; the recordings overlap from {iso_time(first_s)} to {iso_time(last_s)}"
        )
    return max(first_s, start_s), min(last_s, end_s)


def _check_size(segments: list[Segment], start_s: float, end_s: float) -> None:
    count = sum(max(0, min(end_s, each.end_s) - max(start_s, each.start_s)) * each.rate_hz for each in segments)
    if count > MAX_SAMPLES:
        raise InputError(
            f"the channels span {count:,.0f} samples from {iso_time(start_s)} to {iso_time(end_s)}, "
            f"and the limit is {MAX_SAMPLES:,}; choose a quiet part with --start and --end"
        )


def _load(name: str, segments: list[Segment], start_s: float, end_s: float) -> list[_Loaded]:
    loaded = []
    for segment in segments:
        if segment.start_s < end_s and segment.end_s > start_s:
            try:
                loaded.append(_Loaded(segment, load_pieces(segment, start_s, end_s)))
            except UnusableError as reason:
                raise InputError(f"{segment.source.label}: {reason}; fetch it again, or leave it out") from None
    if not any(each.pieces for each in loaded):
        raise InputError(
            f"{name} has no samples from {iso_time(start_s)} to {iso_time(end_s)}; give recordings that overlap in time"
        )
    return [each for each in loaded if each.pieces]


def _recordings(name: str, loaded: list[_Loaded]) -> list[SensorRecording]:
    recordings = []
    for group in _by_sensor(name, loaded):
        pieces = [Piece(each.segment.source.label, part) for each in group for part in each.pieces]
        sources = list(dict.fromkeys(piece.label for piece in pieces))
        first = group[0].segment
        recordings.append(SensorRecording(name, first.codes, first.rate_hz, unbroken_runs(name, pieces), sources))
    if len(recordings) == 1:
        return recordings
    which = "; ".join(f"#{number} is {some_of(each.sources)}" for number, each in enumerate(recordings, 1))
    warn(f"{len(recordings)} different recordings are called {name}, and were taken as separate sensors: {which}.")
    return [replace(each, name=f"{name}#{number}") for number, each in enumerate(recordings, 1)]


def _by_sensor(name: str, loaded: list[_Loaded]) -> list[list[_Loaded]]:
    """Recorders often keep their factory's codes. Tell such apart by rate, then by folder, then by file."""
    ways: tuple[Callable[[Segment], object], ...] = (lambda _: None, _folder, id)
    for way in ways:
        groups = defaultdict(list)
        for each in loaded:
            groups[each.segment.rate_hz, way(each.segment)].append(each)
        pairs = (pair for group in groups.values() for pair in itertools.combinations(group, 2))
        if len(groups) <= MOST_COMPARED and not any(_are_rivals(*pair) for pair in pairs):
            return list(groups.values())
    labels = list(dict.fromkeys(each.segment.source.label for each in loaded))
    raise InputError(
        f"{some_of(labels)}: these hold different samples for {name} at the same times; "
        "put the files of each of two or three sensors in a folder of their own, or correct their codes"
    )


def _folder(segment: Segment) -> object:
    """Or, for a trace in memory, its stream."""
    return segment.source.path.parent if isinstance(segment.source, File) else segment.source.label


def _are_rivals(one: _Loaded, other: _Loaded) -> bool:
    """Whether they cover much the same time, with different samples."""
    differing_s = 0.0
    for a, b in itertools.product(one.pieces, other.pieces):
        start_s = max(a.start_s, b.start_s)
        length_s = min(a.end_s, b.end_s) - start_s
        if length_s > 0:
            difference = np.abs(a.cut(start_s, length_s) - b.cut(start_s, length_s))
            differing_s += np.count_nonzero(difference > 0) / a.rate_hz
    shorter_s = min(sum(part.end_s - part.start_s for part in each.pieces) for each in (one, other))
    return differing_s > _SIMULTANEOUS * shorter_s
