"""From the digitizer's channel amplitudes to displacement spectra."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from firmware_sim.design import words_per_count
from firmware_sim.profile import Profile
from firmware_sim.window import Measurement
from host.arrays import Floats
from host.measure.bands import band_rows
from host.model.band_shapes import HIGHEST_ORDER, format_shape
from host.model.rejections import UnusableError
from host.model.spectra import Spectra
from host.model.timing import Arrival


def channel_spectrum(
    arrival: Arrival,
    profile: Profile,
    measurements: Sequence[Measurement],
    free_surface: ArrayLike,
    method: str = "energy",
) -> Spectra:
    """Convert the measurements of one window, whose components add as a vector.

    `free_surface` is one factor, or one for each band.
    `method` is `energy`, or `peak` for equations 1 and 2 of Masuda (1988).
    """
    if clipped := sum(m.clipped + m.saturations for m in measurements):
        raise UnusableError(f"clipped: {clipped} samples in the window are at full scale")
    centres = profile.centres_hz
    power = np.zeros(len(centres))
    noise = np.zeros(len(centres))
    for m in measurements:
        vertical = m.window.weights[0] != 0
        response = profile.response(centres, component=0 if vertical else 1)
        to_m_s = 1 / (2 * np.pi * centres * np.abs(response) * words_per_count(profile) * np.asarray(free_surface))
        power += to_m_s**2 * (_from_peaks(profile, m) if method == "peak" else _from_energy(profile, m.energy))
        per_window = m.window.length / m.noise_samples if m.noise_samples else np.nan
        noise += to_m_s**2 * per_window * _from_energy(profile, m.noise_energy)
    seconds = measurements[0].window.length / profile.adc.rate_hz
    looks = 1 + seconds * np.pi * centres / profile.bank.q
    if method == "peak":  # the paper takes no noise off, and treats each value as a point sample
        return band_rows(arrival, centres, power + np.nan_to_num(noise), noise, looks=looks, shape="")
    return band_rows(arrival, centres, power, noise, looks=looks, shape=_shape(profile))


def _from_energy(profile: Profile, energy: Sequence[int]) -> Floats:
    """The squared Fourier amplitude of a flat spectrum that gives this energy (Parseval)."""
    rate = profile.adc.rate_hz
    beta = np.tan(np.pi * profile.centres_hz / (rate * profile.bank.q))
    impulse_energy = beta / (1 + beta)
    return np.array(energy, float) / impulse_energy / rate**2


def _from_peaks(profile: Profile, m: Measurement) -> Floats:
    """Equation 1 up to the first band where it gives less than equation 2, and equation 2 from there."""
    amplitude = np.array(m.peak_to_peak) / 2
    width = 2 * np.pi * profile.centres_hz / profile.bank.q
    first = amplitude / width
    second = amplitude * np.sqrt(np.array(m.duration) / profile.adc.rate_hz / width)
    crossed = np.logical_or.accumulate(first < second)
    return np.where(crossed, second, first) ** 2


def _shape(profile: Profile) -> str:
    low_pass_hz, order = profile.anti_alias.corner_hz, profile.anti_alias.order
    if profile.decimation.pass_hz:  # the sharpest Butterworth filter stands in for the FIR's edge
        low_pass_hz = (profile.top_hz + profile.decimation._stop_hz(profile.adc.rate_hz)) / 2
        order = HIGHEST_ORDER
    return format_shape(
        "resonator-acc" if profile.sensor.accelerometer else "resonator",
        q=profile.bank.q,
        rate=profile.adc.rate_hz,
        sensor=profile.sensor.natural_hz,
        damping=profile.sensor.damping,
        lowpass=low_pass_hz,
        order=order,
    )
