"""Each method's normalisation and band, and the treatment of noise, on motions with a known spectrum."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

from support.one_station import P_S, RATE_HZ, S_S, TIME_S, TRANSVERSE, measure, pulse, pulse_spectrum_m_s, write

FREE_SURFACE = 2
NOISE_M_PER_S = 1e-7
LONG_WINDOW = {"phases": ["SH"], "window_s": 20, "lead_s": 2, "fmin_hz": 10, "fmax_hz": 80}


def sh(velocity):
    return np.outer(TRANSVERSE, FREE_SURFACE * velocity)


def velocity_m(spectra, column="displacement_m_s"):
    """The Fourier amplitude of velocity."""
    return 2 * np.pi * spectra.frequency_hz * getattr(spectra, column)


def jolt(area_m):
    """An impulse of velocity, whose Fourier amplitude is its area at all frequencies."""
    velocity = np.zeros(len(TIME_S))
    velocity[np.searchsorted(TIME_S, S_S + 0.3)] = area_m * RATE_HZ
    return velocity


def noise_level_m(window_s):
    """By Parseval's theorem. The window opens 10 % early, and a 5 % cosine taper passes 3/8 of the power."""
    effective_s = window_s * (1.1 - 2 * 0.05 * 5 / 8)
    return NOISE_M_PER_S * np.sqrt(effective_s / RATE_HZ) / FREE_SURFACE


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("method", ["fourier", "multitaper", "konno-ohmachi", "parzen", "goertzel"])
@pytest.mark.parametrize("delay_s", [0.1, 0.7])
def test_a_pulse_gives_its_spectrum_early_or_late_in_the_window(tmp_path, method, delay_s):
    write(tmp_path, sh(pulse(S_S + delay_s)))
    spectra = measure(tmp_path, phases=["SH"], method=method, window_s=1, fmin_hz=6, fmax_hz=16)
    assert_allclose(spectra.displacement_m_s, pulse_spectrum_m_s(spectra.frequency_hz), rtol=0.01)


@pytest.mark.parametrize(("units", "derivative"), [("m", -1), ("m/s2", 1)])
def test_displacement_and_acceleration_give_the_same_spectrum(tmp_path, units, derivative):
    s = 2j * np.pi * np.fft.rfftfreq(len(TIME_S), 1 / RATE_HZ)[1:]
    motion = np.fft.irfft(np.r_[0, np.fft.rfft(pulse(S_S + 0.3))[1:] * s**derivative])
    write(tmp_path, sh(motion), noise=1e-14)
    spectra = measure(tmp_path, units, phases=["SH"], window_s=2, fmin_hz=4, fmax_hz=16)
    assert_allclose(spectra.displacement_m_s, pulse_spectrum_m_s(spectra.frequency_hz), rtol=0.01)


@pytest.mark.parametrize(("before_end_s", "share"), [(1.2, 1), (0.5, 1 / 2), (1 / 3, 1 / 4)])
def test_the_last_5_percent_of_the_window_is_a_cosine_taper(tmp_path, before_end_s, share):
    write(tmp_path, sh(pulse(S_S + 20 - before_end_s)))
    spectra = measure(tmp_path, phases=["SH"], window_s=20, lead_s=2, fmin_hz=6, fmax_hz=16)
    assert_allclose(spectra.displacement_m_s / pulse_spectrum_m_s(spectra.frequency_hz), share, atol=0.01)


def test_bands_of_a_tenth_of_a_decade_add_up_to_the_energy_of_a_wave_train(tmp_path):
    t = TIME_S - S_S - 2
    displacement = 1e-8 * np.exp(-((t / 0.5) ** 2)) * np.sin(2 * np.pi * (15 * t + 3 * t**2))
    velocity = np.fft.irfft(np.fft.rfft(displacement) * 2j * np.pi * np.fft.rfftfreq(len(t), 1 / RATE_HZ))
    spectra = measure(write(tmp_path, sh(velocity)), phases=["SH"], window_s=5)
    widths_hz = spectra.frequency_hz * (10**0.05 - 10**-0.05)
    assert_allclose(np.diff(np.log10(spectra.frequency_hz)), 0.1, rtol=1e-4)
    assert_allclose(2 * widths_hz @ spectra.displacement_m_s**2, integrate.trapezoid(displacement**2, t), rtol=0.02)


@pytest.mark.parametrize(
    ("method", "weight"),
    [
        # This window weighs log frequency, and the ratio converts that to hertz.
        ("konno-ohmachi", lambda ratio: np.sinc(20 * np.log10(ratio) / np.pi) ** 4 / ratio),
        # Parzen's lag window of half-length u has the equivalent width 280 / (151 u).
        ("parzen", lambda ratio: np.sinc(280 / (151 * 0.1) * (ratio - 1) / 2) ** 4),
    ],
)
def test_a_narrow_line_traces_out_the_smoothing_window(tmp_path, method, weight):
    t, line_hz = TIME_S - S_S - 10, 20.5
    write(tmp_path, sh(1e-6 * np.exp(-((t / 3) ** 2)) * np.sin(2 * np.pi * line_hz * t)))
    spectra = measure(tmp_path, **LONG_WINDOW, method=method, bands_per_decade=50)
    # A band's weights are shared out over a width that is in proportion to its centre.
    traced = spectra.displacement_m_s**2 * spectra.frequency_hz
    expected = weight(line_hz / spectra.frequency_hz)
    assert_allclose(traced / traced.max(), expected / expected.max(), atol=0.02)


def test_goertzels_smoothing_weighs_an_echo_by_a_hanning_lag_window(tmp_path):
    lag_s, length_s = 0.3, 1.1
    write(tmp_path, sh(pulse(S_S + 0.2) + pulse(S_S + 0.2 + lag_s)))
    spectra = measure(tmp_path, phases=["SH"], method="goertzel", fmin_hz=5, fmax_hz=16)
    f = spectra.frequency_hz
    interference = np.cos(np.pi * lag_s / length_s) ** 2 * np.cos(2 * np.pi * f * lag_s)
    assert_allclose(spectra.displacement_m_s, pulse_spectrum_m_s(f) * np.sqrt(2 + 2 * interference), rtol=0.02)


@pytest.mark.parametrize("before_p_s", [80, 8])
def test_noise_is_that_of_the_signal_window_however_much_of_it_was_recorded(tmp_path, before_p_s):
    write(tmp_path, sh(jolt(1e-6)), noise=NOISE_M_PER_S, first_s=P_S - before_p_s)
    noise_m = velocity_m(measure(tmp_path, **LONG_WINDOW), "noise_m_s")
    assert_allclose(rms(noise_m), noise_level_m(20), rtol=0.1)


def test_noise_is_taken_off_a_signal_that_is_no_stronger(tmp_path):
    """Left on, it would add 41 %."""
    area_m = noise_level_m(20)
    write(tmp_path, sh(jolt(area_m)), noise=NOISE_M_PER_S)
    assert_allclose(rms(velocity_m(measure(tmp_path, **LONG_WINDOW))), area_m, rtol=0.1)


def test_a_band_with_nothing_left_is_a_tenth_of_its_noise(tmp_path):
    spectra = measure(write(tmp_path, sh(jolt(0)), noise=NOISE_M_PER_S), **LONG_WINDOW, bands_per_decade=30)
    assert np.min(spectra.displacement_m_s / spectra.noise_m_s) == pytest.approx(0.1)


def test_stated_error_of_a_band_is_the_scatter_that_noise_causes(tmp_path):
    area_m = 3 * noise_level_m(20)
    write(tmp_path, sh(jolt(area_m)), noise=NOISE_M_PER_S)
    spectra = measure(tmp_path, **LONG_WINDOW, bands_per_decade=100)
    # A deviation from 90 bands is itself uncertain by 7.5 %.
    assert rms(np.log(velocity_m(spectra) / area_m) / spectra.noise_log_sigma) == pytest.approx(1, rel=0.25)


def test_noise_at_periods_too_long_for_its_window_rises_as_one_over_frequency(tmp_path):
    write(tmp_path, sh(jolt(1e-6)), noise=NOISE_M_PER_S, first_s=P_S - 2.5)
    spectra = measure(tmp_path, phases=["SH"], window_s=20)
    rising = (velocity_m(spectra, "noise_m_s") * spectra.frequency_hz)[spectra.frequency_hz < 0.35]
    assert_allclose(rising[1:] / rising[0], np.ones(5), rtol=1e-3)
