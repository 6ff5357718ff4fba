"""Account for the files, stations, channels and picks that went into no record."""

import difflib
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from host.formats.dataset import Dataset
from host.formats.recordings.segments import Segment
from host.formats.tables.times import iso_time
from host.measure.task import EventMeasurements, Task
from host.model.display import counted, some_of
from host.model.rejections import Rejection
from host.model.samples import Codes

_ALIKE = 0.7  # difflib's ratio, from which two station codes may be one misspelt
_MOST_COMPARED = 200  # stations, for which a like code is sought


class Usage:
    """Watches the tasks go by, and then tells from their outcomes what no event needed."""

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self._spans_s: list[tuple[float, float]] = []  # of each task
        self._stations: dict[str, str] = {}  # by every name that a record can have
        self._offered: set[Codes] = set()
        self._ground_motion: set[Codes] = set()

    def watching(self, tasks: Iterable[Task]) -> Iterator[Task]:
        for task in tasks:
            self._spans_s.append(task.span_s)
            self._offered.update(segment.codes for segment in task.segments)
            for station, instruments in task.instruments.items():
                self._stations[station] = station
                for instrument in instruments:
                    self._stations[instrument.name_as_station] = station
                    self._ground_motion.update(component.codes for component in instrument.components)
            yield task

    def rejections(self, outcomes: Sequence[EventMeasurements]) -> list[Rejection]:
        """A row for each file that no event used, and for each such station in the other files."""
        needed_s = self._needed_s(outcomes)
        files: dict[str, list[Segment]] = defaultdict(list)
        used = {rejection.station for outcome in outcomes for rejection in outcome.rejected}  # files among them
        for segment in self._dataset.segments:
            files[segment.source.label].append(segment)
            spans_s = needed_s.get(segment.station)
            if spans_s is not None and np.any((spans_s[:, 0] < segment.end_s) & (spans_s[:, 1] > segment.start_s)):
                used.add(segment.source.label)
        idle: dict[str, list[Segment]] = defaultdict(list)  # by file or station
        for label, segments in files.items():
            for segment in segments:
                if label not in used:
                    idle[label].append(segment)
                elif segment.station not in needed_s:
                    idle[segment.station].append(segment)
        return [Rejection("", name, "", self._why_idle(segments)) for name, segments in idle.items()]

    def warnings(self) -> list[str]:
        names = sorted(".".join(codes) for codes in self._offered - self._ground_motion)
        if not names:
            return []
        return [f"{counted(len(names), 'channel')} went unused, as not ground motion by their codes: {some_of(names)}."]

    def _needed_s(self, outcomes: Sequence[EventMeasurements]) -> dict[str, np.ndarray]:
        """For each station, the start and end of each record that was measured or rejected."""
        spans_s = defaultdict(list)
        for task_s, outcome in zip(self._spans_s, outcomes, strict=True):
            for record in outcome.measured:
                start_s = min(span.start_s for span in (record.signal, *record.noise))
                end_s = max(span.end_s for span in (record.signal, *record.noise))
                spans_s[self._stations.get(record.station, record.station)].append((start_s, end_s))
            for rejection in outcome.rejected:
                if rejection.station in self._stations:
                    spans_s[self._stations[rejection.station]].append(task_s)
        return {station: np.array(spans) for station, spans in spans_s.items()}

    def _why_idle(self, segments: Sequence[Segment]) -> str:
        channels = {segment.codes for segment in segments}
        if channels <= self._offered and channels.isdisjoint(self._ground_motion):
            names = sorted({channel for *_, channel in channels})
            return f"not ground motion: the codes {some_of(names)} stand for something else; --rename can change them"
        first = iso_time(min(segment.start_s for segment in segments))[:19]
        last = iso_time(max(segment.end_s for segment in segments))[:19]
        return f"no event: none has a window in its recording, from {first} to {last} UTC"


def unmatched_codes(dataset: Dataset) -> list[str]:
    """Sentences on the stations that the waveforms, the picks and the metadata do not share."""
    recorded = {segment.station.upper() for segment in dataset.segments}
    picks = Counter(name for event in dataset.events for (name, _), s in event.picks.items() if math.isfinite(s))
    unrecorded = _absent(picks, recorded)
    unpicked = _absent(recorded, picks) if picks else []
    said = []
    if unrecorded:
        count = counted(sum(picks[name] for name in unrecorded), "pick")
        stations = f"{counted(len(unrecorded), 'station')} ({some_of(unrecorded)})"
        said.append(f"There are no waveforms for {count} at {stations}.{_hint(unrecorded, unpicked)}")
    if unpicked:
        said.append(
            f"There are no picks for the waveforms of {counted(len(unpicked), 'station')} ({some_of(unpicked)})."
        )
    undescribed = _absent(recorded, dataset.described)
    if hint := _hint(undescribed, _absent(dataset.described, recorded)):
        said.append(f"The station metadata lack {some_of(undescribed)}.{hint}")
    return said


def _absent(names: Iterable[str], others: Collection[str]) -> list[str]:
    """The stations that are not among the others. A name without a network stands for any."""
    bare = {_bare(other) for other in others}
    return sorted(name for name in names if name not in others and _bare(name) not in others and name not in bare)


def _hint(names: Sequence[str], others: Sequence[str]) -> str:
    by_code = {_bare(other): other for other in others}
    for name in names[:_MOST_COMPARED]:
        for code in difflib.get_close_matches(_bare(name), by_code, n=1, cutoff=_ALIKE):
            return f" If {name} is {by_code[code]}, give --rename a table from,to with the row {name},{by_code[code]}."
    return ""


def _bare(name: str) -> str:
    return name.rpartition(".")[2]
