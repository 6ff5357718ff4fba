"""Say what the data could not tell."""

import math
from collections.abc import Sequence

import numpy as np

from host.inversion.fit import Fit
from host.inversion.model import GAMMA, INVERSE_Q, LOG_A, N
from host.inversion.observations import Observations
from host.model.inversion_options import InversionOptions
from host.model.sources import Source
from host.model.terms import SharedTerms

_POINT_SOURCE = 0.25  # the widest source, as a share of its distance
_NAMES = {GAMMA: "γ", LOG_A: "a", N: "n"}


def cautions(fit: Fit, terms: SharedTerms, options: InversionOptions) -> list[str]:
    data, free, notes = fit.observations, fit.priors.free, []
    if not fit.converged:
        notes.append("The fit did not converge, so treat every value with suspicion; try holding γ, a or n.")
    margin = 1e-6 * (fit.priors.upper - fit.priors.lower)
    at_bound = free & ((fit.shared <= fit.priors.lower + margin) | (fit.shared >= fit.priors.upper - margin))
    notes += [
        f"{name} stopped at its bound, so the data do not determine it; hold it at a value that you trust."
        for term, name in _NAMES.items()
        if at_bound[term]
    ]
    if free[INVERSE_Q] and terms.t_star_s.sigma > 0.5 * terms.t_star_s.value:
        notes.append("Attenuation is not resolved: t* is within two sigma of zero, so Q has only a lower bound.")
    if free[GAMMA] and free[INVERSE_Q]:
        c = fit.shared_covariance
        correlation = abs(c[GAMMA, INVERSE_Q]) / math.sqrt(c[GAMMA, GAMMA] * c[INVERSE_Q, INVERSE_Q])
        if terms.gamma.sigma > 0.25 or (terms.gamma.sigma > 0.08 and correlation > 0.7):
            notes.append(
                f"γ and Q cannot be separated (γ ± {terms.gamma.sigma:.2f}, correlation {correlation:.2f}); "
                "hold γ with --model brune, or give --q."
            )
    if free[N] and terms.n.sigma > 0.25:
        notes.append(f"The frequency dependence of Q is not resolved (n ± {terms.n.sigma:.2f}); try --constant-q.")
    if not data.timed:
        notes.append("No travel times are known, so one t* stands for all paths and Q is not given.")
    elif len(data.event) == 1 and free[INVERSE_Q]:
        notes.append("One record gives only t*; q is the constant Q that would cause it, site included.")
    elif free[INVERSE_Q] and (spread := _path_spread(fit)) < 0.25:
        notes.append(
            f"Q and site cannot be separated: travel times to a station vary by only {spread:.0%}, so Q "
            "includes the near-surface loss common to the " + ("reference stations." if fit.sites else "records.")
        )
    if len(data.event) == len(data.event_ids) and np.isfinite(data.table.distance_km).any():
        notes.append(
            "Each event has one station, so the intervals on moment leave out the radiation pattern and site, "
            "which can shift Mw by 0.3."
        )
    if fit.model.high_cut and free[INVERSE_Q]:
        notes.append(
            "Q and the high cut both take away high frequencies and trade with each other; hold Q if you know it."
        )
    if options.reference and not fit.sites and options.site_iterations is None:
        notes.append("No site terms were solved, so the reference has no effect.")
    return notes


def near_field(sources: Sequence[Source], data: Observations) -> list[str]:
    nearest = np.minimum.reduceat(data.table.distance_km[data.first_row[:-1]], data.first_record[:-1])
    shares = [(2e-3 * s.radius_m / km, s.event_id) for s, km in zip(sources, nearest, strict=True) if s.radius_m]
    large = [pair for pair in shares if pair[0] > _POINT_SOURCE]
    if not large:
        return []
    share, name = max(large)
    more = f", and so for {len(large) - 1} more events" * (len(large) > 1)
    return [f"A point source is not adequate: {name} is {share:.0%} as wide as its nearest station is far{more}."]


def _path_spread(fit: Fit) -> float:
    """The relative spread of travel times that site terms cannot absorb."""
    data, times = fit.observations, fit.observations.travel_time_s
    group = data.station if fit.sites else np.zeros_like(data.station)
    within = times - (np.bincount(group, times) / np.bincount(group))[group]
    return float(within.std() / max(times.mean(), 1e-9))
