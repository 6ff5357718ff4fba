"""Predicted windows against where the shaking really is."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from host.arrays import Floats
from host.formats.recordings.waveforms import Loaded
from host.measure.event_timing import next_arrival_s, quiet_from_s
from host.measure.task import Task
from host.measure.windows import nominal_length_s
from host.model.flags import Flag
from host.model.samples import Samples
from host.model.timing import Timing

_MISSED = 5.0  # the strongest stretch has this many times the energy of the window
_ONSET = 3.0  # a pick is believed if its window has this many times the energy of the time before P
_ABOVE_NOISE = 10.0  # a stretch counts as shaking at this many times the energy of the quietest
_WHOLE = 0.9  # of the most samples in any stretch; one with fewer has a gap, and is not quiet for that
_STEPS = 8  # in a window's length


def check_shaking(
    task: Task, timings: Mapping[str, Timing], lengths_s: Mapping[str, float], samples: Loaded
) -> dict[str, Timing]:
    """Flag the event if most of the stations that show any shaking show it outside their windows.

    A station whose windows a person has moved or excluded has no vote.
    """
    verdicts = []
    for station, timing in timings.items():
        components = task.instruments[station][0].components
        channels = [samples[component.key] for component in components if component.key in samples]
        if channels and math.isfinite(timing.p_s + timing.s_s) and not task.has_reviewed(station):
            verdicts.append(_misses_the_shaking(task, timing, lengths_s[station], channels))
    if verdicts.count(True) <= verdicts.count(False):
        return dict(timings)
    return {name: dataclasses.replace(each, flags=(*each.flags, Flag.TIMING)) for name, each in timings.items()}


def _misses_the_shaking(task: Task, timing: Timing, window_s: float, channels: Sequence[Samples]) -> bool | None:
    """None where nothing stands out from the noise, or an earlier event is still shaking the station."""
    length_s = nominal_length_s(timing, task.event.magnitude)
    step_s = length_s / _STEPS
    place = task.place(timing.station)
    if (quiet_s := quiet_from_s(task, timing, place)) > timing.p_s:
        return None
    first_s = max(quiet_s, *(channel.start_s for channel in channels))
    last_s = min(next_arrival_s(task, timing, place), *(channel.end_s for channel in channels))
    starts_s = np.arange(first_s, last_s - length_s, step_s)
    energy, samples = np.sum([_sums(channel, starts_s, length_s) for channel in channels], axis=0)
    whole = (samples >= _WHOLE * samples.max(initial=0)) & (energy > 0)
    if not starts_s.size or not energy.max() > _ABOVE_NOISE * energy.min(where=whole, initial=np.inf):
        return None

    def around(phase: str) -> float:
        """The most that any stretch within the phase's window holds."""
        after_onset_s = starts_s - timing.onset_s(phase)
        inside = (after_onset_s >= -timing.doubt_s(phase) - step_s) & (after_onset_s <= max(window_s - length_s, 0))
        return float(energy.max(where=inside, initial=0))

    # At steep incidence P can be the stronger wave, so its window counts if the strongest shaking begins there.
    in_window = around("S")
    strongest_s = starts_s[np.argmax(energy)]
    before = energy[starts_s < timing.p_s - length_s - timing.doubt_s("P")][-_STEPS:]
    has_onset = not before.size or max(in_window, around("P")) > _ONSET * before.max()
    if has_onset and (timing.p_picked or timing.s_picked):
        return False
    if has_onset and timing.p_s - length_s <= strongest_s < timing.s_s:
        return bool(in_window * _MISSED**2 < energy.max())
    return bool(in_window * _MISSED < energy.max())


def _sums(channel: Samples, starts_s: Floats, length_s: float) -> Floats:
    """Each stretch's energy and its number of samples. It is of first differences, which ignore the microseism."""
    steps = np.diff(channel.data)
    totals = np.zeros((2, len(steps) + 1))
    np.cumsum([np.nan_to_num(steps) ** 2, np.isfinite(steps)], axis=1, out=totals[:, 1:])
    places = np.rint((np.array([starts_s, starts_s + length_s]) - channel.start_s) * channel.rate_hz).astype(int)
    first, last = np.clip(places, 0, len(steps))
    return totals[:, last] - totals[:, first]
