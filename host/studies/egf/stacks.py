"""The spectral ratio of two events, stacked over the stations that recorded both."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host.arrays import Floats
from host.model.regression import regress
from host.model.rejections import UnusableError
from host.studies.egf.binned import BinnedRecords, Indices, decay_misfits
from host.studies.egf.rules import EgfRules

FEW_STATIONS = "too few common stations"
NARROW_BAND = "too narrow a common band"
SIMILAR_SIZE = "no neighbour differs enough in size"

_USUAL_STATIONS = 3
_FEWEST_BANDS = 4  # one more than a ratio's level and two corners
_LEVEL_BANDS = 3  # the lowest of a stack, which give the ratio of sizes
_OUTLYING = 3.0  # times the median station's rms about the others
_LEAST_OUTLIER = 0.3  # rms in ln, under which no station is left out


@dataclass(frozen=True)
class RatioStack:
    """ln of one event's spectrum over its partner's.

    Each station's ratio has a level of its own, from the radiation patterns. It is removed, so that a station which
    drops out of some bands leaves no step. The model passes through the same sums as the data.
    """

    partner: int
    records: Indices  # the event's, one for each station
    used: NDArray[np.bool_]  # (stations, bands)
    log_f: Floats
    observed: Floats  # (stations, bands), without each station's level
    own_model: Floats  # (stations, bands, corners), likewise
    partner_model: Floats
    averaging: Floats  # (bands, bands): turns sums over stations into the stack
    level: float  # which the stack lacks
    noise_variance: Floats  # of the stack
    t_star_s: float  # the stations' mean

    def stacked(self, by_station: Floats) -> Floats:
        return self.averaging @ by_station.sum(axis=0)

    @property
    def log_ratio(self) -> Floats:
        return self.stacked(self.observed) + self.level

    @property
    def log_size_ratio(self) -> float:
        return float(self.log_ratio[:_LEVEL_BANDS].mean())

    @property
    def departures(self) -> Floats:
        """Of each station from the stack."""
        return self.observed - _without_levels(np.broadcast_to(self.log_ratio, self.used.shape), self.used)


class RatioStacker:
    """Stacks the ratio of any two events of one phase."""

    def __init__(self, records: BinnedRecords, rules: EgfRules) -> None:
        self._records = records
        self._rules = rules
        self._misfits = decay_misfits(records)
        self._inverse_q = _inverse_q(records, records.t_stars_s[self._misfits.argmin(axis=1)])
        self._min_stations = rules.min_stations or min(_USUAL_STATIONS, len(set(records.station)))

    def stack(self, event: int, partner: int) -> RatioStack:
        """Raises UnusableError, naming the rule that the pair breaks."""
        own, other = self._records.of_event(event), self._records.of_event(partner)
        station = self._records.station
        _, in_own, in_other = np.intersect1d(station[own], station[other], assume_unique=True, return_indices=True)
        own, other = own[in_own], other[in_other]
        stack = self._stack(partner, own, other)

        # About each band's median, since a wild station drags the stack after it.
        departures = np.ma.masked_array(stack.departures, ~stack.used)
        rms = (departures - np.ma.median(departures, axis=0)).std(axis=1).filled(0)
        outliers = stack.records[rms > max(_OUTLYING * float(np.median(rms)), _LEAST_OUTLIER)]
        if outliers.size:
            kept = ~np.isin(own, outliers)
            stack = self._stack(partner, own[kept], other[kept])
        if abs(stack.log_size_ratio) < math.log(self._rules.min_ratio):
            raise UnusableError(SIMILAR_SIZE)
        return stack

    def _stack(self, partner: int, own: Indices, other: Indices) -> RatioStack:
        records = self._records
        used = np.isfinite(records.log_amplitude[own] - records.log_amplitude[other])
        stations = used.sum(axis=1) >= _FEWEST_BANDS
        if stations.sum() < self._min_stations:
            raise UnusableError(FEW_STATIONS)
        bands = used[stations].sum(axis=0) >= self._min_stations
        if bands.sum() < _FEWEST_BANDS:
            raise UnusableError(NARROW_BAND)
        stations &= used[:, bands].any(axis=1)
        own, other, used = own[stations], other[stations], used[np.ix_(stations, bands)]
        mine, theirs = np.ix_(own, bands), np.ix_(other, bands)
        count = used.sum(axis=0)
        log_f = np.sum(records.log_f[mine], axis=0, where=used) / count
        if log_f[-1] - log_f[0] < math.log(self._rules.min_bandwidth):
            raise UnusableError(NARROW_BAND)

        # Bring the event to its partner's distance.
        spreading = np.nan_to_num(np.log(records.distance_km[own] / records.distance_km[other]))
        extra_t_star_s = np.nan_to_num(records.travel_time_s[own] - records.travel_time_s[other]) * self._inverse_q
        correction = spreading[:, None] + np.pi * np.outer(extra_t_star_s, np.exp(log_f))
        ratio = records.log_amplitude[mine] - records.log_amplitude[theirs] + correction

        decay = np.argmin(self._misfits[own] + self._misfits[other], axis=1)[:, None]
        averaging = np.linalg.pinv(np.diag(count) - (used.T / used.sum(axis=1)) @ used, 1e-9, hermitian=True)
        observed = _without_levels(ratio, used)
        noise_variance = records.noise_variance[mine] + records.noise_variance[theirs]
        return RatioStack(
            partner=partner,
            records=own,
            used=used,
            log_f=log_f,
            observed=observed,
            own_model=_without_levels(records.model[records.band[mine], decay], used),
            partner_model=_without_levels(records.model[records.band[theirs], decay], used),
            averaging=averaging,
            level=float(np.mean(ratio - averaging @ observed.sum(axis=0), where=used)),
            noise_variance=np.sum(noise_variance, axis=0, where=used) / count**2,
            t_star_s=float(records.t_stars_s[decay].mean()),
        )


def _without_levels(values: Floats, used: NDArray[np.bool_]) -> Floats:
    """Take each station's mean from values shaped (stations, bands, ...), and put zero in the bands not used."""
    mask = used.reshape(used.shape + (1,) * (values.ndim - 2))
    values = np.where(mask, values, 0)
    return (values - values.sum(axis=1, keepdims=True) / mask.sum(axis=1, keepdims=True)) * mask


def _inverse_q(records: BinnedRecords, t_star_s: Floats) -> float:
    """The growth of t* with travel time. Where the records cannot show it, half of t* is put down to the path."""
    time_s = records.travel_time_s
    if not np.sum(time_s) > 0:
        return 0.0
    greatest = float(t_star_s.sum() / time_s.sum())
    line = regress(time_s, t_star_s)
    if line is None or line.slope_sigma > greatest / 4:
        return greatest / 2
    return float(np.clip(line.slope, 0, greatest))
