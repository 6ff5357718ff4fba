"""The Earth's background noise: its models, and ground motion that has their spectrum."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import fft

from host.arrays import Floats


@dataclass(frozen=True, eq=False)
class SiteNoise:
    """An acceleration spectrum in dB re 1 (m/s²)²/Hz, held at its end values outside its range."""

    name: str
    frequency_hz: Floats
    level_db: Floats

    def at(self, frequency_hz: Floats) -> Floats:
        return np.interp(np.log(np.maximum(frequency_hz, 1e-9)), np.log(self.frequency_hz), self.level_db)

    def velocity(self, count: int, rate_hz: float, rng: np.random.Generator) -> Floats:
        """Gaussian ground velocity in m/s, shaped (3, count). Periods longer than the stretch are left out."""
        size = fft.next_fast_len(count, real=True)
        amplitude = _velocity_amplitude(self, size, rate_hz)
        # Drawn from low frequencies up, so that a seed gives the same ground at any rate.
        pairs = rng.standard_normal((len(amplitude), 3, 2))
        draws = pairs.view(complex)[..., 0].T  # each pair is a real and an imaginary part
        spectrum = np.zeros((3, len(amplitude) + 1), complex)  # nothing at 0 Hz
        np.multiply(draws, amplitude, out=spectrum[:, 1:])
        return fft.irfft(spectrum, size)[:, :count]


@functools.lru_cache(maxsize=2)  # trials repeat a length with other seeds
def _velocity_amplitude(noise: SiteNoise, size: int, rate_hz: float) -> Floats:
    """The deviation of the real and the imaginary part of each Fourier coefficient above 0 Hz."""
    f = fft.rfftfreq(size, 1 / rate_hz)[1:]
    return 10 ** (noise.at(f) / 20) / (2 * np.pi * f) * np.sqrt(rate_hz * size / 4)


def peterson_db(model: str, frequency_hz: Floats) -> Floats:
    """Peterson's (1993) `low` or `high` model. The models end at 10 Hz, and are held at that value above it."""
    from obspy.signal.spectral_estimation import get_nhnm, get_nlnm  # slow to import

    periods, levels = get_nlnm() if model == "low" else get_nhnm()
    order = np.argsort(-periods)
    return SiteNoise(model, 1 / periods[order], levels[order]).at(frequency_hz)
