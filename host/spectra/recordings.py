"""From a user's files to the table of band amplitudes."""

import dataclasses
import math
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from firmware_sim.errors import InputError, InputWarning
from firmware_sim.profile import load_profile
from host.files import PathLike
from host.progress import Progress, silent
from host.records.catalog import Event
from host.records.dataset import Dataset, open_dataset
from host.records.instruments import gather_instruments
from host.records.times import iso_time
from host.records.timing import Place
from host.records.windows import LONGEST_S
from host.rejections import Rejection, nothing_left
from host.source.medium import Medium
from host.spectra.channels import ChannelView
from host.spectra.event import Extra, Measured, Task, measure_event
from host.spectra.options import SpectraOptions
from host.spectra.table import Spectra

SKETCHED_EVENTS = 24
_LATEST_ARRIVAL_S = 600.0  # after the origin: regional distances


class Inputs(NamedTuple):
    waveforms: PathLike | Sequence[PathLike]
    inventory: PathLike | None = None
    events: PathLike | None = None
    picks: PathLike | None = None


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
    progress: Progress = silent,
) -> Measurements:
    """Measure band amplitudes in files, folders, patterns or archives of waveforms.

    Metadata that is not named is looked for among the waveform files, and then in their headers.
    """
    return measure_all(
        Inputs(waveforms, inventory, events, picks), options or SpectraOptions(), medium or Medium(), progress
    )


def measure_all(
    inputs: Inputs, options: SpectraOptions, medium: Medium, progress: Progress = silent, extra: Extra | None = None
) -> Measurements:
    parts, measured, extras, origins = [], [], [], {}
    places: dict[str, Place] = {}
    views: dict[str, ChannelView] = {}
    with tempfile.TemporaryDirectory(prefix="seisrig-") as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        dataset = open_dataset(*inputs, Path(scratch), progress)
        if not dataset.events:
            raise InputError(
                "no event is described; give --events (QuakeML or CSV) or --picks, or fill in the SAC headers"
            )
        rejected = list(dataset.rejected)
        for done, task in enumerate(_tasks(dataset, options, medium)):
            progress("Measuring events", done, len(dataset.events))
            outcome = measure_event(dataclasses.replace(task, extra=extra))
            parts += outcome.spectra
            measured += outcome.measured
            rejected += outcome.rejected
            extras += outcome.extras
            origins[task.event.id] = outcome.origin_s
            places, views = places | outcome.places, outcome.views | views
            if not outcome.measured and not outcome.rejected:
                rejected.append(Rejection(task.event.id, "", "", _unrecorded(task.event, dataset)))
        progress("Measuring events", len(dataset.events), len(dataset.events))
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
