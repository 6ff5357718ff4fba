"""How much later one channel shows the same motion than the reference, and whether it is upside down."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from host.arrays import Floats
from host.formats.recordings.side_by_side import SensorRecording
from host.model.response import NYQUIST_SHARE
from host.model.samples import Samples
from host.studies.huddle.cross_spectra import CrossSpectra
from host.studies.huddle.relative import SIGMAS, phase_against
from host.studies.huddle.windows import Stretch, window_transforms

_SEARCH_SAMPLES = 2**20  # that are correlated, at the lower rate
_SEARCH_FAST_SAMPLES = 2**23  # and at the higher
_LONGEST_LAG = 0.25  # of the time that is correlated
_CLEAR_PEAK = 6  # times the rms of the correlation
_FEWEST_BANDS = 3
_NARROWEST = 0.1  # rms spread over mean frequency: in a narrower band a delay is known only to whole cycles
_PHASE_FLOOR_RAD = 0.005  # no two instruments agree better, so no band counts for more
_SEARCHED_CYCLES = 2  # of the highest coherent frequency, to either side of the rough offset
_TRIALS = 257
_STEPS = 3
_DRIFT_SIGMAS = 5
_HARMFUL_DRIFT_RAD = 0.05  # between the two halves, at the highest coherent frequency


class DelayFit(NamedTuple):
    delay_s: float
    error_s: float
    is_reversed: bool
    misfit_rad: float  # the rms of the phase that neither explains


def rough_offset_s(reference: SensorRecording, other: SensorRecording, stretches: Sequence[Stretch]) -> float:
    """The peak of the envelope of the whitened correlation, or zero if there is no clear one."""
    slow_hz, fast_hz = sorted((reference.rate_hz, other.rate_hz))
    first_s, last_s = stretches[0].start_s, stretches[-1].end_s
    most = min(_SEARCH_SAMPLES, (last_s - first_s) * slow_hz, _SEARCH_FAST_SAMPLES * slow_hz / fast_hz)
    samples = 2 ** math.floor(math.log2(most))
    length_s = samples / slow_hz
    longest = max(stretches, key=lambda each: each.end_s - each.start_s)
    start_s = np.clip((longest.start_s + longest.end_s - length_s) / 2, first_s, last_s - length_s)
    bins = math.floor(NYQUIST_SHARE * samples / 2)
    ours, theirs = (
        window_transforms(_steps(each, start_s, length_s), np.zeros(1), length_s, bins)[0]
        for each in (reference, other)
    )
    envelope = np.abs(fft.ifft(np.exp(1j * np.angle(ours.conj() * theirs)), samples))
    lags_s = fft.fftfreq(samples) * length_s
    peak = np.argmax(envelope * (np.abs(lags_s) <= _LONGEST_LAG * length_s))
    return float(lags_s[peak]) if envelope[peak] > _CLEAR_PEAK * np.sqrt(np.mean(envelope**2)) else 0.0


def _steps(recording: SensorRecording, start_s: float, length_s: float) -> Samples:
    """Differences of samples, since those can be zero in a gap without a jump."""
    steps = Samples(np.zeros(math.ceil(length_s * recording.rate_hz) + 1), start_s, recording.rate_hz)
    for run in recording.runs:
        first = steps.index(run.start_s)
        part = np.diff(run.data[max(0, -first) : max(0, len(steps.data) - first)])
        steps.data[max(0, first) :][: len(part)] = part
    return steps


def fit_delay(spectra: CrossSpectra, reference: int, channel: int) -> DelayFit | None:
    """Fit the phase with a delay, and with 0 or 180°. None if too narrow a band is coherent."""
    phase, error = phase_against(spectra, reference, channel)
    known = np.isfinite(phase)
    if known.sum() < _FEWEST_BANDS:
        return None
    omega, phase = _omega(spectra, reference, channel)[known], phase[known]
    variance = (error[known] / SIGMAS) ** 2
    # Wide bands count for more, since it is at low frequencies that sensors differ.
    weight = omega / (variance + _PHASE_FLOOR_RAD**2)
    middle = np.average(omega, weights=weight)
    if np.average((omega / middle - 1) ** 2, weights=weight) < _NARROWEST**2:
        return None
    trials_s = np.linspace(-1, 1, _TRIALS) * _SEARCHED_CYCLES * 2 * np.pi / omega[-1]
    agreement = np.cos(phase + np.outer(trials_s, omega)) @ weight
    best = np.argmax(np.abs(agreement))
    delay_s, is_reversed = trials_s[best], bool(agreement[best] < 0)
    lever = weight * omega / (weight @ omega**2)
    for _ in range(_STEPS):
        left = wrapped(phase + omega * delay_s - np.pi * is_reversed)
        delay_s -= lever @ left
    misfit_rad = math.sqrt(np.average(left**2, weights=weight))
    # A misfit may be the instruments' own, which no averaging removes.
    from_misfit_s = misfit_rad / math.sqrt(np.average(omega**2, weights=weight))
    error_s = max(SIGMAS * math.sqrt(lever**2 @ variance), from_misfit_s)
    return DelayFit(float(delay_s), error_s, is_reversed, misfit_rad)


def harmful_drift_ppm(earlier: CrossSpectra, later: CrossSpectra, reference: int, channel: int) -> float | None:
    """How fast the offset grows, if that is clear and enough to spoil the coherence."""
    (before, error_before), (after, error_after) = (
        phase_against(half, reference, channel) for half in (earlier, later)
    )
    known = np.isfinite(before + after)
    if known.sum() < _FEWEST_BANDS:
        return None
    omega = 2 * np.pi * earlier.frequency_hz[known]
    turn = np.unwrap(wrapped(before - after)[known])
    variance = (error_before**2 + error_after**2)[known] / SIGMAS**2 + _PHASE_FLOOR_RAD**2
    information = np.sum(omega**2 / variance)
    change_s = np.sum(omega * turn / variance) / information
    if abs(change_s) < max(_DRIFT_SIGMAS / math.sqrt(information), _HARMFUL_DRIFT_RAD / omega[-1]):
        return None
    return float(1e6 * change_s / (later.middle_s - earlier.middle_s))


def _omega(spectra: CrossSpectra, a: int, b: int) -> Floats:
    """The angular frequency about which each band's shared power lies."""
    power = np.abs(spectra.by_bin[a, b])
    return 2 * np.pi * spectra.band_means(power * spectra.bin_hz) / spectra.band_means(power)


def wrapped(radians: Floats) -> Floats:
    return (radians + np.pi) % (2 * np.pi) - np.pi
