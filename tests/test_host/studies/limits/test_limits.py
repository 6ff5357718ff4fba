import json

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose
from obspy.core.event import Event, Magnitude, Origin
from scipy import signal

import host
from firmware_sim import Device, InputError, load_profile
from host.measure.site_noise import site_noise
from host.studies.limits import populations
from host.studies.limits.operating_range import clip_velocity, measure_range
from host.studies.limits.sweep import STATUSES
from host.studies.limits.trial import Trial
from host.synthetic.earthquake import Earthquake
from support import clipping, rows_of, seisrig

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


@pytest.mark.parametrize(
    ("name", "phase", "shape"),
    [
        ("myk-1979", "S", "train"),
        ("myk-1979", "P", "pulse"),
        ("modern-24", "SH", "pulse"),
        pytest.param("myk-1979", "S", "crack", marks=pytest.mark.slow),
    ],
)
def test_a_trial_that_is_cut_short_ends_as_the_whole_one_would(name, phase, shape):
    """At the least magnitude for which clipping is taken as sure."""
    profile, options, noise = load_profile(name), host.LimitsOptions(phase=phase), site_noise("-150")
    profile = profile.updated({"amplifier": {"gain": 17_000, "horizontal_gain_ratio": 1}})
    for seed, distance_km in enumerate((25, 35, 50)):
        quakes = (Earthquake(mw=mw, stress_drop_mpa=3, shape=shape, seed=seed) for mw in np.arange(0, 7, 0.1))
        trials = (Trial(quake, distance_km, noise, options) for quake in quakes)
        trial = next(trial for trial in trials if trial.must_clip(profile))
        assert trial.run(profile).status == "clipped"
        assert (trial.foregone(profile) is None) == (phase == "P")


def test_a_pulse_that_the_amplifier_cuts_is_clipped_though_the_counts_stay_in_range():
    profile = load_profile("kitakami-1976").updated({"amplifier": {"gain": 100_000}})
    trial = Trial(Earthquake(mw=0, stress_drop_mpa=30), 3, site_noise("-170"), host.LimitsOptions(q=2000))
    assert trial.record(profile).status == "clipped"


def test_a_vertical_that_overloads_does_not_clip_the_horizontals_beside_it():
    quiet_horizontals = MYK.updated({"amplifier": {"horizontal_gain_ratio": 0.01}})
    trial = Trial(Earthquake(mw=3.5, stress_drop_mpa=3), 30, site_noise("-170"), host.LimitsOptions())
    assert trial.record(MYK).status == "clipped"
    assert trial.record(quiet_horizontals).status == "measured"


def test_operating_range_shows_noise_above_quantisation_and_the_stops():
    found = measure_range(IDEAL.updated({"adc": {"dither": "triangular"}}), 0, site_noise("-160"))
    assert np.median(found.self_noise_m_per_s2 / found.quantisation_m_per_s2) == pytest.approx(np.sqrt(3), rel=0.05)
    octave_hz = found.frequency_hz * (2**0.5 - 2**-0.5)
    assert_allclose(found.site_noise_m_per_s2, np.sqrt(1e-16 * octave_hz))
    stopped = IDEAL.updated({"amplifier": {"gain": 0.01}, "sensor": {"travel_m": 1e-3}})
    assert clip_velocity(stopped, 0, 30) == pytest.approx(2 * np.pi * 30 * 1e-3, rel=0.02)


@pytest.mark.slow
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
        column = cells(profile, magnitudes=np.arange(-1.7, 2.6, 0.1).tolist(), noise="-160", **options)
        return min(cell.magnitude for cell in column if cell.p_magnitude > 0.5)

    smallest = [smallest_mw(bits) for bits in (8, 12, 16, 22, 24)]
    assert_allclose(-np.diff(smallest[:3]), 0.8, atol=0.11)
    assert smallest[3] == pytest.approx(smallest[4], abs=0.11)
    assert smallest[4] > smallest[2] - 1.2


@pytest.mark.slow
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
    assert cells(magnitudes=[2.25], distances_km=[50], mw_tolerance=0.001, fc_tolerance=0.001)[0].status != "usable"


@pytest.mark.slow
def test_corners_outside_the_band_are_named():
    profile = load_profile("modern-24").updated({"amplifier": {"gain": 1}})
    found = cells(profile, magnitudes=[0.7, 2.5, 4.5], distances_km=[10], seeds=2)
    assert [cell.status for cell in found] == ["corner_out_of_band", "usable", "corner_out_of_band"]


@pytest.mark.slow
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


def one_event():
    origin = Origin(time=obspy.UTCDateTime(2024, 1, 1), latitude=46, longitude=8, depth=10_000)
    return obspy.Catalog([Event(origins=[origin], magnitudes=[Magnitude(mag=2.8)])])


def test_a_catalog_object_gives_the_gain_that_its_table_gives(tmp_path):
    (tmp_path / "one.csv").write_text("magnitude,distance_km\n2.8,10\n")
    options = host.LimitsOptions(magnitudes=[2.8], distances_km=[10], noise="-160", shapes=["pulse"], seeds=1)
    from_table = host.find_limits(MYK, options=options, events=tmp_path / "one.csv", jobs=1)
    from_object = host.find_limits(MYK, options=options.updated({"site": [46, 8]}), events=one_event(), jobs=1)
    assert from_object.designs[0].gain == from_table.designs[0].gain
    assert from_object.designs[0].gain.best < 17_000 / 10
    assert from_object.options.catalog == "<Catalog>"
    with pytest.raises(InputError, match="station's position"):
        host.find_limits(MYK, options=options, events=one_event())


@pytest.mark.parametrize(
    ("rows", "message"), [("9,10", "magnitude 9 at 10 km is outside"), (",10", "no event has both")]
)
def test_a_population_that_cannot_be_simulated_is_refused(tmp_path, rows, message):
    (tmp_path / "events.csv").write_text(f"magnitude,distance_km\n{rows}\n")
    with pytest.raises(InputError, match=message):
        host.find_limits(options=host.LimitsOptions(noise="-160"), events=tmp_path / "events.csv")


def test_a_stream_and_inventory_give_the_noise_that_their_files_give(tmp_path):
    stream, inventory = obspy.read(), obspy.read_inventory()
    stream.write(str(tmp_path / "noise.mseed"))
    inventory.write(str(tmp_path / "stations.xml"), "STATIONXML")
    options = host.LimitsOptions(magnitudes=[2], distances_km=[20], shapes=["pulse"], seeds=1, map_only=True)
    paths = {"noise": str(tmp_path / "noise.mseed"), "noise_inventory": str(tmp_path / "stations.xml")}
    from_files = host.find_limits(MYK, options=options.updated(paths))
    from_objects = host.find_limits(MYK, options=options, noise=stream, inventory=inventory)
    assert_allclose(*(found.designs[0].operating_range.site_noise_m_per_s2 for found in (from_objects, from_files)))
    assert from_objects.noise_name == "the noise of <Stream>"


def test_without_an_output_the_result_prints_and_converts_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = host.LimitsOptions(magnitudes=[-1, 2.25], distances_km=[50], noise="-160", seeds=1, map_only=True)
    limits = host.find_limits(MYK, options=options, jobs=1)
    assert not list(tmp_path.iterdir())
    assert repr(limits).startswith("For S waves at 3 MPa, with Q = 400 and noise of -160 dB.")
    assert repr(limits.designs[0]).splitlines()[-1].split() == ["myk-1979", "2.25"]
    frame = limits.to_dataframe()
    assert frame[["magnitude", "status"]].values.tolist() == [[-1, "not_triggered"], [2.25, "usable"]]
    assert frame.equals(limits.designs[0].to_dataframe())


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_map_predicts_which_real_records_clip(real_data):
    hit_rate, guessing = clipping.hit_rates(real_data / "webnet_2018", 4000)  # at which about half clip
    assert guessing < 0.7
    assert hit_rate > guessing + 0.15
