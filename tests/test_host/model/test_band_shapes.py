import numpy as np
import pytest
from numpy.testing import assert_allclose
from obspy.signal.konnoohmachismoothing import konno_ohmachi_smoothing_window
from scipy import integrate, signal

from host.model.band_shapes import band_weight, quadrature

CENTRE_HZ = 8.0


def steep_power(f):
    return f**-4.0 * np.exp(-0.3 * f)


def band_power(shape):
    offsets, weights = quadrature(shape, CENTRE_HZ)
    return weights @ steep_power(CENTRE_HZ * np.exp(offsets))


def test_boxcar_is_the_mean_over_log_frequency():
    total, _ = integrate.quad(lambda x: steep_power(CENTRE_HZ * np.exp(x)), -0.2, 0.2)
    assert band_power("boxcar width=0.4") == pytest.approx(total / 0.4, rel=1e-3)


def test_konno_ohmachi_is_the_main_lobe_of_obspys_window():
    f = CENTRE_HZ * np.logspace(-np.pi / 20, np.pi / 20, 1001)
    expected = np.average(steep_power(f), weights=konno_ohmachi_smoothing_window(f, CENTRE_HZ, 20))
    assert band_power("konno-ohmachi b=20") == pytest.approx(expected, rel=1e-3)


def test_parzen_window_has_the_stated_equivalent_width():
    f = np.linspace(4, 12, 4001)
    weight = band_weight("parzen", {"width": 0.1}, CENTRE_HZ, f)
    width_hz = integrate.trapezoid(weight, f) ** 2 / integrate.trapezoid(weight**2, f)
    # The side lobes, which are left out, hold 0.3 % of the area.
    assert width_hz == pytest.approx(0.1 * CENTRE_HZ, rel=0.01)
    assert band_power("parzen width=0.1") == pytest.approx(np.average(steep_power(f), weights=weight), rel=1e-3)


def test_hanning_takes_half_from_the_centre_and_a_quarter_from_each_neighbour():
    assert band_power("hanning width=1.5") == pytest.approx(steep_power(np.array([6.5, 8, 9.5])) @ [1, 2, 1] / 4)


@pytest.mark.parametrize(("kind", "zeros"), [("resonator", 3), ("resonator-acc", 2)])
def test_resonator_is_scipys_filter_behind_the_sensor_and_the_low_pass(kind, zeros):
    """`zeros` is the power of frequency in the sensor's response to slow displacement."""

    def instrument_power(f):
        sensor = signal.freqs([1] + [0] * zeros, [1, 2 * 0.7 * 4.5, 4.5**2], f)[1]
        low_pass = signal.freqs(*signal.butter(4, 20, analog=True), f)[1]
        return np.abs(sensor * low_pass) ** 2

    f = np.linspace(0.02, 100, 5000)
    channel = np.abs(signal.freqz(*signal.iirpeak(CENTRE_HZ, 10, fs=200), f, fs=200)[1]) ** 2
    weight = channel / channel.sum() * instrument_power(f) / instrument_power([CENTRE_HZ])
    offsets, weights = quadrature(f"{kind} q=10 rate=200 sensor=4.5 damping=0.7 lowpass=20 order=4", CENTRE_HZ)
    for corner_hz in (2, 50):
        found = weights @ (1 + (CENTRE_HZ * np.exp(offsets) / corner_hz) ** 2) ** -2
        assert_allclose(found, weight @ (1 + (f / corner_hz) ** 2) ** -2, rtol=5e-3)
