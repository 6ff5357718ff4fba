"""Damped least squares, with each event's parameters eliminated so that cost is linear in events.

The normal matrix is an arrow: a small block for each event down the diagonal, and a border for the
common terms. Those are the shared ones, then the path's, then the site knots.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from host.arrays import Floats
from host.inversion.fitting.model import SHARED, Model
from host.inversion.fitting.observations import EventBlock, Indices
from host.inversion.fitting.path_priors import PathPrior
from host.inversion.fitting.priors import Priors
from host.inversion.fitting.reduced import Reduced, SiteMatrix, inverse_roots, positive_solver, solve_positive
from host.inversion.fitting.scatter import Excess, Scatter, Weights
from host.inversion.fitting.sites import SiteLayout

_MAX_ITERATIONS = 100
_EVENTS_PER_TOLERANCE = 20
_FEW_EVENT_TERMS = 0.5  # for each site knot; with fewer, the sites are solved station by station
_LONGEST_STEP = 0.7  # in the logarithm of a corner
# A step that gains more of what it promised than the first eases the damping; under the second, it stiffens it.
_GOOD_GAIN, _POOR_GAIN = 0.6, 0.2


@dataclass(frozen=True)
class Estimate:
    events: Floats  # (events, parameters)
    common: Floats

    @property
    def shared(self) -> Floats:
        return self.common[:SHARED]


@dataclass(frozen=True)
class Linearised:
    """The normal equations at one estimate, priors included."""

    cost: float
    event_matrix: Floats  # (events, parameters, parameters)
    event_gradient: Floats
    event_border: Floats  # (events, parameters, shared and path)
    event_site: list[Floats]  # for each block: (records, parameters, knots)
    columns: Floats  # (common terms, shared and path); the sites' own part of the matrix does not change
    gradient: Floats
    site_pull: Floats  # the data's part of the gradient, shaped (stations, knots)
    residuals: list[Floats]  # for each block: (bands, records)


class Problem:
    """The model and the data, under one description of their scatter. `weigh` sets that, and the priors."""

    def __init__(
        self,
        blocks: Sequence[EventBlock],
        model: Model,
        priors: Priors,
        sites: SiteLayout | None,
        path: PathPrior | None,
    ) -> None:
        self.blocks, self.model, self.priors, self.sites = blocks, model, priors, sites
        self.site_shape = sites.shape if sites else (0, 0)
        self._knots = [sites.knots(block) if sites else None for block in blocks]
        self._lay_out(path)

    def weigh(self, estimate: Estimate, scatter: Scatter, excess: Sequence[Excess], site_scatter: Scatter) -> None:
        stations, knots = self.site_shape
        self.weights, self.site_information = [], np.zeros((stations, knots, knots))
        for block, more, among in zip(self.blocks, excess, self._knots, strict=True):
            slope = self.model.corner_slope(block, estimate.events[block.events], estimate.shared)
            self.weights.append(Weights(block, scatter, more, slope))
            if self.sites and among:
                self.site_information += self.sites.information(block, among, self.weights[-1])
        self._site_prior = SiteMatrix(np.zeros((0, 0, 0)), np.zeros((0, 0)))
        if self.sites:
            self._site_prior, self.reference_pull = self.sites.prior(site_scatter, self.site_information)
        self._weigh_leading_terms()

    def with_path(self, path: PathPrior) -> Self:
        """The same problem, weighed as it is, with these path terms."""
        wider = copy.copy(self)
        wider._lay_out(path)
        wider._weigh_leading_terms()
        return wider

    def columns(self, estimate: Estimate) -> Iterator[Floats]:
        """For each block: the derivatives and then the residual, shaped (bands, parameters + 1, records)."""
        path_terms = estimate.common[self.of_path]
        curves = estimate.common[self.of_sites].reshape(self.site_shape)
        for block, knots in zip(self.blocks, self._knots, strict=True):
            out = self.model.evaluate(block, estimate.events[block.events], estimate.shared)
            residual = block.log_amplitude - out[:, -1]
            if self.path and path_terms.any():
                residual -= self.path.layout.log_amplitude(block, path_terms)
            if self.sites and knots:
                residual -= self.sites.log_amplitude(block, knots, curves)
            out[:, -1] = residual
            yield out

    def solve(self, estimate: Estimate, tolerance: float) -> tuple[Estimate, "Solution"]:
        """Iterate until a step would lower χ² by less than `tolerance` for each twenty events."""
        system, damping, converged = self.linearise(estimate), 1e-6, False
        tolerance *= max(1, len(estimate.events) / _EVENTS_PER_TOLERANCE)
        for _ in range(_MAX_ITERATIONS):
            trial, promised = self._step(estimate, system, damping)
            if converged := promised < tolerance:
                break
            attempt = self.linearise(trial)
            gained = (system.cost - attempt.cost) / promised
            if gained > 0:
                estimate, system = trial, attempt
            if gained > _GOOD_GAIN:
                damping = max(damping / 10, 1e-12)
            elif not gained > _POOR_GAIN:
                damping = max(damping * 8, 1e-7)
        return estimate, Solution(self, system, converged)

    def linearise(self, estimate: Estimate) -> Linearised:
        p, (stations, knots) = self.model.per_event, self.site_shape
        products, event_path, event_site, residuals = [], [], [], []
        with_path = np.zeros((self.of_path.stop - SHARED, SHARED + 1))
        with_sites = np.zeros((stations, SHARED + 1, knots))
        parts = zip(self.blocks, self.weights, self._knots, self.columns(estimate), strict=True)
        for block, weights, among, columns in parts:
            found = weights.products(columns, block.event, among, self.path.layout.shapes(block) if self.path else None)
            products.append(found.by_group)
            residuals.append(columns[:, -1].copy())
            if self.path:
                event_path.append(self.path.layout.by_event(block, found.with_shapes[:, :p]))
                with_path += self.path.layout.in_total(block.records, found.with_shapes[:, p:]).T
            if self.sites:
                event_site.append(found.at_knots[:, :p].copy())
                with_sites += _sums(found.at_knots, block.station, stations)[:, p:]

        # Along each axis of columns lie the event's parameters, the shared terms and the residual.
        sums = np.concatenate(products)
        path_sums = np.concatenate(event_path) if self.path else np.zeros((len(sums), p, 0))
        total = sums.sum(axis=0)
        with_common = np.vstack([total[p:-1, p:], with_path, with_sites.transpose(0, 2, 1).reshape(-1, SHARED + 1)])
        matrix = self._linear_information.copy()
        matrix[: self.leading] += self._prior
        matrix[:, :SHARED] += with_common[:, :-1]
        matrix[:SHARED, SHARED:] += with_common[SHARED : self.leading, :-1].T
        event_drift = estimate.events - self.priors.event_mean
        drift = estimate.common - np.r_[self.priors.mean, np.zeros(self.size - SHARED)]
        restoring = np.r_[self._prior @ drift[: self.leading], self._site_prior.times(drift[self.of_sites])]
        return Linearised(
            cost=float(total[-1, -1] + drift @ restoring + np.sum(self.priors.event_precision * event_drift**2)),
            event_matrix=sums[:, :p, :p] + self.priors.event_precision[..., None] * np.eye(p),
            event_gradient=sums[:, :p, -1] - self.priors.event_precision * event_drift,
            event_border=np.concatenate([sums[:, :p, p:-1], path_sums], axis=2),
            event_site=event_site,
            columns=matrix,
            gradient=with_common[:, -1] - restoring,
            site_pull=with_sites[:, -1],
            residuals=residuals,
        )

    def borders(self, system: Linearised) -> Iterator[tuple[EventBlock, Floats]]:
        """For each block, its events' rows of the border, shaped (events, parameters, common terms)."""
        for i, block in enumerate(self.blocks):
            border = np.zeros((len(block.events), self.model.per_event, self.size))
            border[..., : self.leading] = system.event_border[block.events]
            if self.sites:
                by_station = border[..., self.of_sites].reshape(*border.shape[:2], *self.site_shape)  # a view
                by_station[block.event, :, block.station] = system.event_site[i]
            yield block, border

    def eliminate(self, system: Linearised, event_matrix: Floats) -> Reduced:
        """The equations of the common terms, once the events are eliminated."""
        columns, gradient = system.columns.copy(), system.gradient.copy()
        inverse_root = inverse_roots(event_matrix)
        event_pull = np.einsum("eij,ej->ei", inverse_root, system.event_gradient)
        sites = SiteMatrix(self.site_information + self._site_prior.blocks, self._site_prior.ties)
        few_events = system.event_gradient.size < _FEW_EVENT_TERMS * len(sites.ties)
        site_matrix = None if few_events else sites.dense()
        site_border = np.zeros((*system.event_gradient.shape, len(sites.ties) if few_events else 0))
        for block, border in self.borders(system):
            rows = (inverse_root[block.events] @ border).reshape(-1, self.size)
            columns -= rows.T @ rows[:, : self.leading]
            gradient -= event_pull[block.events].ravel() @ rows
            if site_matrix is None:
                site_border[block.events] = border[..., self.of_sites]
            else:
                site_matrix -= rows[:, self.of_sites].T @ rows[:, self.of_sites]  # symmetric, so half the work
        if site_matrix is None:
            solver = sites.solver_without(np.vstack(list(site_border)), linalg.block_diag(*event_matrix))
        else:
            solver = positive_solver(site_matrix)
        return Reduced(columns, gradient, solver)

    def free_terms(self) -> NDArray[np.bool_]:
        """Which of the shared and path terms are solved. Site knots always are."""
        free = np.ones(self.leading, bool)
        free[:SHARED] = self.priors.free
        if self.path:
            free[self.of_path] = self.path.free()
        return free

    def _lay_out(self, path: PathPrior | None) -> None:
        self.path = path
        self.of_path = slice(SHARED, SHARED + (path.layout.size if path else 0))
        self.of_sites = slice(self.of_path.stop, self.of_path.stop + self.site_shape[0] * self.site_shape[1])
        self.leading, self.size = self.of_sites.start, self.of_sites.stop

    def _weigh_leading_terms(self) -> None:
        """Set their prior, and what the data tell about the path, which does not change from step to step."""
        self._prior = np.zeros((self.leading, self.leading))
        self._prior[:SHARED, :SHARED] = np.diag(self.priors.precision)
        information = self._linear_information = np.zeros((self.size, self.leading))
        if not self.path:
            return
        self._prior[self.of_path, self.of_path] = self.path.precision()
        layout = self.path.layout
        site_path = np.zeros((*self.site_shape, layout.size))
        for block, weights, knots in zip(self.blocks, self.weights, self._knots, strict=True):
            table, row = layout.shapes(block)
            found = weights.products(table.T[:, row].transpose(1, 0, 2), np.arange(len(block.event)), knots)
            information[self.of_path, self.of_path] += layout.information(block, found.by_group)
            for station in np.unique(block.station) if knots else ():
                own = block.station == station
                site_path[station] += layout.in_total(block.records[own], found.at_knots[own].transpose(0, 2, 1))
        information[self.of_sites, self.of_path] = site_path.reshape(-1, layout.size)

    def _border_times(self, system: Linearised, common: Floats) -> Floats:
        """Shaped (events, parameters). Most of the sites' border is zero, so it is not laid out."""
        product = system.event_border @ common[: self.leading]
        if self.sites:
            curves = common[self.of_sites].reshape(self.site_shape)
            for block, border in zip(self.blocks, system.event_site, strict=True):
                by_record = np.einsum("rpk,rk->rp", border, curves[block.station])
                product[block.events] += np.add.reduceat(by_record, block.starts)
        return product

    def _step(self, estimate: Estimate, system: Linearised, damping: float) -> tuple[Estimate, float]:
        priors = self.priors
        event_matrix = system.event_matrix * (1 + damping * np.eye(self.model.per_event))
        reduced = self.eliminate(system, event_matrix)
        matrix, gradient = reduced.leading_matrix, reduced.leading_gradient
        matrix[range(SHARED), range(SHARED)] += damping * np.diag(system.columns)[:SHARED]

        # A term that would cross its bound stops there, and the others are solved again.
        free, step = self.free_terms(), np.zeros(self.leading)
        while free.any():
            rest = gradient[free] - matrix[np.ix_(free, ~free)] @ step[~free]
            step[free] = solve_positive(matrix[np.ix_(free, free)], rest)
            allowed = np.clip(step[:SHARED], priors.lower - estimate.shared, priors.upper - estimate.shared)
            crossing = np.flatnonzero(allowed != step[:SHARED])
            if not crossing.size:
                break
            first = crossing[np.argmin(allowed[crossing] / step[crossing])]
            step[first], free[first] = allowed[first], False
        common_step = reduced.with_sites(step)

        remaining = system.event_gradient - self._border_times(system, common_step)
        event_step = np.einsum("eij,ej->ei", np.linalg.inv(event_matrix), remaining)
        promised = abs(common_step @ system.gradient + np.sum(event_step * system.event_gradient))
        event_step /= np.maximum(1, np.abs(event_step[:, 1:]).max(axis=1, keepdims=True) / _LONGEST_STEP)
        return Estimate(estimate.events + event_step, estimate.common + common_step), float(promised)


@dataclass(frozen=True)
class Solution:
    """The curvature at the minimum, from which the uncertainties follow."""

    problem: Problem
    system: Linearised
    converged: bool

    def reduced(self) -> Reduced:
        return self.problem.eliminate(self.system, self.system.event_matrix)

    def path_evidence(self, estimate: Estimate) -> tuple[Floats, Floats]:
        """The information and the pull from zero that the data give the free path terms, with all else solved."""
        problem = self.problem
        assert problem.path
        reduced = self.reduced()
        matrix, gradient = reduced.leading_matrix, reduced.leading_gradient
        own = problem.of_path.start + np.flatnonzero(problem.path.free())
        others = np.setdiff1d(np.flatnonzero(problem.free_terms()), own)
        both = np.column_stack([matrix[:, own], gradient])
        left = both[own]
        if others.size:
            left = left - matrix[np.ix_(own, others)] @ solve_positive(matrix[np.ix_(others, others)], both[others])
        posterior, gradient = left[:, :-1], left[:, -1]
        prior = problem.path.precision()[np.ix_(own - SHARED, own - SHARED)]
        return posterior - prior, gradient + posterior @ estimate.common[own]


def _sums(values: Floats, group: Indices, groups: int) -> Floats:
    """Of each group's values, along the first axis."""
    summing = sparse.csc_array((np.ones(len(group)), group, np.arange(len(group) + 1)), shape=(groups, len(group)))
    return (summing @ values.reshape(len(group), -1)).reshape(groups, *values.shape[1:])
