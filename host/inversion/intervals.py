"""The 95 % intervals of a fit's events. Each function works on all of them at once."""

import numpy as np
from scipy import special

from host.arrays import Floats
from host.inversion import energy
from host.inversion.fitting.directivity import energy_gain, rupture_velocity
from host.inversion.fitting.fit import Fit
from host.inversion.fitting.model import CORNER, DIRECTIVITY, GAMMA, LEVEL, LOG_A
from host.inversion.fitting.scatter import Excess, Weights

_ALLOWED_CHI_SQUARED = 4.0
_SCANNED_CORNERS = 48
_LONGEST_REACH = 100.0  # in a natural logarithm; it keeps the ends finite


class Intervals:
    def __init__(self, fit: Fit) -> None:
        self._fit, data = fit, fit.observations
        self._covariance = fit.event_covariance.copy()
        self._covariance[:, CORNER, CORNER] += _unseen_variance(fit)
        # The scatter is itself estimated, from the rows or, for the level, from the repeated records.
        fitted = len(fit.events) * (2 + bool(fit.model.high_cut)) + int(fit.priors.free.sum())
        freedom = max(len(data.table) - fitted, 1)
        self.quantile = float(special.stdtrit(freedom, 0.975))
        self._level_quantile = float(special.stdtrit(len(data.event) - len(fit.events) or freedom, 0.975))

    def around(self, values: Floats, of_level: float, of_corner: float) -> Floats:
        """The values, low ends and high ends of a quantity that goes as level^of_level × corner^of_corner."""
        gradient = np.array([of_level, of_corner])
        reach = self._reach(gradient @ self._covariance[:, :2, :2] @ gradient, of_level)
        return values * np.exp([np.zeros(len(reach)), -reach, reach])

    def around_energy(self, joules: Floats) -> Floats:
        """Energy also depends on γ and a, and grows without bound as γ falls to 1.5."""
        shape = self._fit.shared[[GAMMA, LOG_A]]
        by_shape = np.array(energy.energy_gradient(*shape))
        gradient = np.zeros(self._covariance.shape[1])
        gradient[[LEVEL, CORNER]], gradient[-2:] = (2, 3), by_shape
        along = self._covariance @ gradient
        variance = np.abs(along @ gradient)
        reach = self._reach(variance, of_level=2)
        # γ and ln a move this far at the interval's end, and the integral bends away from its tangent on the way.
        move = along[:, -2:] * (reach / np.maximum(variance, 1e-300))[:, None]
        move = np.clip(move, -_LONGEST_REACH, _LONGEST_REACH)
        at_fit = energy.log_shape_integral(*shape)
        low, high = (
            sign * (reach - move @ by_shape) + energy.log_shape_integral(*(shape + sign * move).T) - at_fit
            for sign in (-1, 1)
        )
        if self._fit.model.directed:  # it can only add energy, and most of that goes where no station may lie
            high += np.log(energy_gain(self._fit.events[:, DIRECTIVITY].T))
        high[high > _LONGEST_REACH] = np.nan
        return joules * np.exp([np.zeros(len(reach)), np.minimum(low, -reach / 2), high])

    def corners_allowed(self, event: int) -> tuple[float, float]:
        """The range of one event's corners that fit nearly as well as the best, where the linear interval fails."""
        fit = self._fit
        (block,) = fit.observations.blocks(np.array([event]))
        corners = np.linspace(block.log_f.min() - 2, block.log_f.max() + 2, _SCANNED_CORNERS)
        trials = np.repeat(fit.events[event, :, None], len(corners), axis=1)
        trials[CORNER] = corners

        def model(parameters: Floats) -> Floats:
            f = block.frequency_hz[:, None]
            return fit.model.log_amplitude(f, block.travel_time_s, parameters[..., None], fit.shared)

        residuals = fit.residual[block.rows][:, None] + model(fit.events[event, :, None]) - model(trials)
        columns = np.concatenate([np.ones_like(residuals[:, :1]), residuals], axis=1)
        slope = fit.model.corner_slope(block, fit.events[[event]], fit.shared)
        (sums,) = Weights(block, fit.scatter, Excess(), slope).products(columns, block.event).by_group
        # The level is fitted afresh for each corner, by projecting out the first column.
        misfit = (np.diag(sums) - sums[LEVEL] ** 2 / sums[LEVEL, LEVEL])[1:]
        allowed = np.exp(corners[misfit <= misfit.min() + _ALLOWED_CHI_SQUARED])
        return float(allowed[0]), float(allowed[-1])

    def _reach(self, variance: Floats, of_level: float) -> Floats:
        """The half-width of a logarithm. The part that comes from stations' offsets is less well known."""
        from_offsets = (of_level * self._fit.scatter.offset) ** 2 / np.diff(self._fit.observations.first_record)
        between = np.min([of_level**2 * self._covariance[:, LEVEL, LEVEL], variance, from_offsets], axis=0)
        squared = self.quantile**2 * np.abs(variance - between) + self._level_quantile**2 * np.abs(between)
        return np.minimum(np.sqrt(squared), _LONGEST_REACH)


def _unseen_variance(fit: Fit) -> Floats:
    """Of each event's ln fc, from a rupture that runs up or down: all stations lie above it, and see that alike."""
    data = fit.observations
    upward = np.clip(np.nan_to_num(data.depth_km / data.distance_km), -1, 1)
    typical_speed = rupture_velocity(np.full(2, fit.scatter.directivity))[0]
    return (typical_speed * data.mean_by_event(upward)) ** 2
