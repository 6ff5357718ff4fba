"""The far field of a double couple, from Aki and Richards' equation 4.29. It shares no code with the product."""

import numpy as np

from host import Layer, Medium, Spectra

VP, VS, DENSITY = 6100.0, 3400.0, 2650.0  # in SI units; vp / vs is not √3, so neither can stand in for the other
SPEED = {"P": VP, "S": VS, "SH": VS}
ROCK = Layer(vp_km_per_s=VP / 1e3, vs_km_per_s=VS / 1e3, density_kg_per_m3=DENSITY)
MEDIUM = Medium(layers=[ROCK])
MOMENT_N_M, FC_HZ, Q, RADIATION = 3e13, 5.0, 400.0, 0.58
FREQUENCY_HZ = np.geomspace(0.5, 50, 41)


def mean_square_radiation(phase):
    """Over the focal sphere, by a rule that is exact for these patterns."""
    cos_polar, weight = np.polynomial.legendre.leggauss(8)
    cos_polar, azimuth = np.meshgrid(cos_polar, np.arange(16) * np.pi / 8)
    sin_polar = np.sqrt(1 - cos_polar**2)
    ray = np.stack([sin_polar * np.cos(azimuth), sin_polar * np.sin(azimuth), cos_polar], axis=-1)
    traction = ray @ np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]])
    along_ray = np.sum(traction * ray, axis=-1)
    across_ray = np.sum(traction**2, axis=-1) - along_ray**2
    # A fault in any orientation favours no polarisation, so SH has half the power of S.
    power = {"P": along_ray**2, "S": across_ray, "SH": across_ray / 2}[phase]
    return power.mean(axis=0) @ weight / 2


def plateau_m_s(phase, distance_km, moment_n_m=MOMENT_N_M, radiation=RADIATION):
    return radiation * moment_n_m / (4 * np.pi * DENSITY * SPEED[phase] ** 3 * 1e3 * distance_km)


def energy_j(phase, moment_acceleration_squared):
    """The flux of one phase through a sphere, given the integral over time of (d²M/dt²)²."""
    radius_km = 7.0
    squared_velocity = plateau_m_s(phase, radius_km, 1, 1) ** 2 * moment_acceleration_squared
    area_m2 = 4 * np.pi * (1e3 * radius_km) ** 2
    return DENSITY * SPEED[phase] * squared_velocity * mean_square_radiation(phase) * area_m2


def brune(frequency_hz):
    return 1 / (1 + (frequency_hz / FC_HZ) ** 2)


def observed(phase="S", distances_km=(20.0,), shape=brune, frequency_hz=FREQUENCY_HZ):
    """One event's exact spectra, with a station at each distance."""
    records = []
    for number, distance_km in enumerate(distances_km):
        time_s = 1e3 * distance_km / SPEED[phase]
        attenuation = np.exp(-np.pi * frequency_hz * time_s / Q)
        record = Spectra(
            event_id="quake",
            station=f"XX.S{number}",
            phase=phase,
            frequency_hz=frequency_hz,
            displacement_m_s=plateau_m_s(phase, distance_km) * shape(frequency_hz) * attenuation,
            travel_time_s=time_s,
            distance_km=distance_km,
        )
        records.append(record)
    return Spectra.join(records)
