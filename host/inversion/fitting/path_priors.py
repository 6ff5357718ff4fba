"""How large each path term may be: a first guess, what the data make of it, and whether they resolve the term."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from host.arrays import Floats
from host.inversion.fitting.observations import Observations
from host.inversion.fitting.path_layout import ATTENUATION, CURVE, GROUND, KAPPA, SPREADING, PathLayout
from host.model.inversion_options import InversionOptions
from host.model.path_terms import ATTENUATION_POWERS, ATTENUATION_REFERENCE_HZ

# First guesses, as standard deviations. All are assumed, from the range that published crusts show.
_KAPPA_S = 0.03
_MOST_KAPPA_NEPERS = 5.0  # at the top of the band: a record that reaches 1 kHz has not lost 30 ms
_CURVE_WALK = 0.2  # of ln amplitude, for each √(ln f)
_SPREADING_WALK = 0.2  # of ln amplitude, for each √(ln r)
_REGIONAL_WALK = 0.8  # the same, where waves from the Moho and guided waves take over
_NEAR_KM, _REGIONAL_KM = 3.0, 50.0  # 1/r is taken to hold as far as the first
_ATTENUATION_SHARE = 0.4  # of 1/Q
_DEPTH_REACH_KM, _LOG_DISTANCE_REACH = 6.0, 1.2  # over which attenuation stays alike

_SCALE_LOG_SIGMA = 1.0  # how far, in its logarithm, a term's size may lie from the first guess
_RESOLVED_VARIANCE = 0.5  # the data must take this share off the variance of some combination of a term's knots
_JITTER = 1e-6  # of a term's variance; it keeps an anchored knot from having none

# With less than this, a term would only take over the scatter of single records or the shape of single sources.
_FEWEST_RECORDS = {KAPPA: 4, CURVE: 10, SPREADING: 30, ATTENUATION: 30}
_FEWEST_EVENTS = {KAPPA: 1, CURVE: 5, SPREADING: 1, ATTENUATION: 5}


@dataclass(frozen=True, eq=False)
class PathPrior:
    """Each term's covariance at the first guess, and a factor on the size of each one that is solved."""

    layout: PathLayout
    covariances: Mapping[str, Floats]
    scales: Mapping[str, float]

    def free(self) -> NDArray[np.bool_]:
        mask = np.zeros(self.layout.size, bool)
        for term in self.scales:
            mask[self.layout.places[term]] = True
        return mask

    def precision(self) -> Floats:
        """Zero for the terms that are not solved."""
        out = np.zeros((self.layout.size,) * 2)
        for term, scale in self.scales.items():
            place = self.layout.places[term]
            out[place, place] = np.linalg.inv(self.covariances[term]) / scale**2
        return out

    def learnt(self, information: Floats, pull: Floats) -> Self:
        """Choose the likeliest sizes. The arguments are what the data alone say of the free parameters."""

        def deviance(log_scales: Floats) -> float:
            covariance = self._covariance(np.exp(log_scales))
            shrink = np.eye(len(pull)) + covariance @ information
            explained = pull @ np.linalg.solve(shrink, covariance @ pull)
            return float(np.linalg.slogdet(shrink)[1] - explained + np.sum((log_scales / _SCALE_LOG_SIGMA) ** 2))

        start = np.log(list(self.scales.values()))
        best = optimize.minimize(deviance, start, method="L-BFGS-B", bounds=[(-7, 3)] * len(start), tol=1e-4)
        return replace(self, scales=dict(zip(self.scales, np.exp(best.x).tolist(), strict=True)))

    def only_resolved(self, information: Floats) -> Self:
        """Stop solving the terms of which the data say little beside the first guess."""
        root = np.linalg.cholesky(self._covariance(np.ones(len(self.scales))))
        left = np.linalg.inv(np.eye(len(root)) + root.T @ information @ root)  # of each unit of prior variance
        scales, first = {}, 0
        for term, scale in self.scales.items():
            own = slice(first, first := first + len(self.covariances[term]))
            if np.linalg.eigvalsh(left[own, own])[0] < 1 - _RESOLVED_VARIANCE:
                scales[term] = scale
        return replace(self, scales=scales)

    def _covariance(self, scales: Floats) -> Floats:
        pairs = zip(self.scales, scales, strict=True)
        return linalg.block_diag(*(scale**2 * self.covariances[term] for term, scale in pairs))


def first_path_prior(
    layout: PathLayout, observations: Observations, options: InversionOptions, inverse_q: float, reference_hz: float
) -> PathPrior:
    """`inverse_q` is a first estimate, at `reference_hz`. What the user has given has no covariance here."""
    knots, top_hz = layout.knots, float(observations.table.frequency_hz.max())
    covariances = {
        KAPPA: np.array([[min(_KAPPA_S, _MOST_KAPPA_NEPERS / (np.pi * top_hz)) ** 2]]),
        CURVE: _random_walk(_CURVE_WALK**2 * knots.log_f),
    }
    if len(knots.log_distance) > 1 and not options._knows_spreading():
        covariances[SPREADING] = _random_walk(spreading_variance(knots.log_distance))
    if len(knots.depth_km) * len(knots.attenuation_log_distance) > 1 and not options._holds_q():
        sigmas = [
            _ATTENUATION_SHARE * inverse_q * (reference_hz / ATTENUATION_REFERENCE_HZ) ** (1 - power)
            for power in ATTENUATION_POWERS
        ]
        covariances[ATTENUATION] = np.kron(np.diag(np.square(sigmas)), _attenuation_surface(layout))
    solved = [term for term in covariances if _can_be_solved(term, observations, options)]
    return PathPrior(layout, covariances | {GROUND: np.eye(2)}, dict.fromkeys(solved, 1.0))


def spreading_variance(log_distance: Floats) -> Floats:
    """How far ln amplitude may have wandered from 1/r by these distances."""
    near, regional = math.log(_NEAR_KM), math.log(_REGIONAL_KM)
    local = _SPREADING_WALK**2 * (np.minimum(log_distance, regional) - near)
    return local + _REGIONAL_WALK**2 * np.maximum(log_distance - regional, 0)


def _can_be_solved(term: str, data: Observations, options: InversionOptions) -> bool:
    if options.path != "auto" or len(data.event) < _FEWEST_RECORDS[term] or len(data.event_ids) < _FEWEST_EVENTS[term]:
        return False
    if term in (KAPPA, CURVE) and (not data.timed or options.model == "fmax"):
        return False  # the one t*, or each event's high cut, holds the same loss
    # The events of a cluster share their radiation pattern and their rays, so their records do not err independently.
    # Over a short range of distance those errors would pass for spreading, or for Q once κ had set it free.
    wide = _span(np.log(data.distance_km)) >= _LOG_DISTANCE_REACH
    return wide or (term == ATTENUATION and _span(data.depth_km) >= _DEPTH_REACH_KM)


def _span(values: Floats) -> float:
    """Of the middle nine tenths."""
    known = values[np.isfinite(values)]
    return float(np.ptp(np.quantile(known, [0.05, 0.95]))) if known.size else 0.0


def _random_walk(variance: Floats) -> Floats:
    """The covariance of a walk that starts from zero at the first knot, and gathers variance as given."""
    gathered = variance - variance[0]
    return np.minimum.outer(gathered, gathered) + _JITTER * max(gathered[-1], 1e-3) * np.eye(len(gathered))


def _attenuation_surface(layout: PathLayout) -> Floats:
    """The covariance of a smooth surface whose mean over the paths is zero, so that Q stays the mean."""
    knots = layout.knots
    depth_reach_km = max(_DEPTH_REACH_KM, float(np.ptp(knots.depth_km)) / 3)
    smooth = np.kron(
        _matern(knots.depth_km / depth_reach_km), _matern(knots.attenuation_log_distance / _LOG_DISTANCE_REACH)
    )
    time_in_cell = layout.by_record[:, layout.places[ATTENUATION]][:, : len(smooth)].sum(axis=0)
    centring = np.eye(len(smooth)) - time_in_cell / max(time_in_cell.sum(), 1e-300)
    return centring @ smooth @ centring.T + _JITTER * np.eye(len(smooth))


def _matern(x: Floats) -> Floats:
    apart = math.sqrt(3) * np.abs(x[:, None] - x)
    return (1 + apart) * np.exp(-apart)
