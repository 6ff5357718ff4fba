"""Far-field waves with a chosen spectrum: simple pulses and stochastic trains.

The formulae are written out here and not shared with the inversion, so that one can check the other.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from host.arrays import Complexes, Floats

_HIGH_CUT_POWER = 4.2  # Satoh, Kobayashi and Kawano's m
_ALL_LOST_NEPERS = 25.0  # what attenuation leaves beyond this is far below the last of 24 bits
_COARSE_STEPS = 512  # across a band, for a phase that is smooth


@dataclass(frozen=True, kw_only=True)
class Wave:
    """One phase as it arrives beneath a station, before the free surface."""

    omega0_m_s: float
    fc_hz: float
    travel_time_s: float
    gamma: float = 2.0
    a: float = 2.0
    q: float
    n: float = 0.0
    fmax_hz: float = math.inf  # of a high cut
    train_s: float = 0.0  # the length of a stochastic train; 0 is a simple pulse
    seed: int = 0  # of the train

    @property
    def length_s(self) -> float:
        """By when it is over."""
        return max(4.0, 8 / self.fc_hz, 40 * self.travel_time_s / self.q) + 2 * self.train_s

    def log_attenuation(self, frequency_hz: Floats) -> Floats:
        return -np.pi * self.travel_time_s * frequency_hz ** (1 - self.n) / self.q

    def log_displacement(self, frequency_hz: Floats) -> Floats:
        source = -self.gamma / self.a * np.logaddexp(0, self.a * np.log(frequency_hz / self.fc_hz + 1e-300))
        if math.isfinite(self.fmax_hz):
            source -= 0.5 * np.log1p((frequency_hz / self.fmax_hz) ** _HIGH_CUT_POWER)
        return np.log(self.omega0_m_s) + source + self.log_attenuation(frequency_hz)

    def velocity(self, rate_hz: float) -> Floats:
        """The ground velocity in m/s, from the onset."""
        count = round(self.length_s * rate_hz)
        size = 2 * fft.next_fast_len(count, real=True)
        kept = self._kept_size(size, rate_hz)
        spectrum = _pulse_spectrum(replace(self, seed=0), kept, rate_hz * kept / size, rate_hz)
        if self.train_s:
            spectrum = spectrum * self._train(kept, rate_hz * kept / size)
        fade_out = np.minimum(1, 4 * np.linspace(1, 0, count))  # over the last quarter
        return fft.irfft(spectrum, size)[:count] * rate_hz * fade_out

    def _kept_size(self, size: int, rate_hz: float) -> int:
        """The size of a transform with the same frequencies, that ends where attenuation has left nothing."""
        nyquist_nepers = -float(self.log_attenuation(np.array(rate_hz / 2)))
        if nyquist_nepers <= _ALL_LOST_NEPERS:
            return size
        share = (_ALL_LOST_NEPERS / nyquist_nepers) ** (1 / (1 - self.n))
        return min(size, 2 * fft.next_fast_len(max(math.ceil(share * size / 2), _COARSE_STEPS), real=True))

    def _displacement(self, frequency_hz: Floats, nyquist_hz: float) -> Complexes:
        return minimum_phase(self.log_displacement, frequency_hz, nyquist_hz)

    def _train(self, size: int, rate_hz: float) -> Complexes:
        """Windowed white noise with a mean square spectrum of one, as in Boore's stochastic method."""
        # The noise is drawn by frequency, so that a seed gives nearly the same train at any rate.
        pairs = np.random.default_rng(self.seed).standard_normal((size // 2 + 1, 2))
        white = fft.irfft(pairs.view(complex)[:, 0])  # each pair is a real and an imaginary part
        # Saragoni and Hart's envelope peaks at a fifth of its length, and ends at a twentieth of its peak.
        share = np.arange(min(size, round(3 * self.train_s * rate_hz) + 2)) / (rate_hz * self.train_s)
        envelope = share**1.253 * np.exp(-6.266 * share)
        return fft.rfft(white[: len(envelope)] * envelope, size) * np.sqrt(size / (2 * np.sum(envelope**2)))


@functools.lru_cache(maxsize=4)  # the P and S of a pulse and of a train, which trials repeat with other seeds
def _pulse_spectrum(wave: Wave, size: int, kept_rate_hz: float, rate_hz: float) -> Complexes:
    """Of velocity at `rate_hz`, before any train is applied, as far as half of `kept_rate_hz`."""
    f = fft.rfftfreq(size, 1 / kept_rate_hz)
    return 2j * np.pi * f * wave._displacement(f, rate_hz / 2)


def minimum_phase(log_amplitude: Callable[[Floats], Floats], frequency_hz: Floats, nyquist_hz: float) -> Complexes:
    """The spectrum of the causal pulse with that amplitude, at even steps from 0 Hz to Nyquist or to short of it."""
    log_spectrum = _causal(log_amplitude(frequency_hz))
    # The amplitudes beyond the last frequency add a phase below it, which is smooth, and so is found on a coarse grid.
    steps = round(_COARSE_STEPS * nyquist_hz / frequency_hz[-1])
    if steps > _COARSE_STEPS:
        coarse_hz, within = np.arange(steps + 1) * frequency_hz[-1] / _COARSE_STEPS, slice(_COARSE_STEPS + 1)
        coarse = log_amplitude(coarse_hz)
        added = (_causal(coarse)[within] - _causal(coarse[within])).imag
        log_spectrum.imag += np.interp(frequency_hz, coarse_hz[within], added)
    return np.exp(log_spectrum)


def _causal(log_amplitude: Floats) -> Complexes:
    """Add the phase to a log spectrum, by folding the cepstrum on to positive times."""
    cepstrum = fft.irfft(log_amplitude)
    cepstrum[1 : len(cepstrum) // 2] *= 2
    cepstrum[len(cepstrum) // 2 + 1 :] = 0
    return fft.rfft(cepstrum)
