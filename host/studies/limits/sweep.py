"""The magnitude-distance map."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmware_sim.profile import Profile
from host.studies.limits.options import LimitsOptions
from host.studies.limits.trial import Trial, TrialOutcome, trial_seed
from host.synthetic.earthquake import Earthquake
from host.synthetic.noise import SiteNoise

STATUSES = ("usable", "not_triggered", "below_noise", "corner_out_of_band", "clipped")
USABLE_SHARE = 2 / 3


@dataclass(frozen=True, kw_only=True)
class Cell:
    """One row of `limits.csv`. Bias is the median error, and scatter the standard deviation. Unknown is NaN."""

    profile: str
    magnitude: float
    distance_km: float
    status: str
    true_fc_hz: float
    trials: int
    p_trigger: float
    p_clip: float
    p_magnitude: float  # of getting an Mw
    p_corner: float  # of resolving the corner
    band_low_hz: float
    band_high_hz: float
    mw_bias: float
    mw_scatter: float
    fc_bias_log10: float
    fc_scatter_log10: float
    stress_drop_bias_log10: float
    stress_drop_scatter_log10: float


def sweep_cell(
    profiles: Sequence[Profile], noise: SiteNoise, options: LimitsOptions, place: tuple[float, float]
) -> list[Cell]:
    """One magnitude and distance. Every instrument gets the same earthquakes and the same ground noise."""
    magnitude, distance_km = place
    outcomes = []
    for number, shape in enumerate(options.shapes * options.seeds):
        seed = trial_seed(options, magnitude, distance_km, number)
        quake = Earthquake(mw=magnitude, stress_drop_mpa=options.stress_drop_mpa, shape=shape, seed=seed)
        trial = Trial(quake, distance_km, noise, options)
        outcomes.append([trial.run(profile) for profile in profiles])
    return [
        _summarise(profile, own, place, options)
        for profile, own in zip(profiles, zip(*outcomes, strict=True), strict=True)
    ]


def _summarise(
    profile: Profile, outcomes: Sequence[TrialOutcome], place: tuple[float, float], options: LimitsOptions
) -> Cell:
    def spread(values: Sequence[float | None], scale: float = 1.0) -> tuple[float, float]:
        known = [scale * value for value in values if value is not None and math.isfinite(value)]
        return float(np.median(known)) if known else math.nan, float(np.std(known, ddof=1)) if len(
            known
        ) > 1 else math.nan

    counts, total, to_log10 = Counter(outcome.status for outcome in outcomes), len(outcomes), 1 / math.log(10)
    mw = spread([outcome.mw_error for outcome in outcomes])
    fc = spread([outcome.log_fc_error for outcome in outcomes], to_log10)
    stress = spread([outcome.log_stress_error for outcome in outcomes], to_log10)
    if counts["measured"] < USABLE_SHARE * total:
        status = max(STATUSES[1:], key=counts.__getitem__)
    elif abs(mw[0]) <= options.mw_tolerance and abs(fc[0]) <= math.log10(1 + options.fc_tolerance):
        status = "usable"
    else:
        status = next(outcome.blame for outcome in outcomes if outcome.status == "measured")
    sources = [outcome.source for outcome in outcomes if outcome.source]
    return Cell(
        profile=profile.name,
        magnitude=place[0],
        distance_km=place[1],
        status=status,
        true_fc_hz=outcomes[0].true_fc_hz,
        trials=total,
        p_trigger=sum(outcome.triggered for outcome in outcomes) / total,
        p_clip=counts["clipped"] / total,
        p_magnitude=sum(source.mw is not None for source in sources) / total,
        p_corner=counts["measured"] / total,
        band_low_hz=spread([source.band_low_hz for source in sources])[0],
        band_high_hz=spread([source.band_high_hz for source in sources])[0],
        mw_bias=mw[0],
        mw_scatter=mw[1],
        fc_bias_log10=fc[0],
        fc_scatter_log10=fc[1],
        stress_drop_bias_log10=stress[0],
        stress_drop_scatter_log10=stress[1],
    )
