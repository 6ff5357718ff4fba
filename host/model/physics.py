"""From spectral level and corner to moment, radius, stress drop and energy."""

import math

from host.model.medium import Layer

# Radiation coefficients of a double couple in any orientation. A fit to logarithms sees their geometric means.
# Scattering fills the nodes, so as in Boore and Boatwright (1984) no coefficient counts as less than 0.1.
RADIATION = {"P": 0.33, "S": 0.55, "SH": 0.31}

# k in radius = k v / fc, for P and for S, and whether the P constant goes with vp rather than vs.
SOURCE_MODELS = {
    "brune": (0.3724, 0.3724, True),
    "madariaga": (0.32, 0.21, False),
    "sato-hirasawa": (0.42, 0.29, False),
    "kaneko-shearer": (0.38, 0.26, False),
    "masuda": (0.16, 0.17, True),
}

# Energy in S waves over that in P waves, from Boatwright and Fletcher's (1984) corner ratio.
S_TO_P_ENERGY = 15.6


def moment_per_level(phase: str, source: Layer, station: Layer, radiation: float | None = None) -> float:
    """Moment in N·m for an incident spectral level of 1 m·s at 1 km."""
    v_source, v_station = (1e3 * rock.velocity_km_per_s(phase) for rock in (source, station))
    density = math.sqrt(source.density_kg_per_m3 * station.density_kg_per_m3)
    return 4 * math.pi * density * v_source**2.5 * v_station**0.5 * 1e3 / (radiation or RADIATION[phase])


def moment_magnitude(m0_n_m: float) -> float:
    return (math.log10(m0_n_m) - 9.1) / 1.5


def moment_n_m(mw: float) -> float:
    return 10 ** (1.5 * mw + 9.1)


def radius_times_corner_m_per_s(model: str, phase: str, source: Layer) -> float:
    k_p, k_s, p_uses_vp = SOURCE_MODELS[model]
    if phase != "P":
        return k_s * source.vs_km_per_s * 1e3
    return k_p * (source.vp_km_per_s if p_uses_vp else source.vs_km_per_s) * 1e3


def stress_drop_mpa(m0_n_m: float, radius_m: float) -> float:
    """The static stress drop of a circular crack."""
    return 7 / 16 * m0_n_m / radius_m**3 / 1e6


def radiated_energy_j(phase: str, source: Layer, integral_n2_m2_per_s3: float) -> float:
    """The energy of P and S together, from one phase's ∫ f² M(f)² df over positive frequencies."""
    share = (1 + S_TO_P_ENERGY) / 15 if phase == "P" else (1 + 1 / S_TO_P_ENERGY) / 10
    velocity = 1e3 * source.velocity_km_per_s(phase)
    return share * 8 * math.pi * integral_n2_m2_per_s3 / (source.density_kg_per_m3 * velocity**5)


def rigidity_pa(rock: Layer) -> float:
    return rock.density_kg_per_m3 * (1e3 * rock.vs_km_per_s) ** 2
