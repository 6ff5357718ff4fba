import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from host.model.events import Event
from host.synthetic.earthquake import Earthquake
from host.synthetic.noise import SiteNoise
from host.synthetic.pulses import Wave
from host.synthetic.scenario import EventWaves
from support.double_couple import MEDIUM, SPEED


def test_minimum_phase_pulse_is_brunes():
    rate, w = 20_000.0, 2 * np.pi * 5
    displacement = np.cumsum(Wave(omega0_m_s=1, fc_hz=5, travel_time_s=0, q=100).velocity(rate))[:8000] / rate
    t = np.arange(8000) / rate
    assert_allclose(displacement, w**2 * t * np.exp(-w * t), atol=0.01 * w / np.e)


@pytest.mark.parametrize(
    ("terms", "at_20_hz"),
    [
        ({}, 1 / 17),
        ({"a": 4}, 1 / np.sqrt(257)),
        ({"gamma": 3}, 17**-1.5),
        ({"fmax_hz": 20}, 1 / 17 / np.sqrt(2)),
        ({"fmax_hz": 10}, 1 / 17 / np.sqrt(1 + 2**4.2)),
        # In 2 s the wave goes through 40 cycles, and it loses π / Q nepers in each.
        ({"travel_time_s": 2}, np.exp(-40 * np.pi / 100) / 17),
        ({"travel_time_s": 2, "n": 0.5}, np.exp(-40 * np.pi / (100 * np.sqrt(20))) / 17),
    ],
)
def test_pulse_has_the_stated_spectrum_two_octaves_above_its_corner(terms, at_20_hz):
    rate = 10_000.0  # the velocity begins with a step, whose error falls as 1 / rate
    velocity = Wave(**{"omega0_m_s": 3, "fc_hz": 5, "travel_time_s": 0, "q": 100} | terms).velocity(rate)
    fourier_sum = velocity @ np.exp(-2j * np.pi * 20 * np.arange(len(velocity)) / rate) / rate
    assert abs(fourier_sum) / (2 * np.pi * 20) == pytest.approx(3 * at_20_hz, rel=0.005)


@pytest.mark.parametrize("phase", ["P", "S"])
def test_an_earthquakes_corner_follows_brunes_scaling(phase):
    """It is usually written fc = 4.906e6 v (Δσ / M0)^(1/3), in km/s, bars and dyne·cm."""
    wave = Earthquake(mw=3, stress_drop_mpa=5).wave(phase, MEDIUM, distance_km=20, travel_time_s=6, q=300, n=0)
    assert wave.fc_hz == pytest.approx(4.906e6 * SPEED[phase] / 1e3 * (50 / 10**20.6) ** (1 / 3), rel=1e-3)


def test_an_earthquakes_level_goes_as_moment_over_distance():
    near = Earthquake(mw=2, stress_drop_mpa=5).wave("S", MEDIUM, distance_km=10, travel_time_s=3, q=300, n=0)
    far = Earthquake(mw=4, stress_drop_mpa=1).wave("S", MEDIUM, distance_km=40, travel_time_s=12, q=300, n=0)
    assert far.omega0_m_s / near.omega0_m_s == pytest.approx(1000 / 4)


def test_p_pushes_away_from_the_source_and_sh_moves_across_the_ray():
    quake = EventWaves(event=Event("1"), back_azimuth_deg=30, emergence_deg=20, p=None, s=None)
    p, sh = quake.directions(MEDIUM)
    up, north, east = p
    assert up > 0
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(30 - 180)
    assert (sh[0], sh @ p, np.linalg.norm(sh)) == pytest.approx((0, 0, 2))


@pytest.mark.parametrize("n", [0, 0.3])
def test_a_wave_with_nothing_left_near_nyquist_is_still_the_causal_one(n):
    """SciPy's Hilbert transform gives the phase, from the amplitude at every frequency."""
    rate, wave = 4000, Wave(omega0_m_s=1, fc_hz=5, travel_time_s=30, q=300, n=n)
    f = np.fft.fftfreq(8 * rate, 1 / rate)
    spectrum = np.exp(np.conj(signal.hilbert(wave.log_displacement(np.abs(f)))))
    expected = np.fft.ifft(2j * np.pi * f * spectrum).real[: 2 * rate] * rate
    assert_allclose(wave.velocity(rate)[: 2 * rate], expected, atol=1e-3 * np.abs(expected).max())


def test_noise_that_is_held_keeps_its_level_below_and_beyond_where_it_is_drawn():
    noise = SiteNoise("flat", np.ones(1), np.array([-140.0]), drawn_to_hz=100)
    f, density = signal.welch(np.diff(noise.velocity(240_000, 800, np.random.default_rng(0))) * 800, 800)
    level_db = 10 * np.log10(density.mean(axis=0) / np.sinc(f / 800) ** 2)  # less the droop of a difference
    assert np.abs(level_db[(f > 5) & (f < 95)] + 140).max() < 0.4
    assert np.abs(level_db[(f > 105) & (f < 300)] + 140).max() < 3
