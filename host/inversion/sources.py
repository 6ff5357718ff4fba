"""Source parameters and their 95 % intervals, from a fit."""

import functools
import math

import numpy as np
from scipy import special

from host.arrays import Floats
from host.inversion import energy
from host.inversion.directivity import energy_gain, rupture_velocity
from host.inversion.fit import Fit
from host.inversion.model import CORNER, DIRECTIVITY, GAMMA, HIGH_CUT, LEVEL, LOG_A
from host.inversion.scatter import Excess, Whitener
from host.model import physics
from host.model.inversion_options import InversionOptions
from host.model.medium import Medium
from host.model.sources import Source

_BAND_MARGIN = 1.5  # a resolved corner's interval may pass the usable band by this factor
_WIDEST_RESOLVED = 5.0  # ratio of the interval's ends
_WIDEST_BOUNDED = 10.0
_FARTHEST_BOUNDED = 3.0  # the factor by which a corner that is still given may lie outside the band
_ALLOWED_CHI_SQUARED = 4.0


def describe_sources(fit: Fit, t_star_s: Floats, options: InversionOptions, medium: Medium) -> list[Source]:
    """`t_star_s` is that of each record."""
    describer = _Describer(fit, t_star_s, options, medium)
    return [describer.source(event) for event in range(len(fit.events))]


class _Describer:
    def __init__(self, fit: Fit, t_star_s: Floats, options: InversionOptions, medium: Medium) -> None:
        self.fit, self.options, self.t_star_s = fit, options, t_star_s
        self.data = data = fit.observations
        self.phase = data.table.phase[0]
        self.station_rock = medium.at_station()
        self.rock_at = functools.cache(medium.at_source)
        self.covariance = fit.event_covariance.copy()
        self.covariance[:, CORNER, CORNER] += _unseen_variance(fit)
        # The scatter is itself estimated, from the rows or, for the level, from the repeated records.
        fitted = len(fit.events) * (2 + bool(fit.model.high_cut)) + int(fit.priors.free.sum())
        freedom = max(len(data.table) - fitted, 1)
        self.quantile = float(special.stdtrit(freedom, 0.975))
        self.level_quantile = float(special.stdtrit(len(data.event) - len(fit.events) or freedom, 0.975))

    def source(self, event: int) -> Source:
        data, (level, corner) = self.data, self.fit.events[event, :2]
        records = slice(*data.first_record[event : event + 2])
        rows = slice(data.first_row[records.start], data.first_row[records.stop])
        low, high = float(data.band_hz[0][event]), float(data.band_hz[1][event])
        values = {
            "t_star_s": self.t_star_s[records].mean(),
            "band_low_hz": low,
            "band_high_hz": high,
            "misfit": math.sqrt(np.mean(self.fit.residual[rows] ** 2)) / math.log(10),
        }
        fc, fc_low, fc_high = self._interval(event, math.exp(min(corner, 300)), 0, 1)
        values |= self._high_cut(event, low, high) | self._directions(event, records)
        spread = fc_high / fc_low
        inside = low <= fc <= high and low / _BAND_MARGIN <= fc_low and fc_high <= high * _BAND_MARGIN
        resolved = inside and spread <= _WIDEST_RESOLVED
        bounded = spread <= _WIDEST_BOUNDED and low / _FARTHEST_BOUNDED <= fc <= high * _FARTHEST_BOUNDED
        if self.fit.priors.event_precision[event, LEVEL] and fc < low:  # a held moment fixes it from above
            resolved = bounded = spread <= _WIDEST_RESOLVED
        if bounded:
            values |= {"fc_hz": fc, "fc_low_hz": fc_low, "fc_high_hz": fc_high}
        elif fc > high:
            values["fc_low_hz"] = min(self._corners_allowed(event)[0], high)
        elif fc < low:
            values["fc_high_hz"] = max(self._corners_allowed(event)[1], low)
        # Above a corner that lies far below the band, only the product of level and fc^γ is seen.
        if bounded or fc >= low:
            omega0 = math.exp(level + data.log_spreading[records].mean())
            values |= _named("omega0", "_m_s", self._interval(event, omega0, 1, 0))
            if math.isfinite(data.table.distance_km[rows.start]):
                values |= self._physical(event, rows, resolved)
        return Source(
            event_id=data.event_ids[event],
            phase=self.phase,
            fc_resolved=bool(resolved),
            stations=int(records.stop - records.start),
            **{name: float(value) for name, value in values.items() if math.isfinite(value)},
        )

    def _high_cut(self, event: int, low: float, high: float) -> dict[str, float]:
        if not self.fit.model.high_cut:
            return {}
        value = self.fit.events[event, HIGH_CUT]
        reach = self.quantile * math.sqrt(abs(self.fit.event_covariance[event, HIGH_CUT, HIGH_CUT]))
        if self.fit.model.high_cut == "kappa":
            return _named("kappa", "_s", (value, value - reach, value + reach))
        if 2 * reach <= math.log(_WIDEST_RESOLVED) and math.log(low) <= value <= math.log(high):
            return _named("fmax", "_hz", tuple(np.exp([value, value - reach, value + reach])))
        return {"fmax_low_hz": min(high, math.exp(min(value - reach, 300)))} if value > math.log(high) else {}

    def _directions(self, event: int, records: slice) -> dict[str, float]:
        azimuths = np.sort(self.data.table.azimuth_deg[self.data.first_row[records]] % 360)
        azimuths = azimuths[np.isfinite(azimuths)]
        if not azimuths.size:
            return {}
        values = {"azimuthal_gap_deg": float(np.diff(azimuths, append=azimuths[0] + 360).max())}
        if self.fit.model.directed:
            north, east = rupture_velocity(self.fit.events[event, DIRECTIVITY])
            variances = np.diag(self.covariance[event])[: self.fit.model.per_event][DIRECTIVITY]
            values["directivity"] = math.hypot(north, east)
            values["directivity_sigma"] = math.sqrt(abs(variances.mean()))
            values["directivity_azimuth_deg"] = math.degrees(math.atan2(east, north)) % 360
        return values

    def _physical(self, event: int, rows: slice, resolved: bool) -> dict[str, float]:
        level, fc = np.exp(self.fit.events[event, :2])
        depth_km = self.data.table.depth_km[rows.start]
        rock = self.rock_at(depth_km if math.isfinite(depth_km) else -math.inf)
        m0 = level * physics.moment_per_level(self.phase, rock, self.station_rock, self.options.radiation)
        moments = self._interval(event, m0, 1, 0)
        values = _named("m0", "_n_m", moments) | _named("mw", "", tuple(map(physics.moment_magnitude, moments)))
        if not resolved:
            return values
        radius = physics.radius_times_corner_m_per_s(self.options.source_model, self.phase, rock) / fc
        values |= _named("radius", "_m", self._interval(event, radius, 0, -1))
        values |= _named("stress_drop", "_mpa", self._interval(event, physics.stress_drop_mpa(m0, radius), 1, 3))
        if self.fit.shared[GAMMA] > energy.LEAST_GAMMA:
            log_x = np.log(self.data.table.frequency_hz[rows] / fc)
            shape = self.fit.shared[GAMMA], self.fit.shared[LOG_A]
            integral, values["energy_in_band"] = energy.observed_integral(*shape, log_x, self.fit.residual[rows])
            joules = physics.radiated_energy_j(self.phase, rock, m0**2 * fc**3 * integral)
            values |= _named("radiated_energy", "_j", self._energy_interval(event, joules))
            values["apparent_stress_mpa"] = physics.rigidity_pa(rock) * joules / m0 / 1e6
        return values

    def _energy_interval(self, event: int, joules: float) -> tuple[float, float, float]:
        """Energy also depends on γ and a, and grows without bound as γ falls to 1.5."""
        shape = self.fit.shared[[GAMMA, LOG_A]]
        by_shape = np.array(energy.energy_gradient(*shape))
        gradient = np.zeros(len(self.covariance[event]))
        gradient[[LEVEL, CORNER]], gradient[-2:] = (2, 3), by_shape
        along = self.covariance[event] @ gradient
        variance = abs(float(gradient @ along))
        reach = self._reach(event, variance, of_level=2)
        # γ and ln a move this far at the interval's end, and the integral bends away from its tangent on the way.
        move = along[-2:] * reach / max(variance, 1e-300)
        at_fit = energy.log_shape_integral(*shape)
        low, high = (
            sign * (reach - by_shape @ move) + energy.log_shape_integral(*(shape + sign * move)) - at_fit
            for sign in (-1, 1)
        )
        if self.fit.model.directed:  # it can only add energy, and most of that goes where no station may lie
            high += math.log(energy_gain(self.fit.events[event, DIRECTIVITY]))
        return joules, joules * math.exp(min(low, -reach / 2)), joules * math.exp(high) if high < 100 else math.inf

    def _interval(self, event: int, value: float, of_level: float, of_corner: float) -> tuple[float, float, float]:
        """The value and its bounds, for a quantity that goes as level^of_level × corner^of_corner."""
        c = self.covariance[event]
        variance = of_level**2 * c[0, 0] + 2 * of_level * of_corner * c[0, 1] + of_corner**2 * c[1, 1]
        factor = math.exp(self._reach(event, variance, of_level))
        return value, value / factor, value * factor

    def _reach(self, event: int, variance: float, of_level: float) -> float:
        """The 95 % half-width of a logarithm. The part that comes from stations' offsets is less well known."""
        stations = self.data.first_record[event + 1] - self.data.first_record[event]
        from_offsets = (of_level * self.fit.scatter.offset) ** 2 / stations
        between = min(of_level**2 * self.covariance[event, LEVEL, LEVEL], variance, from_offsets)
        return min(math.sqrt(self.quantile**2 * abs(variance - between) + self.level_quantile**2 * abs(between)), 100)

    def _corners_allowed(self, event: int) -> tuple[float, float]:
        """The range of corners that fit nearly as well as the best, by a scan, where the linear interval fails."""
        fit = self.fit
        (block,) = self.data.blocks(np.array([event]))
        corners = np.linspace(block.log_f.min() - 2, block.log_f.max() + 2, 48)
        trials = np.repeat(fit.events[event, :, None], len(corners), axis=1)
        trials[CORNER] = corners

        def model(parameters: Floats) -> Floats:
            f = block.frequency_hz[:, None]
            return fit.model.log_amplitude(f, block.travel_time_s, parameters[..., None], fit.shared)

        residuals = fit.residual[block.rows][:, None] + model(fit.events[event, :, None]) - model(trials)
        columns = np.concatenate([np.ones_like(residuals[:, :1]), residuals], axis=1)
        slope = fit.model.corner_slope(block, fit.events[[event]], fit.shared)
        whitened = Whitener(block, fit.scatter, Excess(), slope).whiten(columns)
        along_level = np.einsum("br,bcr->c", whitened[:, LEVEL], whitened)
        misfit = (np.einsum("bcr,bcr->c", whitened, whitened) - along_level**2 / along_level[LEVEL])[1:]
        allowed = np.exp(corners[misfit <= misfit.min() + _ALLOWED_CHI_SQUARED])
        return float(allowed[0]), float(allowed[-1])


def _unseen_variance(fit: Fit) -> Floats:
    """Of each event's ln fc, from a rupture that runs up or down: all stations lie above it, and see that alike."""
    data = fit.observations
    upward = np.clip(np.nan_to_num(data.depth_km / data.distance_km), -1, 1)
    mean_upward = np.bincount(data.event, upward) / np.diff(data.first_record)
    typical_speed = rupture_velocity(np.full(2, fit.scatter.directivity))[0]
    return (typical_speed * mean_upward) ** 2


def _named(name: str, unit: str, values: tuple[float, ...]) -> dict[str, float]:
    return dict(zip((f"{name}{unit}", f"{name}_low{unit}", f"{name}_high{unit}"), values, strict=True))
