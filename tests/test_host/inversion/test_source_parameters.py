"""From the exact far field of a known source, through `invert`, back to that source."""

import numpy as np
import pytest
from scipy import integrate

from host import InversionOptions, invert
from support.double_couple import (
    DENSITY,
    FC_HZ,
    FREQUENCY_HZ,
    MEDIUM,
    MOMENT_N_M,
    RADIATION,
    SPEED,
    VS,
    Q,
    brune,
    energy_j,
    observed,
    plateau_m_s,
)
from support.tables import changed

MW = (np.log10(1e7 * MOMENT_N_M) - 16.1) / 1.5
WHOLE_OVER_PART = {"P": 16.6, "S": 16.6 / 15.6}  # of the energy
KNOWN_PATH = {"q": Q, "n": 0}


def solved(spectra, **options):
    return invert(spectra, InversionOptions(radiation=RADIATION, **options), MEDIUM)


def source(spectra, **options):
    (only,) = solved(spectra, **options).sources
    return only


def s_energy_j(shape, low_hz=0, high_hz=np.inf):
    """By Parseval's theorem, with the negative frequencies counted."""
    power, _ = integrate.quad(lambda f: 2 * (2 * np.pi * f * shape(f)) ** 2, low_hz, high_hz)
    return energy_j("S", MOMENT_N_M**2 * power)


@pytest.mark.parametrize("phase", ["P", "S"])
def test_brunes_source_comes_back_with_the_energy_of_its_pulse(phase):
    omega = 2 * np.pi * FC_HZ
    # The moment rate is M0 ω² t exp(−ωt), and this is the square of its slope.
    power, _ = integrate.quad(lambda t: (omega**2 * (1 - omega * t) * np.exp(-omega * t)) ** 2, 0, 2)
    energy = WHOLE_OVER_PART[phase] * energy_j(phase, MOMENT_N_M**2 * power)

    found = source(observed(phase))
    assert (found.m0_n_m, found.mw, found.fc_hz) == pytest.approx((MOMENT_N_M, MW, FC_HZ), rel=1e-3)
    assert found.radius_m == pytest.approx(2.34 * SPEED[phase] / omega, rel=1e-3)
    assert found.radiated_energy_j == pytest.approx(energy, rel=1e-3)
    assert 1e6 * found.apparent_stress_mpa == pytest.approx(DENSITY * VS**2 * energy / MOMENT_N_M, rel=1e-3)


def test_soft_rock_at_the_station_changes_nothing_about_the_source():
    soft = MEDIUM.updated({"station_vs_km_per_s": VS / 3e3, "station_density_kg_per_m3": 0.75 * DENSITY})
    spectra = observed()
    # A quarter of the impedance doubles the amplitude.
    amplified = changed(spectra, displacement_m_s=2 * spectra.displacement_m_s)
    (on_soft,) = invert(amplified, InversionOptions(radiation=RADIATION), soft).sources
    on_hard = source(spectra)
    for name in ("m0_n_m", "radius_m", "stress_drop_mpa", "radiated_energy_j", "apparent_stress_mpa"):
        assert getattr(on_soft, name) == pytest.approx(getattr(on_hard, name), rel=1e-4)


def test_apparent_stress_of_brunes_s_wave_is_0_233_of_the_stress_drop():
    found = source(observed())
    assert found.apparent_stress_mpa / WHOLE_OVER_PART["S"] / found.stress_drop_mpa == pytest.approx(0.233, abs=1e-3)


def test_madariagas_model_gives_5_6_times_brunes_stress_drop_and_the_same_energy():
    brunes, madariagas = source(observed()), source(observed(), source_model="madariaga")
    assert madariagas.stress_drop_mpa / brunes.stress_drop_mpa == pytest.approx(5.6, abs=0.05)
    assert madariagas.radiated_energy_j == pytest.approx(brunes.radiated_energy_j)


@pytest.mark.parametrize(
    ("options", "gamma", "a"), [({"model": "boatwright"}, 2, 4), ({"gamma": 2.6, "a": 3}, 2.6, 3), ({}, 2, 2)]
)
def test_energy_and_its_share_in_the_band_are_integrals_of_the_shape(options, gamma, a):
    def shape(f):
        return (1 + (f / FC_HZ) ** a) ** (-gamma / a)

    found = source(observed(shape=shape, frequency_hz=np.geomspace(2.5, 20, 12)), **options)
    assert found.radiated_energy_j == pytest.approx(WHOLE_OVER_PART["S"] * s_energy_j(shape), rel=2e-3)
    assert found.energy_in_band == pytest.approx(s_energy_j(shape, 2.5, 20) / s_energy_j(shape), rel=2e-3)


@pytest.mark.parametrize("bands", [40, 41])
def test_energy_in_the_band_is_as_observed_where_the_model_does_not_fit(bands):
    """The fitted model holds 63 % of that energy."""

    def bumpy(f):
        return brune(f) * (1 + np.exp(-0.5 * (np.log(f / 8) / 0.4) ** 2))

    f = FREQUENCY_HZ[:bands]
    found = source(observed(shape=bumpy, frequency_hz=f), robust=False, **KNOWN_PATH)
    in_band_j = found.radiated_energy_j * found.energy_in_band / WHOLE_OVER_PART["S"]
    assert in_band_j == pytest.approx(s_energy_j(bumpy, f[0], f[-1]), rel=0.05)


@pytest.mark.parametrize(("gamma", "given"), [(1.55, False), (1.6, True)])
def test_energy_is_left_empty_where_it_all_but_diverges(gamma, given):
    found = source(observed(shape=lambda f: brune(f) ** (gamma / 2)), gamma=gamma)
    assert found.fc_resolved
    assert (found.radiated_energy_j is not None) == given


def test_level_is_given_at_the_geometric_mean_distance():
    found = source(observed(distances_km=(10, 40)))
    assert found.omega0_m_s / plateau_m_s("S", 20) == pytest.approx(1, rel=1e-3)


def test_beyond_the_crossover_amplitude_falls_as_the_root_of_distance():
    spectra = observed(distances_km=(10, 40, 160))
    r = spectra.distance_km
    spreading = np.where(r <= 40, r**-1.2, 40**-1.2 / 2)
    spectra = changed(spectra, displacement_m_s=spectra.displacement_m_s * r * spreading)
    found = source(spectra, spreading_exponent=1.2, crossover_km=40)
    assert found.m0_n_m == pytest.approx(MOMENT_N_M, rel=1e-3)
    assert found.misfit < 1e-3


def test_t_star_is_travel_time_over_q_plus_the_records_own_tilt():
    distances_km, own_s = np.array([20, 30, 40, 50]), np.array([0.004, -0.004, -0.004, 0.004])
    spectra = observed(distances_km=distances_km)
    tilt = np.exp(-np.pi * np.outer(own_s, FREQUENCY_HZ)).ravel()
    result = solved(changed(spectra, displacement_m_s=spectra.displacement_m_s * tilt), **KNOWN_PATH)
    expected_s = 1e3 * distances_km / VS / Q + own_s
    assert [record.t_star_s for record in result.residuals] == pytest.approx(expected_s, abs=1e-4)
    assert result.sources[0].t_star_s == pytest.approx(expected_s.mean(), abs=1e-4)


def test_t_star_is_that_of_the_middle_of_the_band_where_q_rises_with_frequency():
    middle_hz = np.sqrt(FREQUENCY_HZ[0] * FREQUENCY_HZ[-1])
    spectra = observed()
    f, time_s = spectra.frequency_hz, spectra.travel_time_s
    amplitude = plateau_m_s("S", 20) * brune(f) * np.exp(-np.pi * f * time_s / (150 * np.sqrt(f)))
    found = source(changed(spectra, displacement_m_s=amplitude), q=150, n=0.5)
    assert found.t_star_s == pytest.approx(time_s[0] / (150 * np.sqrt(middle_hz)), rel=1e-3)


def test_residuals_are_in_units_of_magnitude_and_the_misfit_in_decades():
    spectra = observed(distances_km=(20, 30))
    gain = np.where(spectra.distance_km == 20, 10**0.15, 10**-0.15)
    result = solved(changed(spectra, displacement_m_s=spectra.displacement_m_s * gain))
    assert [record.mw_residual for record in result.residuals] == pytest.approx([0.1, -0.1], abs=1e-3)
    assert result.sources[0].misfit == pytest.approx(0.15, abs=1e-3)
