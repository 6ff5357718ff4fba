"""Damped least squares, with each event's parameters eliminated so that cost is linear in events.

The normal matrix is an arrow: a small block for each event down the diagonal, and a border for the
common terms, which are the shared ones followed by the site knots.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from host.arrays import Floats
from host.inversion.model import SHARED, Model
from host.inversion.observations import EventBlock
from host.inversion.priors import Priors
from host.inversion.scatter import Excess, Scatter, Whitener, products_by_event
from host.inversion.sites import SiteLayout

_MAX_ITERATIONS = 100
_LONGEST_STEP = 0.7  # in the logarithm of a corner


@dataclass(frozen=True)
class Estimate:
    events: Floats  # (events, parameters)
    common: Floats

    @property
    def shared(self) -> Floats:
        return self.common[:SHARED]


@dataclass(frozen=True)
class _Linearised:
    """The normal equations at one estimate, priors included."""

    cost: float
    event_matrix: Floats  # (events, parameters, parameters)
    event_gradient: Floats
    event_shared: Floats  # (events, parameters, shared)
    event_site: list[Floats]  # for each block: (records, knots, parameters)
    matrix: Floats  # of the common terms
    gradient: Floats
    site_pull: Floats  # the data's part of the gradient, shaped (stations, knots)


class Problem:
    """The model and the data, under one description of their scatter."""

    def __init__(self, blocks: Sequence[EventBlock], model: Model, priors: Priors, sites: SiteLayout | None) -> None:
        self.blocks, self.model, self.priors, self.sites = blocks, model, priors, sites
        self.site_shape = sites.shape if sites else (0, 0)
        self.size = SHARED + self.site_shape[0] * self.site_shape[1]
        self._maps = [sites.interpolation(block) if sites else None for block in blocks]

    def weigh(self, scatter: Scatter, excess: Sequence[Excess], site_scatter: Scatter) -> None:
        self.whiteners = [Whitener(block, scatter, more) for block, more in zip(self.blocks, excess, strict=True)]
        self._prior = np.diag(np.r_[self.priors.precision, np.zeros(self.size - SHARED)])
        self._site_matrix = np.zeros((self.size - SHARED,) * 2)
        if self.sites:
            self.site_information = np.zeros((*self.site_shape, self.site_shape[1]))
            for block, whitener in zip(self.blocks, self.whiteners, strict=True):
                self.site_information += self.sites.information(block, whitener)
            self._site_matrix = linalg.block_diag(*self.site_information)
            self._prior[SHARED:, SHARED:], self.reference_pull = self.sites.prior(site_scatter, self.site_information)

    def columns(self, estimate: Estimate) -> Iterator[Floats]:
        """For each block: the derivatives and then the residual, shaped (bands, parameters + 1, records)."""
        knots = estimate.common[SHARED:].reshape(self.site_shape)
        for block, to_bands in zip(self.blocks, self._maps, strict=True):
            out = self.model.evaluate(block, estimate.events[block.events], estimate.shared)
            out[:, -1] = block.log_amplitude - out[:, -1]
            if to_bands is not None:
                out[:, -1] -= (to_bands @ knots[block.station].ravel()).reshape(block.used.shape)
            yield out

    def solve(self, estimate: Estimate, tolerance: float) -> tuple[Estimate, "Solution"]:
        """Iterate until a step would lower χ² by less than `tolerance`."""
        system, damping, converged = self._linearise(estimate), 1e-6, False
        tolerance += 1e-7 * system.cost * (len(self.blocks) > 1)
        for _ in range(_MAX_ITERATIONS):
            trial, promised = self._step(estimate, system, damping)
            if converged := promised < tolerance:
                break
            attempt = self._linearise(trial)
            gained = (system.cost - attempt.cost) / promised
            if gained > 0:
                estimate, system = trial, attempt
            damping = max(damping / 10, 1e-12) if gained > 0.6 else damping if gained > 0.2 else max(damping * 8, 1e-7)
        return estimate, Solution(self, system, converged)

    def _linearise(self, estimate: Estimate) -> _Linearised:
        p, (stations, knots) = self.model.per_event, self.site_shape
        products, event_site = [], []
        by_station = np.zeros((stations, knots, SHARED + 1))
        parts = zip(self.blocks, self.whiteners, self._maps, self.columns(estimate), strict=True)
        for block, whitener, to_bands, columns in parts:
            whitened = whitener.whiten(columns)
            products.append(products_by_event(block, whitened))
            if to_bands is not None:
                weighted = whitener.transpose(whitened).transpose(0, 2, 1).reshape(block.used.size, -1)
                at_knots = (to_bands.T @ weighted).reshape(len(block.event), knots, -1)
                event_site.append(at_knots[..., :p].copy())
                membership = (block.station == np.arange(stations)[:, None]).astype(float)
                by_station += np.tensordot(membership, at_knots, 1)[..., p:]
        sums = np.concatenate(products)
        total = sums.sum(axis=0)
        site_shared = by_station.reshape(-1, SHARED + 1)

        event_drift = estimate.events - self.priors.event_mean
        drift = estimate.common - np.r_[self.priors.mean, np.zeros(self.size - SHARED)]
        restoring = self._prior @ drift
        data = np.block([[total[p:-1, p:-1], site_shared[:, :-1].T], [site_shared[:, :-1], self._site_matrix]])
        return _Linearised(
            cost=float(total[-1, -1] + drift @ restoring + np.sum(self.priors.event_precision * event_drift**2)),
            event_matrix=sums[:, :p, :p] + self.priors.event_precision[..., None] * np.eye(p),
            event_gradient=sums[:, :p, -1] - self.priors.event_precision * event_drift,
            event_shared=sums[:, :p, p:-1],
            event_site=event_site,
            matrix=data + self._prior,
            gradient=np.r_[total[p:-1, -1], site_shared[:, -1]] - restoring,
            site_pull=by_station[..., -1],
        )

    def borders(self, system: _Linearised) -> Iterator[tuple[EventBlock, Floats]]:
        """For each block, its events' rows of the border, shaped (events, parameters, common terms)."""
        for i, block in enumerate(self.blocks):
            site = np.zeros((len(block.events), self.model.per_event, *self.site_shape))
            if self.sites:
                site[block.event, :, block.station] = system.event_site[i].transpose(0, 2, 1)
            flat = site.reshape(*site.shape[:2], self.size - SHARED)
            yield block, np.concatenate([system.event_shared[block.events], flat], axis=2)

    def eliminate(self, system: _Linearised, event_inverse: Floats) -> tuple[Floats, Floats]:
        """The matrix and gradient of the common terms, once the events are eliminated."""
        matrix, gradient = system.matrix.copy(), system.gradient.copy()
        for block, border in self.borders(system):
            response = (event_inverse[block.events] @ border).reshape(-1, self.size)
            matrix -= border.reshape(-1, self.size).T @ response
            gradient -= system.event_gradient[block.events].ravel() @ response
        return matrix, gradient

    def free_terms(self) -> NDArray[np.bool_]:
        return np.r_[self.priors.free, np.ones(self.size - SHARED, bool)]

    def _step(self, estimate: Estimate, system: _Linearised, damping: float) -> tuple[Estimate, float]:
        priors = self.priors
        event_inverse = np.linalg.inv(system.event_matrix * (1 + damping * np.eye(self.model.per_event)))
        matrix, gradient = self.eliminate(system, event_inverse)
        matrix[range(SHARED), range(SHARED)] += damping * np.diag(system.matrix)[:SHARED]

        # A term that would cross its bound stops there, and the others are solved again.
        free, step = self.free_terms(), np.zeros(self.size)
        while free.any():
            rest = gradient[free] - matrix[np.ix_(free, ~free)] @ step[~free]
            step[free] = solve_positive(matrix[np.ix_(free, free)], rest)
            allowed = np.clip(step[:SHARED], priors.lower - estimate.shared, priors.upper - estimate.shared)
            crossing = np.flatnonzero(allowed != step[:SHARED])
            if not crossing.size:
                break
            first = crossing[np.argmin(allowed[crossing] / step[crossing])]
            step[first], free[first] = allowed[first], False

        remaining = system.event_gradient.copy()
        for block, border in self.borders(system):
            remaining[block.events] -= border @ step
        event_step = np.einsum("eij,ej->ei", event_inverse, remaining)
        promised = abs(step @ system.gradient + np.sum(event_step * system.event_gradient))
        event_step /= np.maximum(1, np.abs(event_step[:, 1:]).max(axis=1, keepdims=True) / _LONGEST_STEP)
        return Estimate(estimate.events + event_step, estimate.common + step), float(promised)


@dataclass(frozen=True)
class Solution:
    """The curvature at the minimum, from which the uncertainties follow."""

    problem: Problem
    system: _Linearised
    converged: bool

    def common_covariance(self) -> Floats:
        matrix, _ = self.problem.eliminate(self.system, np.linalg.inv(self.system.event_matrix))
        free, covariance = self.problem.free_terms(), np.zeros_like(matrix)
        if free.any():
            covariance[np.ix_(free, free)] = solve_positive(matrix[np.ix_(free, free)], np.eye(free.sum()))
        return covariance

    def event_covariance(self, common_covariance: Floats) -> Floats:
        """Each event's own uncertainty, plus what it inherits from the common terms."""
        covariance = np.linalg.inv(self.system.event_matrix)
        for block, border in self.problem.borders(self.system):
            response = covariance[block.events] @ border
            spread = (response.reshape(-1, self.problem.size) @ common_covariance).reshape(response.shape)
            covariance[block.events] += spread @ response.transpose(0, 2, 1)
        return covariance


def solve_positive(matrix: Floats, right: Floats) -> Floats:
    """Solve a system that is positive definite but for rounding."""
    scale = 1 / np.sqrt(np.abs(np.diag(matrix)) + 1e-300)
    scaled = matrix * scale * scale[:, None] + 1e-13 * np.eye(len(matrix))
    rows = scale if right.ndim == 1 else scale[:, None]
    try:
        return rows * linalg.cho_solve(linalg.cho_factor(scaled, check_finite=False), rows * right)
    except linalg.LinAlgError:
        values, vectors = np.linalg.eigh(scaled)
        return rows * ((vectors / np.maximum(values, 1e-12)) @ vectors.T @ (rows * right))
