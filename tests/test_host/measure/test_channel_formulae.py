"""From a digitizer's readings to ground displacement: calibration, noise, and Masuda's equations 1 and 2."""

import dataclasses

import numpy as np
from numpy.testing import assert_allclose

from firmware_sim import Window, load_profile
from firmware_sim.bank import measure
from firmware_sim.window import UNIT_WEIGHT
from host.measure.digitizer.channels import channel_spectrum
from host.model.timing import Arrival

PROFILE = load_profile("myk-1979").updated({"adc": {"bits": 24}})
CENTRES_HZ, RATE_HZ, Q = np.geomspace(3.2, 42, 10), 700, 10
VERTICAL, NORTH, EAST = (UNIT_WEIGHT, 0, 0), (0, UNIT_WEIGHT, 0), (0, 0, UNIT_WEIGHT)


def reading(weights=VERTICAL, **changes):
    """Of an impulse, with 3 parts on the vertical, 3 on the north and 4 on the east."""
    counts = np.zeros((3, 1400), int)
    counts[:, 700] = 300_000, 300_000, 400_000
    found = measure(PROFILE, counts, Window(start=690, length=400, noise_length=400, weights=weights))
    return dataclasses.replace(found, **changes)


def amplitudes(readings, method):
    return channel_spectrum(Arrival("1", "XX.EMU", "S"), PROFILE, readings, 2, method).displacement_m_s


def test_horizontals_add_as_a_vector_with_their_fifth_of_the_gain_undone():
    ratio = amplitudes([reading(NORTH), reading(EAST)], "energy") / amplitudes([reading()], "energy")
    assert_allclose(ratio, 5 / 3 / 0.2, rtol=1e-4)


def test_noise_comes_off_the_energy_but_not_off_the_peak():
    clean = reading()
    # Noise that is recorded for twice the window's length puts 36 % of the energy into the window.
    noisy = reading(noise_energy=tuple(round(0.72 * energy) for energy in clean.energy), noise_samples=800)
    assert_allclose(amplitudes([noisy], "energy") / amplitudes([clean], "energy"), 0.8, rtol=1e-4)
    assert_allclose(amplitudes([noisy], "peak") / amplitudes([clean], "peak"), 1)


def test_equation_2_holds_from_the_first_band_where_equation_1_gives_less():
    samples = np.array([1, 1, 1, 1, 700, 700, 1, 1, 700, 700])
    bandwidth = 2 * np.pi * CENTRES_HZ / Q
    equation_1, equation_2 = 1 / bandwidth, 1 / np.sqrt(bandwidth / (samples / RATE_HZ))
    found = amplitudes([reading(duration=tuple(samples))], "peak")
    by_equation_1 = amplitudes([reading(duration=(1,) * 10)], "peak")
    assert_allclose(found / by_equation_1, np.r_[np.ones(4), (equation_2 / equation_1)[4:]])


def test_stated_error_of_a_channel_is_the_scatter_that_noise_causes():
    window, arrival = Window(start=7000, length=7000, noise_length=7000), Arrival("1", "XX.EMU", "P")
    impulse = np.zeros((3, 14_000), int)
    impulse[0, 7500] = 250_000  # three times the noise's Fourier amplitude

    def spectrum(counts):
        return channel_spectrum(arrival, PROFILE, [measure(PROFILE, counts, window)], 2)

    rng, truth = np.random.default_rng(0), spectrum(impulse).displacement_m_s
    trials = [spectrum(impulse + rng.normal(0, 1000, impulse.shape).astype(int)) for _ in range(20)]
    scores = [np.log(trial.displacement_m_s / truth) / trial.noise_log_sigma for trial in trials]
    # A deviation from 200 values is itself uncertain by 5 %.
    assert_allclose(np.std(scores), 1, rtol=0.2)
