"""The error that all events share: what the fit had to take on trust, and how the sources would follow it.

Every size here is assumed, as a standard deviation of a natural logarithm. docs/method.md lists them.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from host.arrays import Floats
from host.inversion.energy import energy_gradient
from host.inversion.fitting.fit import Fit
from host.inversion.fitting.model import CORNER, GAMMA, LEVEL, LOG_A, N
from host.inversion.fitting.path_layout import GROUND
from host.inversion.fitting.path_priors import spreading_variance
from host.inversion.fitting.sensitivity import Sensitivity
from host.inversion.fitting.variances import DIRECTIVITY_SIGMA
from host.model.inversion_options import InversionOptions
from host.model.medium import Medium
from host.model.path_terms import Systematic

# Pairs are for a default, and for a value that the user gave.
_VELOCITY = 0.10, 0.04
_DENSITY = 0.06, 0.03
_HELD = {GAMMA: 0.1, LOG_A: 0.35, N: 0.35}  # the second spans Brune's and Boatwright's corners
_ORDINARY_GROUND = 0.5, 0.15  # times that ground's log amplification, so that 95 % reaches it
_ORDINARY_UNDER_REFERENCE = 0.3  # reference stations are chosen for their hard ground
_NETWORK_GROUND = 0.1, 0.05  # a flat factor, where site terms have shown how the stations differ
_UNCHECKED_GROUND = 0.8, 0.25  # where nothing has: deep soil amplifies up to fivefold
_GIVEN_SPREADING = 1 / 3  # of the doubt about 1/r
_ONE_RAY_RADIATION = 0.5
_FEWEST_FOR_NETWORK = 5  # events

# A change is a vector of ln moment, ln corner, γ, ln a and ln velocity at the source.
_CHANGES = 5


def unsolved_moves(fit: Fit, sensitivity: Sensitivity, options: InversionOptions) -> Floats:
    """Independent moves of the common terms, (common, moves), whose squares sum to the variance from what was held.

    Each held term may be as wrong as its prior allows, unless the residuals speak against that. Where they call
    for another value, the 95 % error reaches it.
    """
    terms = [term for term in fit.path.covariances if term not in (*fit.path.scales, GROUND)]
    places = [sensitivity.places([term]) for term in terms]
    priors = [fit.path.covariances[term] for term in terms]
    for term in _held_by_default(fit, options):
        places.append(np.array([term]))
        priors.append(np.array([[_HELD[term] ** 2]]))
    if not places:
        return np.zeros((len(sensitivity.fitted_covariance), 0))
    held = np.concatenate(places)
    shift, spread = sensitivity.if_solved(held, linalg.block_diag(*priors))
    return sensitivity.following(held) @ np.column_stack([shift / 1.96, spread])


def shared_error(
    fit: Fit,
    sensitivity: Sensitivity,
    unsolved: Floats,
    resolved: NDArray[np.bool_],
    options: InversionOptions,
    medium: Medium,
    ground_given: bool,
) -> Systematic:
    """It is that of the mean of the events with a `resolved` corner, or of all if there are none."""
    counted = resolved if resolved.any() else ~resolved
    weights = np.zeros((2, len(counted), 2))
    weights[LEVEL, counted, LEVEL] = weights[CORNER, counted, CORNER] = 1 / counted.sum()
    to_change = np.zeros((_CHANGES, len(sensitivity.fitted_covariance)))
    to_change[:2] = sensitivity.response(weights)
    to_change[2, GAMMA] = to_change[3, LOG_A] = 1

    # What more amplitude at all frequencies, and ordinary ground, would take off the sources.
    flat, ordinary = (to_change @ sensitivity.following(sensitivity.places([GROUND]))).T
    level, corner, _, _, velocity = np.eye(_CHANGES)
    velocity_given = bool(medium.layers or medium.vs_km_per_s or medium.vp_km_per_s)
    density_given = bool(medium.layers or medium.density_kg_per_m3)
    changes = [
        *(to_change @ unsolved).T,
        math.sqrt(abs(sensitivity.times_covariance(sensitivity.level_drift) @ sensitivity.level_drift)) * level,
        _VELOCITY[velocity_given] * (velocity - 2.5 * flat),
        _DENSITY[density_given] * 0.5 * flat,
        _ordinary_ground_sigma(options, ground_given) * ordinary,
        _flat_ground_sigma(fit, options, ground_given) * flat,
        _near_spreading_sigma(fit, options) * flat,
    ]
    # Other studies choose other shapes, however well this one fits.
    for term in set(_held_by_default(fit, options)) - {N}:
        changes.append(_HELD[term] * to_change @ sensitivity.following(np.array([term]))[:, 0])
    if len(fit.observations.event) == len(fit.events):  # one ray from each event shows no pattern
        changes += [_ONE_RAY_RADIATION * flat * (options.radiation is None), DIRECTIVITY_SIGMA * corner]

    by_gamma, by_log_a = energy_gradient(fit.shared[GAMMA], fit.shared[LOG_A])
    quantities = np.array([[1 / 1.5, 0, 0, 0, 0], [0, 1, 0, 0, 0], [1, 3, 0, 0, -3], [2, 3, by_gamma, by_log_a, -5]])
    half_widths = 1.96 * np.linalg.norm(quantities @ np.transpose(changes), axis=1) / math.log(10)
    return Systematic(*half_widths.tolist())


def _held_by_default(fit: Fit, options: InversionOptions) -> list[int]:
    given = {GAMMA: options.gamma is not None, LOG_A: options.a is not None, N: options.n is not None or options.q}
    return [term for term in _HELD if not (fit.priors.free[term] or given[term])]


def _ordinary_ground_sigma(options: InversionOptions, ground_given: bool) -> float:
    if options.reference and not ground_given:
        return _ORDINARY_UNDER_REFERENCE
    return _ORDINARY_GROUND[ground_given]


def _flat_ground_sigma(fit: Fit, options: InversionOptions, ground_given: bool) -> float:
    if not fit.sites or len(fit.events) < _FEWEST_FOR_NETWORK:
        return _UNCHECKED_GROUND[ground_given or bool(options.reference)]
    if options.reference or ground_given:
        return _NETWORK_GROUND[True]
    # Another study may take the hardest sites as its reference, and those lie about one deviation from the mean.
    return math.hypot(_NETWORK_GROUND[False], fit.site_scatter.offset / 2)


def _near_spreading_sigma(fit: Fit, options: InversionOptions) -> float:
    """From the source out to the nearest station, which no record can show."""
    nearest = fit.path.layout.knots.log_distance[:1]
    sigma = math.sqrt(max(float(spreading_variance(nearest).sum()), 0))
    return sigma * _GIVEN_SPREADING if options._knows_spreading() else sigma
