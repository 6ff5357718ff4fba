"""The normal equations of the common terms, with the site knots eliminated.

The knots are most of the unknowns, and their matrix has a block for each station. Only the reference and the
events tie one station to another, so with few events that matrix is never formed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from host.arrays import Floats

_ROUNDING = 1e-13  # of a diagonal element; it is added to keep a matrix positive definite
_COLUMNS_AT_ONCE = 256  # of an inverse

Solver = Callable[[Floats], Floats]  # from right-hand sides, as columns, to solutions


@dataclass(frozen=True)
class SiteMatrix:
    """`blocks` down the diagonal, plus `ties @ ties.T`."""

    blocks: Floats  # (stations, knots, knots)
    ties: Floats  # (stations × knots, a few)

    def times(self, knots: Floats) -> Floats:
        own = self.blocks @ knots.reshape(*self.blocks.shape[:2], 1)
        return own.ravel() + self.ties @ (knots @ self.ties)

    def dense(self) -> Floats:
        matrix = self.ties @ self.ties.T
        stations, knots, _ = self.blocks.shape
        each = np.arange(stations)
        matrix.reshape(stations, knots, stations, knots)[each, :, each] += self.blocks
        return matrix

    def solver_without(self, border: Floats, event_matrix: Floats) -> Solver:
        """For this matrix less `border.T @ inv(event_matrix) @ border`, by Woodbury's identity."""
        inverse = np.linalg.inv(self.blocks)

        def by_station(right: Floats) -> Floats:
            return (inverse @ right.reshape(*inverse.shape[:2], right.shape[1])).reshape(right.shape)

        ties = np.hstack([self.ties, border.T])
        loosened = by_station(ties)
        among_ties = linalg.block_diag(np.eye(self.ties.shape[1]), -event_matrix) + ties.T @ loosened
        scale = 1 / np.sqrt(np.abs(np.diag(among_ties)))[:, None]
        pull = scale * np.linalg.solve(scale * among_ties * scale.T, scale * loosened.T)
        return lambda right: by_station(right) - loosened @ (pull @ right)


class Reduced:
    """The leading terms are the shared ones and the path's; the site knots follow them.

    Attributes:
        columns: The whole matrix's columns for the leading terms, shaped (common terms, leading terms).
        gradient: Of all common terms.
        leading_matrix: Of the leading terms, with the sites solved.
        leading_gradient: Likewise.
    """

    def __init__(self, columns: Floats, gradient: Floats, solve_sites: Solver) -> None:
        self.columns, self.gradient, self._solve_sites = columns, gradient, solve_sites
        leading = self._leading = columns.shape[1]
        solved = solve_sites(np.column_stack([columns[leading:], gradient[leading:]]))
        self._following, self._site_step = -solved[:, :-1], solved[:, -1]
        self.leading_matrix = columns[:leading] + columns[leading:].T @ self._following
        self.leading_gradient = gradient[:leading] + gradient[leading:] @ self._following

    def with_sites(self, leading_step: Floats) -> Floats:
        """The step of all common terms."""
        return np.r_[leading_step, self._site_step + self._following @ leading_step]

    def covariance(self, free: NDArray[np.bool_]) -> Floats:
        """Of all common terms. It is zero for the leading terms that are not `free`."""
        moves = np.vstack([np.eye(self._leading), self._following])[:, free]
        covariance = moves @ solve_positive(self.leading_matrix[np.ix_(free, free)], moves.T)
        of_sites = covariance[self._leading :, self._leading :]
        for first in range(0, len(of_sites), _COLUMNS_AT_ONCE):
            part = of_sites[:, first : first + _COLUMNS_AT_ONCE]
            part += self._solve_sites(np.eye(len(part), part.shape[1], k=-first))
        return covariance


def inverse_roots(matrices: Floats) -> Floats:
    """For a stack of matrices that are positive definite but for rounding: each R, where RᵀR is the inverse."""
    return np.linalg.inv(np.linalg.cholesky(matrices * (1 + _ROUNDING * np.eye(matrices.shape[-1]))))


def solve_positive(matrix: Floats, right: Floats) -> Floats:
    """Solve a system that is positive definite but for rounding."""
    return positive_solver(matrix)(right if right.ndim == 2 else right[:, None]).reshape(right.shape)


def positive_solver(matrix: Floats) -> Solver:
    """Factor once a matrix that is positive definite but for rounding."""
    if not matrix.size:
        return lambda right: right
    scale = 1 / np.sqrt(np.abs(np.diag(matrix)) + 1e-300)[:, None]
    scaled = matrix * scale
    scaled *= scale.T
    scaled[np.diag_indices_from(scaled)] += _ROUNDING
    try:
        factor = linalg.cho_factor(scaled, check_finite=False)
    except linalg.LinAlgError:
        values, vectors = np.linalg.eigh(scaled)
        inverse = (vectors / np.maximum(values, 1e-12)) @ vectors.T
        return lambda right: scale * (inverse @ (scale * right))
    return lambda right: scale * linalg.cho_solve(factor, scale * right, check_finite=False)
