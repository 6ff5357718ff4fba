"""Calibrated amplitudes in octave bands, by which channels and sensors are compared."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from host.arrays import Floats
from host.model.response import Response
from host.model.samples import Samples, Span

_CYCLES = 2.0  # in the window, at the foot of the lowest band
_OCTAVES = 7  # at the most, counted from the top
_RAMP_SHARE = 0.05  # of the window, at each end
_MOST_MISSING = 0.1  # of the window
_ABOVE_NOISE = 3.0


class Levels(NamedTuple):
    """Fourier amplitudes of ground acceleration in each band. NaN where they cannot be measured."""

    signal: Floats
    noise: Floats  # for a window as long as the signal's

    @property
    def clear(self) -> np.ndarray:
        """Which bands rise above the noise. One whose noise is not known does."""
        return (self.signal > 0) & ~(self.signal < _ABOVE_NOISE * self.noise)


def octave_edges_hz(responses: Sequence[Response], length_s: float) -> Floats:
    """The edges of the octaves in which all the responses are usable, and which the window resolves."""
    low_hz = max(_CYCLES / length_s, *(response.band_hz[0] for response in responses))
    high_hz = min(response.band_hz[1] for response in responses)
    octaves = min(max(math.floor(math.log2(high_hz / low_hz)), 0), _OCTAVES)
    return high_hz * 2.0 ** np.arange(-octaves, 1)


def levels_of(samples: Samples, response: Response, signal: Span, noise: Span | None, edges_hz: Floats) -> Levels:
    amplitude = np.sqrt(acceleration_density(samples, response, signal, edges_hz) * signal.length_s)
    if noise is None:
        return Levels(amplitude, np.full_like(amplitude, np.nan))
    return Levels(amplitude, np.sqrt(acceleration_density(samples, response, noise, edges_hz) * signal.length_s))


def acceleration_density(samples: Samples, response: Response, span: Span, edges_hz: Floats) -> Floats:
    """The mean power density between each two edges, in (m/s²)²/Hz."""
    steps = np.diff(samples.cut(*span))  # whitened, so that the microseism does not leak upwards
    known = np.isfinite(steps)
    if np.count_nonzero(~known) >= _MOST_MISSING * len(steps):
        return np.full(len(edges_hz) - 1, np.nan)
    count = len(steps)
    at = np.arange(count) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(np.minimum(at, count - at) / (_RAMP_SHARE * count), 1)) ** 2
    size = fft.next_fast_len(count, real=True)
    spectrum = fft.rfft(np.where(known, steps - steps[known].mean(), 0) * taper, size)
    bins = np.ceil(edges_hz * size / samples.rate_hz).astype(int)
    f = np.arange(bins[0], bins[-1]) * samples.rate_hz / size
    gain = np.exp(np.interp(np.log(f), response.log_f, response.log_gain.real))
    per_acceleration = gain * 2 * np.sin(np.pi * f / samples.rate_hz) / (2 * np.pi * f) ** 2
    density = 2 * np.abs(spectrum[bins[0] : bins[-1]] / per_acceleration) ** 2 / (count * samples.rate_hz)
    widths = np.diff(bins)
    sums = np.bincount(np.repeat(np.arange(len(widths)), widths), density, len(widths))
    return sums / np.where(widths, widths, np.nan)


def typical_ratio(above: Floats, below: Floats) -> float:
    """The median over the bands in which both are known and not zero; NaN if there is none."""
    known = (above > 0) & (below > 0)
    logs = sorted(np.log(above[known] / below[known]).tolist())
    middle = len(logs) // 2
    return math.exp((logs[middle] + logs[~middle]) / 2) if logs else math.nan


def factor(ratio: float) -> float:
    """How far a ratio is from one, whichever way."""
    return max(ratio, 1 / ratio)
