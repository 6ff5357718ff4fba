"""A rupture that runs one way raises the corner ahead of it and lowers it behind.

Along a ray u, the corner goes as 1 / (1 − v·u), where v is the velocity of the slip's centre over the wave's
(Ben-Menahem, 1961). An event's own corner is the geometric mean of that over the focal sphere.
The two fitted terms are a horizontal vector, north and east, that equals v while it is small and never lets it reach 1.
"""

import numpy as np

from host.arrays import Floats

_FASTEST = 0.95
_ORDERS = np.arange(1, 25)[:, None]  # of the series for the sphere's mean


def rupture_velocity(terms: Floats) -> Floats:
    """From terms shaped (2, ...)."""
    return terms * _squeeze(terms)


def corner_shift(terms: Floats, ray: Floats) -> tuple[Floats, Floats]:
    """ln of the corner along each ray over the event's, and its derivatives. The arguments are (2, records)."""
    squeeze = _squeeze(terms)
    velocity = terms * squeeze
    ahead, squared = np.sum(velocity * ray, axis=0), np.sum(velocity**2, axis=0)
    # The sphere's mean of −ln(1 − v·u) is Σ v^2k / (2k (2k + 1)).
    series = squared ** (_ORDERS - 1) / (2 * _ORDERS + 1)
    mean = squared * np.sum(series / (2 * _ORDERS), axis=0)
    by_velocity = ray / (1 - ahead) - velocity * series.sum(axis=0)
    by_terms = squeeze * (by_velocity - velocity * np.sum(velocity * by_velocity, axis=0) / _FASTEST**2)
    return -np.log1p(-ahead) - mean, by_terms


def energy_gain(terms: Floats) -> Floats:
    """The sphere's mean of fc³, which the energy follows, over the cube of the event's corner."""
    sideways, _ = corner_shift(terms, np.zeros_like(terms))
    return np.exp(3 * sideways) / (1 - np.sum(rupture_velocity(terms) ** 2, axis=0)) ** 2


def _squeeze(terms: Floats) -> Floats:
    return 1 / np.sqrt(1 + np.sum(terms**2, axis=0) / _FASTEST**2)
