"""Say what the data could not tell."""

import math
from collections.abc import Sequence

import numpy as np

from host.inversion.fitting.fit import Fit
from host.inversion.fitting.model import GAMMA, INVERSE_Q, LOG_A, N
from host.inversion.fitting.observations import Observations
from host.inversion.fitting.path_layout import KAPPA
from host.model.inversion_options import InversionOptions
from host.model.sources import Source
from host.model.terms import SharedTerms

_POINT_SOURCE = 0.25  # the widest source, as a share of its distance
_LOOSE_SIGMA = 0.25  # of γ or n
_TRADING_SIGMA, _TRADING_CORRELATION = 0.08, 0.7  # of γ, and of γ with Q
_LEAST_PATH_SPREAD = 0.25
_BEYOND_DISTANCE, _BEYOND_DEPTH_KM = 1.3, 3.0  # how far saved knots may be stretched without a word
_NAMES = {GAMMA: "γ", LOG_A: "a", N: "n"}


def cautions(fit: Fit, terms: SharedTerms, options: InversionOptions, *, applied: bool) -> list[str]:
    """`applied` says that the terms are those of an earlier fit."""
    data, notes = fit.observations, []
    if not fit.converged:
        notes.append("The fit did not converge, so treat every value with suspicion; try holding γ, a or n.")
    notes += _on_shape(fit, terms) + _on_attenuation(fit, terms)
    if len(data.event) == len(data.event_ids) and np.isfinite(data.distance_km).any():
        notes.append(
            "Each event has one station, so the intervals leave out the radiation pattern, directivity and site. "
            "The shared error allows for them."
        )
    if options.reference and not fit.sites and options.site_iterations is None and not applied:
        notes.append("No site terms were solved, so the reference has no effect.")
    return notes


def near_field(sources: Sequence[Source], data: Observations) -> list[str]:
    nearest = np.minimum.reduceat(data.distance_km, data.first_record[:-1])
    shares = [(2e-3 * s.radius_m / km, s.event_id) for s, km in zip(sources, nearest, strict=True) if s.radius_m]
    large = [pair for pair in shares if pair[0] > _POINT_SOURCE]
    if not large:
        return []
    share, name = max(large)
    more = f", and so for {len(large) - 1} more events" if len(large) > 1 else ""
    return [f"A point source is not adequate: {name} is {share:.0%} as wide as its nearest station is far{more}."]


def beyond_saved_terms(saved: SharedTerms, data: Observations) -> list[str]:
    notes, path = [], saved.path
    if saved.sites and (new := [name for name in data.stations if name not in saved.sites]):
        notes.append(f"No site term was saved for {', '.join(new)}, so none is applied there.")
    if path and path.distance_km.size:
        near, far = path.distance_km[[0, -1]]
        outside = (data.distance_km < near / _BEYOND_DISTANCE) | (data.distance_km > far * _BEYOND_DISTANCE)
        if path.depth_km.size > 1:
            outside |= np.abs(data.depth_km - np.clip(data.depth_km, *path.depth_km[[0, -1]])) > _BEYOND_DEPTH_KM
        if outside.any():
            notes.append(
                f"{outside.sum()} of {len(outside)} records lie beyond the distances or depths of the saved path, "
                "so its nearest values were used and the errors are too small."
            )
    return notes


def _on_shape(fit: Fit, terms: SharedTerms) -> list[str]:
    priors, free = fit.priors, fit.priors.free
    margin = 1e-6 * (priors.upper - priors.lower)
    at_bound = free & ((fit.shared <= priors.lower + margin) | (fit.shared >= priors.upper - margin))
    notes = [
        f"{name} stopped at its bound, so the data do not determine it; hold it at a value that you trust."
        for term, name in _NAMES.items()
        if at_bound[term]
    ]
    if free[GAMMA] and free[INVERSE_Q]:
        c, sigma = fit.covariance, terms.gamma.sigma
        correlation = abs(c[GAMMA, INVERSE_Q]) / math.sqrt(c[GAMMA, GAMMA] * c[INVERSE_Q, INVERSE_Q])
        if sigma > _LOOSE_SIGMA or (sigma > _TRADING_SIGMA and correlation > _TRADING_CORRELATION):
            notes.append(
                f"γ and Q cannot be separated (γ ± {sigma:.2f}, correlation {correlation:.2f}); "
                "hold γ with --model brune, or give --q."
            )
    return notes


def _on_attenuation(fit: Fit, terms: SharedTerms) -> list[str]:
    data, notes = fit.observations, []
    if not data.timed:
        notes.append("No travel times are known, so one t* stands for all paths and Q is not given.")
    if fit.priors.free[N] and terms.n.sigma > _LOOSE_SIGMA:
        notes.append(f"The frequency dependence of Q is not resolved (n ± {terms.n.sigma:.2f}); try --constant-q.")
    if not fit.priors.free[INVERSE_Q]:
        return notes
    if terms.t_star_s.sigma > terms.t_star_s.value / 2:
        notes.append("Attenuation is not resolved: t* is within two sigma of zero, so Q has only a lower bound.")
    if data.timed and len(data.event) == 1:
        notes.append("One record gives only t*; q is the constant Q that would cause it, site included.")
    elif data.timed and KAPPA not in fit.path.scales and (spread := _path_spread(fit)) < _LEAST_PATH_SPREAD:
        notes.append(
            f"Q and site cannot be separated: travel times to a station vary by only {spread:.0%}, so Q "
            f"includes the near-surface loss common to the {'reference stations' if fit.sites else 'records'}."
        )
    if fit.model.high_cut:
        notes.append(
            "Q and the high cut both take away high frequencies and trade with each other; hold Q if you know it."
        )
    return notes


def _path_spread(fit: Fit) -> float:
    """The relative spread of travel times that site terms cannot absorb."""
    data, times = fit.observations, fit.observations.travel_time_s
    group = data.station if fit.sites else np.zeros_like(data.station)
    within = times - (np.bincount(group, times) / np.bincount(group))[group]
    return float(within.std() / max(times.mean(), 1e-9))
