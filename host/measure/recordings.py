"""From a user's files to the table of band amplitudes."""

import contextlib
import dataclasses
import math
import tempfile
import warnings
from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from firmware_sim.errors import InputError, InputWarning
from firmware_sim.profile import load_profile
from host.formats.dataset import Dataset, open_dataset
from host.formats.files import PathLike
from host.formats.times import iso_time
from host.measure.cache import Cache, keep, recall
from host.measure.event import EventMeasurements, Extra, Measured, Task, measure_event
from host.measure.instruments import gather_instruments
from host.measure.windows import LONGEST_S
from host.model.channel_view import ChannelView
from host.model.events import Event
from host.model.medium import Medium
from host.model.rejections import Rejection, nothing_left
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions
from host.model.stations import Place
from host.parallel import check_jobs, run_tasks
from host.progress import Progress, silent

SKETCHED_EVENTS = 24
_LATEST_ARRIVAL_S = 600.0  # after the origin: regional distances


class Inputs(NamedTuple):
    waveforms: PathLike | Sequence[PathLike]
    inventory: PathLike | None = None
    events: PathLike | None = None
    picks: PathLike | None = None


class Work(NamedTuple):
    """How the work is done, which changes no result."""

    jobs: int | None = None
    scheduler: str | None = None
    cache: PathLike | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurements:
    spectra: Spectra
    rejected: list[Rejection]
    warnings: list[str]
    _measured: list[Measured] = dataclasses.field(repr=False)
    _events: list[Event] = dataclasses.field(repr=False)
    _places: dict[str, Place] = dataclasses.field(repr=False)
    _views: list[ChannelView] = dataclasses.field(repr=False)
    _extras: list[Any] = dataclasses.field(repr=False)
    _hashes: dict[str, str] = dataclasses.field(repr=False)


def measure_recordings(
    waveforms: PathLike | Sequence[PathLike],
    *,
    inventory: PathLike | None = None,
    events: PathLike | None = None,
    picks: PathLike | None = None,
    options: SpectraOptions | None = None,
    medium: Medium | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: PathLike | None = None,
    progress: Progress = silent,
) -> Measurements:
    """Measure band amplitudes in files, folders, patterns or archives of waveforms.

    Metadata that is not named is looked for among the waveform files, and then in their headers.
    Events run in `jobs` processes, by default one for each core, or on the Dask cluster at `scheduler`.
    Finished events are kept in the folder `cache`, and reused while their inputs and settings stay the same.
    """
    inputs, work = Inputs(waveforms, inventory, events, picks), Work(jobs, scheduler, cache)
    return measure_all(inputs, options or SpectraOptions(), medium or Medium(), progress, work=work)


def measure_all(
    inputs: Inputs,
    options: SpectraOptions,
    medium: Medium,
    progress: Progress = silent,
    extra: Extra | None = None,
    work: Work | None = None,
) -> Measurements:
    work = work or Work()
    check_jobs(work.jobs)
    parts, measured, extras, origins = [], [], [], {}
    places: dict[str, Place] = {}
    views: dict[str, ChannelView] = {}
    with tempfile.TemporaryDirectory(prefix="seisrig-") as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        dataset = open_dataset(*inputs, Path(scratch), progress, work.jobs)
        if not dataset.events:
            raise InputError(
                "no event is described; give --events (QuakeML or CSV) or --picks, or fill in the SAC headers"
            )
        rejected = list(dataset.rejected)
        progress("Measuring events", 0, len(dataset.events))
        tasks = (dataclasses.replace(task, extra=extra) for task in _tasks(dataset, options, medium))
        with contextlib.closing(_outcomes(tasks, work, dataset.hashes)) as outcomes:
            for done, (event, outcome) in enumerate(zip(dataset.events, outcomes, strict=True), 1):
                parts += [Spectra.join(outcome.spectra)] if outcome.spectra else []
                measured += outcome.measured
                rejected += outcome.rejected
                extras += outcome.extras
                origins[event.id] = outcome.origin_s
                places, views = places | outcome.places, outcome.views | views
                if not outcome.measured and not outcome.rejected:
                    rejected.append(Rejection(event.id, "", "", _unrecorded(event, dataset)))
                progress("Measuring events", done, len(dataset.events))
    if not parts:
        raise InputError(nothing_left(rejected))
    said = dict.fromkeys(str(warning.message) for warning in caught if warning.category is InputWarning)
    return Measurements(
        spectra=Spectra.join(parts),
        rejected=rejected,
        warnings=[*said, *_count_notes(measured)],
        _measured=measured,
        _events=[dataclasses.replace(event, origin_s=origins[event.id]) for event in dataset.events],
        _places=places,
        _views=list(views.values()),
        _extras=extras,
        _hashes=dataset.hashes,
    )


def _outcomes(tasks: Iterable[Task], work: Work, hashes: Mapping[str, str]) -> Generator[EventMeasurements, None, None]:
    """Each task's outcome, in order: recalled if it can be, and otherwise measured and kept."""
    cache = Cache(Path(work.cache), hashes) if work.cache is not None else None
    entries: deque[Path | None] = deque()

    def recalled(task: Task) -> EventMeasurements | None:
        entry = cache.entry(task) if cache else None
        outcome = recall(entry) if entry else None
        entries.append(None if outcome else entry)
        return outcome

    for outcome in run_tasks(measure_event, tasks, work.jobs, work.scheduler, recalled):
        if (entry := entries.popleft()) and outcome.all_read:
            keep(entry, outcome)
        yield outcome
    if cache:
        cache.prune()


def _tasks(dataset: Dataset, options: SpectraOptions, medium: Medium) -> Iterator[Task]:
    profile = load_profile(options.through) if options.through else None
    events = [dataclasses.replace(event, original=None) for event in dataset.events]
    starts, ends = np.array([(segment.start_s, segment.end_s) for segment in dataset.segments]).T
    times = np.array([event.first_time_s for event in events])
    largest = np.argsort([-np.nan_to_num(event.magnitude, nan=-99) for event in events], kind="stable")
    for i, event in enumerate(events):
        span = event.recorded_s or (starts.min(), ends.max())
        if math.isfinite(times[i]):
            span = (
                times[i] - LONGEST_S,
                max([times[i] + _LATEST_ARRIVAL_S, *(t + LONGEST_S for t in event.picks.values())]),
            )
        elif not event.recorded_s and (len(events) > 1 or span[1] - span[0] > 3600):
            span = math.nan, math.nan  # nothing says which of the recordings is its own
        segments = [dataset.segments[k] for k in np.flatnonzero((starts < span[1]) & (ends > span[0]))]
        time_s = times[i] if math.isfinite(times[i]) else sum(span) / 2
        yield Task(
            event=event,
            later=[events[k] for k in np.flatnonzero((times > times[i]) & (times < times[i] + LONGEST_S))],
            span_s=span,
            segments=segments,
            instruments=gather_instruments(segments, dataset.stations, options.units, time_s),
            options=options,
            medium=medium,
            profile=profile,
            sketch=i in largest[:SKETCHED_EVENTS],
        )


def _unrecorded(event: Event, dataset: Dataset) -> str:
    if math.isnan(event.first_time_s):
        return "no arrival time: the event has neither an origin time nor a pick"
    first, last = min(s.start_s for s in dataset.segments), max(s.end_s for s in dataset.segments)
    return (
        f"no waveforms: none covers {iso_time(event.first_time_s)[:19]}; they lie between "
        f"{iso_time(first)[:19]} and {iso_time(last)[:19]}, and all times are UTC"
    )


def _count_notes(measured: Sequence[Measured]) -> list[str]:
    counts = Counter(note for record in measured for note in record.notes)
    return [f"In {count} of {len(measured)} records, {note}." for note, count in counts.items()]
