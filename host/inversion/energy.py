"""The integral of a source's velocity spectrum, from which its radiated energy follows."""

import math

import numpy as np
from scipy import special

from host.arrays import Floats

LEAST_GAMMA = 1.55  # at 1.5 and below, the energy is infinite
_BIN = 0.46  # a fifth of a decade, in ln f


def log_shape_integral(gamma: float, log_a: float) -> float:
    """ln ∫ x² S(x)² dx for the model's shape S, with x = f / fc."""
    a = math.exp(log_a)
    return float(special.betaln(3 / a, (2 * gamma - 3) / a)) - log_a if gamma > 1.5 else math.inf


def energy_gradient(gamma: float, log_a: float) -> tuple[float, float]:
    """The derivatives of that by γ and by ln a."""
    a = math.exp(log_a)
    p, q = 3 / a, (2 * max(gamma, LEAST_GAMMA) - 3) / a
    by_p, by_q = special.digamma([p, q]) - special.digamma(p + q)
    return float(2 * by_q / a), float(-p * by_p - q * by_q - 1)


def observed_integral(gamma: float, log_a: float, log_x: Floats, residual: Floats) -> tuple[float, float]:
    """The integral as observed in the band and modelled outside it, and the share of it that was observed."""
    a = math.exp(log_a)
    # Stations are averaged in the logarithm, bin by bin.
    place = ((log_x - log_x.min()) / _BIN).astype(int)
    count = np.bincount(place)
    middle, mean_residual = (np.bincount(place, values)[count > 0] / count[count > 0] for values in (log_x, residual))
    # Each bin counts by the model's energy in the part of the band that is nearest to it.
    edges = np.r_[log_x.min(), (middle[1:] + middle[:-1]) / 2, log_x.max()]
    weight = np.diff(special.betainc(3 / a, (2 * gamma - 3) / a, special.expit(a * edges)))
    observed = float(weight @ np.exp(2 * mean_residual))
    total = observed + 1 - float(weight.sum())
    return total * math.exp(log_shape_integral(gamma, log_a)), observed / total
