"""Source parameters from a fit, as columns over its events. What cannot be known is NaN."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from host.arrays import Floats
from host.inversion import energy
from host.inversion.fitting.directivity import rupture_velocity
from host.inversion.fitting.fit import Fit
from host.inversion.fitting.model import CORNER, DIRECTIVITY, GAMMA, HIGH_CUT, LEVEL, LOG_A
from host.inversion.fitting.observations import Observations
from host.inversion.intervals import Intervals
from host.model import physics
from host.model.inversion_options import InversionOptions
from host.model.medium import Layer, Medium
from host.model.sources import Source

_BAND_MARGIN = 1.5  # a resolved corner's interval may pass the usable band by this factor
_WIDEST_RESOLVED = 5.0  # ratio of the interval's ends
_WIDEST_BOUNDED = 10.0
_FARTHEST_BOUNDED = 3.0  # the factor by which a corner that is still given may lie outside the band
_LARGEST_LOG = 100.0  # keeps the powers of a runaway corner finite
# The fields of `Source` that are copied from the table, and their columns there.
_FROM_CATALOG = {
    "latitude": "event_latitude",
    "longitude": "event_longitude",
    "depth_km": "depth_km",
    "catalog_magnitude": "magnitude",
}

Columns = dict[str, Floats]


def source_columns(fit: Fit, t_star_s: Floats, options: InversionOptions, medium: Medium) -> Columns:
    """The numbers of `Source`, by field. `t_star_s` is that of each record."""
    data, intervals = fit.observations, Intervals(fit)
    row_event = data.event[data.record_of_row]
    columns, resolved, has_level = _corners(fit, intervals)
    columns |= _high_cut(fit, intervals.quantile) | _directions(fit)
    columns["t_star_s"] = data.mean_by_event(t_star_s)
    columns["band_low_hz"], columns["band_high_hz"] = data.band_hz
    columns["misfit"] = np.sqrt(np.bincount(row_event, fit.residual**2) / np.bincount(row_event)) / math.log(10)

    level = np.where(has_level, np.exp(fit.events[:, LEVEL]), np.nan)
    columns |= _named("omega0", "_m_s", intervals.around(level * np.exp(data.mean_by_event(data.log_spreading)), 1, 0))
    m0 = level * moments_per_level(data, options, medium)
    moments = intervals.around(m0, 1, 0)
    columns |= _named("m0", "_n_m", moments) | _named("mw", "", np.vectorize(physics.moment_magnitude)(moments))

    phase = data.table.phase[0]
    fc = np.where(resolved & np.isfinite(m0), columns["fc_hz"], np.nan)
    radius_times_corner = functools.partial(physics.radius_times_corner_m_per_s, options.source_model, phase)
    radius = _by_rock(data, medium, radius_times_corner) / fc
    columns |= _named("radius", "_m", intervals.around(radius, 0, -1))
    stress = np.vectorize(physics.stress_drop_mpa)(m0, radius)
    columns |= _named("stress_drop", "_mpa", intervals.around(stress, 1, 3))
    if fit.shared[GAMMA] > energy.LEAST_GAMMA:
        log_x = np.log(data.table.frequency_hz) - fit.events[row_event, CORNER]
        gamma, log_a = fit.shared[[GAMMA, LOG_A]]
        integral, in_band = energy.observed_integrals(gamma, log_a, log_x, fit.residual, row_event)
        per_integral = _by_rock(data, medium, lambda rock: physics.radiated_energy_j(phase, rock, 1))
        joules = per_integral * m0**2 * fc**3 * integral
        columns |= _named("radiated_energy", "_j", intervals.around_energy(joules))
        columns["energy_in_band"] = np.where(np.isnan(joules), np.nan, in_band)
        columns["apparent_stress_mpa"] = _by_rock(data, medium, physics.rigidity_pa) * joules / m0 / 1e6
    return columns | {"fc_resolved": resolved.astype(float)}


def as_sources(data: Observations, columns: Columns) -> list[Source]:
    first_rows = data.first_row[data.first_record[:-1]]
    columns = columns | {name: getattr(data.table, column)[first_rows] for name, column in _FROM_CATALOG.items()}
    cells = {name: np.where(np.isfinite(values), values, np.array(None)).tolist() for name, values in columns.items()}
    cells["fc_resolved"] = columns["fc_resolved"].astype(bool).tolist()
    cells["origin_time"] = data.table.origin_time[first_rows].tolist()
    cells |= {"event_id": data.event_ids, "stations": np.diff(data.first_record).tolist()}
    phase = data.table.phase[0]
    return [Source(phase=phase, **dict(zip(cells, row, strict=True))) for row in zip(*cells.values(), strict=True)]


def moments_per_level(data: Observations, options: InversionOptions, medium: Medium) -> Floats:
    """Of each event, or NaN where its distances are not known."""
    phase, station = data.table.phase[0], medium.at_station()
    factors = _by_rock(data, medium, lambda rock: physics.moment_per_level(phase, rock, station, options.radiation))
    return np.where(np.isnan(data.distance_km[data.first_record[:-1]]), np.nan, factors)


def _by_rock(data: Observations, medium: Medium, quantity: Callable[[Layer], float]) -> Floats:
    """A quantity of the rock around each event. One with no depth lies in the top layer."""
    stack = medium.stack()
    depth_km = np.nan_to_num(data.depth_km[data.first_record[:-1]], nan=-np.inf)
    layer = np.searchsorted([rock.top_km for rock in stack[1:]], depth_km, side="right")
    return np.array(list(map(quantity, stack)))[layer]


def _corners(fit: Fit, intervals: Intervals) -> tuple[Columns, NDArray[np.bool_], NDArray[np.bool_]]:
    """Also return which corners are resolved, and which events show their level."""
    low, high = fit.observations.band_hz
    fc, fc_low, fc_high = ends = intervals.around(np.exp(np.minimum(fit.events[:, CORNER], _LARGEST_LOG)), 0, 1)
    spread = fc_high / fc_low
    inside = (low <= fc) & (fc <= high) & (low / _BAND_MARGIN <= fc_low) & (fc_high <= high * _BAND_MARGIN)
    near = (low / _FARTHEST_BOUNDED <= fc) & (fc <= high * _FARTHEST_BOUNDED)
    fixed_from_above = (fit.priors.event_precision[:, LEVEL] > 0) & (fc < low)  # by a held moment
    resolved = (inside | fixed_from_above) & (spread <= _WIDEST_RESOLVED)
    bounded = np.where(fixed_from_above, resolved, near & (spread <= _WIDEST_BOUNDED))

    columns = _named("fc", "_hz", np.where(bounded, ends, np.nan))
    for event in np.flatnonzero(~bounded & (fc > high)).tolist():
        columns["fc_low_hz"][event] = min(intervals.corners_allowed(event)[0], high[event])
    for event in np.flatnonzero(~bounded & (fc < low)).tolist():
        columns["fc_high_hz"][event] = max(intervals.corners_allowed(event)[1], low[event])
    # Above a corner that lies far below the band, only the product of level and fc^γ is seen.
    return columns, resolved, bounded | (fc >= low)


def _high_cut(fit: Fit, quantile: float) -> Columns:
    if not fit.model.high_cut:
        return {}
    value = fit.events[:, HIGH_CUT]
    reach = quantile * np.sqrt(np.abs(fit.event_covariance[:, HIGH_CUT, HIGH_CUT]))
    ends = np.array([value, value - reach, value + reach])
    if fit.model.high_cut == "kappa":
        return _named("kappa", "_s", ends)
    (low, high), ends = fit.observations.band_hz, np.exp(np.minimum(ends, _LARGEST_LOG))
    resolved = (2 * reach <= math.log(_WIDEST_RESOLVED)) & (low <= ends[0]) & (ends[0] <= high)
    columns = _named("fmax", "_hz", np.where(resolved, ends, np.nan))
    above = ends[0] > high
    columns["fmax_low_hz"][above] = np.minimum(high, ends[1])[above]
    return columns


def _directions(fit: Fit) -> Columns:
    data = fit.observations
    azimuth = data.table.azimuth_deg[data.first_row[:-1]] % 360
    azimuth = azimuth[np.lexsort((azimuth, data.event))]  # those that are not known come last in each event
    starts = data.first_record[:-1]
    steps = np.where(np.diff(data.event, prepend=-1) == 0, np.diff(azimuth, prepend=0), np.nan)
    across_north = azimuth[starts] + 360 - np.fmax.reduceat(azimuth, starts)
    columns = {"azimuthal_gap_deg": np.fmax(np.fmax.reduceat(steps, starts), across_north)}
    if fit.model.directed:
        north, east = np.where(np.isnan(across_north), np.nan, rupture_velocity(fit.events[:, DIRECTIVITY].T))
        variances = np.einsum("eii->ei", fit.event_covariance)[:, : fit.model.per_event][:, DIRECTIVITY]
        columns["directivity"] = np.hypot(north, east)
        columns["directivity_sigma"] = np.where(np.isnan(north), np.nan, np.sqrt(np.abs(variances.mean(axis=1))))
        columns["directivity_azimuth_deg"] = np.degrees(np.arctan2(east, north)) % 360
    return columns


def _named(name: str, unit: str, values: Floats) -> Columns:
    return dict(zip((f"{name}{unit}", f"{name}_low{unit}", f"{name}_high{unit}"), values, strict=True))
