import json

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import host
from firmware_sim import Device, InputError, load_profile
from host.measure.site_noise import site_noise
from host.studies.limits import populations
from host.studies.limits.ranges import clip_velocity, operating_range
from host.studies.limits.sweep import STATUSES
from support import clipping, rows_of, seisrig
from support.field import Network

MYK = load_profile("myk-1979")
IDEAL = MYK.updated({"adc": {"noise_counts": 0}, "amplifier": {"noise_v_per_root_hz": 0}})


def cells(profile=MYK, **options):
    return host.find_limits(profile, options=host.LimitsOptions(map_only=True, **options)).designs[0].cells


@pytest.mark.parametrize("bits", [8, 12, 16])
def test_noise_floor_and_clip_level_match_the_closed_forms(bits):
    profile = IDEAL.updated({"adc": {"bits": bits}})
    device = Device(profile)
    device._generator.receive(f"OUTP:LOAD INF;APPL:SIN 10.37,{2 * 0.98 * 2000 * 5 / 17000},0\n".encode())
    counts, time = device.step(70_700)[0, 700:], np.arange(70_000) / 700
    design = np.column_stack([np.sin(2 * np.pi * 10.37 * time), np.cos(2 * np.pi * 10.37 * time)])
    error = counts - design @ np.linalg.lstsq(design, counts)[0]
    assert signal.welch(error, 700)[1][1:-1].mean() == pytest.approx(1 / (6 * 700), rel=0.03)
    clip_rms = clip_velocity(profile, 0, 20) * abs(profile.response(20)) / np.sqrt(2)
    assert 20 * np.log10(clip_rms / error.std()) == pytest.approx(6.02 * bits + 1.76, abs=0.2)


def test_operating_range_shows_noise_above_quantisation_and_the_stops():
    found = operating_range(IDEAL.updated({"adc": {"dither": "triangular"}}), 0)
    assert np.median(found.self_noise / found.quantisation) == pytest.approx(np.sqrt(3), rel=0.05)
    stopped = IDEAL.updated({"amplifier": {"gain": 0.01}, "sensor": {"travel_m": 1e-3}})
    assert clip_velocity(stopped, 0, 30) == pytest.approx(2 * np.pi * 30 * 1e-3, rel=0.02)


def test_range_widens_by_6_db_a_bit_until_site_noise_takes_over():
    def smallest_mw(bits):
        # With the corner far above the band, amplitude follows moment: four bits are 0.8 in magnitude.
        profile = MYK.updated({"adc": {"bits": bits}, "amplifier": {"gain": 170, "noise_v_per_root_hz": 0}})
        options = {
            "distances_km": [20],
            "stress_drop_mpa": 1000,
            "q": 200,
            "phase": "P",
            "shapes": ["pulse"],
            "seeds": 3,
        }
        column = cells(profile, magnitudes=np.arange(-2, 2.3, 0.1).tolist(), noise="-160", **options)
        return min(cell.magnitude for cell in column if cell.p_magnitude > 0.5)

    smallest = [smallest_mw(bits) for bits in (8, 12, 16, 22, 24)]
    assert_allclose(-np.diff(smallest[:3]), 0.8, atol=0.11)
    assert smallest[3] == pytest.approx(smallest[4], abs=0.11)
    assert smallest[4] > smallest[2] - 1.2


def test_a_column_runs_from_silence_through_usable_to_clipping_and_repeats_exactly():
    column = cells(magnitudes=[-1, 2.25, 5], distances_km=[50])
    assert [(cell.status, cell.p_trigger, cell.p_clip) for cell in column] == [
        ("not_triggered", 0, 0),
        ("usable", 1, 0),
        ("clipped", 1, 1),
    ]
    assert abs(column[1].mw_bias) < 0.03
    assert (
        cells(magnitudes=[2.25], distances_km=[50])
        == [column[1]]
        != cells(magnitudes=[2.25], distances_km=[50], seed=1)
    )
    assert cells(magnitudes=[2.25], distances_km=[50], fc_tolerance=0.001)[0].status != "usable"


def test_corners_outside_the_band_are_named():
    profile = load_profile("modern-24").updated({"amplifier": {"gain": 1}})
    found = cells(profile, magnitudes=[0.7, 2.5, 4.5], distances_km=[10], seeds=2)
    assert [cell.status for cell in found] == ["corner_out_of_band", "usable", "corner_out_of_band"]


def test_recommended_gain_suits_the_catalogue(tmp_path):
    (tmp_path / "a.csv").write_text("Mw;distance_km\n" + "2,8;10\n" * 4)
    (tmp_path / "b.csv").write_text("id,lat,lon,depth,mag\n" + "".join(f"{i},46,8,10,2.8\n" for i in range(4)))
    for catalog, site in (("a.csv", ()), ("b.csv", (46, 8))):
        options = host.LimitsOptions(
            magnitudes=[2.8], distances_km=[10], seeds=1, catalog=str(tmp_path / catalog), site=site
        )
        advice = host.find_limits(MYK, options=options).designs[0].gain
        assert advice.share(17_000) == 0
        assert advice.best < 17_000 / 10
        assert advice.share(advice.best) >= 0.75


def test_a_narrow_band_invents_a_trend_that_a_wide_one_does_not():
    options = host.LimitsOptions(magnitudes=[0.5, 4], distances_km=[8, 12], shapes=["pulse"])
    narrow = load_profile("modern-24").updated({"amplifier": {"gain": 1}, "bank": {"low_hz": 5, "high_hz": 20}})
    wide = narrow.updated({"sensor": {"natural_hz": 0.2}, "bank": {"low_hz": 0.3, "high_hz": 42, "bands": 20}}).at_rate(
        1000
    )
    wide = wide.updated({"bank": {"high_hz": 300}, "memory": {"records": 1}})
    members, noise = populations.selection_population(options)[::5], site_noise("low")
    spectra = zip(
        *(populations.recorded_spectra([narrow, wide], noise, options, member) for member in members), strict=True
    )
    selected, whole = (populations.selection_effect(members, each, options) for each in spectra)
    assert selected.slope.value > 0.2
    assert abs(whole.slope.value) < 0.05
    assert whole.q.value == pytest.approx(400, rel=0.02)


def test_command_compares_settings_side_by_side(tmp_path):
    flags = (
        "--vary",
        "bits=8,16",
        "--magnitudes",
        "1:3:1",
        "--distances",
        "20,50",
        "--seeds",
        2,
        "--map-only",
        "--noise",
        -150,
    )
    said = seisrig("limits", "-o", tmp_path, *flags)
    assert "At 50 km, myk-1979 bits=16 measures Mw 2" in said
    rows = rows_of(tmp_path / "limits.csv")
    assert len(rows) == 12
    assert {row["status"] for row in rows} <= set(STATUSES)
    assert json.loads((tmp_path / "limits.json").read_text())["designs"][1]["profile"]["adc"]["bits"] == 16
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 6


@pytest.mark.parametrize("vary", [{"bits": [40]}, {"colour": [1]}, {"bits": [8, 8]}, {"gain": list(range(1, 20))}])
def test_impossible_sweeps_are_refused_at_once(vary):
    with pytest.raises(InputError):
        host.find_limits(vary=vary)


def test_the_map_predicts_which_real_records_clip(real_data):
    hit_rate, guessing = clipping.hit_rates(real_data / "webnet_2018", 4000)  # at which about half clip
    assert guessing < 0.7
    assert hit_rate > guessing + 0.15


def test_replay_at_a_fixed_gain_reports_what_changed(tmp_path):
    network = Network(tmp_path)
    result = network.analyze(through="myk-1979", gain=4000)
    (row,) = rows_of(tmp_path / ".out/comparison.csv")
    assert int(row["direct_stations"]) == 4 > int(row["stations"])
    assert "clipped" in result.changes[0]
    assert abs(float(row["mw_shift"])) < 0.03
    with pytest.raises(InputError, match="not triggered"):
        network.analyze(through="myk-1979", gain=0.01)


def test_replay_warns_when_the_profile_asks_for_more_than_was_recorded(tmp_path):
    warnings = " ".join(Network(tmp_path).analyze(through="broadband-dm24", gain=1).warnings)
    assert "quieter than the recording" in warnings
    (tmp_path / "fast.toml").write_text('base = "myk-1979"\n[bank]\nhigh_hz = 110\n')
    assert "bands beyond what the recording holds" in " ".join(
        Network(tmp_path).analyze(through=str(tmp_path / "fast.toml")).warnings
    )


@pytest.mark.parametrize(
    ("path", "channel"),
    [("webnet_2018/stations.xml", "WB.NKC..EHZ"), ("us_strong_motion/ridgecrest_2019_Mw7.1/CI.CCC.xml", "CI.CCC..HNZ")],
)
def test_a_profile_from_stationxml_has_the_channels_response(real_data, tmp_path, path, channel):
    seisrig("profile", "--inventory", real_data / path, "--channel", channel, "-o", tmp_path / "own.toml")
    profile, f = load_profile(tmp_path / "own.toml"), np.array([0.5, 1, 5, 20])
    epochs = obspy.read_inventory(str(real_data / path)).select(*channel.split("."))[0][-1]
    expected = max(epochs, key=lambda epoch: epoch.start_date).response.get_evalresp_response_for_frequencies(f)
    assert_allclose(abs(profile.response(f)), abs(expected), rtol=0.06)


@pytest.mark.parametrize("name", ["myk-1979-tape", "strong-motion"])
def test_a_profile_written_in_full_reads_back_the_same(tmp_path, name):
    seisrig("profile", name, "-o", tmp_path / "own.toml")
    assert load_profile(tmp_path / "own.toml") == load_profile(name)
