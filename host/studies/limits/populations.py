"""What an instrument does to a whole population: the gain that keeps most, and the trends that selection invents."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import special

from firmware_sim.errors import InputError, warn
from firmware_sim.profile import Profile
from host.arrays import Floats
from host.formats.catalog import read_catalog
from host.formats.tables import read_table
from host.inversion.joint import invert
from host.model.inversion_options import InversionOptions
from host.model.physics import moment_n_m
from host.model.regression import regress
from host.model.spectra import Spectra
from host.model.stations import Place
from host.model.terms import Value
from host.model.timing import time_arrivals
from host.studies.limits.options import LimitsOptions
from host.studies.limits.trial import Trial, trial_seed
from host.synthetic.earthquake import Earthquake
from host.synthetic.noise import SiteNoise

GAIN_FACTORS = 4.0 ** np.arange(-4, 4)
GAIN_EVENTS = 120
SELECTION_EVENTS = 600
STRESS_SCATTER_LOG10 = 0.4
_FEWEST_FOR_TREND = 8

Member = tuple[Earthquake, float]  # and its distance in km


@dataclass(frozen=True)
class GainAdvice:
    gains: tuple[float, ...]
    usable: tuple[float, ...]  # the share of the population, at each gain
    present: float  # the profile's own gain

    @property
    def best(self) -> float | None:
        """Of gains that keep equally many, the nearest to the present one. None if none keeps any."""
        ranked = max(zip(self.usable, (-abs(math.log(g / self.present)) for g in self.gains), self.gains, strict=True))
        return ranked[2] if ranked[0] else None

    def share(self, gain: float) -> float:
        return self.usable[self.gains.index(gain)]


@dataclass(frozen=True, eq=False)
class Selection:
    """A population with no trend and a known Q, and what a joint inversion of its records makes of it."""

    true: Floats  # (events, 2): moment in N·m, and stress drop in MPa
    found: Floats  # the same, for the events whose corner was resolved
    slope: Value  # of log stress drop against log moment; NaN with too few events
    q: Value
    true_q: float


def _spread_evenly(count: int, dimensions: int) -> Floats:
    """Points that fill the unit cube more evenly than random ones, so that a small sample has no chance trend."""
    steps = np.array([0.6180339887, 0.4142135624])[: dimensions - 1]
    return np.column_stack([(np.arange(count) + 0.5) / count, (0.5 + np.outer(np.arange(count), steps)) % 1])


def _distance_km(options: LimitsOptions, share: Floats) -> Floats:
    return options.distances_km[0] * (options.distances_km[-1] / options.distances_km[0]) ** share


def _members(options: LimitsOptions, study: int, rows: Floats) -> list[Member]:
    return [
        (
            Earthquake(
                mw=mw,
                stress_drop_mpa=stress,
                shape=options.shapes[i % len(options.shapes)],
                seed=trial_seed(options, study, i),
            ),
            km,
        )
        for i, (mw, km, stress) in enumerate(rows.tolist())
    ]


def gain_population(options: LimitsOptions) -> list[Member]:
    if options.catalog:
        events = _read_population(Path(options.catalog), options)
        events = events[np.argsort(events[:, 0], kind="stable")]
        events = events[np.unique(((np.arange(GAIN_EVENTS) + 0.5) / GAIN_EVENTS * len(events)).astype(int))]
    else:
        size, place = _spread_evenly(GAIN_EVENTS, 2).T
        events = np.column_stack(
            [
                np.minimum(options.population_mw - np.log10(1 - size) / options.b_value, 7.5),
                _distance_km(options, place),
            ]
        )
    return _members(options, -1, np.column_stack([events, np.full(len(events), options.stress_drop_mpa)]))


def gains_to_try(profile: Profile) -> tuple[float, ...]:
    return tuple(gain for gain in (profile.amplifier.gain * GAIN_FACTORS).tolist() if 1e-6 <= gain <= 1e9)


def usable_by_gain(
    profiles: Sequence[Profile], noise: SiteNoise, options: LimitsOptions, member: Member
) -> list[list[bool]]:
    trial, usable = Trial(*member, noise, options), []
    for profile in profiles:
        row, clipped = [], False
        for gain in gains_to_try(profile):
            outcome = None if clipped else trial.run(profile.updated({"amplifier": {"gain": gain}}))
            clipped = outcome is None or outcome.status == "clipped"  # and so it will be at any higher gain
            row.append(outcome is not None and outcome.within(options))
        usable.append(row)
    return usable


def selection_population(options: LimitsOptions) -> list[Member]:
    size, place, stress = _spread_evenly(SELECTION_EVENTS, 3).T
    magnitude = options.magnitudes[0] + size * (options.magnitudes[-1] - options.magnitudes[0])
    stress_mpa = options.stress_drop_mpa * 10 ** (STRESS_SCATTER_LOG10 * special.ndtri(np.clip(stress, 0.005, 0.995)))
    return _members(options, -2, np.column_stack([magnitude, _distance_km(options, place), stress_mpa]))


def recorded_spectra(
    profiles: Sequence[Profile], noise: SiteNoise, options: LimitsOptions, member: Member
) -> list[Spectra | None]:
    trial = Trial(*member, noise, options)
    return [trial.record(profile).spectra for profile in profiles]


def selection_effect(members: Sequence[Member], spectra: Sequence[Spectra | None], options: LimitsOptions) -> Selection:
    true = np.array([(moment_n_m(quake.mw), quake.stress_drop_mpa) for quake, _ in members])
    unknown = Value(math.nan, math.nan)
    try:
        result = invert(
            Spectra.join(part for part in spectra if part is not None),
            InversionOptions(n=options.n).updated({"source_model": members[0][0].source_model}),
            options.medium,
        )
    except InputError:
        return Selection(true, np.zeros((0, 2)), unknown, unknown, options.q)
    found = np.array([(s.m0_n_m, s.stress_drop_mpa) for s in result.sources if s.stress_drop_mpa]).reshape(-1, 2)
    line = regress(*np.log10(found).T) if len(found) >= _FEWEST_FOR_TREND else None
    slope = Value(line.slope, line.slope_sigma) if line else unknown
    return Selection(true, found, slope, result.phases[options.phase].q, options.q)


def _read_population(path: Path, options: LimitsOptions) -> Floats:
    """Magnitudes and hypocentral distances: as given, or from a catalogue and the station's position."""
    if options.site:
        place = Place(*options.site)
        located = (e for e in read_catalog([path]) if math.isfinite(e.latitude + e.longitude))
        rows = np.array(
            [
                (e.magnitude, time_arrivals(replace(e, origin_s=0, picks={}), "X", place, options.medium).distance_km)
                for e in located
            ]
        )
    else:
        try:
            tables = list(
                read_table(path, ("magnitude", "distance_km"), aliases=dict.fromkeys(("mw", "mag", "ml"), "magnitude"))
            )
        except InputError as error:
            raise InputError(f"{error}. For a catalogue of epicentres, give --site LAT,LON") from None
        rows = np.array(
            [pair for t in tables for pair in zip(t.numbers("magnitude"), t.numbers("distance_km"), strict=True)]
        )
    rows = rows.reshape(-1, 2)
    rows, given = rows[np.isfinite(rows).all(axis=1)], len(rows)
    if not len(rows):
        raise InputError(f"{path}: no event has both a magnitude and a place; add them")
    if len(rows) < given:
        message = f"{path}: {given - len(rows)} of {given} events lack a magnitude or a place, and were left out"
        warn(message)
    if (outside := (rows[:, 0] < -4) | (rows[:, 0] > 7.5) | (rows[:, 1] < 0.01) | (rows[:, 1] > 1000)).any():
        mw, km = rows[outside][0]
        raise InputError(
            f"{path}: an event of magnitude {mw:g} at {km:g} km is outside -4 to 7.5 and 0.01 to 1000 km; remove it"
        )
    return rows
