"""Far-field pulses with a chosen spectrum.

The formulae are written out here and not shared with the inversion, so that one can check the other.
"""

from dataclasses import dataclass

import numpy as np

from host.arrays import Floats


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

    def log_displacement(self, frequency_hz: Floats) -> Floats:
        source = -self.gamma / self.a * np.logaddexp(0, self.a * np.log(frequency_hz / self.fc_hz + 1e-300))
        return np.log(self.omega0_m_s) + source - np.pi * self.travel_time_s * frequency_hz ** (1 - self.n) / self.q


def pulse_velocity(wave: Wave, rate_hz: float) -> Floats:
    """The causal, minimum-phase pulse with the wave's spectrum, in m/s from its onset."""
    length_s = max(4.0, 8 / wave.fc_hz, 40 * wave.travel_time_s / wave.q)
    size = 1 << int(np.ceil(np.log2(2 * length_s * rate_hz)))
    f = np.fft.rfftfreq(size, 1 / rate_hz)
    # Folding the cepstrum onto positive times gives the phase that causality requires.
    cepstrum = np.fft.irfft(wave.log_displacement(f))
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    velocity = np.fft.irfft(2j * np.pi * f * np.exp(np.fft.rfft(cepstrum))) * rate_hz
    count = round(length_s * rate_hz)
    return velocity[:count] * np.minimum(1, 4 * np.linspace(1, 0, count))
