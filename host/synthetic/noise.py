"""The Earth's background noise: its models, and ground motion that has their spectrum."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from host.arrays import Floats

_ROUNDING = 1e-9  # so that a whole ratio of rates counts as one


@dataclass(frozen=True, eq=False)
class SiteNoise:
    """An acceleration spectrum in dB re 1 (m/s²)²/Hz, held at its end values outside its range."""

    name: str
    frequency_hz: Floats
    level_db: Floats
    # Motion need be drawn only this high. Beyond, held samples carry the acceleration on at about the same level.
    drawn_to_hz: float = math.inf

    def at(self, frequency_hz: Floats) -> Floats:
        return np.interp(np.log(np.maximum(frequency_hz, 1e-9)), np.log(self.frequency_hz), self.level_db)

    def velocity(self, count: int, rate_hz: float, rng: np.random.Generator) -> Floats:
        """Gaussian ground velocity in m/s, shaped (3, count). Periods longer than the stretch are left out."""
        hold = max(1, math.floor(rate_hz / (2 * self.drawn_to_hz) + _ROUNDING))  # steps that each sample lasts
        size = fft.next_fast_len(math.ceil(count / hold), real=True)
        f = fft.rfftfreq(size, hold / rate_hz)[1:]
        droop = np.sinc(hold * f / rate_hz) / np.sinc(f / rate_hz)  # of holding
        # The deviation of the real and the imaginary part of each Fourier coefficient above 0 Hz.
        amplitude = 10 ** (self.at(f) / 20) / (2 * np.pi * f * droop) * np.sqrt(rate_hz / hold * size / 4)
        # Drawn from low frequencies up, so that a seed gives the same ground at any rate.
        pairs = rng.standard_normal((len(f), 3, 2))
        spectrum = np.zeros((3, len(f) + 1), complex)
        np.multiply(pairs.view(complex)[..., 0].T, amplitude, out=spectrum[:, 1:])
        return np.repeat(fft.irfft(spectrum, size), hold, axis=1)[:, :count]


def peterson_db(model: str, frequency_hz: Floats) -> Floats:
    """Peterson's (1993) `low` or `high` model. The models end at 10 Hz, and are held at that value above it."""
    from obspy.signal.spectral_estimation import get_nhnm, get_nlnm  # slow to import

    periods, levels = get_nlnm() if model == "low" else get_nhnm()
    order = np.argsort(-periods)
    return SiteNoise(model, 1 / periods[order], levels[order]).at(frequency_hz)
