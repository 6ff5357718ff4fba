"""What `huddle` measures, against signals whose filters, delays and noises are known, and against real sensors."""

import re
from pathlib import Path

import numpy as np
import obspy
import pytest
from scipy import signal

import host
from support.side_by_side import START, inventory_of, pendulum, response_at, sensor, white_db

A, B, C = "XX.A..HHZ", "XX.B..HHZ", "XX.C..HHZ"


def assert_noise(channel, expected_db, above_hz=0.3):
    """Nearly every band has a value, without bias and with little scatter."""
    error_db = (channel.self_noise_db - expected_db)[channel.frequency_hz > above_hz]
    assert np.isfinite(error_db).mean() > 0.9
    assert abs(np.nanmean(error_db)) < 0.3
    assert np.nanmax(np.abs(error_db)) < 3


def degrees_apart(a, b):
    return np.abs((a - b + 180) % 360 - 180)


def test_three_unlike_sensors_give_their_filters_and_their_noises():
    filters = [
        pendulum(0.02, 0.7),
        pendulum(1.0, 0.6, 3.0),
        signal.butter(2, 2 * np.pi * 12, analog=True, output="zpk"),
    ]
    noises = [1.0, 3.0, 0.8]
    found = host.huddle([sensor(*each[:2], noise=each[2]) for each in zip((A, B, C), filters, noises, strict=True)])
    assert (found.reference, found.units) == (A, "counts²/Hz")
    for channel, zpk, noise in zip(found.channels, filters, noises, strict=True):
        f = channel.frequency_hz
        truth = response_at(zpk, f) / response_at(filters[0], f)
        assert_noise(channel, white_db(noise, 20), above_hz=1)
        assert np.nanmax(np.abs(channel.relative_gain / np.abs(truth) - 1)[f > 0.5]) < 0.03
        assert degrees_apart(channel.relative_phase_deg, np.angle(truth, deg=True))[f > 0.5].max() < 2
    assert any("XX.B..HHZ differs from a plain delay" in warning for warning in found.warnings)


def test_the_spectrum_is_welchs():
    traces = [sensor(A), sensor(B)]
    channel = host.huddle(traces, window_s=51.2).channels[0]
    f, density = signal.welch(traces[0].data, 20, nperseg=1024, detrend="linear")
    for centre_hz, level_db in zip(channel.frequency_hz[:8], channel.psd_db, strict=False):
        assert level_db == pytest.approx(10 * np.log10(density[np.abs(f - centre_hz) < 1.1 * f[1]].mean()), abs=1e-6)


@pytest.mark.parametrize(
    ("rate_hz", "late_s", "begin_s", "sign"),
    [
        (20, 0.0, 0.0185, 1),
        (20, 0.0123, 0.0, -1),
        (20, -18.0, 40.03, 1),
        (50, 1.2345, 7.007, -1),
        (31.234, -0.3, 0.01, 1),
    ],
)
def test_rates_starts_offsets_and_polarity_leave_gain_and_noise_as_they_are(rate_hz, late_s, begin_s, sign):
    noise = 0.2 * np.sqrt(rate_hz / 20)  # the same density as the others', for its gain
    odd = sensor(B, ([], [], 2.0 * sign), rate_hz=rate_hz, noise=noise, late_s=late_s, begin_s=begin_s)
    found = host.huddle([sensor(A, noise=0.1), odd, sensor(C, noise=0.1)])
    channel = found.channels[1]
    assert channel.offset_s == pytest.approx(late_s, abs=2e-5)
    assert channel.offset_error_s < 2e-4
    assert channel.polarity == ("normal" if sign > 0 else "reversed")
    assert channel.gain == pytest.approx(2, rel=1e-3)
    assert_noise(channel, white_db(noise, rate_hz))
    expected_deg = -360 * channel.frequency_hz * late_s + 180 * (sign < 0)
    assert degrees_apart(channel.relative_phase_deg, expected_deg).max() < 0.5
    assert np.abs(channel.phase_less_offset_deg).max() < 0.5


def test_gaps_are_passed_over_even_where_sampling_resumes_between_the_old_instants():
    before = sensor(B, noise=0.1).slice(START, START + 500)
    after = sensor(B, noise=0.1, begin_s=0.02).slice(START + 560)
    masked = sensor(C, noise=0.1)
    masked.data = np.ma.masked_array(masked.data, np.arange(len(masked)) // 100 == 200)
    found = host.huddle([sensor(A, noise=0.1), obspy.Stream([after, before]), masked])
    for channel in found.channels:
        assert_noise(channel, white_db(0.1, 20))
        assert abs(channel.offset_s) < 2e-5
    assert any("There are 2" in warning for warning in found.warnings)


def test_two_channels_give_only_a_bound_that_holds_the_noise_of_both():
    found = host.huddle([sensor(A, noise=0.3), sensor(B, noise=0.4)])
    for channel in found.channels:
        assert np.isnan(channel.self_noise_db).all()
        assert np.median(channel.noise_at_most_db) == pytest.approx(white_db(0.5, 20), abs=0.3)
    assert "cannot tell whose the noise is" in str(found)


@pytest.mark.parametrize("names", [(A, B), (A, B, C)])
def test_a_noisy_reference_leaves_the_gain_within_its_stated_error_or_empty(names):
    traces = [sensor(name, noise=12 if name == A else 1) for name in names]
    channel = host.huddle(traces).channels[1]
    known = np.isfinite(channel.relative_gain)
    assert known.any()
    assert known[-5:].any() == (len(names) == 3)
    assert np.mean(np.abs(channel.relative_gain - 1)[known] < channel.gain_error[known]) > 0.85


def test_a_channel_far_quieter_than_the_others_is_left_empty():
    quiet, *others = host.huddle([sensor(A, noise=0.01), sensor(B, noise=3), sensor(C, noise=3)]).channels
    assert np.isfinite(quiet.self_noise_db).mean() < 0.05
    assert_noise(others[0], white_db(3, 20))


def test_noise_is_found_where_it_drowns_the_ground():
    weak = signal.butter(4, 2 * np.pi * 1.0, analog=True, output="zpk")
    for channel in host.huddle([sensor(name, weak, noise=3) for name in (A, B, C)]).channels:
        assert_noise(channel, white_db(3, 20))


def test_unrelated_channels_give_no_gain_phase_or_timing():
    found = host.huddle([sensor(A), sensor(B, seed=1)])
    channel = found.channels[1]
    assert np.isnan([*channel.relative_gain, *channel.relative_phase_deg, channel.gain, channel.offset_s]).all()
    assert channel.polarity == "unknown"
    assert "shares too little signal" in found.warnings[0]


def test_a_geophone_below_its_corner_is_not_called_reversed():
    found = host.huddle([sensor(A), sensor(B, pendulum(4.5, 0.7), noise=0.01)])
    assert found.channels[1].polarity == "unknown"
    assert "includes a difference of responses" in found.warnings[0]


def test_one_tone_gives_a_gain_but_no_timing():
    tone = 1e3 * np.sin(2 * np.pi * 2.01 * np.arange(30000) / 20)
    traces = [sensor(name, ([], [], 0.0)) for name in (A, B)]
    traces[0].data += tone
    traces[1].data += 2 * tone
    channel = host.huddle(traces).channels[1]
    assert channel.gain == pytest.approx(2, rel=0.01)
    assert np.isnan(channel.offset_s)


def test_a_drifting_clock_is_reported():
    drifting = sensor(B)
    drifting.stats.sampling_rate = 20 / (1 + 10e-6)
    (warning,) = host.huddle([sensor(A), drifting]).warnings
    assert float(re.search(r"runs (\S+) ppm faster", warning)[1]) == pytest.approx(10, rel=0.1)


def test_with_responses_noise_is_of_acceleration_and_a_wrong_gain_shows():
    true = {A: pendulum(0.02, 0.7, 1e9), B: pendulum(1.0, 0.6, 4e8), C: pendulum(0.1, 0.7, 1e9)}
    traces = [sensor(name, (zeros, poles, gain * 1e-9), noise=0.5) for name, (zeros, poles, gain) in true.items()]
    stated = true | {C: pendulum(0.1, 0.7, 0.8e9)}
    found = host.huddle(traces, inventory=inventory_of(stated))
    assert (found.units, found.warnings) == ("(m/s²)²/Hz", [])
    assert [channel.gain for channel in found.channels] == pytest.approx([1, 1, 1.25], rel=3e-3)
    geophone = found.channels[1]
    f = geophone.frequency_hz
    expected_db = white_db(0.5, 20) - 20 * np.log10(np.abs(response_at(true[B], f)) / (2 * np.pi * f))
    assert_noise(geophone, expected_db, above_hz=1)
    # Below its corner the microseism leaks, and would pass for many decibels of noise.
    assert np.nanmax(geophone.self_noise_db - expected_db) < 3
    assert abs(geophone.offset_s) < 1e-4
    assert "-166.4" in str(found)  # Peterson's low model at 1 Hz


def test_two_real_seismometers_give_the_relative_response_that_obspy_publishes():
    from obspy.signal.calibration import rel_calib_stack  # slow to import

    data = Path(obspy.__file__).parent / "signal/tests/data"
    if not (data / "ref_STS2").exists():
        pytest.skip("this installation of ObsPy has no test data")
    channel = host.huddle([data / "ref_STS2", data / "ref_unknown"]).channels[1]
    (f, _, known_phase), (_, gain, phase) = (np.loadtxt(data / n).T for n in ("STS2.refResp", "unknown.resp"))
    phase = np.unwrap(2 * phase) / 2  # it was stored modulo 180°
    # What ObsPy's method makes of an exact copy that is one sample late shows its scale and its sign.
    trace = obspy.read(data / "ref_STS2")[0]
    late = obspy.Trace(np.roll(trace.data, 1), trace.stats)
    _, copy_gain, copy_phase = rel_calib_stack(trace, late, data / "STS2_simp.cal", 20, smooth=10, save_data=False)
    assert np.interp(10, f, copy_phase - known_phase) == pytest.approx(+2 * np.pi * 10 / 200, rel=0.05)  # a lag
    band = (channel.frequency_hz > 0.3) & (channel.frequency_hz < 10)
    at_hz = channel.frequency_hz[band]
    np.testing.assert_allclose(channel.relative_gain[band], np.interp(at_hz, f, gain / copy_gain), rtol=0.02)
    lag_deg = np.degrees(np.interp(at_hz, f, phase - known_phase))
    np.testing.assert_allclose(channel.relative_phase_deg[band], -lag_deg, atol=2)
    assert channel.polarity == "normal"
