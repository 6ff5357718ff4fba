"""Find the events of picks that name none, from their times alone.

S lags P in proportion to the travel time (Wadati), so a P and an S at one station point back to an origin
time wherever the station is.
"""

import bisect
import itertools
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from host.formats.catalogs.picks import Pick, Unused, picked_event
from host.model.events import Event

Picks = dict[tuple[str, str], float]

FIRST_PICK_WITHIN_S = 30.0  # of the origin, for a P that no S bears out
_LONGEST_P_S = 150.0  # of travel, which is over 1,000 km
_VP_VS = 1.73
_USUAL_VP_VS = (1.6, 1.9)
_POSSIBLE_VP_VS = (1.4, 2.4)
_PICK_ERROR_S = 0.2
_SAME_ONSET_S = 0.5  # picked on several channels
_BEYOND_PAIRS = 3.0  # a lone pick may have travelled this many times as long as its event's farthest pair
_QUIET_S = 60.0  # without a pick, which parts two events
_SHORTEST_PAUSE_S = 5.0  # at which a run of picks may be cut in two
_ORIGIN_SCATTER_S = 1.0
_ORIGIN_SCATTER = 0.25  # and this share of the travel time


class Implied(NamedTuple):
    origin_s: float
    error_s: float


class _Pair(NamedTuple):
    event: int
    p_s: float
    s_s: float


def implied_origin(picks: Mapping[tuple[str, str], float]) -> Implied | None:
    """The origin time that the stations with both picks point to."""
    each = _implied_origins(picks)
    if not each:
        return None
    return Implied(statistics.median(one.origin_s for one in each), statistics.median(one.error_s for one in each))


def associate(origins_s: Sequence[float], picks: Iterable[Pick], unused: Unused) -> list[Picks]:
    """Share out P and S picks among origin times, which are in order. A pick that two could claim goes to neither."""
    found: list[Picks] = [{} for _ in origins_s]
    longest_s: dict[int, float] = {}
    lone = []
    for station, own in _by_station(picks, unused).items():
        pairs, rest = _pairs(origins_s, own, unused)
        lone += rest
        for event, p_s, s_s in pairs:
            found[event] |= {(station, "P"): p_s, (station, "S"): s_s}
            longest_s[event] = max(longest_s.get(event, 0), p_s - origins_s[event])

    def can_claim(event: int, pick: Pick) -> bool:
        origin_s = origins_s[event]
        reach_s = _BEYOND_PAIRS * longest_s[event] if event in longest_s else FIRST_PICK_WITHIN_S
        if (pick.station, pick.label) in found[event]:
            return False
        if (p_s := found[event].get((pick.station, "P"))) is not None:
            return _fits(origin_s, p_s, pick.time_s, _POSSIBLE_VP_VS)
        if (pick.station, "S") in found[event]:
            return False  # its P would have come before it
        return pick.time_s - origin_s < reach_s * (_VP_VS if pick.label == "S" else 1)

    for pick in lone:
        events = [event for event in _before(origins_s, pick.time_s) if can_claim(event, pick)]
        if len(events) == 1:
            found[events[0]][pick.station, str(pick.label)] = pick.time_s
        else:
            _count(unused, 1, ambiguous=bool(events))
    return found


def group_in_time(picks: Iterable[Pick], unused: Unused) -> list[Event]:
    """Make an event of each run of P and S picks that can only be one."""
    ordered = sorted(itertools.chain(*_by_station(picks, unused).values()), key=lambda pick: pick.time_s)
    runs: list[list[Pick]] = []
    for pick in ordered:
        if not runs or pick.time_s - runs[-1][-1].time_s > _QUIET_S:
            runs.append([])
        runs[-1].append(pick)
    events = []
    while runs:
        run = runs.pop()
        named = {(pick.station, str(pick.label)): pick.time_s for pick in run}
        if len(named) == len(run) and _is_one_event(named):
            events.append(picked_event(named))
            continue
        cuts = [(run[i].time_s - run[i - 1].time_s, i) for i in range(1, len(run)) if run[i].label == "P"]
        pause_s, cut = max(cuts, default=(0.0, 0))
        if pause_s < _SHORTEST_PAUSE_S:
            unused.add("pick", "too close in time to part into events without a catalogue", len(run))
        else:
            runs += [run[:cut], run[cut:]]
    return events[::-1]


def _implied_origins(picks: Mapping[tuple[str, str], float]) -> list[Implied]:
    implied = []
    for (station, phase), p_s in picks.items():
        if phase == "P" and (station, "S") in picks:
            travel_s = (picks[station, "S"] - p_s) / (_VP_VS - 1)
            implied.append(Implied(p_s - travel_s, _ORIGIN_SCATTER_S + _ORIGIN_SCATTER * travel_s))
    return implied


def _is_one_event(picks: Picks) -> bool:
    each = _implied_origins(picks)
    return not each or max(one.origin_s - one.error_s for one in each) < min(one.origin_s + one.error_s for one in each)


def _by_station(picks: Iterable[Pick], unused: Unused) -> dict[str, list[Pick]]:
    """In order of time, with one pick for each onset."""
    stations: dict[str, list[Pick]] = defaultdict(list)
    latest_s: dict[tuple[str, str | None], float] = {}
    for pick in sorted(picks, key=lambda pick: pick.time_s):
        after_s = pick.time_s - latest_s.get(pick[:2], -float("inf"))
        if after_s > _SAME_ONSET_S:
            stations[pick.station].append(pick)
            latest_s[pick[:2]] = pick.time_s
        elif after_s > 0:
            unused.add("pick", "superseded by an earlier one of the same station and phase")
    return stations


def _pairs(origins_s: Sequence[float], picks: list[Pick], unused: Unused) -> tuple[list[_Pair], list[Pick]]:
    """The pairs at one station that fit one event only, and the picks that are in no pair."""
    labels = "S" + "".join(str(pick.label) for pick in picks) + "P"
    plain = [i for i in range(len(picks)) if labels[i : i + 4] == "SPSP"]  # a P and its S, with no rival beside them
    options: list[_Pair] = []
    paired = set()
    for i in plain:
        p, s = picks[i : i + 2]
        if fitting := _fitting(origins_s, p.time_s, [s.time_s]):
            options += fitting
        else:
            _count(unused, 2, ambiguous=False)
        paired |= {p, s}
    rest = [pick for pick in picks if pick not in paired]
    s_times = [pick.time_s for pick in rest if pick.label == "S"]
    served = {pair.event for pair in options}
    for p_s in (pick.time_s for pick in rest if pick.label == "P"):
        later = s_times[bisect.bisect(s_times, p_s) : bisect.bisect(s_times, p_s + _LONGEST_P_S)]
        options += [pair for pair in _fitting(origins_s, p_s, later) if pair.event not in served]

    claims = Counter(claim for pair in options for claim in enumerate(pair))
    sure = [pair for pair in options if all(claims[claim] == 1 for claim in enumerate(pair))]
    claimed = {("P", pair.p_s) for pair in options} | {("S", pair.s_s) for pair in options}
    _count(unused, len(claimed) - 2 * len(sure), ambiguous=True)
    return sure, [pick for pick in rest if pick[1:] not in claimed]


def _fitting(origins_s: Sequence[float], p_s: float, s_times: Sequence[float]) -> list[_Pair]:
    pairs = [_Pair(event, p_s, s_s) for event in _before(origins_s, p_s) for s_s in s_times]
    for ratios in (_USUAL_VP_VS, _POSSIBLE_VP_VS):
        if fitting := [pair for pair in pairs if _fits(origins_s[pair.event], p_s, pair.s_s, ratios)]:
            return fitting
    return []


def _fits(origin_s: float, p_s: float, s_s: float, ratios: tuple[float, float]) -> bool:
    least_s, most_s = (ratio * (p_s - origin_s) for ratio in ratios)
    return least_s - _PICK_ERROR_S < s_s - origin_s < most_s + _PICK_ERROR_S


def _before(origins_s: Sequence[float], time_s: float) -> range:
    return range(bisect.bisect(origins_s, time_s - _LONGEST_P_S), bisect.bisect(origins_s, time_s))


def _count(unused: Unused, picks: int, ambiguous: bool) -> None:
    unused.add(
        "pick", "that could be matched in more than one way" if ambiguous else "matching no event in time", picks
    )
