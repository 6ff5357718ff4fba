"""Measure one event at every station. This is the unit of work that can run anywhere."""

import contextlib
import dataclasses
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from host.formats.recordings import waveforms
from host.formats.recordings.waveforms import Loaded
from host.measure.bands import with_event
from host.measure.checks.samples import without_filled_gaps
from host.measure.checks.sensors import Candidate, ranked
from host.measure.checks.timing import check_shaking
from host.measure.checks.units import check_units
from host.measure.digitizer.through import replayed_spectrum
from host.measure.event_timing import next_arrival_s, span_to_load, time_event, time_instrument
from host.measure.fourier import fourier_spectrum
from host.measure.instruments import Instrument
from host.measure.records import PhaseRecord, prepare_record
from host.measure.sketch import sketch_of, sketches_of_unused
from host.measure.task import EventMeasurements, Shown, Task
from host.measure.windows import LONGEST_S, WindowRequest, choose_windows, nominal_length_s, shaking_s
from host.model.channel_view import ChannelView
from host.model.flags import CHECKS, Flag, explain, join_flags
from host.model.measured import Measured
from host.model.rejections import Rejection, UnusableError
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions
from host.model.timing import Timing

_STRONG = 3.0  # times the noise
_BRIEF_WINDOWS = 5  # fit into a full one
_GOERTZEL_WINDOW_S = 1.0
_ENOUGH_SOUND = 3  # records of a phase, with which an event can do without its doubtful ones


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

    segments = task.segments
    if task.options.max_distance_km:
        segments = [segment for segment in segments if segment.station in timings]
    samples, failed = waveforms.load(segments, *span_to_load(task, timings))
    samples = {key: dataclasses.replace(each, data=without_filled_gaps(each.data)) for key, each in samples.items()}
    outcome.all_read = not failed
    outcome.rejected += [Rejection(event.id, label, "", cause) for label, cause in failed.items()]

    lengths_s = _window_lengths_s(task, timings, samples)
    timings = check_shaking(task, timings, lengths_s, samples)
    attempts, rejected = _measure_stations(task, timings, lengths_s, samples)
    if mended := check_units(task, [attempt.spectra for attempt in _voting(task, attempts)]):
        attempts, rejected = _measure_stations(mended, timings, lengths_s, samples)
    outcome.rejected += rejected

    sound = Counter(attempt.record.arrival.phase for attempt in _voting(task, attempts) if attempt.record.sound)
    for attempt in attempts:
        record = attempt.record
        if record.doubts and sound[record.arrival.phase] >= _ENOUGH_SOUND:
            outcome.rejected.append(record.arrival.rejected(_doubtful(record)))
        else:
            _keep(task, attempt, outcome)
    outcome.unused += sketches_of_unused(task, timings, lengths_s, samples, outcome)
    return outcome


def _voting(task: Task, attempts: Sequence[_Attempt]) -> list[_Attempt]:
    """Those that count when the event's records check each other."""
    return [each for each in attempts if not task.excludes(each.record.arrival.station, each.record.arrival.phase)]


def _measure_stations(
    task: Task, timings: Mapping[str, Timing], lengths_s: Mapping[str, float], samples: Loaded
) -> tuple[list[_Attempt], list[Rejection]]:
    attempts = []
    rejected: list[Rejection] = []
    for station, timing in timings.items():
        next_event_s = next_arrival_s(task, timing, task.place(station))
        for phase in task.options.phases:
            request = WindowRequest(timing, phase, lengths_s[station], task.options.lead_s, next_event_s)
            for instruments in _alternatives(task, station):
                if attempt := _measure_one_of(task, instruments, request, samples, rejected):
                    attempts.append(attempt)
    return attempts, rejected


def _alternatives(task: Task, station: str) -> list[list[Instrument]]:
    """A station's instruments, in groups that each give one record."""
    groups: dict[str, list[Instrument]] = {}
    for instrument in task.instruments[station]:
        groups.setdefault(instrument.name_as_station if task.options.each_sensor else station, []).append(instrument)
    return list(groups.values())


def _window_lengths_s(task: Task, timings: Mapping[str, Timing], samples: Loaded) -> dict[str, float]:
    if fixed_s := _fixed_window_s(task.options):
        return dict.fromkeys(timings, fixed_s)
    typical_s = _typical_shaking_s(task, timings, samples)
    return {
        station: min(max(nominal_length_s(timing, task.event.magnitude), 2 * typical_s), LONGEST_S)
        for station, timing in timings.items()
    }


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


def _measure_one_of(
    task: Task, instruments: Sequence[Instrument], at_station: WindowRequest, samples: Loaded, rejected: list[Rejection]
) -> _Attempt | None:
    """Use the best instrument that gives a record, and add to `rejected` what was wrong with each other one."""

    def request(instrument: Instrument) -> WindowRequest:
        timing = time_instrument(task, at_station.timing, instrument)
        return at_station._replace(timing=timing, given=task.given_window(timing.station, at_station.phase))

    def reject(instrument: Instrument, reason: object) -> None:
        several = len(task.instruments[instrument.station]) > 1
        which = f" [{instrument.code.lstrip('.')}, {instrument.rate_hz:g} Hz]" if several else ""
        also = "".join(f"; also, {explain(code)}" for code in at_station.timing.flags)
        rejected.append(request(instrument).timing.arrival(at_station.phase).rejected(f"{reason}{which}{also}"))

    candidates = []
    for instrument in instruments:
        try:
            candidates.append(Candidate(instrument, prepare_record(instrument, samples, request(instrument))))
        except UnusableError as reason:
            reject(instrument, reason)
    waiting = ranked(candidates)
    while waiting:
        best = waiting.pop(0)
        try:
            attempt = _best_attempt(task, best.record, request(best.instrument))
        except UnusableError as reason:
            reject(best.instrument, reason)
            continue
        for other in waiting:
            reject(other.instrument, _passed_over(other, best))
        return attempt
    return None


def _passed_over(other: Candidate, used: Candidate) -> str:
    instead = f"{used.instrument.code.lstrip('.')} was used instead"
    if other.record.doubts and not used.record.doubts:
        return f"{_doubtful(other.record)}; {instead}"
    if len(other.record.channels) == 1 < len(used.record.channels):
        return f"incomplete instrument: a component is missing or faulty, so {instead}"
    return f"second instrument: {instead}"


def _doubtful(record: PhaseRecord) -> str:
    flag, finding = next(iter(record.doubts.items()))
    return f"doubtful {flag}: {finding}; {CHECKS[flag].remedy}"


def _best_attempt(task: Task, record: PhaseRecord, request: WindowRequest) -> _Attempt:
    """A weak, brief arrival drowns in the noise of a long window, so a short one is tried as well."""
    full = _attempt(task, record)
    mostly_strong = 2 * full.strong_bands >= len(full.spectra)
    if mostly_strong or request.given or _fixed_window_s(task.options):
        return full
    shorter = request._replace(length_s=record.windows.signal.length_s / _BRIEF_WINDOWS)
    with contextlib.suppress(UnusableError):
        # The components were judged in the full window, which shows more of them.
        windows = choose_windows([channel.samples for channel in record.channels], shorter)
        notes = [note for note in record.notes if note not in record.windows.notes]
        brief = _attempt(task, dataclasses.replace(record, windows=windows, notes=[*notes, *windows.notes]))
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
    if attempt.view and task.keep_view and not task.excludes(record.arrival.station, record.arrival.phase):
        shown = Shown(attempt.strong_bands, attempt.view)
        earlier = outcome.views.get(record.arrival.phase, shown)
        outcome.views[record.arrival.phase] = max(earlier, shown, key=lambda each: each.strong_bands)
    damaged = [Flag.DAMAGED for channel in record.channels if channel.samples.damaged]
    flags = join_flags([*record.timing.flags, *damaged, *record.doubts])
    outcome.spectra.append(with_event(attempt.spectra, task.event.entry, flags))
    measured = Measured(
        event_id=record.arrival.event_id,
        station=record.arrival.station,
        phase=record.arrival.phase,
        instrument=" ".join(channel.component.name for channel in record.channels),
        timing=record.timing,
        signal=record.windows.signal,
        noise=record.windows.noise,
        notes=[*record.notes, *attempt.notes],
        sketch=sketch_of(record),
    )
    outcome.measured.append(measured)
