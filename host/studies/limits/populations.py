"""What an instrument does to a whole population: the gain that keeps most, and the trends that selection invents."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from firmware_sim.errors import InputError, warn
from firmware_sim.profile import Profile
from host.arrays import Floats
from host.inversion.joint import invert
from host.model.events import Event
from host.model.physics import moment_n_m
from host.model.regression import regress
from host.model.spectra import Spectra
from host.model.stations import Place
from host.model.terms import Value
from host.model.timing import time_arrivals
from host.studies.limits.options import DISTANCES_KM, MAGNITUDES, LimitsOptions
from host.studies.limits.trial import Trial, matching_inversion, trial_seed
from host.synthetic.earthquake import Earthquake
from host.synthetic.noise import SiteNoise

GAIN_FACTORS = 4.0 ** np.arange(-4, 4)
GAIN_EVENTS = 120
SELECTION_EVENTS = 600
STRESS_SCATTER_LOG10 = 0.4

_LEAST_GAIN, _MOST_GAIN = 1e-6, 1e9  # that a profile can have
_STRESS_TAIL = 0.005  # the share that is cut from each end of the normal distribution
_FEWEST_FOR_TREND = 8
_IRRATIONAL_STEPS = np.array([0.6180339887, 0.4142135624])  # the golden and silver sections
_GAIN_STUDY, _SELECTION_STUDY = -1, -2  # these keep the two studies' seeds apart


class Member(NamedTuple):
    quake: Earthquake
    distance_km: float


@dataclass(frozen=True)
class GainAdvice:
    """How much of a population each amplifier gain keeps usable.

    Attributes:
        gains: Those that were tried, rising in steps of four.
        usable: At each gain, the share of the events, from 0 to 1, whose errors are within the tolerances.
        present: The profile's own gain.

    >>> from host import GainAdvice
    >>> GainAdvice(gains=(25, 100, 400), usable=(0.7, 0.7, 0.2), present=400).best
    100
    """

    gains: tuple[float, ...]
    usable: tuple[float, ...]
    present: float

    @property
    def best(self) -> float | None:
        """The gain that keeps most; of equals, the nearest to the present one. None if none keeps any."""

        def merit(gain: float) -> tuple[float, float, float]:
            return self.share(gain), -abs(math.log(gain / self.present)), gain

        return max(self.gains, key=merit) if any(self.usable) else None

    def share(self, gain: float) -> float:
        """Look up one gain.

        Args:
            gain: One of `gains`.

        Returns:
            The share of the population that it keeps usable, from 0 to 1.
        """
        return self.usable[self.gains.index(gain)]


@dataclass(frozen=True, eq=False)
class Selection:
    """A population with no trend and a known Q, and what a joint inversion of its records makes of it.

    Attributes:
        true: A row for each event: its moment in N·m, and its stress drop in MPa.
        found: The same as measured, for the events whose corner was resolved.
        slope: Of log stress drop against log moment, among those. NaN with too few events.
        q: The quality factor at 1 Hz that the inversion found.
        true_q: The one that the waves were given.
    """

    true: Floats
    found: Floats
    slope: Value
    q: Value
    true_q: float


def catalog_population(events: Sequence[Event], options: LimitsOptions) -> Floats:
    """A row for each located event: its magnitude, and its hypocentral distance from the site in km."""
    site = Place(*options.site)
    rows = []
    for event in events:
        if math.isfinite(event.latitude) and math.isfinite(event.longitude):
            timing = time_arrivals(replace(event, origin_s=0, picks={}), "X", site, options.medium)
            rows.append((event.magnitude, timing.distance_km))
    return np.reshape(rows, (-1, 2))


def checked_population(rows: Floats, name: str) -> Floats:
    """Leave out rows that lack a magnitude or a distance, and refuse any that cannot be simulated."""
    whole = rows[np.isfinite(rows).all(axis=1)]
    if not len(whole):
        raise InputError(f"{name}: no event has both a magnitude and a place; add them")
    if len(whole) < len(rows):
        warn(f"{name}: {len(rows) - len(whole)} of {len(rows)} events lack a magnitude or a place, and were left out")
    for mw, km in whole.tolist():
        if not (MAGNITUDES.low <= mw <= MAGNITUDES.high and DISTANCES_KM.low <= km <= DISTANCES_KM.high):
            raise InputError(
                f"{name}: an event of magnitude {mw:g} at {km:g} km is outside {MAGNITUDES.low:g} to "
                f"{MAGNITUDES.high:g} and {DISTANCES_KM.low:g} to {DISTANCES_KM.high:g} km; remove it"
            )
    return whole


def gain_population(options: LimitsOptions, catalog: Floats | None) -> list[Member]:
    """Evenly spaced quantiles of magnitude: of the catalogue's rows, or else of Gutenberg and Richter's law."""
    if catalog is None:
        size, place = _spread_evenly(GAIN_EVENTS, 2).T
        magnitudes = np.minimum(options.population_mw - np.log10(1 - size) / options.b_value, MAGNITUDES.high)
        distances_km = _distance_km(options, place)
    else:
        by_magnitude = catalog[np.argsort(catalog[:, 0], kind="stable")]
        ranks = (_midpoints(GAIN_EVENTS) * len(catalog)).astype(int)
        magnitudes, distances_km = by_magnitude[np.unique(ranks)].T  # a small catalogue gives each event once
    stress_mpa = np.full(len(magnitudes), options.stress_drop_mpa)
    return _members(options, _GAIN_STUDY, magnitudes, distances_km, stress_mpa)


def usable_by_gain(
    profiles: Sequence[Profile], noise: SiteNoise, options: LimitsOptions, member: Member
) -> list[list[bool]]:
    """Whether one event is usable, by profile and within that by gain."""
    trial = Trial(member.quake, member.distance_km, noise, options)
    by_profile = []
    for profile in profiles:
        gains = _gains_to_try(profile)
        usable = [False] * len(gains)
        for i, gain in enumerate(gains):
            amplified = profile.updated({"amplifier": {"gain": gain}})
            if trial.must_clip(amplified) or (outcome := trial.run(amplified)).status == "clipped":
                break  # since it will clip at any higher gain
            usable[i] = outcome.within(options)
        by_profile.append(usable)
    return by_profile


def gain_advice(profile: Profile, usable: Sequence[Sequence[bool]]) -> GainAdvice:
    """`usable` is by event, and within that by gain."""
    shares = np.mean(usable, axis=0).tolist()
    return GainAdvice(_gains_to_try(profile), tuple(shares), profile.amplifier.gain)


def selection_population(options: LimitsOptions) -> list[Member]:
    size, place, stress = _spread_evenly(SELECTION_EVENTS, 3).T
    magnitudes = options.magnitudes[0] + size * (options.magnitudes[-1] - options.magnitudes[0])
    deviates = special.ndtri(np.clip(stress, _STRESS_TAIL, 1 - _STRESS_TAIL))
    stress_mpa = options.stress_drop_mpa * 10 ** (STRESS_SCATTER_LOG10 * deviates)
    return _members(options, _SELECTION_STUDY, magnitudes, _distance_km(options, place), stress_mpa)


def recorded_spectra(
    profiles: Sequence[Profile], noise: SiteNoise, options: LimitsOptions, member: Member
) -> list[Spectra | None]:
    trial = Trial(member.quake, member.distance_km, noise, options)
    return [None if trial.must_clip(profile) else trial.record(profile).spectra for profile in profiles]


def selection_effect(members: Sequence[Member], spectra: Sequence[Spectra | None], options: LimitsOptions) -> Selection:
    true = np.array([(moment_n_m(quake.mw), quake.stress_drop_mpa) for quake, _ in members])
    unknown = Value(math.nan, math.nan)
    try:
        recorded = Spectra.join(part for part in spectra if part is not None)
        free_q = matching_inversion(options).updated({"source_model": members[0].quake.source_model})
        result = invert(recorded, free_q, options.medium)
    except InputError:
        return Selection(true, np.zeros((0, 2)), unknown, unknown, options.q)
    resolved = [source for source in result.sources if source.stress_drop_mpa]
    found = np.array([(source.m0_n_m, source.stress_drop_mpa) for source in resolved]).reshape(-1, 2)
    line = regress(*np.log10(found).T) if len(found) >= _FEWEST_FOR_TREND else None
    slope = Value(line.slope, line.slope_sigma) if line else unknown
    return Selection(true, found, slope, result.phases[options.phase].q, options.q)


def _gains_to_try(profile: Profile) -> tuple[float, ...]:
    gains = (profile.amplifier.gain * GAIN_FACTORS).tolist()
    return tuple(gain for gain in gains if _LEAST_GAIN <= gain <= _MOST_GAIN)


def _midpoints(count: int) -> Floats:
    """Of that many equal parts of the range from 0 to 1."""
    return (np.arange(count) + 0.5) / count


def _spread_evenly(count: int, dimensions: int) -> Floats:
    """Points that fill the unit cube more evenly than random ones, so that a small sample has no chance trend."""
    wrapped = (0.5 + np.outer(np.arange(count), _IRRATIONAL_STEPS[: dimensions - 1])) % 1
    return np.column_stack([_midpoints(count), wrapped])


def _distance_km(options: LimitsOptions, share: Floats) -> Floats:
    """That share of the way across the sweep, in log distance."""
    nearest, farthest = options.distances_km[0], options.distances_km[-1]
    return nearest * (farthest / nearest) ** share


def _members(
    options: LimitsOptions, study: int, magnitudes: Floats, distances_km: Floats, stress_mpa: Floats
) -> list[Member]:
    """The shapes take turns."""
    members = []
    for i, (mw, km, stress) in enumerate(np.column_stack([magnitudes, distances_km, stress_mpa]).tolist()):
        shape = options.shapes[i % len(options.shapes)]
        quake = Earthquake(mw=mw, stress_drop_mpa=stress, shape=shape, seed=trial_seed(options, study, i))
        members.append(Member(quake, km))
    return members
