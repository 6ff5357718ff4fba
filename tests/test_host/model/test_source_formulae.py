"""The formulae of the manual's "Source parameters", against first principles and published constants."""

import numpy as np
import pytest
from scipy import integrate

from host import Layer
from host.model import physics
from support.crust import double_couple, unit_vectors
from support.double_couple import (
    DENSITY,
    MOMENT_N_M,
    RADIATION,
    ROCK,
    SPEED,
    VP,
    VS,
    energy_j,
    mean_square_radiation,
    plateau_m_s,
)

PHASES = ["P", "S", "SH"]


@pytest.mark.parametrize("phase", PHASES)
def test_default_radiation_is_the_geometric_mean_over_the_focal_sphere(phase):
    default = physics.moment_per_level(phase, ROCK, ROCK, radiation=1) / physics.moment_per_level(phase, ROCK, ROCK)
    rays = unit_vectors(np.random.default_rng(0), 100_000)
    normal = unit_vectors(np.random.default_rng(1), 100_000)
    slip = np.cross(normal, unit_vectors(np.random.default_rng(2), 100_000))
    pattern = double_couple(normal, slip / np.linalg.norm(slip, axis=1, keepdims=True), rays, phase)
    assert np.mean(pattern**2) == pytest.approx(mean_square_radiation(phase), rel=0.01)
    assert default == pytest.approx(np.exp(np.log(np.maximum(pattern, 0.1)).mean()), abs=0.006)


@pytest.mark.parametrize(("phase", "soft_speed"), [("P", 2900), ("S", 1200), ("SH", 1200)])
def test_moment_is_that_of_a_far_field_which_keeps_its_energy_flux_in_softer_rock(phase, soft_speed):
    soft = Layer(vp_km_per_s=2.9, vs_km_per_s=1.2, density_kg_per_m3=2100)
    amplification = np.sqrt(DENSITY * SPEED[phase] / (2100 * soft_speed))
    level_m_s = plateau_m_s(phase, distance_km=1) * amplification
    assert level_m_s * physics.moment_per_level(phase, ROCK, soft, RADIATION) == pytest.approx(MOMENT_N_M)


@pytest.mark.parametrize("dyne_cm", [1e15, 3.2e22, 2e30])
def test_moment_magnitude_is_kanamoris_in_both_directions(dyne_cm):
    mw = (np.log10(dyne_cm) - 16.1) / 1.5
    assert physics.moment_magnitude(1e-7 * dyne_cm) == pytest.approx(mw)
    assert physics.moment_n_m(mw) == pytest.approx(1e-7 * dyne_cm)


@pytest.mark.parametrize(
    ("model", "for_p", "for_s"),
    [
        # Brune (1970, 1971) writes r = 2.34 v / ω.
        ("brune", 2.34 * VP / (2 * np.pi), 2.34 * VS / (2 * np.pi)),
        # Table 1 of Kaneko and Shearer (2014), for rupture at 0.9 vs.
        ("madariaga", 0.32 * VS, 0.21 * VS),
        ("sato-hirasawa", 0.42 * VS, 0.29 * VS),
        ("kaneko-shearer", 0.38 * VS, 0.26 * VS),
        # Equations 3 and 4 of Masuda and Takagi (1978).
        ("masuda", 0.16 * VP, 0.17 * VS),
    ],
)
def test_source_models_have_their_published_constants(model, for_p, for_s):
    found = [physics.radius_times_corner_m_per_s(model, phase, ROCK) for phase in PHASES]
    assert found == pytest.approx([for_p, for_s, for_s], rel=1e-4)


def test_stress_drop_is_that_which_gives_eshelbys_crack_its_moment():
    stress_pa, radius_m, rigidity_pa = 3e6, 150.0, 3e10

    def slip_m(r):
        return 24 / (7 * np.pi) * stress_pa / rigidity_pa * np.sqrt(radius_m**2 - r**2)

    potency_m3, _ = integrate.quad(lambda r: slip_m(r) * 2 * np.pi * r, 0, radius_m)
    assert physics.stress_drop_mpa(rigidity_pa * potency_m3, radius_m) == pytest.approx(3)


@pytest.mark.parametrize(("phase", "wave", "share"), [("P", "P", 1), ("S", "S", 15.6), ("SH", "S", 15.6)])
def test_energy_is_the_flux_through_a_sphere_with_the_other_waves_share_added(phase, wave, share):
    """The moment rate is a Gaussian. S carries 15.6 parts of the energy, and P one."""
    width_s = 0.03
    t = np.linspace(-8, 8, 20_001) * width_s
    moment_rate = MOMENT_N_M * np.exp(-0.5 * (t / width_s) ** 2) / (width_s * np.sqrt(2 * np.pi))
    flux_j = energy_j(wave, integrate.trapezoid(np.gradient(moment_rate, t) ** 2, t))

    f = np.linspace(0, 2 / width_s, 2001)
    spectrum = MOMENT_N_M * np.exp(-2 * (np.pi * width_s * f) ** 2)
    found_j = physics.radiated_energy_j(phase, ROCK, integrate.trapezoid((f * spectrum) ** 2, f))
    assert found_j * share / 16.6 == pytest.approx(flux_j, rel=1e-5)
