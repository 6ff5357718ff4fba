"""How a record's log amplitudes scatter about the model.

The scatter has six parts: an offset of the whole record (radiation pattern), a tilt (its own t*), a corner of its own,
wiggles that are correlated between neighbouring bands, an independent part in each band, and noise.
The correlated parts form a state that runs along frequency, so a Kalman filter applies the inverse
covariance in time linear in the number of bands.
"""

from dataclasses import dataclass

import numpy as np

from host.arrays import Floats
from host.inversion import _kalman
from host.inversion.observations import EventBlock, Indices

_NOISE_WIDTH = 0.5  # the span of ln f over which shared noise loses its correlation


@dataclass(frozen=True)
class Scatter:
    """Standard deviations, in natural logarithms unless a unit is named."""

    offset: float
    t_star_s: float
    wiggle: float
    wiggle_width: float  # the span of ln f over which wiggles lose their correlation
    band: float
    noise_scale: float = 1.0  # multiplies the table's noise_log_sigma
    noise_shared: float = 0.0  # the share of the noise's variance that neighbouring bands have in common
    corner: float = 0.0  # of the corner that one record sees, beyond the event's directivity
    directivity: float = 0.0  # of each of an event's two terms

    def covariance(self, log_f: Floats) -> Floats:
        """The covariance between frequencies, without the noise and the corner."""
        tilt = np.pi * np.exp(log_f) * self.t_star_s
        wiggles = self.wiggle**2 * np.exp(-np.abs(log_f[:, None] - log_f) / self.wiggle_width)
        return self.offset**2 + np.outer(tilt, tilt) + wiggles + self.band**2 * np.eye(len(log_f))


@dataclass(frozen=True)
class Excess:
    """Variance that is added to outliers."""

    band: Floats | float = 0.0
    offset: Floats | float = 0.0


class Whitener:
    """Applies L⁻¹ and its transpose, where L Lᵀ is the covariance of each record of a block.

    Arrays are shaped (bands, columns, records). Padding comes out as zero.
    """

    def __init__(self, block: EventBlock, scatter: Scatter, excess: Excess, corner_slope: Floats | None = None) -> None:
        """`corner_slope` is the model's derivative by ln fc. Without it, all records see the event's corner."""
        bands, records = block.used.shape
        noise = scatter.noise_scale**2 * block.noise_variance
        # Each state has unit variance. It is given by its size in each band and its memory of the last.
        states: list[tuple[Floats | float, Floats | float]] = [(scatter.wiggle, block.memory(scatter.wiggle_width))]
        if np.count_nonzero(scatter.noise_shared):
            states.append((np.sqrt(scatter.noise_shared * noise), block.memory(_NOISE_WIDTH)))
        if scatter.offset or np.any(excess.offset):
            states.append((np.sqrt(scatter.offset**2 + excess.offset), 1.0))
        if scatter.t_star_s:
            states.append((-np.pi * scatter.t_star_s * block.frequency_hz, 1.0))
        if scatter.corner and corner_slope is not None:
            states.append((scatter.corner * corner_slope, 1.0))
        size, decay = np.empty((2, bands, len(states), records))
        for i, state in enumerate(states):
            size[:, i], decay[:, i] = state
        independent = scatter.band**2 + (1 - scatter.noise_shared) * noise + excess.band
        self._filter, self._used = _kalman.KalmanFilter(size, decay, independent, block.used), block.used

    @property
    def log_determinant(self) -> float:
        return -2 * float(np.log(self._filter.scale[self._used]).sum())

    @property
    def log_determinant_by_record(self) -> Floats:
        return -2 * np.log(np.where(self._used, self._filter.scale, 1)).sum(axis=0)

    def whiten(self, values: Floats) -> Floats:
        return self._filter.apply(values, transposed=False)

    def transpose(self, whitened: Floats) -> Floats:
        return self._filter.apply(whitened, transposed=True)

    def knot_products(self, place: Floats, knots: int, group: Indices) -> Floats:
        """Each group's sums of products of whitened interpolation weights. `place` is each band's among the knots."""
        return self._filter.knot_products(place, knots, group)


def products_by_event(block: EventBlock, whitened: Floats) -> Floats:
    """Return each event's sums of products of columns, shaped (events, columns, columns)."""
    return _kalman.products(whitened, block.event)
