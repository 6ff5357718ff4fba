"""Windows that every channel fills, and their Fourier transforms on one set of frequencies."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from firmware_sim.errors import InputError
from host.arrays import Complexes, Floats
from host.formats.recordings.side_by_side import SensorRecording
from host.model.samples import Samples

_WANTED_WINDOWS = 24
_FEWEST_WINDOWS = 12
_FEWEST_SAMPLES = 64  # in a window, at the lowest rate
_MOST_SAMPLES = 2**18  # likewise, unless a length is asked for
_MOST_FAST_SAMPLES = 2**22  # in a window, at the highest rate
_WANTED_COVER = 0.7  # the share of the common time that lies in windows
_NO_TIME = 1e-3  # of a sample


class Stretch(NamedTuple):
    """A time, by the reference's clock, in which no channel has a gap."""

    start_s: float
    end_s: float
    runs: tuple[Samples, ...]  # that hold it, one for each channel

    def window_count(self, window_s: float) -> int:
        """Windows overlap by half."""
        return max(0, math.floor(2 * (self.end_s - self.start_s) / window_s) - 1)


def common_stretches(recordings: Sequence[SensorRecording], offsets_s: Floats) -> list[Stretch]:
    """Each channel shows the same motion later than the reference by its offset."""
    stretches = [Stretch(-math.inf, math.inf, ())]
    for recording, offset_s in zip(recordings, offsets_s, strict=True):
        ends_s = np.array([run.end_s - offset_s for run in recording.runs])
        starts_s = np.array([run.start_s - offset_s for run in recording.runs])
        stretches = [
            Stretch(max(each.start_s, starts_s[i]), min(each.end_s, ends_s[i]), (*each.runs, recording.runs[i]))
            for each in stretches
            for i in range(np.searchsorted(ends_s, each.start_s, "right"), np.searchsorted(starts_s, each.end_s))
        ]
    return stretches


def covered_s(stretches: Sequence[Stretch], window_s: float) -> float:
    counts = (each.window_count(window_s) for each in stretches)
    return sum((count + 1) * window_s / 2 for count in counts if count)


def choose_window_s(
    stretches: Sequence[Stretch], recordings: Sequence[SensorRecording], asked_s: float | None
) -> float:
    """The longest that gives enough windows and wastes little between the gaps, unless one is asked for."""
    rates_hz = [recording.rate_hz for recording in recordings]
    shortest_s, longest_s = _FEWEST_SAMPLES / min(rates_hz), _MOST_FAST_SAMPLES / max(rates_hz)
    if asked_s is not None and not shortest_s <= asked_s <= longest_s:
        raise InputError(f"--window {asked_s:g} must be from {shortest_s:g} to {longest_s:g} s at these sample rates")
    common_s = sum(each.end_s - each.start_s for each in stretches)

    def count(window_s: float) -> int:
        return sum(each.window_count(window_s) for each in stretches)

    window_s = asked_s or _MOST_SAMPLES / min(rates_hz)
    while asked_s is None and window_s > shortest_s:
        enough = count(window_s) >= _WANTED_WINDOWS and covered_s(stretches, window_s) >= _WANTED_COVER * common_s
        if enough and window_s <= longest_s:
            break
        window_s /= 2
    if count(window_s) < _FEWEST_WINDOWS:
        names = ", ".join(recording.name for recording in recordings)
        remedy = "give a shorter --window" if asked_s else "give longer recordings that overlap, with fewer gaps"
        raise InputError(
            f"too little data: {names} share {common_s:.4g} s without gaps, which holds {count(window_s)} windows "
            f"of {window_s:.4g} s, and {_FEWEST_WINDOWS} are needed; {remedy}"
        )
    return window_s


def window_transforms(run: Samples, after_s: Floats, window_s: float, bins: int) -> Complexes:
    """Transform the windows that begin so long after the run does, at the first multiples of 1 / `window_s`.

    The taper and the phase go by the window's own time, and not by its samples. So channels at any rates, sampled at
    any instants, need no resampling. The mean square of the result is a one-sided density.
    """
    length = math.floor(window_s * run.rate_hz + _NO_TIME)
    first = np.clip(np.ceil(after_s * run.rate_hz - _NO_TIME).astype(int), 0, len(run.data) - length)
    late_s = (first / run.rate_hz - after_s)[:, None]
    if np.ptp(late_s) * run.rate_hz < _NO_TIME:
        late_s = late_s[:1]  # one taper serves all
    taper = np.sin(np.pi * (late_s + np.arange(length) / run.rate_hz) / window_s) ** 2
    rows = _without_trend(run.data[first[:, None] + np.arange(length)]) * taper
    if abs(length - window_s * run.rate_hz) < _NO_TIME:
        spectra = fft.rfft(rows)[:, :bins]
    else:
        from scipy.signal import zoom_fft  # slow to import

        spectra = zoom_fft(rows, bins / window_s, bins, fs=run.rate_hz)
    taper_power = 3 / 8
    scale = math.sqrt(2 / (taper_power * window_s)) / run.rate_hz
    return spectra * (scale * np.exp(-2j * np.pi * np.arange(bins) / window_s * late_s))


def _without_trend(rows: Floats) -> Floats:
    ramp = np.linspace(-1, 1, rows.shape[1])
    rows = rows - rows.mean(axis=1, keepdims=True)
    return rows - np.outer(rows @ ramp / (ramp @ ramp), ramp)
