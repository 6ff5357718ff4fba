"""The integral of a source's velocity spectrum, from which its radiated energy follows."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from host.arrays import Floats
from host.inversion.fitting.observations import Indices

LEAST_GAMMA = 1.55  # at 1.5 and below, the energy is infinite
_BIN = 0.46  # a fifth of a decade, in ln f


def log_shape_integral(gamma: ArrayLike, log_a: ArrayLike) -> Floats:
    """ln ∫ x² S(x)² dx for the model's shape S, with x = f / fc."""
    a, excess = np.exp(log_a), 2 * np.asarray(gamma) - 3
    return np.where(excess > 0, special.betaln(3 / a, np.abs(excess) / a) - log_a, np.inf)


def energy_gradient(gamma: float, log_a: float) -> tuple[float, float]:
    """The derivatives of that by γ and by ln a."""
    a = math.exp(log_a)
    p, q = 3 / a, (2 * max(gamma, LEAST_GAMMA) - 3) / a
    by_p, by_q = special.digamma([p, q]) - special.digamma(p + q)
    return float(2 * by_q / a), float(-p * by_p - q * by_q - 1)


def observed_integrals(
    gamma: float, log_a: float, log_x: Floats, residual: Floats, event: Indices
) -> tuple[Floats, Floats]:
    """Each event's integral as observed in its band and modelled outside it, and the share that was observed.

    The last three arguments are of each row, and the rows are in the order of their events.
    """
    starts = np.flatnonzero(np.diff(event, prepend=-1))
    lowest, highest = np.minimum.reduceat(log_x, starts), np.maximum.reduceat(log_x, starts)
    # Stations are averaged in the logarithm, bin by bin.
    place = ((log_x - lowest[event]) / _BIN).astype(int)
    bins = int(place.max()) + 1
    cell = event * bins + place
    count = np.bincount(cell)
    filled = np.flatnonzero(count)
    middle, mean_residual = (np.bincount(cell, values)[filled] / count[filled] for values in (log_x, residual))
    owner = filled // bins

    # Each bin counts by the model's energy in the part of the band that is nearest to it.
    same = owner[1:] == owner[:-1]
    between = (middle[1:] + middle[:-1]) / 2
    left = np.r_[lowest[:1], np.where(same, between, lowest[owner[1:]])]
    right = np.r_[np.where(same, between, highest[owner[:-1]]), highest[-1:]]
    a = math.exp(log_a)
    weight = np.diff(special.betainc(3 / a, (2 * gamma - 3) / a, special.expit(a * np.array([left, right]))), axis=0)[0]
    observed = np.bincount(owner, weight * np.exp(2 * mean_residual))
    total = observed + 1 - np.bincount(owner, weight)
    return total * np.exp(log_shape_integral(gamma, log_a)), observed / np.maximum(total, 1e-300)
