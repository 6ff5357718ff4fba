"""The files that only a stream gives `pull`: its samples, and the tables of what happened to it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from firmware_sim.ground import Site
from firmware_sim.wire.codec import SECOND_NS, Chunk, Message
from host.commands.outputs import Outputs
from host.commands.pull_files import append_rows
from host.formats.own.continuous import write_continuous
from host.formats.own.seed import Run
from host.formats.tables.times import iso_time
from host.link.assembly import Gap
from host.link.clock_watch import ClockEvent, Continuity
from host.measure.digitizer.stream_records import StreamRecorder


def write_samples(outputs: Outputs, recorder: StreamRecorder, chunks: Sequence[Chunk]) -> None:
    streams: dict[tuple[str, ...], list[Chunk]] = defaultdict(list)
    for chunk in chunks:
        streams[chunk.stream].append(chunk)
    runs: dict[Site, list[Run]] = defaultdict(list)
    for _, stream in sorted(streams.items()):
        sample_type = np.result_type(*{chunk.counts.dtype for chunk in stream})
        for run in _unbroken_runs(stream):
            counts = np.concatenate([chunk.counts for chunk in run], dtype=sample_type)
            runs[recorder.names.site(run[0])].append(Run(recorder.channel(run[0]), run[0].start_ns or 0, counts))
    for site, at_site in runs.items():
        write_continuous(outputs.folder, site, recorder.profile, at_site)


def _unbroken_runs(stream: Sequence[Chunk]) -> list[list[Chunk]]:
    continuity = Continuity(stream[0])
    runs: list[list[Chunk]] = []
    for chunk in stream:
        if continuity.jump_ns(chunk) is not None or not runs or chunk.extra_bits != runs[-1][0].extra_bits:
            runs.append([])
        runs[-1].append(chunk)
    return runs


def write_gaps(outputs: Outputs, gaps: Sequence[tuple[Site, Gap, float]]) -> None:
    """Each gap comes with its station and its stream's rate."""
    rows = [
        (site.code, gap.component, _time(gap.start_ns), gap.samples, gap.samples / rate_hz)
        for site, gap, rate_hz in gaps
    ]
    append_rows(outputs, "gaps.csv", ("station", "component", "start_time", "samples", "length_s"), rows)


def write_status(outputs: Outputs, messages: Sequence[Message]) -> None:
    rows = [("" if each.time_ns is None else _time(each.time_ns), each.text) for each in messages]
    append_rows(outputs, "status.csv", ("time", "text"), rows)


def write_clock(outputs: Outputs, events: Sequence[ClockEvent]) -> None:
    rows: list[tuple[str, str, float | str]] = []
    for event in events:
        if event.seconds == np.inf:
            rows.append((_time(event.time_ns), "never locked", ""))
        else:
            rows.append((_time(event.time_ns), event.kind, "" if event.seconds is None else event.seconds))
    append_rows(outputs, "clock.csv", ("time", "event", "seconds"), rows)


def _time(time_ns: int) -> str:
    return iso_time(time_ns / SECOND_NS)
