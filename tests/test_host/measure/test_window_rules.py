"""The manual's rules for the lengths of windows and the limits of bands."""

import numpy as np
import pytest

from support import one_station
from support.one_station import DISTANCE_KM, P_S, RADIAL, S_S, TIME_S, UP, measure, pulse, window, write

MOTION = np.outer(UP + RADIAL, pulse(P_S + 0.2)) + np.outer(RADIAL, pulse(S_S + 0.2))
LEAST_S = 2 + 0.05 * DISTANCE_KM


def test_window_is_two_seconds_plus_the_path_plus_three_periods_of_the_corner(tmp_path):
    radius_m = (7 / 16 * 10 ** (1.5 * 4.5 + 9.1) / 3e6) ** (1 / 3)
    period_s = 2 * np.pi * radius_m / (2.34 * 3500)
    _, end_s, _ = window(write(tmp_path, MOTION, magnitude=4.5))
    assert end_s - S_S == pytest.approx(LEAST_S + 3 * period_s, abs=0.01)


def test_window_opens_a_tenth_early_and_has_three_lengths_of_noise(tmp_path):
    start_s, end_s, noise_s = window(write(tmp_path, MOTION), window_s=4)
    assert (start_s - S_S, end_s - S_S, noise_s) == pytest.approx((-0.4, 4, 3 * 4.4), abs=0.01)


def test_s_window_opens_no_earlier_than_60_percent_of_the_way_back_to_p(tmp_path):
    start_s, _, _ = window(write(tmp_path, MOTION), window_s=20)
    assert S_S - start_s == pytest.approx(0.6 * (S_S - P_S), abs=0.01)


def test_long_shaking_lengthens_the_window(tmp_path):
    """After 8 s of a steady 10 s, a quarter as much energy is still to come. The window is twice that."""
    shaking = np.random.default_rng(0).normal(0, 1e-6, (3, len(TIME_S))) * (np.abs(TIME_S - S_S - 5) < 5)
    _, end_s, _ = window(write(tmp_path, shaking))
    assert end_s - S_S == pytest.approx(16, rel=0.05)


def test_p_window_ends_just_before_s(tmp_path):
    _, end_s, _ = window(write(tmp_path, MOTION), phases=["P"], window_s=10)
    assert S_S - 0.1 * (S_S - P_S) < end_s < S_S


@pytest.mark.parametrize(("magnitude", "expected_end_s"), [(2.1, 9 + P_S), (1.9, S_S + 10)])
def test_next_event_ends_the_window_unless_it_is_over_a_magnitude_smaller(tmp_path, magnitude, expected_end_s):
    one_station.add_event(write(tmp_path, MOTION, magnitude=3), "next", origin_s=9, magnitude=magnitude)
    _, end_s, _ = window(tmp_path, window_s=10)
    assert end_s == pytest.approx(expected_end_s, abs=0.01)


def test_bands_run_from_two_cycles_in_the_window_to_85_percent_of_nyquist(tmp_path):
    f = measure(write(tmp_path, MOTION), window_s=1.5, lead_s=0.5, bands_per_decade=50).frequency_hz
    assert f[0] == pytest.approx(1)
    assert 85 / 10 ** (1 / 50) < f[-1] * 10 ** (0.5 / 50) <= 85


def test_an_s_travel_time_under_two_seconds_takes_their_place(tmp_path):
    one_station.write_picks(write(tmp_path, np.outer(RADIAL, pulse(1.6))), P=0.8, S=1.4)
    _, end_s, _ = window(tmp_path)
    distance_km = 8 * (1.4 - 0.8)  # from these picks, which contradict the coordinates
    assert end_s - 1.4 == pytest.approx(1.4 + 0.05 * distance_km, abs=0.01)


def test_window_opens_earlier_before_an_estimated_onset(tmp_path):
    one_station.write_picks(write(tmp_path, MOTION), P=P_S)
    start_s, _, _ = window(tmp_path, window_s=4)
    assert S_S - start_s == pytest.approx(0.4 + 0.05 * S_S, abs=0.01)


@pytest.mark.parametrize(("power", "windows"), [(3, 3), (6, 2)])
def test_noise_with_over_four_times_the_power_just_before_p_is_passed_over(tmp_path, power, windows):
    length_s, guard_s = 11, 0.65  # of each noise window, and between the last one and P
    earliest_window = P_S - guard_s - 2 * length_s > TIME_S
    noise = np.random.default_rng(0).normal(0, 1e-10, MOTION.shape) * np.where(earliest_window, np.sqrt(power), 1)
    _, _, noise_s = window(write(tmp_path, MOTION + noise), window_s=10)
    assert noise_s == pytest.approx(windows * length_s, abs=0.01)


def test_a_weak_brief_arrival_gets_a_fifth_of_the_window(tmp_path):
    start_s, end_s, _ = window(write(tmp_path, MOTION, magnitude=5))
    _, weak_end_s, _ = window(write(tmp_path, MOTION, magnitude=5, noise=5e-7))
    assert weak_end_s - S_S == pytest.approx((end_s - start_s) / 5, abs=0.01)
