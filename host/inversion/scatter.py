"""How a record's log amplitudes scatter about the model.

The scatter has five parts: an offset of the whole record (radiation pattern), a tilt (its own t*),
wiggles that are correlated between neighbouring bands, an independent part in each band, and noise.
The correlated parts form a state that runs along frequency, so a Kalman filter applies the inverse
covariance in time linear in the number of bands.
"""

from dataclasses import dataclass

import numpy as np

from host.arrays import Floats
from host.inversion.observations import EventBlock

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

    def covariance(self, log_f: Floats) -> Floats:
        """The covariance between frequencies, without the noise."""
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

    def __init__(self, block: EventBlock, scatter: Scatter, excess: Excess) -> None:
        bands, records = block.used.shape
        apart = np.diff(block.log_f, axis=0, prepend=block.log_f[:1])
        noise = scatter.noise_scale**2 * block.noise_variance
        # Each state has unit variance. It is given by its size in each band and its memory of the last.
        states: list[tuple[Floats | float, Floats | float]] = [(scatter.wiggle, np.exp(-apart / scatter.wiggle_width))]
        if scatter.noise_shared:
            states.append((np.sqrt(scatter.noise_shared * noise), np.exp(-apart / _NOISE_WIDTH)))
        self._fading = len(states)
        if scatter.offset or np.any(excess.offset):
            states.append((np.sqrt(scatter.offset**2 + excess.offset), 1.0))
        if scatter.t_star_s:
            states.append((-np.pi * scatter.t_star_s * block.frequency_hz, 1.0))
        self._size, decay, self._gain = np.empty((3, bands, len(states), records))
        for i, state in enumerate(states):
            self._size[:, i], decay[:, i] = state
        self._decay = decay[:, : self._fading, None]

        self._scale = np.empty((bands, records))
        independent = scatter.band**2 + (1 - scatter.noise_shared) * noise + excess.band
        learnt = np.zeros((len(states), len(states), records))  # the identity less the states' covariance
        for b in range(bands):
            learnt *= decay[b] * decay[b][:, None]
            seen = self._size[b] - np.einsum("ijr,jr->ir", learnt, self._size[b])
            predicted = np.maximum(np.einsum("ir,ir->r", seen, self._size[b]), 0)
            self._scale[b] = precision = block.used[b] / (predicted + independent[b])
            self._gain[b] = seen * precision
            learnt += self._gain[b][:, None] * seen
        self.log_determinant = -float(np.log(self._scale[block.used]).sum())
        np.sqrt(self._scale, out=self._scale)

    def whiten(self, values: Floats) -> Floats:
        out = np.empty_like(values)
        state = np.zeros((self._size.shape[1], *values.shape[1:]))
        for b in range(len(values)):
            state[: self._fading] *= self._decay[b]
            surprise = values[b] - np.einsum("scr,sr->cr", state, self._size[b])
            state += self._gain[b][:, None] * surprise
            np.multiply(surprise, self._scale[b], out=out[b])
        return out

    def transpose(self, whitened: Floats) -> Floats:
        out = np.empty_like(whitened)
        state = np.zeros((self._size.shape[1], *whitened.shape[1:]))
        for b in reversed(range(len(whitened))):
            out[b] = self._scale[b] * whitened[b] + np.einsum("scr,sr->cr", state, self._gain[b])
            state -= self._size[b][:, None] * out[b]
            state[: self._fading] *= self._decay[b]
        return out


def products_by_event(block: EventBlock, whitened: Floats) -> Floats:
    """Return each event's sums of products of columns, shaped (events, columns, columns)."""
    by_record = np.ascontiguousarray(whitened.transpose(2, 1, 0))
    return np.add.reduceat(by_record @ by_record.transpose(0, 2, 1), block.starts)
