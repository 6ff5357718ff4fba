"""Measure one event at every station. This is the unit of work that can run anywhere."""

import contextlib
import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from host.formats import waveforms
from host.formats.waveforms import Loaded
from host.measure.calibration import calibrated_channels
from host.measure.event_timing import next_arrival_s, span_to_load, time_event, time_instrument
from host.measure.fourier import fourier_spectrum
from host.measure.instruments import Instrument
from host.measure.records import PhaseRecord, prepare_record
from host.measure.checks.samples import without_filled_gaps
from host.measure.sketch import sketch_of
from host.measure.task import EventMeasurements, Task
from host.measure.through import replayed_spectrum
from host.measure.windows import LONGEST_S, WindowRequest, nominal_length_s, shaking_s
from host.model.channel_view import ChannelView
from host.model.measured import Measured
from host.model.rejections import Rejection, UnusableError
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions
from host.model.timing import Timing

_STRONG = 3.0  # times the noise
_BRIEF_WINDOWS = 5  # fit into a full one
_GOERTZEL_WINDOW_S = 1.0


class _Attempt(NamedTuple):
    """A record's spectrum in one window."""

    record: PhaseRecord
    spectra: Spectra
    view: ChannelView | None
    notes: list[str]

    @property
    def strong_bands(self) -> int:
        """A band whose noise is not known counts as strong."""
        weak = self.spectra.displacement_m_s < _STRONG * self.spectra.noise_m_s
        return int(np.count_nonzero(~weak))


def measure_event(task: Task) -> EventMeasurements:
    event, timings, rejected = time_event(task)
    places = {station: place for station, place in task.places().items() if place}
    outcome = EventMeasurements(event.origin_s, rejected=rejected, places=places)
    if not timings:
        return outcome

    samples, failed = waveforms.load(task.segments, *span_to_load(task, timings))
    samples = {key: dataclasses.replace(each, data=without_filled_gaps(each.data)) for key, each in samples.items()}
    outcome.all_read = not failed
    outcome.rejected += [Rejection(event.id, label, "", cause) for label, cause in failed.items()]

    typical_s = _typical_shaking_s(task, timings, samples)
    for station, timing in timings.items():
        natural_s = max(nominal_length_s(timing, event.magnitude), 2 * typical_s)
        length_s = _fixed_window_s(task.options) or min(natural_s, LONGEST_S)
        next_event_s = next_arrival_s(task, timing, places.get(station))
        for phase in task.options.phases:
            request = WindowRequest(timing, phase, length_s, task.options.lead_s, next_event_s)
            _measure_station(task, request, samples, outcome)
    return outcome


def _fixed_window_s(options: SpectraOptions) -> float | None:
    """The length that the user or the method sets. None leaves it to the data."""
    if options.window_s:
        return options.window_s
    return _GOERTZEL_WINDOW_S if options.method == "goertzel" else None


def _typical_shaking_s(task: Task, timings: Mapping[str, Timing], samples: Loaded) -> float:
    """How long the event shakes a typical station: a measure of size that needs no magnitude."""
    durations_s = []
    for station, timing in timings.items():
        components = task.instruments[station][0].components
        horizontals = [component for component in components if component.horizontal]
        channels = [samples[component.key] for component in horizontals or components if component.key in samples]
        durations_s.append(shaking_s(channels, timing))
    known_s = [duration for duration in durations_s if math.isfinite(duration)]
    return float(np.median(known_s)) if known_s else 0.0


def _measure_station(task: Task, request: WindowRequest, samples: Loaded, outcome: EventMeasurements) -> None:
    """Use the first instrument that gives a sound record, and say what was wrong with each other one."""
    at_station = request.timing
    instruments = task.instruments[at_station.station]
    used = None
    for instrument in instruments:
        timing = time_instrument(task, at_station, instrument)
        if timing.station != request.timing.station:
            used = None
        request = request._replace(timing=timing)
        code = instrument.code.lstrip(".")
        try:
            if used:
                raise UnusableError(f"second instrument: {used} was used instead")
            _keep(task, _best_attempt(task, instrument, samples, request), outcome)
            used = code
        except UnusableError as reason:
            which = f" [{code}, {instrument.rate_hz:g} Hz]" if len(instruments) > 1 else ""
            outcome.rejected.append(request.timing.arrival(request.phase).rejected(f"{reason}{which}"))


def _best_attempt(task: Task, instrument: Instrument, samples: Loaded, request: WindowRequest) -> _Attempt:
    """A weak, brief arrival drowns in the noise of a long window, so a short one is tried as well."""
    channels = calibrated_channels(instrument, samples)
    full = _attempt(task, prepare_record(instrument, channels, request))
    mostly_strong = 2 * full.strong_bands >= len(full.spectra)
    if mostly_strong or _fixed_window_s(task.options):
        return full
    shorter = request._replace(length_s=full.record.windows.signal.length_s / _BRIEF_WINDOWS)
    with contextlib.suppress(UnusableError):
        brief = _attempt(task, prepare_record(instrument, channels, shorter))
        if brief.strong_bands > full.strong_bands:
            return brief._replace(notes=["a short window was used, as the signal is weak", *brief.notes])
    return full


def _attempt(task: Task, record: PhaseRecord) -> _Attempt:
    if task.profile:
        return _Attempt(record, *replayed_spectrum(record, task.profile, task.medium, task.options))
    free_surface = record.free_surface(task.medium)
    spectra = fourier_spectrum(record, free_surface, task.options)
    return _Attempt(record, spectra, None, free_surface.notes(spectra.frequency_hz))


def _keep(task: Task, attempt: _Attempt, outcome: EventMeasurements) -> None:
    record = attempt.record
    if task.extra:
        outcome.extras.append(task.extra.measure(record))
    if attempt.view and task.sketch:
        outcome.views.setdefault(record.arrival.phase, attempt.view)
    outcome.spectra.append(Spectra(**attempt.spectra.columns() | {"magnitude": task.event.magnitude}))
    measured = Measured(
        event_id=record.arrival.event_id,
        station=record.arrival.station,
        phase=record.arrival.phase,
        instrument=" ".join(channel.component.name for channel in record.channels),
        timing=record.timing,
        signal=record.windows.signal,
        noise=record.windows.noise,
        notes=[*record.notes, *attempt.notes],
        sketch=sketch_of(record) if task.sketch else None,
    )
    outcome.measured.append(measured)
