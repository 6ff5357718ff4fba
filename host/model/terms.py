"""The terms that events share, in the form in which they are reported, saved and applied again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from host.arrays import Floats
from host.model.path_terms import PathTerms, Systematic

ANY_STATION = "*"


class Value(NamedTuple):
    """An estimate and its error.

    Attributes:
        value: The estimate.
        sigma: Its standard deviation, in the same unit. It is 0 for a term that was held.
    """

    value: float
    sigma: float


@dataclass(frozen=True, eq=False)
class SiteCurve:
    """Amplification against frequency.

    Attributes:
        frequency_hz: The knots, in Hz.
        amplification: The factor on amplitude at each.
        log_sigma: The standard deviation of its natural logarithm.
    """

    frequency_hz: Floats
    amplification: Floats
    log_sigma: Floats

    def log_at(self, frequency_hz: Floats) -> Floats:
        """Return the natural logarithm of the amplification, held at its end values beyond the knots.

        Args:
            frequency_hz: Where, in Hz.
        """
        return np.interp(np.log(frequency_hz), np.log(self.frequency_hz), np.log(self.amplification))


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedTerms:
    """The source shape, Q(f) = q·fⁿ and site curves of one phase.

    Attributes:
        gamma: The power with which the source spectrum falls above its corner.
        a: The corner's sharpness: 2 is Brune's, and 4 Boatwright's.
        q: Q at 1 Hz. It is NaN without travel times.
        n: The power of frequency in Q.
        t_star_s: The attenuation time in s that Q gives over the mean path, at `reference_hz`.
        reference_hz: The middle of the band, in Hz.
        covariance: Of γ, ln a, ln q and n.
        sites: Each station's curve, relative to the reference.
        reference: The stations whose curves average to one.
        ripple: How the reference departs from the smooth model. Every station has it besides its own curve.
        path: The corrections to the simple path, where any were solved.
        ground: The amplification that was given, by station. The key `*` is for all others.
        systematic: The error that all events share.
    """

    gamma: Value
    a: Value
    q: Value
    n: Value
    t_star_s: Value
    reference_hz: float
    covariance: Floats
    sites: Mapping[str, SiteCurve]
    reference: tuple[str, ...]
    ripple: SiteCurve | None
    path: PathTerms | None = None
    ground: Mapping[str, SiteCurve] = field(default_factory=dict)
    systematic: Systematic | None = None

    def q_at(self, frequency_hz: ArrayLike) -> tuple[Floats, Floats]:
        """Return Q, and the standard deviation of its natural logarithm.

        Args:
            frequency_hz: Where, in Hz.
        """
        log_f, c = np.log(np.asarray(frequency_hz, float)), self.covariance
        variance = c[2, 2] + 2 * log_f * c[2, 3] + log_f**2 * c[3, 3]
        return self.q.value * np.exp(self.n.value * log_f), np.sqrt(np.abs(variance))
