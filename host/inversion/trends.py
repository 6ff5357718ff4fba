"""Test whether stress drop changes with moment or depth, and whether the path or the band could fake that."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from host.arrays import Floats
from host.inversion.fitting.fit import Fit
from host.inversion.fitting.model import CORNER, LEVEL
from host.inversion.fitting.sensitivity import Sensitivity
from host.model.sources import Source, Trend

_FEWEST_EVENTS = 8
_LEAST_SPAN = {"moment": 1.0, "depth": 0.2}  # in log₁₀ M0, and in tens of km
_WELL_INSIDE = 2.0  # the factor by which an expected corner must clear both ends of its band


def stress_trends(fit: Fit, sensitivity: Sensitivity, unsolved: Floats, sources: Sequence[Source]) -> list[Trend]:
    """Regress log₁₀ stress drop on both at once. `unsolved` are the moves of the terms that were held."""
    events = np.array([i for i, source in enumerate(sources) if source.stress_drop_mpa], int)
    if len(events) < _FEWEST_EVENTS:
        return []
    data, own = fit.observations, [sources[i] for i in events]
    log_stress, log_moment, log_fc = np.log10(np.array([(s.stress_drop_mpa, s.m0_n_m, s.fc_hz) for s in own])).T
    candidates = {"moment": log_moment, "depth": data.depth_km[data.first_record[events]] / 10}
    variables = {name: x for name, x in candidates.items() if np.ptp(x) >= _LEAST_SPAN[name]}
    if not variables:
        return []
    design = np.column_stack([*(x - x.mean() for x in variables.values()), np.ones(len(events))])
    to_slopes = np.linalg.pinv(design)
    slopes, freedom = to_slopes @ log_stress, len(events) - design.shape[1]
    scatter = math.sqrt(np.sum((log_stress - design @ slopes) ** 2) / freedom)

    weights = np.zeros((len(variables), len(sources), 2))
    weights[:, events, LEVEL], weights[:, events, CORNER] = to_slopes[:-1], 3 * to_slopes[:-1]
    response = sensitivity.response(weights) / math.log(10)
    path_variance = np.sum(sensitivity.times_covariance(response) * response, axis=1)
    path_variance += np.sum((response @ unsolved) ** 2, axis=1)

    # Near an end of the band only the corners on its inner side are resolved. Leave out the events that would lie
    # there at the median stress drop: that choice does not depend on their own.
    expected_fc = 10 ** (log_fc - (log_stress - np.median(log_stress)) / 3)
    low, high = (end[events] for end in data.band_hz)
    inside = (expected_fc > _WELL_INSIDE * low) & (expected_fc < high / _WELL_INSIDE)
    band_shifts = np.full(len(slopes), np.nan)
    if inside.sum() >= _FEWEST_EVENTS:
        band_shifts = np.linalg.pinv(design[inside]) @ log_stress[inside] - slopes

    quantile = float(special.stdtrit(freedom, 0.975))
    return [
        Trend(
            phase=own[0].phase,
            against=name,
            events=len(events),
            slope=float(slopes[i]),
            scatter_error=quantile * scatter * float(np.linalg.norm(to_slopes[i])),
            path_error=1.96 * math.sqrt(abs(path_variance[i])),
            band_error=abs(float(band_shifts[i])),
        )
        for i, name in enumerate(variables)
    ]
