"""The inversion in a crust that breaks the simple model."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import host
from firmware_sim import InputError
from support import rows_of
from support.crust import HARDEST, score, simulate_crust
from support.tables import changed

MEDIUM = host.Medium(vs_km_per_s=3.5, density_kg_per_m3=2700)
SEEDS = range(8)


def mean_scores(options=None, **case):
    runs = [simulate_crust(seed, **case) for seed in SEEDS]
    scores = [score(host.invert(spectra, options, MEDIUM), truth) for spectra, truth in runs]
    return {name: np.mean([each[name] for each in scores]) for name in scores[0]}


@pytest.fixture(scope="module")
def hardest(tmp_path_factory):
    (spectra, truth), folder = simulate_crust(**HARDEST), tmp_path_factory.mktemp("crust")
    return spectra, truth, host.invert_file(spectra, folder, options=host.Options(medium=MEDIUM), report=False), folder


@pytest.mark.slow
@pytest.mark.parametrize("plunging", [False, True])
def test_corners_trends_and_errors_hold_in_the_hardest_crust(plunging):
    found = mean_scores(**HARDEST, plunging=plunging)
    assert found["resolved"] > 0.9
    assert found["fc_scatter"] <= (0.08 if plunging else 0.05)  # a rupture that runs down looks alike from all sides
    assert abs(found["per_moment"]) <= 0.04
    assert abs(found["per_depth"]) <= 0.06
    assert min(found[f"{name}_covered"] for name in ("fc", "mw", "stress", "energy")) >= 0.88


@pytest.mark.slow
def test_the_extra_terms_cost_little_in_a_plain_crust():
    found = mean_scores()
    assert found["fc_scatter"] <= 0.025
    assert 0.90 <= found["fc_covered"] <= 0.98
    assert abs(found["mw_bias"]) < 0.02


@pytest.mark.slow
def test_a_true_trend_with_depth_is_kept_and_a_false_one_is_not_believed():
    true = host.invert(simulate_crust(**HARDEST, stress_per_10_km=0.6)[0], medium=MEDIUM).trends[1]
    assert (true.against, true.verdict) == ("depth", "significant")
    assert abs(true.slope - 0.6) < true.error
    spectra = simulate_crust(q_by_depth=True, depths_km=(0.5, 8))[0]
    false = host.invert(spectra, host.InversionOptions(path="simple"), MEDIUM).trends[1]
    assert false.slope > false.scatter_error
    assert false.verdict == "ambiguous"


def test_the_path_terms_are_those_of_the_crust(hardest):
    terms = hardest[2].phases["S"]
    path = terms.path
    assert hardest[2].resolved_terms("S") == ["kappa", "curve", "spreading", "attenuation", "directivity"]
    assert path.kappa_s == pytest.approx(0.03, abs=0.006)
    assert_allclose(path.log_spreading, np.log(np.clip(path.distance_km, 50, 120) / 50), atol=0.25)
    q = 1 / (1 / terms.q_at(10)[0] + path.inverse_q.sum(axis=0)[:, -2])
    assert_allclose(q, 100 + 30 * path.depth_km, rtol=0.15)


def test_directivity_points_the_way_that_the_rupture_ran(hardest):
    _, truth, result, _ = hardest
    turn = np.radians([source.directivity_azimuth_deg for source in result.sources] - truth.heading_deg)
    assert np.median(np.cos(turn)) > np.cos(np.radians(10))
    assert np.median([source.directivity for source in result.sources]) == pytest.approx(0.7, abs=0.07)


def test_saved_terms_give_a_lone_event_the_result_that_it_had_among_the_others(hardest):
    spectra, _, result, folder = hardest
    assert json.loads((folder / "result.json").read_text())["format_version"] == 2
    for together in [source for source in result.sources if source.fc_resolved][:4]:
        own = spectra.select(spectra.event_id == together.event_id)
        (alone,) = host.invert(own, medium=MEDIUM, terms=host.load_terms(folder)).sources
        assert alone.mw == pytest.approx(together.mw, abs=0.02)
        assert alone.fc_hz == pytest.approx(together.fc_hz, rel=0.1)
        assert alone.t_star_s == pytest.approx(together.t_star_s, rel=0.02)
        assert alone.mw_systematic == together.mw_systematic
    far = host.invert(changed(own, distance_km=5 * own.distance_km), terms=result.phases)
    assert any("beyond the distances or depths of the saved path" in warning for warning in far.warnings)


def test_damaged_path_terms_are_refused(hardest, tmp_path):
    table = json.loads((hardest[3] / "result.json").read_text())
    table["phases"]["S"]["path"]["log_curve"].pop()
    (tmp_path / "result.json").write_text(json.dumps(table))
    with pytest.raises(InputError, match="terms are damaged"):
        host.load_terms(tmp_path)


def test_the_files_hold_the_path_and_the_source_spectra(hardest):
    _, _, result, folder = hardest
    rows = rows_of(folder / "path.csv")
    assert {row["term"] for row in rows} == {"kappa_s", "log_curve", "log_spreading", "inverse_q"}
    assert float(rows[0]["value"]) == pytest.approx(result.phases["S"].path.kappa_s)
    assert len(rows_of(folder / "source_spectra.csv")) == 60 * 20


def test_a_source_spectrum_keeps_a_feature_that_the_model_lacks():
    spectra, truth = simulate_crust(events=15, stations=8, kappa=True)
    f = spectra.frequency_hz[:20]
    notch = np.where((spectra.event_id == "e0") & (spectra.frequency_hz == f[9]), 0.4, 1)
    found = host.invert(changed(spectra, displacement_m_s=spectra.displacement_m_s * notch), medium=MEDIUM)
    ratio = found.source_spectra[0].moment_n_m / (truth.moment[0] * notch[:20] / (1 + (f / truth.fc_hz[0]) ** 2))
    assert_allclose(ratio / np.median(ratio), 1, atol=0.2)
    assert np.median(ratio) == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize(
    ("case", "resolved"),
    [
        ({"events": 12, "stations": 1, "distances_km": (60, 60)}, ["attenuation"]),
        ({"events": 1, "stations": 1}, []),
        ({"events": 1, "spread_km": 1, "depths_km": (5, 5)}, ["kappa", "directivity"]),
        ({"events": 8, "spread_km": 0.3, "depths_km": (9, 9.5), "distances_km": (3, 15)}, ["directivity"]),
    ],
    ids=["one station", "one record", "one event", "one cluster"],
)
def test_terms_that_the_geometry_cannot_resolve_are_left_out_and_named(case, resolved):
    spectra, truth = simulate_crust(magnitudes=(2.5, 3.5), **case)
    result = host.invert(spectra, medium=MEDIUM)
    assert set(result.resolved_terms("S")) <= set(resolved)
    assert "not resolved: " in str(result)
    assert_allclose([source.fc_hz for source in result.sources], truth.fc_hz, rtol=0.35)


@pytest.mark.parametrize("draw", ["path_terms", "residuals", "stress_trends"])
def test_the_figures_of_the_path_draw_their_data(hardest, draw):
    figure = getattr(host.figures, draw)(hardest[2])
    assert len(figure.axes) == {"path_terms": 3, "residuals": 4, "stress_trends": 2}[draw]
    assert all(np.isfinite(axes.lines[0].get_xydata()).all() for axes in figure.axes)
