"""The FIR stages and the high-pass of an oversampling converter, as the integers that its kernels use."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_sim._core import COEFF_BITS
from firmware_sim.sections import Decimation, FirStage

_BEST_REJECTION_DB = 150.0  # beyond it, the rounding of the taps would show
_FIRST_FACTOR = 4
_LAST_FACTOR = 2
_LEAST_OVERSAMPLING = 4
_KEPT_OF_RATE = 0.45  # the band that a first stage passes, before given stages that do not decimate
_MARGIN_STEP_DB = 1.0
_POINTS_PER_TAP = 32  # of the grids on which a design is checked, or factored
_FLOOR_DB = 20.0  # under the stop band: where the zeros of a filter are cut off before its logarithm is taken


class Stage(NamedTuple):
    """One filter, and the decimation behind it."""

    taps: NDArray[np.int32]  # Q2.30
    factor: int
    rate_hz: float  # at its input
    advance: float  # taps of its delay that are taken out of the time stamps

    @property
    def coefficients(self) -> NDArray[np.float64]:
        return self.taps / 2**COEFF_BITS

    def response(self, frequency_hz: ArrayLike) -> NDArray[np.complex128]:
        radians = 2 * np.pi * np.asarray(frequency_hz, float) / self.rate_hz
        return np.polyval(self.coefficients[::-1], np.exp(-1j * radians)) * np.exp(1j * radians * self.advance)


class Chain(NamedTuple):
    """All the stages, in the order in which a signal meets them. A step is one input of the first."""

    stages: tuple[Stage, ...]
    factor: int
    advance_steps: int
    impulse: NDArray[np.float64]  # the response of the whole, for each step

    @property
    def noise_gain(self) -> float:
        """The share of white noise's power that passes."""
        return float(np.square(self.impulse).sum())

    def response(self, frequency_hz: ArrayLike) -> NDArray[np.complex128]:
        return np.prod([stage.response(frequency_hz) for stage in self.stages], axis=0)


@functools.lru_cache(maxsize=32)
def design_chain(decimation: Decimation, rate_hz: float) -> Chain:
    """Design two stages to the profile's figures; or take its own stages, and design only one to go before them."""
    rejection_db = min(decimation.rejection_db, _BEST_REJECTION_DB)
    given = decimation.stages or (_last_stage(decimation, rate_hz, rejection_db),)
    factor = math.prod(stage.factor for stage in given)

    # The first stage rejects whatever would fold into the band that the others leave. Units are the sample rate.
    first_factor = _FIRST_FACTOR if 2 * factor <= _LEAST_OVERSAMPLING else 2
    kept = _KEPT_OF_RATE if factor == 1 else min(decimation._stop_hz(rate_hz) / rate_hz, _KEPT_OF_RATE * factor)
    factor *= first_factor
    folded = factor / first_factor - kept
    first = _low_pass(kept / factor, folded / factor, rejection_db)
    return _chain([FirStage(factor=first_factor, coefficients=tuple(first)), *given], factor, rate_hz)


def high_pass_rate(corner_hz: float, rate_hz: float) -> int:
    """One less the high-pass's pole, in Q2.30."""
    warped = math.tan(math.pi * corner_hz / rate_hz)
    return round(2 * warped / (1 + warped) * 2**COEFF_BITS)


def high_pass_polynomials(corner_hz: float, rate_hz: float) -> tuple[list[float], list[float]]:
    """The high-pass's numerator and denominator, in rising powers of 1/z."""
    rate = high_pass_rate(corner_hz, rate_hz) / 2**COEFF_BITS
    gain = 1 - rate / 2
    return [gain, -gain], [1.0, rate - 1]


def _last_stage(decimation: Decimation, rate_hz: float, rejection_db: float) -> FirStage:
    assert decimation.pass_hz
    edges = np.array([decimation.pass_hz, decimation._stop_hz(rate_hz)]) / (_LAST_FACTOR * rate_hz)
    taps = _low_pass(edges[0], edges[1], rejection_db, minimum_phase=decimation.phase == "minimum")
    return FirStage(factor=_LAST_FACTOR, coefficients=tuple(taps))


def _chain(given: list[FirStage], factor: int, rate_hz: float) -> Chain:
    stages = []
    impulse = np.ones(1)
    spacing = 1  # steps from one input of a stage to the next
    advance_steps = 0
    for stage in given:
        steps = round(stage._advance * spacing)
        stages.append(Stage(_rounded(stage.coefficients), stage.factor, factor * rate_hz / spacing, steps / spacing))
        impulse = _convolved(impulse, stages[-1].coefficients, spacing)
        advance_steps += steps
        spacing *= stage.factor
    return Chain(tuple(stages), factor, advance_steps, impulse)


def _convolved(signal: NDArray[np.float64], weights: NDArray[np.float64], spacing: int) -> NDArray[np.float64]:
    spread = np.zeros((len(weights) - 1) * spacing + 1)
    spread[::spacing] = weights
    return np.convolve(signal, spread)


def _rounded(coefficients: ArrayLike) -> NDArray[np.int32]:
    """In Q2.30, with unit gain at 0 Hz as nearly as a symmetric filter can stay symmetric."""
    values = np.asarray(coefficients, float)
    taps = np.rint(values / values.sum() * 2**COEFF_BITS).astype(np.int64)
    largest = taps == taps.max()
    taps[largest] += (2**COEFF_BITS - taps.sum()) // largest.sum()
    return taps.astype(np.int32)


def _low_pass(pass_edge: float, stop_edge: float, rejection_db: float, *, minimum_phase: bool = False) -> list[float]:
    """A sinc under Kaiser's window, lengthened until its rounded taps reject enough. Edges are shares of its rate."""
    aim_db = rejection_db
    while True:
        half = math.ceil((aim_db - 7.95) / (28.72 * (stop_edge - pass_edge)))
        lags = np.arange(half + 1)
        right = np.sinc((pass_edge + stop_edge) * lags) * np.kaiser(2 * half + 1, 0.1102 * (aim_db - 8.7))[half:]
        taps = np.r_[right[:0:-1], right]
        taps /= taps.sum()
        points = 1 << (_POINTS_PER_TAP * len(taps)).bit_length()
        if minimum_phase:
            taps = _minimum_phase(taps, points, aim_db + _FLOOR_DB)
        gain = np.abs(np.fft.rfft(_rounded(taps) / 2**COEFF_BITS, points))
        if 20 * np.log10(gain[int(stop_edge * points) :].max()) <= -rejection_db or aim_db > rejection_db + _FLOOR_DB:
            return taps.tolist()
        aim_db += _MARGIN_STEP_DB


def _minimum_phase(taps: NDArray[np.float64], points: int, floor_db: float) -> NDArray[np.float64]:
    """The filter of the same amplitude that answers soonest, by folding the cepstrum on to positive time."""
    points *= 8  # the cepstrum of zeros on the unit circle dies slowly
    amplitude = np.hypot(np.abs(np.fft.rfft(taps, points)), 10 ** (-floor_db / 20))
    cepstrum = np.fft.irfft(np.log(amplitude))
    cepstrum[1 : points // 2] *= 2
    cepstrum[points // 2 + 1 :] = 0
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[: len(taps)]
