"""How a record's log amplitudes scatter about the model.

The scatter has six parts: an offset of the whole record (radiation pattern), a tilt (its own t*), a corner of its own,
wiggles that are correlated between neighbouring bands, an independent part in each band, and noise.
The correlated parts form a state that runs along frequency, so a Kalman filter applies the inverse
covariance in time linear in the number of bands.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host.arrays import Floats
from host.inversion import _kernels
from host.inversion.fitting.observations import EventBlock, Indices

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


class Knots(NamedTuple):
    """Curves that are linear between knots in frequency."""

    place: Floats  # (bands, records): where each band lies among the knots, counted from 0
    total: int


class Shapes(NamedTuple):
    """Curves that are given at each distinct frequency."""

    table: Floats  # (frequencies, shapes)
    row: Indices  # (bands, records)


class Products(NamedTuple):
    """Each is x' C⁻¹ y, for two curves across one record's bands, and that record's covariance C."""

    by_group: Floats  # (groups, columns, columns), summed over each group's records
    at_knots: Floats  # (records, columns, knots)
    with_shapes: Floats  # (records, columns, shapes)


class Weights:
    """The inverse covariance of each record of a block. Padding gets no weight."""

    def __init__(self, block: EventBlock, scatter: Scatter, excess: Excess, corner_slope: Floats | None = None) -> None:
        """`corner_slope` is the model's derivative by ln fc. Without it, all records see the event's corner."""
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
        independent = scatter.band**2 + (1 - scatter.noise_shared) * noise + excess.band
        self._filter = _kernels.KalmanFilter(states, independent, block.used)

    @property
    def log_determinant(self) -> Floats:
        """Of each record's covariance."""
        return self._filter.log_determinant

    def products(
        self, columns: Floats, group: Indices, knots: Knots | None = None, shapes: Shapes | None = None
    ) -> Products:
        """`columns` is shaped (bands, columns, records), and `group` numbers each record's group from 0."""
        return Products(*self._filter.products(columns, group, knots, shapes))

    def knot_products(self, knots: Knots, group: Indices) -> Floats:
        """Of the knots with each other, shaped (groups, knots, knots)."""
        return self._filter.knot_products(knots, group)
