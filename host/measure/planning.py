"""Divide a data set into one task for each event."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from firmware_sim.profile import load_profile
from host.formats.dataset import Dataset
from host.formats.recordings.segments import RawTrace
from host.measure.event_timing import span_to_load, time_event
from host.measure.instruments import gather_instruments
from host.measure.task import Extra, Task
from host.measure.windows import LONGEST_S
from host.model.events import Event
from host.model.medium import Medium
from host.model.review import Review
from host.model.spectra_options import SpectraOptions

_VIEWED_EVENTS = 24  # the largest, from which the report takes a digitizer's record
_LATEST_ARRIVAL_S = 600.0  # after the origin: regional distances
_LONGEST_SEARCH_S = 3600.0  # of recordings, for a lone event that has no time


def event_tasks(
    dataset: Dataset, options: SpectraOptions, medium: Medium, extra: Extra | None, review: Review | None = None
) -> Iterator[Task]:
    """Tasks are made as they are asked for, in the order of the events."""
    profile = load_profile(options.through) if options.through else None
    events = [dataclasses.replace(event, original=None) for event in dataset.events]
    times_s = np.array([event.first_time_s for event in events])
    starts_s = np.array([segment.start_s for segment in dataset.segments])
    ends_s = np.array([segment.end_s for segment in dataset.segments])
    recorded_s = starts_s.min(), ends_s.max()
    largest_first = np.argsort([-event.magnitude for event in events], kind="stable")  # NaN sorts last
    for i, event in enumerate(events):
        first_s, last_s = _search_span(event, recorded_s, alone=len(events) == 1)
        segments = [dataset.segments[k] for k in np.flatnonzero((starts_s < last_s) & (ends_s > first_s))]
        time_s = times_s[i] if math.isfinite(times_s[i]) else (first_s + last_s) / 2
        soon_after = (times_s > times_s[i]) & (times_s < times_s[i] + LONGEST_S)
        just_before = (times_s < times_s[i]) & (times_s > times_s[i] - LONGEST_S)
        task = Task(
            event=event,
            later=[events[k] for k in np.flatnonzero(soon_after)],
            earlier=[events[k] for k in np.flatnonzero(just_before)],
            span_s=(first_s, last_s),
            segments=segments,
            instruments=gather_instruments(segments, dataset.stations, options.units, time_s),
            options=options,
            medium=medium,
            profile=profile,
            keep_view=i in largest_first[:_VIEWED_EVENTS],
            extra=extra,
            reviewed=review.on_records(event.id) if review else (),
        )
        yield _without_spare_samples(task)


def _search_span(event: Event, recorded_s: tuple[float, float], alone: bool) -> tuple[float, float]:
    """The start and end of the time in which recordings of the event are sought."""
    time_s = event.first_time_s
    if math.isfinite(time_s):
        last_pick_s = max(event.picks.values(), default=time_s)
        return time_s - LONGEST_S, max(time_s + _LATEST_ARRIVAL_S, last_pick_s + LONGEST_S)
    if event.recorded_s:
        return event.recorded_s
    first_s, last_s = recorded_s
    if alone and last_s - first_s <= _LONGEST_SEARCH_S:
        return recorded_s
    return math.nan, math.nan  # nothing says which of the recordings is its own


def _without_spare_samples(task: Task) -> Task:
    """Traces in memory travel with the task and are hashed for the cache, so cut them to what it will load."""
    in_memory = any(isinstance(segment.source, RawTrace) for segment in task.segments)
    if not in_memory or math.isnan(task.event.first_time_s):  # the picker needs them whole
        return task
    timings = time_event(task).by_station
    start_s, end_s = span_to_load(task, timings) if timings else (0.0, 0.0)
    return dataclasses.replace(task, segments=[segment.holding_only(start_s, end_s) for segment in task.segments])
