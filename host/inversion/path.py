"""From a fit to its shared terms, and from saved terms back into a fit."""

import math

import numpy as np

from host.arrays import Floats
from host.inversion.fit import Fit
from host.inversion.model import GAMMA, INVERSE_Q, LOG_A, N
from host.inversion.observations import Observations
from host.inversion.sites import nearest_knot
from host.model.terms import SharedTerms, SiteCurve, Value


def shared_terms(fit: Fit) -> SharedTerms:
    data, (gamma, log_a, inverse_q, n) = fit.observations, fit.shared.tolist()
    log_reference = math.log(fit.model.reference_hz)
    to_reported = np.eye(4)
    to_reported[INVERSE_Q, [INVERSE_Q, N]] = -1 / inverse_q, -log_reference
    covariance = to_reported @ fit.shared_covariance @ to_reported.T
    sigma = np.sqrt(np.abs(np.diag(covariance))).tolist()
    q = math.exp(-n * log_reference) / inverse_q

    log_middle = float(np.log(data.table.frequency_hz).mean())
    t_star = float(data.travel_time_s.mean()) / (q * math.exp(n * log_middle))
    along = np.array([0, 0, 1, log_middle])
    sites, reference, ripple = {}, [], None
    if fit.sites:
        curves = fit.site_terms + np.outer(fit.sites.reference > 0, _left_at_reference(fit))
        knots_hz, common = np.exp(fit.sites.log_f), fit.sites.reference @ curves
        ripple = SiteCurve(knots_hz, np.exp(common), np.zeros(len(common)))
        for name, terms, spread, weight in zip(data.stations, curves, fit.site_sigma, fit.sites.reference, strict=True):
            sites[name] = SiteCurve(knots_hz, np.exp(terms - common), spread)
            reference += [name] * bool(weight)
    return SharedTerms(
        gamma=Value(gamma, sigma[GAMMA]),
        a=Value(math.exp(log_a), math.exp(log_a) * sigma[LOG_A]),
        q=Value(q, q * sigma[INVERSE_Q]) if data.timed else Value(math.nan, math.nan),
        n=Value(n, sigma[N]),
        t_star_s=Value(t_star, t_star * math.sqrt(abs(along @ covariance @ along))),
        reference_hz=math.exp(log_middle),
        covariance=covariance,
        sites=sites,
        reference=tuple(reference),
        ripple=ripple,
    )


def _left_at_reference(fit: Fit) -> Floats:
    """At each knot, the residual that the reference stations share because their curve was held flat."""
    assert fit.sites
    data, knots = fit.observations, fit.sites.log_f
    rows = np.repeat(fit.sites.reference[data.station] > 0, np.diff(data.first_row)) & fit.sites.chosen
    nearest = nearest_knot(knots, data.table.frequency_hz[rows])
    return np.bincount(nearest, fit.residual[rows], len(knots)) / np.maximum(
        np.bincount(nearest, minlength=len(knots)), 1
    )


def log_site_terms(terms: SharedTerms, observations: Observations) -> Floats:
    """Each row's log amplification. A station that has no curve is taken to be like the reference."""
    station = np.repeat(observations.station, np.diff(observations.first_row))
    f = observations.table.frequency_hz
    out = terms.ripple.log_at(f) if terms.ripple else np.zeros(len(f))
    for i, name in enumerate(observations.stations):
        if curve := terms.sites.get(name):
            out[station == i] += curve.log_at(f[station == i])
    return out


def held_covariance(terms: SharedTerms) -> Floats:
    """The terms' covariance in the parameters of a fit that holds them."""
    scale = np.array([1, 1, -1 / terms.q.value, 1])
    return terms.covariance * scale * scale[:, None]
