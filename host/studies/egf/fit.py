"""One event's corner, fitted to all its stacks at once along with the corners of its partners."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, linalg, special

from host.arrays import Floats
from host.studies.egf.binned import CORNER_STEP
from host.studies.egf.covariance import StackCovariance
from host.studies.egf.stacks import RatioStack

_ITERATIONS = 8
_LONGEST_STEP = 4.0  # in steps of the grid of corners
_DAMPING = 1e-3  # keeps a corner that the data do not feel from moving
_REFINEMENT = 20  # points of the interpolated misfit for each step of the grid
_COVARIANCE_WEIGHT = 10  # degrees of freedom for which the assumed errors count, beside the misfit's
_LEAST_SCALE = 0.5  # of the assumed variances, however well the stacks are fitted


@dataclass(frozen=True)
class CornerFit:
    """Corners are ln fc. An end of the interval that the stacks leave open is infinite."""

    corner: float
    low: float
    high: float
    excess_misfit: float  # the residuals' size over what the assumed errors would give
    partner_corners: Floats
    residuals: list[Floats]  # of each stack
    # Each station's part in the corner, by place among the records; the parts sum to one.
    station_weights: dict[int, float]
    station_shifts: dict[int, float]  # its weight times how far its own ratios would move the corner
    station_variance: float  # what the interval already allows for the scatter between stations


def fit_corner(stacks: Sequence[RatioStack], covariance: StackCovariance, log_corners: Floats) -> CornerFit:
    """Try every corner, and take the interval from the misfit, which is no parabola near a band's end."""
    edges = np.cumsum([0, *(len(stack.log_f) for stack in stacks)])
    blocks = [slice(*ends) for ends in itertools.pairwise(edges)]
    whiten = _whitening(covariance.stations + covariance.common, blocks)
    observed = np.concatenate([stack.stacked(stack.observed) for stack in stacks])
    own = np.concatenate([stack.stacked(stack.own_model) for stack in stacks])
    others = [stack.stacked(stack.partner_model) for stack in stacks]

    # With the event's corner held at each value in turn, this is what the partners must explain.
    wanted = own - observed[:, None]
    start = np.transpose([_nearest(wanted[block], table) for block, table in zip(blocks, others, strict=True)])
    tables = np.array([(whiten[:, block] @ table).T for block, table in zip(blocks, others, strict=True)])
    places, misfit = _fit_partners((whiten @ wanted).T, tables, start)

    grid = np.arange(len(log_corners))
    fine = np.linspace(0, grid[-1], _REFINEMENT * grid[-1] + 1)
    curve = interpolate.CubicSpline(grid, misfit)(fine)
    best = fine[curve.argmin()]
    freedom = len(observed) - 2 * len(stacks) - 1 + _COVARIANCE_WEIGHT
    scale = max((curve.min() + _COVARIANCE_WEIGHT) / freedom, _LEAST_SCALE)
    inside = fine[curve <= curve.min() + scale * special.stdtrit(freedom, 0.975) ** 2]
    partners = np.array([np.interp(best, grid, column) for column in places.T])

    # The corner as a linear function of the stacks, near the best fit.
    partner_slopes = [whiten[:, b] @ _at(t, p)[1] for b, t, p in zip(blocks, others, partners, strict=True)]
    slopes = np.array([whiten @ _at(own, best)[1], *partner_slopes])
    gain = np.linalg.solve(slopes @ slopes.T + 1e-9 * np.eye(len(slopes)), slopes)[0] @ whiten

    residuals = []
    weights: dict[int, float] = {}
    shifts: dict[int, float] = {}
    for stack, block, partner in zip(stacks, blocks, partners, strict=True):
        model, slope = _at(stack.own_model, best)
        residual = stack.observed - model + _at(stack.partner_model, partner)[0]
        residuals.append(stack.stacked(residual))
        pull = stack.averaging @ gain[block]
        for record, weight, shift in zip(stack.records.tolist(), slope @ pull, residual @ pull, strict=True):
            weights[record] = weights.get(record, 0) + weight
            shifts[record] = shifts.get(record, 0) + shift * CORNER_STEP
    return CornerFit(
        corner=log_corners[0] + CORNER_STEP * best,
        low=log_corners[0] + CORNER_STEP * inside[0] if inside[0] > 0 else -np.inf,
        high=log_corners[0] + CORNER_STEP * inside[-1] if inside[-1] < grid[-1] else np.inf,
        excess_misfit=float(np.sqrt(scale)),
        partner_corners=log_corners[0] + CORNER_STEP * partners,
        residuals=residuals,
        station_weights=weights,
        station_shifts=shifts,
        station_variance=float(scale * CORNER_STEP**2 * gain @ covariance.stations @ gain),
    )


def _whitening(covariance: Floats, blocks: Sequence[slice]) -> Floats:
    """A matrix that makes the errors independent and of unit size, and that is blind to each stack's level."""
    whiten = linalg.solve_triangular(np.linalg.cholesky(covariance), np.eye(len(covariance)), lower=True)
    levels, _ = np.linalg.qr(np.transpose([whiten[:, block].sum(axis=1) for block in blocks]))
    return whiten - levels @ (levels.T @ whiten)


def _nearest(wanted: Floats, table: Floats) -> Floats:
    """For each column of `wanted`, the place of the column of `table` that is most like it."""
    return np.argmin(np.sum(table**2, axis=0) - 2 * wanted.T @ table, axis=1).astype(float)


def _at(table: Floats, place: float) -> tuple[Floats, Floats]:
    """The value and the slope at a place along the last axis."""
    below = min(int(place), table.shape[-1] - 2)
    slope = table[..., below + 1] - table[..., below]
    return table[..., below] + (place - below) * slope, slope


def _fit_partners(wanted: Floats, tables: Floats, start: Floats) -> tuple[Floats, Floats]:
    """Gauss-Newton for every trial at once. Return the partners' places on the grid, and the misfits.

    `wanted` is (trials, data), `tables` is (partners, corners, data) and `start` is (trials, partners).
    """
    partner = np.arange(len(tables))
    last = tables.shape[1] - 1
    differences = np.diff(tables, axis=1)

    def evaluate(places: Floats) -> tuple[Floats, Floats]:
        below = np.minimum(places.astype(int), last - 1)
        slopes = differences[partner, below]
        model = tables[partner, below].sum(axis=1) + ((places - below)[:, None] @ slopes)[:, 0]
        return wanted - model, slopes

    places = start
    residual, slopes = evaluate(places)
    reach = np.full((len(start), 1), _LONGEST_STEP)
    for _ in range(_ITERATIONS):
        # Damping in proportion to the misfit's slope keeps each corner's step within reach.
        gradient = slopes @ residual[:, :, None]
        damping = (_DAMPING + np.abs(gradient) / reach[:, :, None]) * np.eye(len(tables))
        step = np.linalg.solve(slopes @ slopes.transpose(0, 2, 1) + damping, gradient)[:, :, 0]
        tried = np.clip(places + step, 0, last)
        new_residual, new_slopes = evaluate(tried)
        better = np.sum(new_residual**2, axis=1) <= np.sum(residual**2, axis=1)
        places = np.where(better[:, None], tried, places)
        residual[better] = new_residual[better]
        slopes[better] = new_slopes[better]
        reach = np.where(better[:, None], 2 * reach, reach / 4)
    return places, np.sum(residual**2, axis=1)
