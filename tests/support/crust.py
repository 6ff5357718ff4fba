"""A network's band amplitudes in a crust that breaks the simple model. It shares no code with the inversion.

Sixty events of Mw 1.5 to 4.5 at 2 to 18 km lie within 40 km of the centre of twelve stations at 10 to 130 km.
Stress drop scatters, and has no trend unless one is asked for.
"""

from types import SimpleNamespace

import numpy as np

from host import Spectra

VS, DENSITY = 3500.0, 2700.0
BANDS_HZ = np.geomspace(0.5, 40, 20)
HARDEST = {"kappa": True, "q_by_depth": True, "rupture_speed": 0.7, "amplified": True, "moho": True}
# Boore and Joyner's (1997) generic rock.
ROCK_HZ = [0.01, 0.09, 0.16, 0.51, 0.8, 1.25, 2.26, 3.17, 6.05, 16.6, 61.2]
ROCK = [1.0, 1.1, 1.18, 1.42, 1.58, 1.74, 2.06, 2.25, 2.58, 3.13, 4.0]


def unit_vectors(rng, count):
    vectors = rng.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def double_couple(normal, slip, rays, phase):
    """The far-field coefficient along rays (north, east, up), as in Aki and Richards' equation 4.29."""
    on_normal, on_slip = np.sum(rays * normal, axis=-1), np.sum(rays * slip, axis=-1)
    p = 2 * on_normal * on_slip
    shear = on_normal[..., None] * slip + on_slip[..., None] * normal - p[..., None] * rays
    across = np.cross([0, 0, 1], rays)
    sh = np.sum(shear * across, axis=-1) / np.linalg.norm(across, axis=-1)
    return np.abs({"P": p, "S": np.linalg.norm(shear, axis=-1), "SH": sh}[phase])


def simulate_crust(
    seed=0, *, events=60, stations=12, kappa=False, q_by_depth=False, rupture_speed=0.0, amplified=False, moho=False,
    plunging=False, stress_per_10_km=0.0, spread_km=40.0, depths_km=(2, 18), distances_km=(10, 130),
    magnitudes=(1.5, 4.5),
):  # fmt: skip
    rng, f = np.random.default_rng(seed), BANDS_HZ
    mw, depth = rng.uniform(*magnitudes, events), rng.uniform(*depths_km, events)
    epicentre = spread_km * np.sqrt(rng.random(events)) * np.exp(2j * np.pi * rng.random(events))
    site = np.geomspace(*distances_km, stations) * np.exp(2j * np.pi * rng.random(stations))
    apart = site - epicentre[:, None]  # north + i east
    distance = np.hypot(np.abs(apart), depth[:, None])
    rays = np.stack(np.broadcast_arrays(apart.real, apart.imag, depth[:, None]), axis=-1) / distance[..., None]

    moment = 10 ** (1.5 * mw + 9.1)
    stress = 3e6 * 10 ** (0.25 * rng.normal(size=events) + stress_per_10_km * (depth - 10) / 10)
    fc = 0.3724 * VS * (16 * stress / (7 * moment)) ** (1 / 3)
    normal = unit_vectors(rng, events)
    slip = np.cross(normal, unit_vectors(rng, events))
    slip /= np.linalg.norm(slip, axis=1, keepdims=True)
    heading = 2 * np.pi * rng.random(events)
    towards = np.cos(heading)[:, None] * rays[..., 0] + np.sin(heading)[:, None] * rays[..., 1]
    if plunging:
        towards = np.sum(unit_vectors(rng, events)[:, None] * rays, axis=-1)
    # The true corner is the geometric mean over the focal sphere, of which the cosine is uniform.
    sphere = 1 / (1 - rupture_speed * np.linspace(-1, 1, 2001))
    seen_fc = fc[:, None] / (1 - rupture_speed * towards) / np.exp(np.log(sphere).mean())
    energy_gain = np.mean(sphere**3) / np.exp(3 * np.log(sphere).mean())

    radiation = np.maximum(double_couple(normal[:, None], slip[:, None], rays, "S"), 0.1)
    spreading = 1 / (1e3 * distance)
    if moho:
        spreading *= np.clip(distance, 50, 120) / 50
    q = 100 + 30 * depth[:, None] if q_by_depth else 400.0
    t_star = 1e3 * distance / VS / q + kappa * rng.uniform(0.02, 0.04, stations)
    level = moment[:, None] * radiation * spreading / (4 * np.pi * DENSITY * VS**3)
    log_amplitude = np.log(level[..., None] / (1 + (f / seen_fc[..., None]) ** 2)) - np.pi * f * t_star[..., None]
    if amplified:
        log_amplitude += np.interp(np.log(f), np.log(ROCK_HZ), np.log(ROCK))
    smooth = np.linalg.cholesky(np.exp(-np.abs(np.log(f[:, None] / f)) / 0.5)).T
    log_site = 0.2 * rng.normal(size=(stations, len(f))) @ smooth + 0.25 * rng.normal(size=(stations, 1))
    shape = log_amplitude.shape
    log_amplitude += log_site - log_site.mean(axis=0) + 0.1 * (rng.normal(size=shape) @ smooth + rng.normal(size=shape))

    def column(values):
        return np.broadcast_to(values, shape).ravel()

    spectra = Spectra(
        event_id=column(np.array([f"e{i}" for i in range(events)], object)[:, None, None]),
        station=column(np.array([f"XX.S{i}" for i in range(stations)], object)[:, None]),
        phase="S",
        frequency_hz=column(f),
        displacement_m_s=np.exp(log_amplitude).ravel(),
        travel_time_s=column(1e3 * distance[..., None] / VS),
        distance_km=column(distance[..., None]),
        depth_km=column(depth[:, None, None]),
        azimuth_deg=column(np.degrees(np.angle(apart))[..., None] % 360),
    )
    energy = energy_gain * (1 + 1 / 15.6) * np.pi**2 * moment**2 * fc**3 / (5 * DENSITY * VS**5)
    truth = SimpleNamespace(
        mw=mw, moment=moment, depth_km=depth, fc_hz=fc, stress_drop_mpa=stress / 1e6, radiated_energy_j=energy,
        heading_deg=np.degrees(heading),
    )  # fmt: skip
    return spectra, truth


def score(result, truth):
    """Errors in log₁₀, false trends, and the share of the intervals that hold the truth."""

    def column(name):
        return np.array([getattr(source, name) for source in result.sources], float)

    def covered(true, value, low, high, shared=0.0):
        reach = np.hypot(np.where(true < value, value - low, np.nan_to_num(high, nan=np.inf) - value), shared)
        return np.mean((np.abs(true - value) <= reach)[np.isfinite(value)])

    def covered_in_log(name, unit, shared=0.0):
        names = (f"{name}{unit}", f"{name}_low{unit}", f"{name}_high{unit}")
        return covered(np.log10(getattr(truth, names[0])), *np.log10(list(map(column, names))), shared)

    stress_error = np.log10(column("stress_drop_mpa") / truth.stress_drop_mpa)
    known = np.isfinite(stress_error)
    fc_error = np.log10(column("fc_hz") / truth.fc_hz)[known]
    design = np.column_stack([np.log10(truth.moment), truth.depth_km / 10, np.ones(len(known))])
    per_moment, per_depth, _ = np.linalg.lstsq(design[known], stress_error[known])[0]
    return {
        "resolved": known.mean(),
        "fc_bias": fc_error.mean(),
        "fc_scatter": fc_error.std(),
        "mw_bias": np.nanmean(column("mw") - truth.mw),
        "per_moment": per_moment,
        "per_depth": per_depth,
        "fc_covered": covered_in_log("fc", "_hz"),
        "mw_covered": covered(truth.mw, *map(column, ("mw", "mw_low", "mw_high", "mw_systematic"))),
        "stress_covered": covered_in_log("stress_drop", "_mpa", column("stress_drop_systematic_log10")),
        "energy_covered": covered_in_log("radiated_energy", "_j", column("radiated_energy_systematic_log10")),
    }
