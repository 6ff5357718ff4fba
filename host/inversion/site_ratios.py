"""Sites in the manner of Satoh, Kobayashi and Kawano: ratios to a reference, then a correction common to all."""

import dataclasses

import numpy as np

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.inversion.fit import Fit, fit_phase
from host.inversion.observations import Observations
from host.inversion.path import log_site_terms, shared_terms
from host.inversion.sites import choose_knots, nearest_knot, reference_weights
from host.model.inversion_options import InversionOptions
from host.model.terms import SharedTerms, SiteCurve
from host.progress import Progress

_KNOTS = 64
_FEWEST_EVENTS = 3


def iterate_sites(observations: Observations, options: InversionOptions, progress: Progress) -> tuple[Fit, SharedTerms]:
    if options.site_iterations and len(observations.event_ids) < _FEWEST_EVENTS:
        raise InputError(
            f"with under {_FEWEST_EVENTS} events the common correction would swallow the source; give "
            "--site-iterations 0"
        )
    weights, knots = reference_weights(observations.stations, options), choose_knots(observations, _KNOTS)
    plain, knots_hz = options.updated({"site_terms": False, "reference": ()}), np.exp(knots)
    knot = nearest_knot(knots, observations.table.frequency_hz)
    event, station = (
        np.repeat(index, np.diff(observations.first_row)) for index in (observations.event, observations.station)
    )

    # Between two records of one event the source cancels, so residuals give the ratio with the path taken out.
    fit = fit_phase(observations, plain, None, progress)
    at_reference = weights[station] > 0
    reference = _mean(
        (event * len(knots) + knot)[at_reference], fit.residual[at_reference], len(fit.events) * len(knots)
    )
    ratio, sites = fit.residual - reference[event * len(knots) + knot], {}
    for i, name in enumerate(observations.stations):
        own = (station == i) & np.isfinite(ratio)
        mean = _mean(knot[own], ratio[own], len(knots))
        variance = _mean(knot[own], (ratio[own] - mean[knot[own]]) ** 2, len(knots))
        pairs = np.bincount(knot[own], minlength=len(knots))
        error = np.sqrt(np.where(pairs > 1, variance, 0) / np.maximum(pairs - 1, 1))
        sites[name] = SiteCurve(knots_hz, np.exp(_bridged(knots, mean)), error)

    names = tuple(name for name, weight in zip(observations.stations, weights, strict=True) if weight)
    common = np.ones(len(knots))
    for done in range((options.site_iterations or 0) + 1):
        if done:  # their equation 7: the mean of observed over modelled
            common = common * np.exp(_bridged(knots, np.log(_mean(knot, np.exp(fit.residual), len(knots)))))
        found = {"sites": sites, "reference": names, "ripple": SiteCurve(knots_hz, common, np.zeros(len(knots)))}
        correction = log_site_terms(dataclasses.replace(shared_terms(fit), **found), observations)  # type: ignore[arg-type]
        fit = fit_phase(dataclasses.replace(observations, log_correction=correction), plain, None, progress)
    return fit, dataclasses.replace(shared_terms(fit), **found)  # type: ignore[arg-type]


def _mean(group: np.ndarray, values: Floats, size: int) -> Floats:
    count = np.bincount(group, minlength=size)
    return np.where(count, np.bincount(group, values, size) / np.maximum(count, 1), np.nan)


def _bridged(knots: Floats, values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.interp(knots, knots[known], values[known]) if known.any() else np.zeros(len(knots))
