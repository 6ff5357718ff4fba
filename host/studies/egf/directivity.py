"""From the corner that the stations see to the event's own, which is the mean of ln fc over all directions."""

import numpy as np

from host.arrays import Floats
from host.studies.egf.binned import BinnedRecords, Indices
from host.studies.egf.fit import CornerFit

# Assumed standard deviations of ln fc. The first two suit a rupture that runs any way at about 0.7 of the S velocity.
_ONE_SIDED_SIGMA = 0.4  # for each unit of a ray's north, east or upward part
_TWO_SIDED_SIGMA = 0.15  # for each term of the second order
_PATTERN_SIGMA = np.repeat([_ONE_SIDED_SIGMA, _TWO_SIDED_SIGMA], 3)
_STATION_SIGMA = 0.15  # about that pattern, until the stations show their own scatter
_STATION_SIGMA_WEIGHT = 3  # in degrees of freedom
_UNKNOWN_IMBALANCE = 0.5  # the length of the mean of the rays' directions, where azimuths are not given
_LEAST_WEIGHT = 0.1  # of an equal share: a station with less says little about the corner
_ITERATIONS = 5


def directivity_correction(fit: CornerFit, records: BinnedRecords) -> tuple[float, float]:
    """Return what to add to ln fc, and the variance to add to the fit's.

    Each station's own corner is regressed on its ray's direction. What the regression leaves is the scatter between
    stations, as a jackknife would find it, and it widens the interval where it exceeds what the fit assumed.
    """
    places = np.array(list(fit.station_weights))
    weight = np.array(list(fit.station_weights.values()))
    shift = np.array(list(fit.station_shifts.values()))
    telling = weight > _LEAST_WEIGHT / len(weight)
    if not telling.any():
        return 0.0, _ONE_SIDED_SIGMA**2
    apparent = shift[telling] / weight[telling]
    weight = weight[telling] / weight[telling].sum()
    terms, unknown_variance = _direction_terms(records, places[telling], weight)

    mean_terms = weight @ terms
    design = terms - mean_terms
    apparent -= weight @ apparent
    precision = weight / np.sum(weight**2)  # sums to the effective number of stations
    variance = _STATION_SIGMA**2
    for _ in range(_ITERATIONS):
        information = (design.T * precision) @ design / variance
        covariance = np.linalg.inv(information + np.diag(_PATTERN_SIGMA**-2))
        pattern = covariance @ (design.T * precision) @ apparent / variance
        squares = precision @ (apparent - design @ pattern) ** 2
        freedom = precision.sum() - 1 - np.trace(covariance @ information)
        variance = (squares + _STATION_SIGMA_WEIGHT * _STATION_SIGMA**2) / (freedom + _STATION_SIGMA_WEIGHT)
    excess = max(variance / precision.sum() - fit.station_variance, 0)
    return float(-mean_terms @ pattern), float(mean_terms @ covariance @ mean_terms + unknown_variance + excess)


def _direction_terms(records: BinnedRecords, places: Indices, weight: Floats) -> tuple[Floats, float]:
    """Terms in each straight ray that average to zero over the sphere, and the variance that unknown ones add."""
    up = np.clip(np.nan_to_num(records.depth_km[places] / records.distance_km[places]), -1, 1)
    level = np.sqrt(1 - up**2)
    azimuth = np.radians(records.azimuth_deg[places])
    north, east = level * np.cos(azimuth), level * np.sin(azimuth)
    terms = np.column_stack([north, east, up, north**2 - east**2, 2 * north * east, up**2 - 1 / 3])
    unknown = (weight * level)[np.isnan(azimuth)]
    imbalance = _UNKNOWN_IMBALANCE**2 * unknown.sum() ** 2 + (1 - _UNKNOWN_IMBALANCE**2) * np.sum(unknown**2)
    return np.nan_to_num(terms), float(_ONE_SIDED_SIGMA**2 * imbalance)
