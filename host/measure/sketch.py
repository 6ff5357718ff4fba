"""A record reduced to a few hundred points, to be drawn in a report."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from host.formats.recordings.waveforms import Loaded
from host.measure.records import PhaseRecord
from host.measure.task import EventMeasurements, Task
from host.model.measured import GAP, PEAK, Sketch
from host.model.samples import Samples, Span
from host.model.timing import Timing

_MOST_STEPS = 800
_WINDOWS_BEFORE = 1.3  # lengths of the signal window that are shown before P
_WINDOWS_AFTER = 0.6  # and after the window


def sketch_of(record: PhaseRecord) -> Sketch:
    channels = {channel.component.name: channel.samples for channel in record.channels}
    return _sketch(channels, record.timing, record.windows.signal)


def sketches_of_unused(
    task: Task,
    timings: Mapping[str, Timing],
    lengths_s: Mapping[str, float],
    samples: Loaded,
    outcome: EventMeasurements,
) -> Iterator[Sketch]:
    """The first instrument of each station that failed to give some phase."""
    kept = {(measured.station, measured.phase) for measured in outcome.measured}
    for station, timing in timings.items():
        if all((station, phase) in kept for phase in task.options.phases):
            continue
        components = task.instruments[station][0].components
        channels = {component.name: samples[component.key] for component in components if component.key in samples}
        onsets_s = [time_s for time_s in (timing.p_s, timing.s_s) if math.isfinite(time_s)]
        if channels and onsets_s and math.isfinite(lengths_s[station]):
            yield _sketch(channels, timing, Span(max(onsets_s), lengths_s[station]))


def _sketch(channels: Mapping[str, Samples], timing: Timing, signal: Span) -> Sketch:
    """Of the channel that is strongest in the signal window."""
    name = max(channels, key=lambda name: _strength(channels[name], signal))
    samples = channels[name]
    start_s = float(np.fmin(timing.p_s, signal.start_s)) - _WINDOWS_BEFORE * signal.length_s
    length_s = signal.end_s + _WINDOWS_AFTER * signal.length_s - start_s
    in_a_step = max(math.ceil(length_s * samples.rate_hz / _MOST_STEPS), 1)
    step_s = in_a_step / samples.rate_hz
    data = samples.cut(start_s, max(math.ceil(length_s / step_s), 1) * step_s)
    known = np.isfinite(data)
    data[~known] = np.nan
    if known.any():
        data -= np.median(data[known])
        data *= PEAK / (np.abs(data[known]).max() or 1.0)
    steps = data.reshape(-1, in_a_step)
    envelope = np.rint([np.fmin.reduce(steps, axis=1), np.fmax.reduce(steps, axis=1)])
    return Sketch(
        timing=timing,
        channel=name,
        start_s=start_s + samples.late_s(start_s) + (in_a_step - 1) / 2 / samples.rate_hz,  # the first step's middle
        step_s=step_s,
        envelope=np.nan_to_num(envelope, nan=GAP).astype(np.int16),
    )


def _strength(samples: Samples, signal: Span) -> float:
    window = samples.cut(*signal)
    known = window[np.isfinite(window)]
    return float(known.std()) if known.size else 0.0
