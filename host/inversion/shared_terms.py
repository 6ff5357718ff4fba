"""From a fit to its shared terms, and from saved terms back into a fit."""

import dataclasses
import math

import numpy as np

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.inversion.fitting.fit import Fit, HeldPath
from host.inversion.fitting.model import GAMMA, INVERSE_Q, LOG_A, SHARED, N
from host.inversion.fitting.observations import Observations
from host.inversion.fitting.path_layout import ATTENUATION, CURVE, GROUND, KAPPA, SPREADING, PathKnots, PathLayout
from host.inversion.fitting.sites import nearest_knot
from host.inversion.ground import log_curves
from host.model.inversion_options import InversionOptions
from host.model.medium import Layer
from host.model.path_terms import ATTENUATION_POWERS, PathTerms
from host.model.terms import SharedTerms, SiteCurve, Value

_HIGHEST_Q = 1e9


def shared_terms(fit: Fit) -> SharedTerms:
    data, (gamma, log_a, inverse_q, n) = fit.observations, fit.shared.tolist()
    log_reference = math.log(fit.model.reference_hz)
    to_reported = np.eye(len(fit.covariance))
    to_reported[INVERSE_Q, [INVERSE_Q, N]] = -1 / inverse_q, -log_reference
    covariance = to_reported @ fit.covariance @ to_reported.T
    sigma = np.sqrt(np.abs(np.diag(covariance))).tolist()
    q = math.exp(-n * log_reference) / inverse_q

    log_middle = float(np.log(data.table.frequency_hz).mean())
    t_star = float(data.travel_time_s.mean()) / (q * math.exp(n * log_middle))
    along = np.array([0, 0, 1, log_middle])
    sites, reference, ripple = _site_curves(fit)
    return SharedTerms(
        gamma=Value(gamma, sigma[GAMMA]),
        a=Value(math.exp(log_a), math.exp(log_a) * sigma[LOG_A]),
        q=Value(q, q * sigma[INVERSE_Q]) if data.timed else Value(math.nan, math.nan),
        n=Value(n, sigma[N]),
        t_star_s=Value(t_star, t_star * math.sqrt(abs(along @ covariance[:SHARED, :SHARED] @ along))),
        reference_hz=math.exp(log_middle),
        covariance=covariance[:SHARED, :SHARED],
        sites=sites,
        reference=reference,
        ripple=ripple,
        path=_path_terms(fit, covariance),
    )


def hold_terms(
    saved: SharedTerms, observations: Observations, options: InversionOptions, rock: Layer
) -> tuple[Observations, InversionOptions, HeldPath]:
    """Take the saved path and sites out of the observations, and hold the saved shape and Q."""
    if math.isnan(saved.q.value):
        raise InputError("the saved terms have no Q, for lack of travel times; solve them again with those")
    held = {"gamma": saved.gamma.value, "a": saved.a.value, "q": min(saved.q.value, _HIGHEST_Q), "n": saved.n.value}
    options = options.updated(held | {"q_sigma": None, "site_terms": False, "reference": ()})
    correction = observations.log_correction + log_site_terms(saved, observations)
    knots, covariance = None, saved.covariance
    if saved.path:
        layout, values = saved_path(saved.path, observations, rock)
        correction += layout.log_amplitude_of_rows(values)
        knots, covariance = layout.knots, saved.path.covariance
    to_fitted = np.ones(len(covariance))
    to_fitted[INVERSE_Q] = -1 / saved.q.value  # from ln q to 1 / q
    path = HeldPath(knots, covariance * to_fitted * to_fitted[:, None])
    return dataclasses.replace(observations, log_correction=correction), options, path


def saved_path(path: PathTerms, observations: Observations, rock: Layer) -> tuple[PathLayout, Floats]:
    """The layout of those terms over these observations, and their values in its order."""
    knots = PathKnots(
        np.log(path.frequency_hz), np.log(path.distance_km), path.depth_km, np.log(path.attenuation_distance_km)
    )
    layout = PathLayout(knots, observations, rock)
    values = np.r_[path.kappa_s, path.log_curve, path.log_spreading, path.inverse_q.ravel()]
    return layout, np.pad(values, (0, layout.size - len(values)))


def log_site_terms(terms: SharedTerms, observations: Observations) -> Floats:
    """Each row's log amplification. A station that has no curve is taken to be like the reference."""
    ripple = terms.ripple.log_at(observations.table.frequency_hz) if terms.ripple else 0.0
    return ripple + log_curves(terms.sites, observations)


def _path_terms(fit: Fit, covariance: Floats) -> PathTerms | None:
    if not fit.path.scales:
        return None
    knots, places = fit.path.layout.knots, fit.path.layout.places
    known = SHARED + places[GROUND].start
    cells = len(ATTENUATION_POWERS), len(knots.depth_km), len(knots.attenuation_log_distance)
    return PathTerms(
        resolved=tuple(fit.path.scales),
        kappa_s=float(fit.path_terms[places[KAPPA]][0]),
        frequency_hz=np.exp(knots.log_f),
        log_curve=fit.path_terms[places[CURVE]],
        distance_km=np.exp(knots.log_distance),
        log_spreading=fit.path_terms[places[SPREADING]],
        depth_km=knots.depth_km,
        attenuation_distance_km=np.exp(knots.attenuation_log_distance),
        inverse_q=fit.path_terms[places[ATTENUATION]].reshape(cells),
        covariance=covariance[:known, :known],
    )


def _site_curves(fit: Fit) -> tuple[dict[str, SiteCurve], tuple[str, ...], SiteCurve | None]:
    """Each station's curve, the reference stations, and the ripple that those share."""
    if not fit.sites:
        return {}, (), None
    stations, weights, knots_hz = fit.observations.stations, fit.sites.reference, np.exp(fit.sites.log_f)
    curves = fit.site_terms + np.outer(weights > 0, _left_at_reference(fit))
    common = weights @ curves
    sites = {
        name: SiteCurve(knots_hz, np.exp(curve - common), sigma)
        for name, curve, sigma in zip(stations, curves, fit.site_sigma, strict=True)
    }
    reference = tuple(name for name, weight in zip(stations, weights, strict=True) if weight)
    return sites, reference, SiteCurve(knots_hz, np.exp(common), np.zeros(len(common)))


def _left_at_reference(fit: Fit) -> Floats:
    """At each knot, the residual that chosen reference stations share because their curve was held flat."""
    assert fit.sites
    data, knots = fit.observations, fit.sites.log_f
    if not fit.sites.chosen:
        return np.zeros(len(knots))
    rows = fit.sites.reference[data.station[data.record_of_row]] > 0
    nearest = nearest_knot(knots, data.table.frequency_hz[rows])
    counts = np.bincount(nearest, minlength=len(knots))
    return np.bincount(nearest, fit.residual[rows], len(knots)) / np.maximum(counts, 1)
