"""The magnitude-distance map."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firmware_sim.profile import Profile
from host.studies.limits.options import LimitsOptions
from host.studies.limits.trial import Trial, TrialOutcome, trial_seed
from host.synthetic.earthquake import Earthquake
from host.synthetic.noise import SiteNoise

_FAILURES = ("not_triggered", "below_noise", "corner_out_of_band", "clipped")
STATUSES = ("usable", *_FAILURES)
USABLE_SHARE = 2 / 3  # of the trials, which must resolve the corner
_LOG10_PER_LN = 1 / math.log(10)


@dataclass(frozen=True, kw_only=True)
class Cell:
    """The trials of one magnitude and distance: a row of `limits.csv`. A number that no trial gave is NaN.

    Attributes:
        profile: The instrument's name.
        magnitude: The true moment magnitude.
        distance_km: Hypocentral.
        status: `usable`, or the commonest failure: `not_triggered`, `below_noise`, `corner_out_of_band`
            or `clipped`.
        true_fc_hz: The true corner frequency, of the first shape.
        trials: How many earthquakes were played.
        p_trigger: The share of them, from 0 to 1, that triggered the instrument.
        p_clip: The share that clipped.
        p_magnitude: The share that gave an Mw.
        p_corner: The share whose corner was resolved.
        band_low_hz: The median of the lowest usable frequency.
        band_high_hz: The median of the highest.
        mw_bias: The median of Mw found less true Mw.
        mw_scatter: The standard deviation of that error.
        fc_bias_log10: The median of log₁₀ of the corner found over the true one.
        fc_scatter_log10: The standard deviation of that error.
        stress_drop_bias_log10: The median of log₁₀ of the stress drop found over the true one.
        stress_drop_scatter_log10: The standard deviation of that error.
    """

    profile: str
    magnitude: float
    distance_km: float
    status: str
    true_fc_hz: float
    trials: int
    p_trigger: float
    p_clip: float
    p_magnitude: float
    p_corner: float
    band_low_hz: float
    band_high_hz: float
    mw_bias: float
    mw_scatter: float
    fc_bias_log10: float
    fc_scatter_log10: float
    stress_drop_bias_log10: float
    stress_drop_scatter_log10: float


class _Spread(NamedTuple):
    median: float
    deviation: float


def sweep_cell(
    profiles: Sequence[Profile], noise: SiteNoise, options: LimitsOptions, place: tuple[float, float]
) -> list[Cell]:
    """One magnitude and distance. Every instrument gets the same earthquakes and the same ground noise."""
    magnitude, distance_km = place
    by_profile: list[list[TrialOutcome]] = [[] for _ in profiles]
    for number, shape in enumerate(options.shapes * options.seeds):
        seed = trial_seed(options, magnitude, distance_km, number)
        quake = Earthquake(mw=magnitude, stress_drop_mpa=options.stress_drop_mpa, shape=shape, seed=seed)
        trial = Trial(quake, distance_km, noise, options)
        for profile, outcomes in zip(profiles, by_profile, strict=True):
            outcomes.append(trial.foregone(profile) or trial.run(profile))
    return [
        _summarise(profile, outcomes, magnitude, distance_km, options)
        for profile, outcomes in zip(profiles, by_profile, strict=True)
    ]


def _spread(values: Sequence[float | None]) -> _Spread:
    known = [value for value in values if value is not None and math.isfinite(value)]
    median = float(np.median(known)) if known else math.nan
    deviation = float(np.std(known, ddof=1)) if len(known) > 1 else math.nan
    return _Spread(median, deviation)


def _summarise(
    profile: Profile, outcomes: Sequence[TrialOutcome], magnitude: float, distance_km: float, options: LimitsOptions
) -> Cell:
    counts = Counter(outcome.status for outcome in outcomes)
    total = len(outcomes)
    mw = _spread([outcome.mw_error for outcome in outcomes])
    fc = _spread([_LOG10_PER_LN * outcome.log_fc_error for outcome in outcomes])
    stress = _spread([_LOG10_PER_LN * outcome.log_stress_error for outcome in outcomes])
    if counts["measured"] < USABLE_SHARE * total:
        status = max(_FAILURES, key=lambda failure: counts[failure])
    elif abs(mw.median) <= options.mw_tolerance and abs(fc.median) <= math.log10(1 + options.fc_tolerance):
        status = "usable"
    else:
        status = next(outcome.blame for outcome in outcomes if outcome.status == "measured")
    sources = [outcome.source for outcome in outcomes if outcome.source]
    return Cell(
        profile=profile.name,
        magnitude=magnitude,
        distance_km=distance_km,
        status=status,
        true_fc_hz=outcomes[0].true_fc_hz,
        trials=total,
        p_trigger=sum(outcome.triggered for outcome in outcomes) / total,
        p_clip=counts["clipped"] / total,
        p_magnitude=sum(source.mw is not None for source in sources) / total,
        p_corner=counts["measured"] / total,
        band_low_hz=_spread([source.band_low_hz for source in sources]).median,
        band_high_hz=_spread([source.band_high_hz for source in sources]).median,
        mw_bias=mw.median,
        mw_scatter=mw.deviation,
        fc_bias_log10=fc.median,
        fc_scatter_log10=fc.deviation,
        stress_drop_bias_log10=stress.median,
        stress_drop_scatter_log10=stress.deviation,
    )
