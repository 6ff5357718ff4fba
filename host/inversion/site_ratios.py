"""Sites in the manner of Satoh, Kobayashi and Kawano: ratios to a reference, then a correction common to all."""

import dataclasses

import numpy as np

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.inversion.fitting.fit import Fit, fit_phase
from host.inversion.fitting.observations import Observations
from host.inversion.fitting.sensitivity import Sensitivity
from host.inversion.fitting.sites import choose_knots, nearest_knot, reference_weights
from host.inversion.shared_terms import log_site_terms, shared_terms
from host.model.inversion_options import InversionOptions
from host.model.medium import Layer
from host.model.terms import SharedTerms, SiteCurve
from host.progress import Progress

_KNOTS = 64
_FEWEST_EVENTS = 3


def iterate_sites(
    observations: Observations, options: InversionOptions, rock: Layer, progress: Progress
) -> tuple[Fit, Sensitivity, SharedTerms]:
    """The path is the simple one, as in their paper."""
    if options.site_iterations and len(observations.event_ids) < _FEWEST_EVENTS:
        raise InputError(
            f"with under {_FEWEST_EVENTS} events the common correction would swallow the source; "
            "give --site-iterations 0"
        )
    weights, knots = reference_weights(observations.stations, options), choose_knots(observations, _KNOTS)
    reference = tuple(name for name, weight in zip(observations.stations, weights, strict=True) if weight)
    plain = options.updated({"site_terms": False, "reference": (), "path": "simple"})
    knot = nearest_knot(knots, observations.table.frequency_hz)

    fit, sensitivity = fit_phase(observations, plain, rock, progress=progress)
    sites, common = _ratios_to_reference(fit, weights > 0, knots), np.ones(len(knots))
    for done in range((options.site_iterations or 0) + 1):
        if done:  # their equation 7: the mean of observed over modelled
            common = common * np.exp(_bridged(knots, np.log(_mean(knot, np.exp(fit.residual), len(knots)))))
        ripple = SiteCurve(np.exp(knots), common, np.zeros(len(knots)))
        terms = dataclasses.replace(shared_terms(fit), sites=sites, ripple=ripple)
        correction = observations.log_correction + log_site_terms(terms, observations)
        corrected = dataclasses.replace(observations, log_correction=correction)
        fit, sensitivity = fit_phase(corrected, plain, rock, progress=progress)
    return fit, sensitivity, dataclasses.replace(shared_terms(fit), sites=sites, reference=reference, ripple=ripple)


def _ratios_to_reference(fit: Fit, is_reference: np.ndarray, knots: Floats) -> dict[str, SiteCurve]:
    """Between two records of one event the source cancels, so residuals give the ratio with the path taken out."""
    data = fit.observations
    knot, station = nearest_knot(knots, data.table.frequency_hz), data.station[data.record_of_row]
    cell = data.event[data.record_of_row] * len(knots) + knot  # one for each event and knot
    at_reference = is_reference[station]
    ratio = fit.residual - _mean(cell[at_reference], fit.residual[at_reference], len(fit.events) * len(knots))[cell]
    sites = {}
    for i, name in enumerate(data.stations):
        own = (station == i) & np.isfinite(ratio)
        mean = _mean(knot[own], ratio[own], len(knots))
        variance = _mean(knot[own], (ratio[own] - mean[knot[own]]) ** 2, len(knots))
        pairs = np.bincount(knot[own], minlength=len(knots))
        error = np.sqrt(np.where(pairs > 1, variance, 0) / np.maximum(pairs - 1, 1))
        sites[name] = SiteCurve(np.exp(knots), np.exp(_bridged(knots, mean)), error)
    return sites


def _mean(group: np.ndarray, values: Floats, size: int) -> Floats:
    count = np.bincount(group, minlength=size)
    return np.where(count, np.bincount(group, values, size) / np.maximum(count, 1), np.nan)


def _bridged(knots: Floats, values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.interp(knots, knots[known], values[known]) if known.any() else np.zeros(len(knots))
