import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from firmware_sim import Clip, Device, Ground, Window, load_profile
from firmware_sim.bank import measure
from host.measure.digitizer.channels import channel_spectrum
from host.model.band_shapes import quadrature
from host.model.timing import Arrival

PROFILE = load_profile("myk-1979").updated(
    {"adc": {"bits": 24, "noise_counts": 0}, "amplifier": {"noise_v_per_root_hz": 0}}
)
ARRIVAL = Arrival("1", "XX.EMU", "P")


@pytest.mark.parametrize("width_s", [0.01, 0.03])
def test_band_energy_of_a_gaussian_pulse_matches_its_closed_form_spectrum(width_s):
    def velocity(rate):
        t = np.arange(int(rate)) / rate - 0.3
        return np.outer([1, 0, 0], -1e-8 * t / width_s**2 * np.exp(-0.5 * (t / width_s) ** 2))

    counts = Device(PROFILE, Ground(clips=[Clip(1, velocity)])).step(2100)
    found = measure(PROFILE, counts, Window(start=700, length=1000, noise_length=600))
    spectra = channel_spectrum(ARRIVAL, PROFILE, [found], free_surface=2)
    expected = []
    for centre, shape in zip(spectra.frequency_hz, spectra.band_shape, strict=True):
        offsets, weights = quadrature(shape, centre)
        exact = 1e-8 * width_s * np.sqrt(2 * np.pi) * np.exp(-2 * (np.pi * width_s * centre * np.exp(offsets)) ** 2)
        expected.append(np.sqrt(weights @ exact**2) / 2)
    assert_allclose(spectra.displacement_m_s, expected, rtol=0.003)


def test_an_impulse_has_a_flat_spectrum_by_either_method():
    counts = np.zeros((3, 1400), int)
    counts[0, 700] = 10**6
    found, f = [measure(PROFILE, counts, Window(start=690, length=400))], PROFILE.centres_hz
    to_unit = 2 * np.pi * f * abs(PROFILE.response(f)) * 700 / 10**6
    energy, peak = (
        channel_spectrum(ARRIVAL, PROFILE, found, 1, m).displacement_m_s * to_unit for m in ("energy", "peak")
    )
    assert_allclose(energy, 1, rtol=1e-4)
    # Equation 1 ignores that the trough comes half a cycle after the crest, when the ringing has decayed.
    assert_allclose(peak[:5], (1 + np.exp(-np.pi / 20)) / 2, rtol=0.01)


def test_equation_2_takes_over_for_a_long_wave_train():
    t = np.arange(2800) / 700
    counts = np.outer([1, 0, 0], 10**5 * signal.chirp(t, 30, 4, 54)).astype(int)
    found = [measure(PROFILE, counts, Window(start=0, length=2800))]
    peak, energy = (channel_spectrum(ARRIVAL, PROFILE, found, 1, m).displacement_m_s[-1] for m in ("peak", "energy"))
    # For a slow sweep, τd is the half-power width over the sweep rate: 2/π of the equivalent width.
    assert peak / energy == pytest.approx(np.sqrt(2 / np.pi), rel=0.12)


def test_noise_energy_is_scaled_to_the_window():
    counts = np.rint(np.random.default_rng(0).normal(0, 1000, (3, 200_000))).astype(int)
    found = measure(PROFILE, counts, Window(start=150_000, length=14_000, noise_length=140_000))
    spectra = channel_spectrum(ARRIVAL, PROFILE, [found], 1)
    f = spectra.frequency_hz
    assert_allclose(
        spectra.noise_m_s * 2 * np.pi * f * abs(PROFILE.response(f)), 1000 * np.sqrt(14_000) / 700, rtol=0.1
    )
