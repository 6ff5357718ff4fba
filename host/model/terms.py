"""The terms that events share, in the form in which they are reported, saved and applied again."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from host.arrays import Floats


class Value(NamedTuple):
    """An estimate and its standard deviation, which is 0 for a term that was held."""

    value: float
    sigma: float


@dataclass(frozen=True, eq=False)
class SiteCurve:
    frequency_hz: Floats
    amplification: Floats
    log_sigma: Floats

    def log_at(self, frequency_hz: Floats) -> Floats:
        return np.interp(np.log(frequency_hz), np.log(self.frequency_hz), np.log(self.amplification))


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedTerms:
    """Source shape, Q(f) = q·fⁿ and site curves of one phase. Without travel times, q is NaN."""

    gamma: Value
    a: Value
    q: Value
    n: Value
    t_star_s: Value  # over the mean path, at reference_hz
    reference_hz: float  # the middle of the band
    covariance: Floats  # of γ, ln a, ln q and n
    sites: Mapping[str, SiteCurve]
    reference: tuple[str, ...]  # the stations whose site curves average to one
    ripple: SiteCurve | None  # of the reference about the smooth model; every station has it besides its own curve

    def q_at(self, frequency_hz: ArrayLike) -> tuple[Floats, Floats]:
        """Return Q, and the standard deviation of its logarithm."""
        log_f, c = np.log(np.asarray(frequency_hz, float)), self.covariance
        variance = c[2, 2] + 2 * log_f * c[2, 3] + log_f**2 * c[3, 3]
        return self.q.value * np.exp(self.n.value * log_f), np.sqrt(np.abs(variance))
