"""Clusters of earthquakes in a crust that no simple path describes. It shares no code with the product.

The truth has κ and resonances at every site, Q that grows with the source's depth, spreading that flattens, double
couples, unilateral rupture, bumps in each source, noise, and hypocentres that the catalogue has wrong.
"""

from typing import NamedTuple

import numpy as np
from obspy.core.event import Catalog, Event, Origin

from host import Spectra

VS_KM_PER_S, DENSITY = 3.5, 2700.0
CENTRES_HZ = 10 ** (np.arange(-3, 17) / 10)
WIDTH = np.log(10) / 10
FINE_HZ = CENTRES_HZ[:, None] * np.exp(WIDTH * np.linspace(-0.4, 0.4, 5))
KM_PER_DEGREE = 111.195


class Simulated(NamedTuple):
    spectra: Spectra
    catalog: Catalog
    fc_hz: dict  # by event: the geometric mean over all directions


def catalog_of(places_km):
    """From north, east and depth by event. It has no magnitudes."""
    origins = {
        name: Origin(time=0, latitude=north / KM_PER_DEGREE, longitude=east / KM_PER_DEGREE, depth=1e3 * depth)
        for name, (north, east, depth) in places_km.items()
    }
    return Catalog([Event(resource_id=name, origins=[origin]) for name, origin in origins.items()])


def bumps(rng, sigma):
    """A smooth random curve in ln f."""
    cycles, phases = rng.uniform(1, 6, (6, 1, 1)), rng.uniform(0, 2 * np.pi, (6, 1, 1))
    return np.exp(sigma / np.sqrt(3) * np.cos(cycles * np.log(FINE_HZ) + phases).sum(axis=0))


def s_radiation(normal, slip, ray):
    traction = normal * (slip @ ray) + slip * (normal @ ray)
    return np.hypot(np.linalg.norm(traction - ray * (traction @ ray)), 0.2)  # scattering fills the nodes


def unit(vector):
    return vector / np.linalg.norm(vector)


def simulate(seed, *, clusters=4, each=10, stations=12, mach=0.7, arc_deg=360, azimuths=True, mw=(1.5, 4.5)):
    rng = np.random.default_rng(seed)
    bearing, range_km = np.radians(rng.uniform(0, arc_deg, stations)), rng.uniform(10, 130, stations)
    sites_km = np.column_stack([range_km * np.cos(bearing), range_km * np.sin(bearing), np.zeros(stations)])
    sites = [bumps(rng, 0.5) * np.exp(-np.pi * FINE_HZ * rng.uniform(0.02, 0.04)) for _ in range(stations)]
    noise = 3e-10 * (1 + (1.5 / CENTRES_HZ) ** 2) / (1 + (CENTRES_HZ / 5) ** 2)
    # The mean of −ln(1 − mach cos θ) over the sphere.
    mean_log_doppler = -np.mean(np.log(1 - mach * np.linspace(-1, 1, 2001)))
    records, places_km, corners = [], {}, {}
    for cluster in range(clusters):
        centre_km = np.r_[rng.uniform(-28, 28, 2), rng.uniform(4, 16)]
        usual_normal, usual_slip = rng.normal(size=(2, 3))
        for number in range(each):
            name = f"{cluster}-{number}"
            place_km = centre_km + rng.normal(0, [1.0, 1.0, 0.8])
            places_km[name] = place_km + rng.normal(0, [0.3, 0.3, 0.5])
            moment = 10 ** (1.5 * rng.uniform(*mw) + 9.1)
            radius_m = (7 / 16 * moment / (3e6 * 10 ** rng.normal(0, 0.3))) ** (1 / 3)
            corners[name] = 372.4 * VS_KM_PER_S / radius_m
            normal = unit(unit(usual_normal) + rng.normal(0, 0.2, 3))
            slip = unit(np.cross(normal, unit(usual_slip) + rng.normal(0, 0.2, 3)))
            rupture = unit(np.cross(normal, rng.normal(size=3)))
            source_bumps = bumps(rng, 0.05)
            for station, (site_km, site) in enumerate(zip(sites_km, sites, strict=True)):
                distance_km = np.linalg.norm(site_km - place_km)
                ray = (site_km - place_km) / distance_km
                time_s = distance_km / VS_KM_PER_S
                seen_hz = corners[name] / (1 - mach * rupture @ ray) / np.exp(mean_log_doppler)
                level = moment * s_radiation(normal, slip, ray) / (4 * np.pi * DENSITY * (1e3 * VS_KM_PER_S) ** 3)
                q = (100 + 30 * place_km[2]) * FINE_HZ**0.4
                path = np.exp(-np.pi * FINE_HZ * time_s / q) / (1e3 * min(distance_km, 50))
                fine = level / (1 + (FINE_HZ / seen_hz) ** 2) * source_bumps * path * site * bumps(rng, 0.12)
                signal = np.sqrt(np.mean(fine**2, axis=1)) * np.exp(rng.normal(0, 0.12, len(CENTRES_HZ)))
                listed_km = site_km - places_km[name]
                record = Spectra(
                    event_id=name,
                    station=f"XX.S{station}",
                    phase="S",
                    frequency_hz=CENTRES_HZ,
                    displacement_m_s=np.abs(signal + 0.5 * noise * rng.normal(size=len(noise))),
                    noise_m_s=noise,
                    travel_time_s=time_s + rng.normal(0, 0.05),
                    distance_km=np.linalg.norm(listed_km),
                    depth_km=places_km[name][2],
                    azimuth_deg=np.degrees(np.arctan2(listed_km[1], listed_km[0])) if azimuths else np.nan,
                    band_shape=f"boxcar width={WIDTH}",
                )
                records.append(record)
    return Simulated(Spectra.join(records), catalog_of(places_km), corners)


class Score(NamedTuple):
    """Errors are in log₁₀."""

    events: int
    resolved: int
    bias: float
    scatter: float
    covered: float  # of the resolved corners
    half_width: float  # their median
    bounds: int
    bounds_held: float


def score(find_corners, seeds, **truth):
    """`find_corners` takes a simulation, and returns rows like those of egf.csv."""
    rows, events = [], 0
    for seed in seeds:
        simulated = simulate(seed, **truth)
        events += len(simulated.fc_hz)
        for c in find_corners(simulated):
            found_hz = [c.fc_hz or np.nan, c.fc_low_hz or 1e-9, c.fc_high_hz or 1e9]
            if c.fc_low_hz or c.fc_high_hz:
                rows.append(np.log10(found_hz) - np.log10(simulated.fc_hz[c.event_id]))
    error, low, high = np.transpose(rows)
    resolved, held = np.isfinite(error), (low <= 0) & (high >= 0)
    return Score(
        events=events,
        resolved=resolved.sum(),
        bias=error[resolved].mean(),
        scatter=error[resolved].std(),
        covered=held[resolved].mean(),
        half_width=np.median((high - low)[resolved]) / 2,
        bounds=np.sum(~resolved),
        bounds_held=held[~resolved].mean(),
    )
