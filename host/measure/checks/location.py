"""An event's location and origin time against its picks."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from host.model.events import Event
from host.model.flags import Flag
from host.model.medium import Medium
from host.model.stations import Place
from host.model.timing import RayPath, trace_ray, with_origin

# No crust is much faster than the medium, but sediments can be far slower.
_FASTER, _EARLY_S = 1.6, 0.2
_SLOWER, _LATE_S = 2.0, 2.5
_FEWEST_FOR_MOVEOUT = 3
_MOVEOUT_LEFT = 0.4  # of the picks' spread, once the predicted times are taken off


class CheckedLocation(NamedTuple):
    event: Event  # without what the picks contradict
    misplaced: set[str]  # stations whose own position they contradict
    notes: list[str]
    flags: tuple[Flag, ...] = ()


class _Evidence(NamedTuple):
    """What one station's picks say."""

    pick_s: float  # the first
    predicted_s: float  # that phase's travel time
    has_lag: bool
    wrong_distance: bool
    wrong_origin: bool


def check_location(
    event: Event, places: Mapping[str, Place | None], medium: Medium, recorded_at: Callable[[float], bool]
) -> CheckedLocation:
    """`recorded_at` tells whether any recording covers a time."""
    found = {name: _evidence(event, name, trace_ray(event, place, medium)) for name, place in places.items()}
    evidence = {name: each for name, each in found.items() if each}
    distance_votes = {name for name, each in evidence.items() if each.wrong_distance}
    origin_votes = {name for name, each in evidence.items() if each.wrong_origin}
    if 2 * len(distance_votes | origin_votes) <= len(evidence):
        misplaced = {name for name in distance_votes if evidence[name].has_lag}
        return CheckedLocation(event, misplaced, [])

    if not any(recorded_at(each.pick_s) for each in evidence.values()) and recorded_at(event.origin_s):
        note = "the picks lie outside the recordings and far from the origin time, so they were not used"
        return CheckedLocation(dataclasses.replace(event, picks={}), set(), [note])
    untimed = dataclasses.replace(event, origin_s=math.nan)
    if len(origin_votes) > len(distance_votes) or _moveout_fits(list(evidence.values())):
        mended = with_origin(untimed, places, medium)
        shift_s = mended.origin_s - event.origin_s
        return CheckedLocation(mended, set(), [f"the picks moved the origin time of {event.id} by {shift_s:+.1f} s"])

    nowhere = {"latitude": math.nan, "longitude": math.nan, "depth_km": math.nan}
    unplaced = dataclasses.replace(event, **nowhere)  # type: ignore[arg-type]
    by_lags = with_origin(dataclasses.replace(unplaced, origin_s=math.nan), places, medium)
    first_s = min(each.pick_s for each in evidence.values())
    if math.isfinite(by_lags.origin_s) and not _agree(first_s - event.origin_s, first_s - by_lags.origin_s):
        unplaced = by_lags
    return CheckedLocation(unplaced, set(), [], (Flag.LOCATION,))


def _evidence(event: Event, station: str, path: RayPath) -> _Evidence | None:
    p, s = event.pick(station, "P"), event.pick(station, "S")
    pick_s, predicted_s = (p, path.p_time_s) if math.isfinite(p) else (s, path.s_time_s)
    has_lag = s > p
    timed = math.isfinite(pick_s - event.origin_s)
    if math.isnan(predicted_s) or not (has_lag or timed):
        return None
    time_fits = timed and _agree(pick_s - event.origin_s, predicted_s)
    lag_fits = has_lag and _agree(s - p, path.s_time_s - path.p_time_s)
    # If only the lag is off, the S pick is to blame.
    return _Evidence(pick_s, predicted_s, has_lag, not (time_fits or lag_fits), timed and lag_fits and not time_fits)


def _agree(observed_s: float, predicted_s: float) -> bool:
    return predicted_s / _FASTER - _EARLY_S <= observed_s <= _SLOWER * predicted_s + _LATE_S


def _moveout_fits(evidence: list[_Evidence]) -> bool:
    """With no S − P to go by, whether the picks follow the predicted times but for one common shift."""
    if len(evidence) < _FEWEST_FOR_MOVEOUT or any(each.has_lag for each in evidence):
        return False
    picks_s, predicted_s = np.array([(each.pick_s, each.predicted_s) for each in evidence]).T
    return bool(np.std(picks_s - predicted_s) < _MOVEOUT_LEFT * np.std(picks_s))
