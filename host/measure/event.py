"""Measure one event at every station. This is the unit of work that can run anywhere."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.profile import Profile
from host.formats import waveforms
from host.measure.fourier import fourier_spectrum
from host.measure.instruments import Instrument
from host.measure.records import PhaseRecord, calibrated_channels, prepare_record
from host.measure.sample_checks import first_onset, without_filled_gaps
from host.measure.through import replayed_spectrum
from host.measure.windows import LONGEST_S, NOISE_WINDOWS, Span, nominal_length_s, shaking_s
from host.model.channel_view import ChannelView
from host.model.events import Event
from host.model.medium import Medium
from host.model.rejections import Rejection, UnusableError
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions
from host.model.stations import Place
from host.model.timing import Timing, time_arrivals, with_origin

_SKETCH_POINTS = 600
_STRONG = 3.0  # times the noise
_RIVAL_MAGNITUDE = 1.0  # a later event that is smaller by more than this does not end a window

Loaded = Mapping[tuple[waveforms.Codes, float], waveforms.Samples]


class Extra(NamedTuple):
    """Something else to measure on each record, and how much of the recording after S it needs."""

    measure: Callable[[PhaseRecord], Any]
    tail_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Task:
    event: Event
    later: Sequence[Event]  # those that may arrive within its windows
    span_s: tuple[float, float]  # that may hold its windows
    segments: Sequence[waveforms.Segment]
    instruments: Mapping[str, Sequence[Instrument]]
    options: SpectraOptions
    medium: Medium
    profile: Profile | None
    sketch: bool  # whether to keep traces for the report
    extra: Extra | None = None


@dataclass(frozen=True, kw_only=True)
class Measured:
    """How one record was measured: one row of `windows.csv`, and a trace for the report."""

    event_id: str
    station: str
    phase: str
    instrument: str
    timing: Timing
    signal: Span
    noise: Sequence[Span]
    notes: Sequence[str]
    sketch: NDArray[np.float32] | None  # (3, points): time after P, least and greatest


@dataclass
class EventMeasurements:
    origin_s: float
    spectra: list[Spectra] = field(default_factory=list)
    measured: list[Measured] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    places: dict[str, Place] = field(default_factory=dict)
    views: dict[str, ChannelView] = field(default_factory=dict)  # by phase
    extras: list[Any] = field(default_factory=list)
    all_read: bool = True  # a file that failed may be readable next time


def measure_event(task: Task) -> EventMeasurements:
    places = {station: next((i.place for i in found if i.place), None) for station, found in task.instruments.items()}
    event, notes = task.event, []
    if math.isnan(event.first_time_s):
        event = _picked_automatically(task)
        notes.append("P was picked automatically, for lack of an origin time or any pick")
    if math.isnan(event.origin_s) and math.isfinite((event := with_origin(event, places, task.medium)).origin_s):
        notes.append("the origin time was estimated from the picks and velocities")
    outcome = EventMeasurements(event.origin_s, places={station: place for station, place in places.items() if place})

    def reject(station: str, reason: object, phases: Sequence[str] = task.options.phases) -> None:
        outcome.rejected += [Rejection(event.id, station, phase, str(reason)) for phase in phases]

    timings = {}
    for station, place in places.items():
        try:
            timing = time_arrivals(event, station, place, task.medium)
            timings[station] = dataclasses.replace(timing, notes=(*notes, *timing.notes))
        except UnusableError as reason:
            # A long span of search may take in stations that recorded only some other event.
            if any(s.station == station and not s.start_s > event.first_time_s + 60 for s in task.segments):
                reject(station, reason)
    timings = {station: timing for station, timing in timings.items() if _was_recorded(task, timing)}
    if not timings:
        return outcome

    samples, failed = waveforms.load(task.segments, *_span_to_load(task, timings))
    samples = {key: dataclasses.replace(s, data=without_filled_gaps(s.data)) for key, s in samples.items()}
    outcome.all_read = not failed
    for label, cause in failed.items():
        reject(label, cause, [""])
    shaking = _shaking_s(task, timings, samples)
    for station, timing in timings.items():
        length_s = _fixed_window_s(task.options) or min(
            max(nominal_length_s(timing, event.magnitude), 2 * shaking), LONGEST_S
        )
        next_event_s = _next_arrival_s(task, timing, places[station])
        for phase in task.options.phases:
            _measure_station(task, timing, phase, samples, length_s, next_event_s, outcome)
    return outcome


def _fixed_window_s(options: SpectraOptions) -> float | None:
    """The length that the user or the method sets. None leaves it to the data."""
    return options.window_s or (1.0 if options.method == "goertzel" else None)


def _measure_station(
    task: Task,
    timing: Timing,
    phase: str,
    samples: Loaded,
    length_s: float,
    next_event_s: float,
    outcome: EventMeasurements,
) -> None:
    """Use the first instrument that gives a sound record, and say what was wrong with each other one."""
    instruments, used = task.instruments[timing.station], None
    for instrument in instruments:
        if task.options.each_sensor:
            name = f"{instrument.station}.{instrument.code.replace('.', '_').strip('_')}"
            timing, used = dataclasses.replace(timing, station=name), used if name == timing.station else None
        try:
            if used:
                raise UnusableError(f"second instrument: {used} was used instead")
            prepare = functools.partial(
                prepare_record, instrument, calibrated_channels(instrument, samples), timing, phase,
                lead_s=task.options.lead_s, next_event_s=next_event_s,
            )  # fmt: skip
            _measure(task, prepare(length_s=length_s), prepare, outcome)
            used = instrument.code.lstrip(".")
        except UnusableError as reason:
            which = f" [{instrument.code.lstrip('.')}, {instrument.rate_hz:g} Hz]" * (len(instruments) > 1)
            outcome.rejected.append(timing.arrival(phase).rejected(f"{reason}{which}"))


def _measure(task: Task, record: PhaseRecord, prepare: Callable[..., PhaseRecord], outcome: EventMeasurements) -> None:
    def spectrum(record: PhaseRecord) -> tuple[Spectra, ChannelView | None, list[str]]:
        if task.profile:
            return replayed_spectrum(record, task.profile, task.medium, task.options)
        return fourier_spectrum(record, record.free_surface(task.medium), task.options), None, []

    def strong_bands(spectra: Spectra) -> int:
        return int(np.count_nonzero(~(spectra.displacement_m_s < _STRONG * spectra.noise_m_s)))

    spectra, view, notes = spectrum(record)
    # A weak, brief arrival drowns in the noise of a long window.
    if not _fixed_window_s(task.options) and 2 * strong_bands(spectra) < len(spectra):
        with contextlib.suppress(UnusableError):
            brief = prepare(length_s=record.windows.signal.length_s / 5)
            other = spectrum(brief)
            if strong_bands(other[0]) > strong_bands(spectra):
                record = dataclasses.replace(
                    brief, notes=[*brief.notes, "a short window was used, as the signal is weak"]
                )
                spectra, view, notes = other
    if task.extra:
        outcome.extras.append(task.extra.measure(record))
    if view and task.sketch:
        outcome.views.setdefault(record.arrival.phase, view)
    outcome.spectra.append(Spectra(**spectra.columns() | {"magnitude": task.event.magnitude}))
    outcome.measured.append(_describe(dataclasses.replace(record, notes=[*record.notes, *notes]), task.sketch))


def _was_recorded(task: Task, timing: Timing) -> bool:
    first, last = np.fmin(timing.p_s, timing.s_s), np.fmax(timing.p_s, timing.s_s)
    first = np.fmin(first, timing.origin_s)
    return any(s.station == timing.station and s.start_s < last + 5 and s.end_s > first for s in task.segments)


def _span_to_load(task: Task, timings: Mapping[str, Timing]) -> tuple[float, float]:
    longest = task.options.window_s or max(nominal_length_s(t, task.event.magnitude) for t in timings.values())
    if math.isnan(task.event.magnitude) and not task.options.window_s:
        longest = max(longest, 40.0)  # the event may be large
    onsets = [time for timing in timings.values() for time in (timing.p_s, timing.s_s) if math.isfinite(time)]
    memory_s = task.profile.memory.pre_event_s if task.profile else 0
    return min(onsets) - (NOISE_WINDOWS + 1) * longest - memory_s - 10, max(onsets) + max(
        4 * longest + 10, task.extra.tail_s if task.extra else 0
    )


def _shaking_s(task: Task, timings: Mapping[str, Timing], samples: Loaded) -> float:
    """How long the event shakes a typical station: a measure of size that needs no magnitude."""
    durations = []
    for station, timing in timings.items():
        components = task.instruments[station][0].components
        keys = [(c.codes, c.rate_hz) for c in components if c.horizontal] or [(c.codes, c.rate_hz) for c in components]
        durations.append(shaking_s([samples[key] for key in keys if key in samples], timing))
    return float(np.median(known)) if (known := [d for d in durations if math.isfinite(d)]) else 0.0


def _next_arrival_s(task: Task, timing: Timing, place: Place | None) -> float:
    arrivals = [math.inf]
    for other in task.later:
        if not other.magnitude < task.event.magnitude - _RIVAL_MAGNITUDE:
            try:
                arrivals.append(time_arrivals(other, timing.station, place, task.medium).p_s)
            except UnusableError:
                continue
    return min(time for time in arrivals if not time <= timing.p_s and not math.isnan(time))


def _picked_automatically(task: Task) -> Event:
    event, (samples, _) = task.event, waveforms.load(task.segments, *task.span_s)
    for station, instruments in task.instruments.items():
        components = sorted(instruments[0].components, key=lambda component: not component.vertical)
        if (found := samples.get((components[0].codes, components[0].rate_hz))) and (at := first_onset(found.data)):
            event = event.with_pick(station, "P", found.start_s + at / found.rate_hz)
    return event


def _describe(record: PhaseRecord, sketch: bool) -> Measured:
    arrival, windows = record.arrival, record.windows
    return Measured(
        event_id=arrival.event_id,
        station=arrival.station,
        phase=arrival.phase,
        instrument=" ".join(channel.component.name for channel in record.channels),
        timing=record.timing,
        signal=windows.signal,
        noise=windows.noise,
        notes=record.notes,
        sketch=_sketch(record) if sketch else None,
    )


def _sketch(record: PhaseRecord) -> NDArray[np.float32]:
    """The envelope of the strongest channel."""
    signal = record.windows.signal
    channel = max(record.channels, key=lambda channel: float(np.nanstd(channel.samples.cut(*signal))))
    rate = channel.samples.rate_hz
    reference = record.timing.p_s if math.isfinite(record.timing.p_s) else signal.start_s
    start = min(reference, signal.start_s) - 1.3 * signal.length_s
    data = channel.samples.cut(start, signal.end_s + 0.6 * signal.length_s - start)
    edges = np.unique(np.linspace(0, len(data), _SKETCH_POINTS, endpoint=False).astype(int))
    data = data - np.nanmedian(data)
    extremes = np.fmin.reduceat(data, edges), np.fmax.reduceat(data, edges)
    return np.array([start - reference + edges / rate, *extremes], np.float32)
