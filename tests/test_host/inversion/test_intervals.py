"""Each quantity's 95 % interval, against the scatter that it claims to describe."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from host import InversionOptions, invert
from support.double_couple import FREQUENCY_HZ, MEDIUM, RADIATION, Q, observed
from support.tables import changed, simulate

EVENTS = 300
UNITS = {"omega0": "m_s", "fc": "hz", "m0": "n_m", "radius": "m", "stress_drop": "mpa", "radiated_energy": "j"}


def log_interval(sources, name):
    """The logarithms of the lower bounds, the values and the upper bounds."""
    fields = [f"{name}_low_{UNITS[name]}", f"{name}_{UNITS[name]}", f"{name}_high_{UNITS[name]}"]
    return np.log([[getattr(source, field) for source in sources] for field in fields])


def independent_events(**errors):
    """With the path held and no sites, each event is a trial of its own."""
    spectra, truth = simulate(events=EVENTS, stations=3, corners=np.geomspace(8, 16, EVENTS), **errors)
    options = InversionOptions(q=truth.q, n=truth.n, site_terms=False, radiation=RADIATION)
    return invert(spectra, options, MEDIUM).sources


@pytest.fixture(scope="module")
def exact():
    return independent_events()


@pytest.fixture(scope="module")
def scattered():
    return independent_events(scatter=0.05, correlated=0.1)


@pytest.mark.parametrize("name", UNITS)
def test_interval_reaches_1_96_times_the_scatter_about_the_truth(exact, scattered, name):
    low, value, high = log_interval(scattered, name)
    error = value - log_interval(exact, name)[1]
    # A deviation from 300 trials is itself uncertain by 4 %.
    assert np.mean(high - value) == pytest.approx(1.96 * np.sqrt(np.mean(error**2)), rel=0.15)
    assert_allclose(value - low, high - value)


def test_bounds_of_radius_and_magnitude_are_those_of_corner_and_moment(scattered):
    radius_times_corner = log_interval(scattered, "radius") + log_interval(scattered, "fc")[::-1]
    assert np.ptp(radius_times_corner) < 1e-9
    magnitudes = np.transpose([(source.mw_low, source.mw, source.mw_high) for source in scattered])
    assert_allclose(log_interval(scattered, "m0") / np.log(10), 1.5 * magnitudes + 9.1)


def test_all_intervals_come_from_one_covariance_of_level_and_corner(scattered):
    def variance(name):
        low, _, high = log_interval(scattered, name)
        return (high - low) ** 2

    # Stress drop goes as M0 fc³, and energy as M0² fc³.
    covariance = (variance("stress_drop") - variance("m0") - 9 * variance("fc")) / 6
    assert np.all(covariance < 0)
    assert_allclose(variance("radiated_energy"), 4 * variance("m0") + 12 * covariance + 9 * variance("fc"), rtol=0.01)


def test_moment_from_a_few_stations_has_students_interval():
    log_gains = np.array([-0.3, 0.1, 0.25, -0.05])
    spectra = observed(distances_km=(20, 25, 30, 35))
    gains = np.repeat(np.exp(log_gains), len(FREQUENCY_HZ))
    spectra = changed(spectra, displacement_m_s=spectra.displacement_m_s * gains)
    (source,) = invert(spectra, InversionOptions(q=Q, radiation=RADIATION), MEDIUM).sources
    expected = stats.ttest_1samp(log_gains, 0).confidence_interval(0.95)
    assert np.log(source.m0_high_n_m / source.m0_low_n_m) == pytest.approx(expected.high - expected.low, rel=0.1)


@pytest.mark.parametrize(("scatter", "deciding_rule"), [(0.5, "near"), (0.9, "narrow")])
def test_a_corner_is_resolved_only_if_its_interval_is_narrow_and_near_the_band(scatter, deciding_rule):
    spectra, truth = simulate(events=120, scatter=scatter, bands=14, corners=np.geomspace(2, 60, 120))
    result = invert(spectra, InversionOptions(q=truth.q, n=truth.n, radiation=RADIATION))
    bounded = [source for source in result.sources if source.fc_hz]
    broken_rules = set()
    for s in bounded:
        holds = {
            "narrow": s.fc_high_hz / s.fc_low_hz < 5,
            "near": s.band_low_hz / 1.5 < s.fc_low_hz and s.fc_high_hz < 1.5 * s.band_high_hz,
            "inside": s.band_low_hz <= s.fc_hz <= s.band_high_hz,
        }
        assert s.fc_resolved == all(holds.values()) == (s.stress_drop_mpa is not None)
        assert s.fc_high_hz / s.fc_low_hz <= 10
        broken_rules.add(tuple(rule for rule, held in holds.items() if not held))
    assert broken_rules >= {(), (deciding_rule,)}


@pytest.mark.parametrize(("high_cut", "unit", "true"), [("kappa", "s", 0.02), ("fmax", "hz", 20.0)])
def test_high_cuts_interval_covers_the_truth_95_percent_of_the_time(high_cut, unit, true):
    spectra, truth = simulate(events=EVENTS, scatter=0.03, bands=16, corners=np.full(EVENTS, 6))
    f = spectra.frequency_hz
    cut = np.exp(-np.pi * true * f) if high_cut == "kappa" else (1 + (f / true) ** 4.2) ** -0.5
    options = InversionOptions(model="fmax", high_cut=high_cut, q=truth.q, n=truth.n)
    sources = invert(changed(spectra, displacement_m_s=spectra.displacement_m_s * cut), options).sources
    covered = [getattr(s, f"{high_cut}_low_{unit}") < true < getattr(s, f"{high_cut}_high_{unit}") for s in sources]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.04)  # three standard errors


def test_a_lone_lower_bound_on_the_corner_is_seldom_wrong():
    spectra, truth = simulate(events=EVENTS, scatter=0.5, corners=np.full(EVENTS, 35))
    sources = invert(spectra, InversionOptions(q=truth.q, n=truth.n)).sources
    bounds_hz = np.array([source.fc_low_hz for source in sources if source.fc_low_hz and not source.fc_high_hz])
    assert len(bounds_hz) > 0.1 * EVENTS  # or the next line could hardly fail
    assert np.sum(bounds_hz > 35) < 0.05 * EVENTS  # 2.5 % are expected
