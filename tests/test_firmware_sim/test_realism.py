import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import host
from firmware_sim import Clip, Device, Ground, load_profile, profile_names

QUIET = load_profile("myk-1979").updated({"adc": {"noise_counts": 0}, "amplifier": {"noise_v_per_root_hz": 0}})


def sine(frequency_hz, m_per_s, seconds=20):
    def render(rate):
        return np.outer([1, 1, 1], m_per_s * np.sin(2 * np.pi * frequency_hz * np.arange(int(seconds * rate)) / rate))

    return Ground(clips=[Clip(0, render)])


@pytest.mark.parametrize("name", profile_names())
@pytest.mark.slow
def test_every_built_in_profile_passes_its_own_tests(name):
    assert [o.reason for o in host.run_hil(Device(name)).outcomes if o.status == "failed"] == []


def test_profiles_give_the_published_sensitivities():
    assert abs(load_profile("raspberry-shake").response(5)) == pytest.approx(3.9965e8, rel=1e-3)
    assert abs(load_profile("broadband-dm24").response(1)) == pytest.approx(2000 / 3.2e-6, rel=1e-3)
    assert_allclose(load_profile("broadband-dm24").poles_and_zeros()[0][0], -0.074 + 0.074j, rtol=1e-3)
    assert_allclose(load_profile("strong-motion").poles_and_zeros()[0][0], -981 + 1009j, rtol=1e-3)


@pytest.mark.parametrize("frequency_hz", [0.5, 10, 40])
def test_an_accelerometer_is_flat_to_acceleration(frequency_hz):
    counts = Device("strong-motion", sine(frequency_hz, 0.01)).step(4000)[0, 2000:]
    assert counts.std() * np.sqrt(2) == pytest.approx(2 * np.pi * frequency_hz * 0.01 * 0.51 * 2**23 / 20, rel=0.005)


def test_amplifier_recovers_with_its_own_time_constant_while_a_clipped_converter_does_at_once():
    def recovery_s(saturation_v):
        profile = QUIET.updated({"amplifier": {"recovery_s": 0.2, "saturation_v": saturation_v}})
        return host.run_hil(Device(profile), only=["recovery"]).outcomes[0].value("recovery time")

    # A 15 V overload leaves 3 V on a 12 V amplifier, which must fall to 1 % of 5 V plus five noise limits.
    assert recovery_s(12) == pytest.approx(0.2 * np.log(3 / (2.5 / 128 * 5 + 0.5 / 128 * 5)), rel=0.1)
    assert recovery_s(20) < 0.02


def test_the_mass_stops_at_its_travel_limit():
    def stops(ground_m):  # well above its natural frequency, the mass stays still while the ground moves
        device = Device(QUIET.updated({"sensor": {"travel_m": 1e-3}}), sine(40, 2 * np.pi * 40 * ground_m))
        device.step(700)
        settled = device._front_end.sensor_stops
        device.step(700)
        return device._front_end.sensor_stops - settled

    assert stops(0.97e-3) == 0 < stops(1.03e-3)


def test_sensor_noise_comes_back_as_white_acceleration():
    profile = QUIET.updated({"adc": {"bits": 24}, "sensor": {"noise_m_per_s2_per_root_hz": 1e-6}})
    f, density = signal.welch(Device(profile).step(200_000)[0], 700, nperseg=1400)
    ground = np.sqrt(density[2:100]) * 2 * np.pi * f[2:100] / np.abs(profile.response(f[2:100]))
    assert_allclose(ground, 1e-6, rtol=0.12)


@pytest.mark.parametrize(("dither", "variance"), [("rectangular", 0.3 * 0.7), ("triangular", 0.25)])
def test_dither_carries_a_level_smaller_than_one_count(dither, variance):
    counts = Device(QUIET.updated({"adc": {"dither": dither, "offset_counts": 0.3}})).step(100_000)
    assert (counts.mean(), counts.var()) == pytest.approx((0.3, variance), abs=0.004)


def test_a_weak_anti_alias_filter_folds_a_tone_into_the_band():
    profile = QUIET.updated({"adc": {"rate_hz": 200, "bits": 16}, "anti_alias": {"order": 1, "corner_hz": 200}})
    counts = Device(profile, sine(180, 5e-6)).step(2200)[0, 200:]
    spectrum = np.abs(np.fft.rfft(counts)) / 1000
    assert np.argmax(spectrum) / 10 == 20
    assert spectrum.max() == pytest.approx(5e-6 * abs(profile.response(180)), rel=0.01)


def test_tape_has_its_stated_noise():
    profile = QUIET.updated({"adc": {"bits": 16}, "tape": {"snr_db": 48}})
    assert 20 * np.log10(2**15 / np.sqrt(2) / Device(profile).step(50_000).std()) == pytest.approx(48, abs=0.1)


def test_no_effect_depends_on_block_size():
    profile = load_profile("myk-1979-tape").updated(
        {
            "adc": {"dither": "triangular"},
            "sensor": {"travel_m": 1e-6},
            "faults": {"jitter": 1e-5, "dropped_samples": 0.01},
        }
    )
    whole, pieces = Device(profile, sine(3, 1e-4, 1)), Device(profile, sine(3, 1e-4, 1))
    assert_array_equal(whole.step(1400), np.hstack([pieces.step(size) for size in (1, 2, 697, 700)]))
