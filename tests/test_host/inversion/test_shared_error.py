"""The error that all events share, and the ground that a user can give to shrink it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import host
from firmware_sim import InputError
from host.model.amplification import quarter_wavelength
from support import rows_of, seisrig
from support.crust import ROCK, ROCK_HZ, double_couple, simulate_crust, unit_vectors
from support.tables import changed, simulate

MEDIUM = host.Medium(vs_km_per_s=3.5, density_kg_per_m3=2700)
SMALL = {"events": 8, "stations": 6, "magnitudes": (2.5, 3.5)}


def shared(spectra, medium=MEDIUM, **options):
    return host.invert(spectra, host.InversionOptions(**options), medium).phases["S"].systematic


def magnitudes(spectra, **options):
    return np.array([s.mw for s in host.invert(spectra, host.InversionOptions(**options), MEDIUM).sources])


@pytest.fixture(scope="module")
def network():
    spectra = simulate_crust(**SMALL)[0]
    return spectra, shared(spectra)


@pytest.mark.parametrize(
    ("given", "quantity"),
    [
        ({"vs30_m_per_s": 760}, "mw"),
        ({"spreading_known": True}, "mw"),
        ({"reference": ("S0", "S1", "S2")}, "mw"),
        ({"gamma": 2, "a": 2}, "fc_log10"),
    ],
)
def test_it_shrinks_with_what_the_user_supplies(network, given, quantity):
    assert getattr(shared(network[0], **given), quantity) < 0.95 * getattr(network[1], quantity)


def test_a_medium_left_at_its_defaults_adds_their_error(network):
    added = shared(network[0], host.Medium()).mw ** 2 - network[1].mw ** 2
    in_moment = 2.5**2 * (0.10**2 - 0.04**2) + 0.5**2 * (0.06**2 - 0.03**2)
    assert added == pytest.approx(in_moment * (1.96 / 1.5 / np.log(10)) ** 2, rel=0.01)


@pytest.mark.parametrize(
    ("case", "factor", "options"),
    [({"distances_km": (10, 30)}, 4.0, {}), ({"distances_km": (110, 200), "moho": True}, 1.0, {"vs30_m_per_s": 3500})],
    ids=["soft ground", "far away"],
)
def test_it_reaches_the_truth_of_a_lone_event(case, factor, options):
    spectra, truth = simulate_crust(events=1, spread_km=1, magnitudes=(4, 4), **case)
    spectra = changed(spectra, displacement_m_s=factor * spectra.displacement_m_s)
    (source,) = host.invert(spectra, host.InversionOptions(**options), MEDIUM).sources
    assert source.mw_high - source.mw < source.mw - truth.mw[0] < source.mw_systematic
    assert source.mw_systematic > 0.45


def test_the_quarter_wavelength_rule_gives_boore_and_joyners_generic_rock():
    assert_allclose(quarter_wavelength(np.array(ROCK_HZ), 620, MEDIUM.at_station()), ROCK, rtol=0.09)


def test_the_quarter_wavelength_of_30_m_sees_vs30():
    density = 0.89 + 0.11 * 300 / 3500
    found = quarter_wavelength(np.array([300 / 120]), 300, MEDIUM.at_station())
    assert found == pytest.approx(np.sqrt(3500 / 300 / density), rel=1e-3)


def test_a_given_curve_or_vs30_takes_the_amplification_out_and_is_saved(tmp_path):
    plain, amplified = (simulate_crust(**SMALL, amplified=flag)[0] for flag in (False, True))
    (tmp_path / "rock.csv").write_text("Frequency (Hz);Amplification\n" + "".join(map("{};{}\n".format, ROCK_HZ, ROCK)))
    expected = magnitudes(plain)
    assert np.all(magnitudes(amplified) > expected + 0.07)
    assert_allclose(magnitudes(amplified, vs30_m_per_s=620), expected, atol=0.02)
    options = host.Options(medium=MEDIUM, inversion=host.InversionOptions(amplification=str(tmp_path / "rock.csv")))
    given = host.invert_file(amplified, tmp_path, options=options, report=False)
    assert_allclose([source.mw for source in given.sources], expected, atol=1e-3)
    again = host.invert(amplified, medium=MEDIUM, terms=host.load_terms(tmp_path))
    assert_allclose([source.mw for source in again.sources], expected, atol=0.01)


def test_vs30_by_station_spares_a_buried_sensor_and_names_the_stations_it_lacks(tmp_path):
    spectra = simulate(events=2, stations=3)[0]
    spectra = changed(spectra, sensor_depth_m=np.where(spectra.station == "XX.S1", 200, 0))
    (tmp_path / "vs30.csv").write_text("station,Vs30\ns0,250\nXX.S1,800\n")
    options = host.InversionOptions(vs30_table=str(tmp_path / "vs30.csv"))
    result = host.invert(spectra, options)
    ground = result.phases["S"].ground
    assert ground["XX.S0"].log_at(5.0) > ground["*"].log_at(5.0) > ground["XX.S1"].log_at(5.0) == 0
    assert any("No ground was given for XX.S2" in warning for warning in result.warnings)
    (tmp_path / "vs30.csv").write_text("station,Vs30\nELSE,250\n")
    with pytest.raises(InputError, match="names none of the stations"):
        host.invert(spectra, options)


@pytest.mark.slow
def test_the_flags_reach_the_fit_and_the_terminal_shows_the_shared_error(tmp_path):
    host.write_spectra(tmp_path / "spectra.csv", simulate_crust(**SMALL)[0])
    (tmp_path / "vs30.csv").write_text("station,vs30\n" + "".join(f"S{i},620\n" for i in range(6)))
    found = []
    for vs30 in (620, tmp_path / "vs30.csv"):
        text = seisrig("invert", tmp_path, "--vs30", vs30, "--spreading", 1, "--no-report", "-o", tmp_path / "out")
        found.append(rows_of(tmp_path / "out/sources.csv")[0])
        assert f"± {float(found[-1]['mw_systematic']):.2f}" in text
        assert "as given: spreading" in text
    assert found[0] == found[1]
    assert "looks like km/s" in seisrig("invert", tmp_path, "--vs30", 0.62, "-o", tmp_path / "out", status=2)


@pytest.mark.parametrize("phase", ["P", "S", "SH"])
def test_double_couple_patterns_leave_the_magnitude_unbiased(phase):
    rng, (spectra, _) = np.random.default_rng(0), simulate(events=60, stations=10, scatter=0.02)
    normal = unit_vectors(rng, 60)
    slip = np.cross(normal, unit_vectors(rng, 60))
    slip /= np.linalg.norm(slip, axis=1, keepdims=True)
    pattern = double_couple(normal[:, None], slip[:, None], unit_vectors(rng, 600).reshape(60, 10, 3), phase)
    # Scattered waves fill the nodes.
    radiated = spectra.displacement_m_s * np.repeat(np.hypot(pattern, 0.07), 10)
    uniform = magnitudes(changed(spectra, phase=phase), radiation=1, robust=False)
    found = magnitudes(changed(spectra, phase=phase, displacement_m_s=radiated))
    assert abs(np.mean(found - uniform)) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("case", [{"scatter": 0.08}, {"stations": 5, "events": 8, "correlated": 0.15, "site": 0.2}])
def test_the_energy_interval_holds_when_the_shape_is_solved(case):
    x = np.geomspace(1e-4, 1e6, 20_000)
    integral, covered = np.trapezoid(x**2 / (1 + x**4), x), []
    for seed in range(60):
        spectra, truth = simulate(seed, a=4, **case)
        moment = 4 * np.pi * 2700 * 3500.0**3 * 1e3 * truth.level_at_1_km / 0.55
        energy = (1 + 1 / 15.6) * 4 * np.pi / 5 * moment**2 * truth.fc**3 * integral / (2700 * 3500.0**5)
        sources = host.invert(spectra, host.InversionOptions(model="free")).sources
        covered += [
            s.radiated_energy_low_j <= joules <= (s.radiated_energy_high_j or np.inf)
            for s, joules in zip(sources, energy, strict=True)
            if s.radiated_energy_j
        ]
    assert 0.88 <= np.mean(covered) <= 0.99
