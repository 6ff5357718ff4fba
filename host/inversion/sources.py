"""Source parameters and their 95 % intervals, from a fit."""

import functools
import math

import numpy as np
from scipy import special

from host.arrays import Floats
from host.inversion.fit import Fit
from host.inversion.model import CORNER, GAMMA, HIGH_CUT, LEVEL, LOG_A
from host.inversion.scatter import Excess, Whitener
from host.model import physics
from host.model.inversion_options import InversionOptions
from host.model.medium import Medium
from host.model.sources import Source

_BAND_MARGIN = 1.5  # a resolved corner's interval may pass the usable band by this factor
_WIDEST_RESOLVED = 5.0  # ratio of the interval's ends
_WIDEST_BOUNDED = 10.0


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
        # The scatter is itself estimated, from the rows or, for the level, from the repeated records.
        freedom = max(len(data.table) - fit.events.size - int(fit.priors.free.sum()), 1)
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
        values |= self._high_cut(event, low, high)
        spread = fc_high / fc_low
        inside = low <= fc <= high and low / _BAND_MARGIN <= fc_low and fc_high <= high * _BAND_MARGIN
        resolved = inside and spread <= _WIDEST_RESOLVED
        bounded = spread <= _WIDEST_BOUNDED and low / 3 <= fc <= high * 3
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
            **{name: float(value) for name, value in values.items()},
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
        if self.fit.shared[GAMMA] > 1.55:  # at 1.5 and below, the energy is infinite
            integral, values["energy_in_band"] = self._velocity_integral(event, rows)
            energy = physics.radiated_energy_j(self.phase, rock, m0**2 * fc**3 * integral)
            values |= _named("radiated_energy", "_j", self._interval(event, energy, 2, 3))
            values["apparent_stress_mpa"] = physics.rigidity_pa(rock) * energy / m0 / 1e6
        return values

    def _interval(self, event: int, value: float, of_level: float, of_corner: float) -> tuple[float, float, float]:
        """The value and its bounds, for a quantity that goes as level^of_level × corner^of_corner."""
        c = self.fit.event_covariance[event]
        variance = of_level**2 * c[0, 0] + 2 * of_level * of_corner * c[0, 1] + of_corner**2 * c[1, 1]
        stations = self.data.first_record[event + 1] - self.data.first_record[event]
        between = min(of_level**2 * c[0, 0], variance, (of_level * self.fit.scatter.offset) ** 2 / stations)
        reach = math.sqrt(self.quantile**2 * abs(variance - between) + self.level_quantile**2 * abs(between))
        factor = math.exp(min(reach, 100))
        return value, value / factor, value * factor

    def _velocity_integral(self, event: int, rows: slice) -> tuple[float, float]:
        """∫ x² S(x)² dx for the spectrum's shape S, x = f / fc: observed in the band, modelled outside it."""
        gamma, a = self.fit.shared[GAMMA], math.exp(self.fit.shared[LOG_A])
        log_x = np.log(self.data.table.frequency_hz[rows]) - self.fit.events[event, CORNER]
        p, q = 3 / a, (2 * gamma - 3) / a
        below, within = special.betainc(p, q, special.expit(a * np.array([log_x.min(), log_x.max()])))
        # Stations are averaged in the logarithm, in bins of a fifth of a decade.
        place = ((log_x - log_x.min()) / 0.46).astype(int)
        count = np.bincount(place)
        middle, residual = (
            np.bincount(place, v)[count > 0] / count[count > 0] for v in (log_x, self.fit.residual[rows])
        )
        weight = np.exp(3 * middle - 2 * gamma / a * np.logaddexp(0, a * middle))
        observed = (within - below) * (weight @ np.exp(2 * residual)) / weight.sum()
        total = observed + 1 - (within - below)
        return total * special.beta(p, q) / a, observed / total

    def _corners_allowed(self, event: int) -> tuple[float, float]:
        """The range of corners within χ² + 4 of the best, by a scan, where the linear interval fails."""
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
        whitened = Whitener(block, fit.scatter, Excess()).whiten(columns)
        along_level = np.einsum("br,bcr->c", whitened[:, LEVEL], whitened)
        misfit = (np.einsum("bcr,bcr->c", whitened, whitened) - along_level**2 / along_level[LEVEL])[1:]
        allowed = np.exp(corners[misfit <= misfit.min() + 4])
        return float(allowed[0]), float(allowed[-1])


def _named(name: str, unit: str, values: tuple[float, ...]) -> dict[str, float]:
    return dict(zip((f"{name}{unit}", f"{name}_low{unit}", f"{name}_high{unit}"), values, strict=True))
