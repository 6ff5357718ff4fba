"""Fit each record with its station's Q, and average each event's stations."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from firmware_sim.errors import InputError
from host.inversion.joint import invert
from host.model import physics
from host.model.inversion_options import InversionOptions
from host.model.medium import Medium
from host.model.rejections import Rejection
from host.model.sources import Source
from host.model.spectra import Spectra
from host.studies.falloff.results import Average, StationQ
from host.studies.falloff.slopes import SOURCE_FALL_OFF

RADIATION = 0.6  # the paper's, for P and S alike

_SHARPNESS = 4  # of the corner
_LOSSLESS_Q = 1e9


def station_averages(
    records: Mapping[tuple[str, str, str], Spectra],
    q: Sequence[StationQ],
    medium: Medium,
    magnitudes: Mapping[str, float],
) -> tuple[list[Average], list[Rejection]]:
    """`records` is by event, station and phase, and `magnitudes` by event."""
    sources: dict[tuple[str, str], list[Source]] = {}
    rejected = []
    for station, phase in dict.fromkeys((station, phase) for _, station, phase in records):
        own = {key: record for key, record in records.items() if key[1:] == (station, phase)}
        options = InversionOptions(
            path="simple",
            gamma=SOURCE_FALL_OFF[phase],
            a=_SHARPNESS,
            q=_q_to_hold(q, station, phase),
            source_model="masuda",
            radiation=RADIATION,
        )
        try:
            result = invert(Spectra.join(own.values()), options, medium)
        except InputError as error:
            reason = " ".join(str(error).split())
            rejected += [Rejection(*key, f"not fitted: {reason}", "inversion") for key in own]
            continue
        rejected += result.rejected
        for source in result.sources:
            sources.setdefault((source.event_id, phase), []).append(source)
    return [_average(group, magnitudes) for group in sources.values()], rejected


def _q_to_hold(q: Sequence[StationQ], station: str, phase: str) -> float:
    """A station with no Q of its own gets the median of the others, or no loss."""
    known = {each.station: each.q for each in q if each.phase == phase and math.isfinite(each.q)}
    if not known:
        return _LOSSLESS_Q
    own = known.get(station, np.median(list(known.values())))
    return float(np.clip(own, 1, _LOSSLESS_Q))


def _average(sources: Sequence[Source], magnitudes: Mapping[str, float]) -> Average:
    event_id = sources[0].event_id
    m0_n_m = _mean([source.m0_n_m for source in sources])
    radius_m = _mean([source.radius_m for source in sources])
    return Average(
        event_id=event_id,
        phase=sources[0].phase,
        stations=len(sources),
        m0_n_m=m0_n_m,
        mw=physics.moment_magnitude(m0_n_m),
        fc_hz=_mean([source.fc_hz for source in sources if source.fc_resolved]),
        radius_m=radius_m,
        stress_drop_mpa=physics.stress_drop_mpa(m0_n_m, radius_m),
        duration_magnitude=magnitudes.get(event_id, math.nan),
    )


def _mean(values: Sequence[float | None]) -> float:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else math.nan
