"""What an inversion finds of the path beyond q·fⁿ and 1/r, and what it cannot find."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host.arrays import Floats

# The correction to 1/Q has one part whose loss grows as f, and one as f^0.6. They are given at this frequency.
ATTENUATION_POWERS = (1.0, 0.6)
ATTENUATION_REFERENCE_HZ = 10.0
BEFORE_CURVE = 5  # rows of the covariance: γ, ln a, ln q, n and κ


@dataclass(frozen=True, eq=False, kw_only=True)
class PathTerms:
    """Corrections to the simple path. Each runs straight between its knots, and is held beyond them.

    Attributes:
        resolved: The terms that were solved: any of `kappa`, `curve`, `spreading` and `attenuation`. The rest are 0.
        kappa_s: The loss near the surface that all stations share, as κ in s.
        frequency_hz: The knots of the curve, in Hz.
        log_curve: The natural logarithm of what else all stations share. It is 0 in the lowest band.
        distance_km: The knots of the spreading, in km.
        log_spreading: The natural logarithm of the amplitude over that of the simple spreading. It is 0 nearest in.
        depth_km: The knots of the attenuation in source depth, in km.
        attenuation_distance_km: Its knots in distance, in km.
        inverse_q: What is added to 1/Q at 10 Hz, shaped (2, depths, distances). The first part is the same at all
            frequencies, and the second goes as f^−0.4.
        covariance: Of γ, ln a, ln q, n, κ, the curve, the spreading and `inverse_q`, in that order.
    """

    resolved: tuple[str, ...]
    kappa_s: float
    frequency_hz: Floats
    log_curve: Floats
    distance_km: Floats
    log_spreading: Floats
    depth_km: Floats
    attenuation_distance_km: Floats
    inverse_q: Floats
    covariance: Floats

    def sigmas(self) -> dict[str, Floats]:
        """Return the standard deviations of `kappa_s`, `log_curve`, `log_spreading` and the sum of `inverse_q`."""
        first = BEFORE_CURVE + len(self.log_curve) + len(self.log_spreading)
        sigma = np.sqrt(np.abs(np.diag(self.covariance)))
        curve, spreading = np.split(sigma[BEFORE_CURVE:first], [len(self.log_curve)])
        cells = self.covariance[first:, first:].reshape(2 * self.inverse_q.shape)
        inverse_q = np.sqrt(np.abs(np.einsum("azrbzr->zr", cells)))
        return {
            "kappa_s": sigma[BEFORE_CURVE - 1],
            "log_curve": curve,
            "log_spreading": spreading,
            "inverse_q": inverse_q,
        }


class Systematic(NamedTuple):
    """The 95 % half-widths of the error that all events of a run share.

    Attributes:
        mw: In magnitude units.
        fc_log10: In log₁₀ of the corner.
        stress_drop_log10: In log₁₀ of the stress drop.
        radiated_energy_log10: In log₁₀ of the energy.
    """

    mw: float
    fc_log10: float
    stress_drop_log10: float
    radiated_energy_log10: float
