import numpy as np
import obspy
import pytest
from scipy import signal

from firmware_sim import InputError
from host.measure.checks.samples import is_clipped
from support import field, rows_of
from support.field import Network, arrival, assert_recovered, channels, record


@pytest.fixture
def network(tmp_path):
    return Network(tmp_path)


def reasons(result):
    return [(r.station, r.reason.split(":")[0]) for r in result.rejected]


def said(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"phases": ["SH"]},
        {"method": "multitaper"},
        {"method": "konno-ohmachi"},
        {"window_s": 2, "fmin_hz": 1.5, "fmax_hz": 30},
        pytest.param({"through": "modern-24"}, marks=pytest.mark.slow),
        {"through": "myk-1979"},
    ],
)
def test_clean_records_give_the_truth(network, options):
    assert_recovered(network.analyze(**options))


def test_p_and_s_together_give_the_corner_ratio_and_p_stops_short_of_s(network):
    result = network.analyze(phases=["P", "S"], window_s=5)
    assert result.mean_corner_ratio().value == pytest.approx(1.5, rel=0.05)
    assert result.sources[0].mw == pytest.approx(field.MW, abs=0.05)
    for row in rows_of(network.folder / ".out/windows.csv"):
        end = obspy.UTCDateTime(row["start_time"]) + float(row["length_s"])
        assert (end < arrival(row["station"][3:], "S")) == (row["phase"] == "P")


@pytest.mark.parametrize("filled", [False, True])
def test_gap_in_the_window_rejects_that_record_alone(network, filled):
    stream = network.streams["AAA"] = record("AAA", noise=30)
    stream.cutout(arrival("AAA", "S") + 0.1, arrival("AAA", "S") + 0.5)
    if filled:
        stream.merge(fill_value=0)
    result = network.analyze()
    assert reasons(result) == [("XX.AAA", "gap")]
    assert_recovered(result, 3)


def test_gaps_elsewhere_overlaps_and_unequal_lengths_do_no_harm(network):
    network.streams["AAA"].cutout(field.ORIGIN - 3, field.ORIGIN - 2)
    network.streams["BBB"] += network.streams["BBB"].slice(field.ORIGIN, field.ORIGIN + 7).copy()
    network.streams["CCC"][1].trim(field.ORIGIN - 6, field.ORIGIN + 12)
    assert_recovered(network.analyze())


def test_overlap_that_disagrees_is_a_gap(network):
    network.streams["BBB"] += record("BBB", noise=50).slice(field.ORIGIN, field.ORIGIN + 7)
    assert reasons(network.analyze()) == [("XX.BBB", "gap")]


def test_hard_clipping_rejects_the_record(network):
    for trace in network.streams["BBB"][1:]:
        limit = np.abs(trace.data).max() // 4
        trace.data = trace.data.clip(-limit, limit)
    assert reasons(network.analyze()) == [("XX.BBB", "clipped")]


def test_clipping_ahead_of_a_filter_is_found_and_clean_wave_trains_pass():
    rng = np.random.default_rng(0)
    trains = signal.sosfilt(signal.butter(2, [0.005, 0.03], "band", output="sos"), rng.normal(size=(50, 4000)))
    trains *= 1e5 * np.exp(-np.arange(4000) / 1500)
    limits = 0.3 * np.abs(trains).max(axis=1, keepdims=True)
    assert not any(is_clipped(np.rint(signal.decimate(train, 4))) for train in trains)
    assert np.mean([is_clipped(np.rint(signal.decimate(train, 4))) for train in trains.clip(-limits, limits)]) > 0.9


@pytest.mark.parametrize("fault", ["flat", "noise", "absent"])
def test_one_bad_horizontal_is_done_without(network, fault):
    network.streams["AAA"] = stream = record("AAA", azimuths=(0, 0))
    stream[2].data = np.random.default_rng(0).integers(0, 9 if fault == "noise" else 1, len(stream[2])).astype(np.int32)
    if fault == "absent":
        stream.pop()
    result = network.analyze()
    assert said(result, "one horizontal component stood in")
    assert_recovered(result, mw=0.04)


def test_dead_station_is_rejected(network):
    for trace in network.streams["CCC"]:
        trace.data[:] = 7
    assert reasons(network.analyze()) == [("XX.CCC", "dead component")]


@pytest.mark.parametrize("codes", ["Z12", "ZNE"])
def test_horizontals_are_rotated_by_their_stated_azimuths(network, codes):
    for station in field.STATIONS:
        network.streams[station] = record(station, codes=codes, azimuths=(38, 128))
        network.channels[station] = channels(station, codes=codes, azimuths=(38, 128))
    assert_recovered(network.analyze(phases=["SH"]))


def test_unknown_azimuths_allow_s_but_not_sh(network):
    network.streams["AAA"] = record("AAA", codes="Z12", azimuths=(38, 128))
    network.channels["AAA"] = channels("AAA", codes="Z12", azimuths=(None, None))
    result = network.analyze(phases=["S", "SH"])
    assert [(r.phase, r.reason.split(":")[0]) for r in result.rejected] == [("SH", "unknown orientation")]


def test_mixed_rates_under_one_code_and_two_instruments_count_once(network):
    network.streams["AAA"] += record("AAA", rate=100)
    network.streams["BBB"] += record("BBB", sensor="accelerometer", band="HN")
    network.channels["BBB"] += channels("BBB", sensor="accelerometer", band="HN")
    result = network.analyze()
    assert reasons(result) == [("XX.AAA", "second instrument"), ("XX.BBB", "second instrument")]
    assert_recovered(result)


def test_accelerometer_stands_in_for_a_clipped_seismometer(network):
    for trace in network.streams["BBB"]:
        trace.data = trace.data.clip(-3000, 3000)
    network.streams["BBB"] += record("BBB", sensor="accelerometer", band="HN")
    network.channels["BBB"] += channels("BBB", sensor="accelerometer", band="HN")
    result = network.analyze()
    assert reasons(result) == [("XX.BBB", "clipped")]
    assert_recovered(result)


@pytest.mark.parametrize("before_p_s", [1.0, 0.0])
def test_short_or_absent_noise_window_invents_no_signal(network, before_p_s):
    def noise_and_band():
        result = network.analyze()
        noise = [
            float(row["noise_m_s"])
            for row in rows_of(network.folder / ".out/spectra.csv")
            if row["frequency_hz"] == "19.9526"
        ]
        return np.exp(np.log(noise).mean()), result

    network.streams = {station: record(station, noise=300) for station in field.STATIONS}
    full_noise, full = noise_and_band()
    for station, stream in network.streams.items():
        stream.trim(arrival(station, "P") - before_p_s)
    noise, short = noise_and_band()
    assert said(short, "noise")
    assert noise == pytest.approx(full_noise, rel=0.3)
    assert short.sources[0].band_low_hz >= full.sources[0].band_low_hz / 1.3
    assert_recovered(short, mw=0.05, fc=0.15)


def test_another_earthquake_in_the_noise_window_is_left_out(network):
    for station, stream in network.streams.items():
        shift = round((arrival(station, "P") - 2.5 - arrival(station, "S")) * 200)
        for trace in stream[1:]:
            trace.data += np.roll(trace.data, shift) // 2
    result = network.analyze()
    assert said(result, "another event in the noise window")
    assert_recovered(result)


def test_implausible_and_missing_picks_are_estimated_and_said(network):
    network.picks["AAA", "S"] = network.picks["AAA", "P"] + 0.05
    del (network.picks["BBB", "S"], network.picks["CCC", "P"], network.picks["DDD", "P"], network.picks["DDD", "S"])
    result = network.analyze()
    assert said(result, "implausibly close to P")
    assert said(result, "In 3 of 4 records, the S arrival was estimated")
    assert_recovered(result)


@pytest.mark.parametrize("picks", [True, False])
def test_missing_origin_time_is_estimated_and_said(network, picks):
    network.origin, network.picks = "", network.picks if picks else {}
    result = network.analyze()
    assert said(result, "the origin time was estimated")
    assert_recovered(result)


def test_missing_response_and_unreadable_file_are_rejected_alone(network):
    del network.channels["DDD"]
    (network.folder / "broken.mseed").write_bytes(b"\x07" * 900)
    result = network.analyze()
    assert [reason for _, reason in reasons(result)] == ["unreadable file", "no response"]
    assert_recovered(result, 3)


def test_when_nothing_is_left_the_error_says_why(network):
    network.origin, network.picks = str(field.ORIGIN + 7200), {}
    with pytest.raises(InputError, match=r"no waveforms: .*all times are UTC"):
        network.analyze()
