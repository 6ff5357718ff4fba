"""How errors in the common terms, solved or not, reach the events."""

from collections.abc import Iterator, Sequence

import numpy as np

from host.arrays import Floats
from host.inversion.fitting.model import GAMMA, LEVEL, LOG_A, SHARED
from host.inversion.fitting.observations import Indices
from host.inversion.fitting.path_layout import CURVE, SPREADING
from host.inversion.fitting.scatter import Scatter
from host.inversion.fitting.solver import Solution


class Sensitivity:
    """The common terms are in the solver's order. `fitted_covariance` is theirs by this fit alone."""

    def __init__(self, solution: Solution, site_scatter: Scatter, held_covariance: Floats | None) -> None:
        """`held_covariance` is of the first common terms, where those are held at an earlier fit's values."""
        self._solution, problem = solution, solution.problem
        assert problem.path
        self.path, self._first_of_path = problem.path, problem.of_path.start
        reduced = solution.reduced()
        self._columns, self._gradient = reduced.columns, reduced.gradient
        self._event_inverse = np.linalg.inv(solution.system.event_matrix)
        self.fitted_covariance = reduced.covariance(problem.free_terms())

        self._held_covariance = np.zeros((0, 0)) if held_covariance is None else held_covariance
        # Another draw of stations would have another mean site curve, and every term would follow it.
        self._by_mean_site, self._mean_site_covariance = np.zeros((problem.size, 0)), np.zeros((0, 0))
        if (sites := problem.sites) and not sites.chosen:
            self._by_mean_site = self.fitted_covariance[:, problem.of_sites] @ problem.reference_pull
            self._mean_site_covariance = site_scatter.covariance(sites.log_f) / len(sites.reference)

        # The spreading and the curve are tied down at one end, and the doubt on the way there moves every level alike.
        self.level_drift = np.zeros(problem.size)
        if anchored := [term for term in (CURVE, SPREADING) if term in self.path.scales]:
            events = len(self._event_inverse)
            weights = np.zeros((1, events, 2))
            weights[..., LEVEL] = 1 / events
            places = self.places(anchored)
            self.level_drift[places] = self.response(weights)[0, places]

    def times_covariance(self, rows: Floats) -> Floats:
        """Multiply by the common terms' whole covariance, which with many stations is too large to hold twice."""
        held = len(self._held_covariance)
        product = rows @ self.fitted_covariance
        product += rows @ self._by_mean_site @ self._mean_site_covariance @ self._by_mean_site.T
        product[..., :held] += rows[..., :held] @ self._held_covariance
        return product

    def covariance(self, count: int) -> Floats:
        """Of the first so many common terms."""
        return self.times_covariance(np.eye(count, len(self.fitted_covariance)))[:, :count].copy()

    def places(self, terms: Sequence[str]) -> Indices:
        """Where these path terms lie among the common ones."""
        ranges = [np.arange(self.path.layout.size)[self.path.layout.places[term]] for term in terms]
        return self._first_of_path + np.concatenate(ranges)

    def response(self, weights: Floats) -> Floats:
        """How weighted sums of levels and corners, (sums, events, 2), follow each common term: (sums, common)."""
        total = np.zeros((len(weights), len(self._columns)))
        for events, response in self._responses():
            total += np.tensordot(weights[:, events], response[:, :2], 2)
        return total

    def following(self, held: Indices) -> Floats:
        """How the common terms would move for a unit change in each of these held ones: (common, held)."""
        moves = -self.fitted_covariance @ self._columns[:, held]
        moves[held, np.arange(len(held))] = 1
        return moves

    def if_solved(self, held: Indices, prior: Floats) -> tuple[Floats, Floats]:
        """How far these held terms would move if they were solved under that covariance, and a root of what is left."""
        moves, root = self.following(held), np.linalg.cholesky(prior)
        strengths, directions = np.linalg.eigh(root.T @ (self._columns[:, held].T @ moves) @ root)
        left = root @ directions / np.sqrt(1 + np.maximum(strengths, 0))
        return left @ (left.T @ self._gradient[held]), left

    def event_covariance(self) -> Floats:
        """Of each event's parameters and then γ and ln a: its own, plus what it inherits, less the level's drift."""
        events, p, _ = self._event_inverse.shape
        shape = [GAMMA, LOG_A]
        out = np.empty((events, p + 2, p + 2))
        out[:, p:, p:] = self.covariance(SHARED)[np.ix_(shape, shape)]
        for own, response in self._responses():
            response[:, LEVEL] -= self.level_drift
            spread = self.times_covariance(response.reshape(-1, len(self._columns))).reshape(response.shape)
            out[own, :p, :p] = self._event_inverse[own] + spread @ response.transpose(0, 2, 1)
            out[own, :p, p:] = spread[..., shape]
        out[:, p:, :p] = out[:, :p, p:].transpose(0, 2, 1)
        return out

    def _responses(self) -> Iterator[tuple[Indices, Floats]]:
        """Some events at a time, with the change in their parameters for a unit change in each common term."""
        for block, border in self._solution.problem.borders(self._solution.system):
            yield block.events, -self._event_inverse[block.events] @ border
