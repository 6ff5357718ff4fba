import numpy as np
import pytest
from numpy.testing import assert_allclose

from firmware_sim import InputError
from host import InversionOptions, Medium, invert, invert_file, load_terms, write_spectra
from support.tables import changed, simulate

FREE = InversionOptions(model="free")


def corners(result):
    return np.array([source.fc_hz for source in result.sources], float)


@pytest.mark.parametrize("stations", [1, 4])
@pytest.mark.parametrize("terms", [{"gamma": 2.06, "a": 11.2, "n": 0.05}, {"gamma": 1.74, "a": 4.3, "q": 90, "n": 0.6}])
def test_exact_data_with_missing_bands_give_the_truth(stations, terms):
    spectra, truth = simulate(stations=stations, **terms)
    result = invert(spectra.select(np.random.default_rng(0).random(len(spectra)) > 0.15), FREE)
    assert_allclose(corners(result), truth.fc, rtol=1e-3)
    for name in ("gamma", "a", "q", "n"):
        assert getattr(result.phases["S"], name).value == pytest.approx(getattr(truth, name), rel=2e-3)


@pytest.mark.parametrize("held", [{"gamma": 2.2}, {"a": 3}, {"q": 400, "n": 0.2}, {"n": 0}])
def test_any_shared_term_can_be_held(held):
    terms = invert(simulate(scatter=0.03)[0], FREE.updated(held)).phases["S"]
    for name in ("gamma", "a", "q", "n"):
        assert (
            (getattr(terms, name) == pytest.approx((held[name], 0))) if name in held else getattr(terms, name).sigma > 0
        )


def test_a_prior_on_q_pulls_by_its_width():
    spectra = simulate(scatter=0.1, events=5, n=0)[0]
    tight, loose = (invert(spectra, InversionOptions(q=600, q_sigma=s, n=0)).phases["S"].q for s in (1, 3000))
    assert tight.value == pytest.approx(600, abs=2)
    assert abs(loose.value - 360) < 3 * loose.sigma < 200


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [{"scatter": 0.08}, {"correlated": 0.08}, {"stations": 5, "events": 8, "correlated": 0.15, "site": 0.2}]
)
def test_intervals_cover_the_truth_90_to_98_percent_of_the_time(case):
    covered = []
    for seed in range(60):
        spectra, truth = simulate(seed, a=4, **case)
        sources = invert(spectra, FREE).sources
        covered += [
            (s.fc_low_hz or 0) <= fc <= (s.fc_high_hz or np.inf) for s, fc in zip(sources, truth.fc, strict=True)
        ]
    assert 0.90 <= np.mean(covered) <= 0.98


def test_corners_outside_the_band_are_unresolved():
    result = invert(simulate(events=10, scatter=0.03, corners=[8, 9, 10, 12, 14, 16, 18, 20, 400, 0.3])[0])
    *inside, above, below = result.sources
    assert all(source.fc_resolved for source in inside)
    assert (above.fc_resolved, above.fc_hz, above.fc_high_hz, above.stress_drop_mpa) == (False, None, None, None)
    assert 20 < above.fc_low_hz < 400
    assert above.mw is not None
    assert (below.fc_resolved, below.mw) == (False, None)
    assert 0.3 < below.fc_high_hz < 5


def test_source_parameters_follow_the_textbook_formulae():
    spectra, truth = simulate(events=3)
    source = invert(spectra, medium=Medium(vs_km_per_s=3.4, density_kg_per_m3=2600)).sources[0]
    m0 = 4 * np.pi * 2600 * 3400**3 * 1e3 * truth.level_at_1_km[0] / 0.55
    radius = 2.34 * 3400 / (2 * np.pi * truth.fc[0])
    energy = (1 + 1 / 15.6) * np.pi**2 * m0**2 * truth.fc[0] ** 3 / (5 * 2600 * 3400.0**5)
    found = source.m0_n_m, source.mw, source.radius_m, source.stress_drop_mpa, source.radiated_energy_j
    assert_allclose(found, (m0, (np.log10(m0) - 9.1) / 1.5, radius, 7 * m0 / 16e6 / radius**3, energy), rtol=1e-3)
    # Singh and Ordaz's ratio for Brune's model is 0.233, for the S wave alone.
    assert source.apparent_stress_mpa / source.stress_drop_mpa == pytest.approx(0.233 * (1 + 1 / 15.6), rel=0.01)


def test_source_rock_comes_from_the_layer_and_station_rock_from_the_top():
    spectra = changed(simulate(events=2)[0], depth_km=12.0)
    rocks = [(0, 3.4, 2.0, 2000), (5, 6.0, 3.5, 2700)]
    names = ("top_km", "vp_km_per_s", "vs_km_per_s", "density_kg_per_m3")
    layered = invert(spectra, medium=Medium(layers=[dict(zip(names, rock, strict=True)) for rock in rocks]))
    ratio = layered.sources[0].m0_n_m / invert(spectra).sources[0].m0_n_m
    assert ratio == pytest.approx(np.sqrt(2.0 * 2000 / (3.5 * 2700)))


def test_spreading_changes_the_moment_as_stated():
    spectra = simulate(events=1)[0]
    options = ({}, {"spreading_exponent": 1.3}, {"crossover_km": 5})
    plain, steep, flatter = (invert(spectra, InversionOptions(**each)).sources[0].m0_n_m for each in options)
    r = spectra.distance_km[0]
    assert (steep / plain, flatter / plain) == pytest.approx((r**0.3, np.sqrt(5 / r)), rel=1e-4)


def test_one_record_gives_t_star_even_without_a_travel_time():
    spectra, truth = simulate(events=1, n=0)
    result = invert(changed(spectra, travel_time_s=np.nan, distance_km=np.nan))
    assert result.sources[0].t_star_s == pytest.approx(spectra.travel_time_s[0] / 360, rel=1e-3)
    assert result.sources[0].fc_hz == pytest.approx(truth.fc[0], rel=1e-3)
    assert result.sources[0].mw is None
    assert np.isnan(result.phases["S"].q.value)


@pytest.mark.parametrize("reference", [(), ("s2",)])
def test_site_terms_come_back_relative_to_the_reference(reference):
    spectra, truth = simulate(stations=5, site=0.4, scatter=0.02)
    # Q is held, since a free Q would take up the reference's own loss.
    sites = invert(spectra, InversionOptions(reference=reference, q=truth.q, n=truth.n)).phases["S"].sites
    expected = truth.log_site - (truth.log_site[2] if reference else truth.log_site.mean(axis=0))
    assert_allclose([np.log(curve.amplification) for curve in sites.values()], expected, atol=0.1)


def test_outliers_do_not_move_the_result():
    spectra, truth = simulate(stations=5, scatter=0.03)
    factor = np.where(np.random.default_rng(1).random(len(spectra)) < 0.03, 20.0, 1.0)
    factor[:10] *= 1000  # a record with the wrong gain
    spoilt = changed(spectra, displacement_m_s=spectra.displacement_m_s * factor)
    robust, plain = (invert(spoilt, InversionOptions(robust=flag)) for flag in (True, False))
    assert np.abs(corners(robust) / truth.fc - 1).max() < 0.05 < np.nanmax(np.abs(corners(plain) / truth.fc - 1))
    assert robust.sources[0].mw == pytest.approx(invert(spectra).sources[0].mw, abs=0.02)


def test_saved_terms_apply_to_a_new_event_at_one_station(tmp_path):
    spectra, _ = simulate(stations=5, site=0.4, scatter=0.01)
    write_spectra(tmp_path / "spectra.csv", spectra.select(spectra.event_id != "e0"))
    invert_file(tmp_path / "spectra.csv", tmp_path, report=False)
    (alone,) = invert(spectra.select(np.arange(10)), terms=load_terms(tmp_path)).sources
    together = invert(spectra).sources[0]
    assert alone.mw == pytest.approx(together.mw, abs=0.02)
    assert alone.fc_hz == pytest.approx(together.fc_hz, rel=0.03)


def test_result_warns_when_gamma_and_q_cannot_be_separated():
    assert any("γ and Q cannot be separated" in w for w in invert(simulate(events=3, scatter=0.1)[0], FREE).warnings)
    assert not any("γ and Q" in w for w in invert(simulate(scatter=0.002)[0], FREE).warnings)


def test_clipped_and_noisy_records_are_left_out_with_the_reason():
    spectra = simulate(events=5)[0]
    noise = np.where(spectra.event_id == "e1", 1.0, 0.0)
    result = invert(changed(spectra, clipped=spectra.event_id == "e0", noise_m_s=noise))
    assert [(r.event_id, r.reason.split(":")[0]) for r in result.rejected] == [("e0", "clipped"), ("e1", "below noise")]
    with pytest.raises(InputError, match="5 × below noise"):
        invert(changed(spectra, noise_m_s=1.0))
