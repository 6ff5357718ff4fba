"""Gather the events that SAC or K-NET headers describe, with the picks of all their files."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from firmware_sim.errors import warn
from host.formats.recordings.segments import Segment
from host.formats.tables.times import time_as_name
from host.model.events import Event

_SAME_PLACE_DEG = 1e-3
_SAME_ORIGIN_S = 0.5
# Headers that differ by less than this hold two solutions for one event, unless a channel has a file for each.
_NEAR_PLACE_DEG = 0.05
_NEAR_ORIGIN_S = 3.0
_LOOK_BACK = 50  # of the latest events, among which a file's own is sought


@dataclass
class _Recorded:
    event: Event
    start_s: float
    end_s: float
    channels: set[tuple[str, ...]]


def events_in_headers(segments: Sequence[Segment]) -> list[Event]:
    """Files that overlap in time, and whose headers do not disagree, recorded the same event."""
    found: list[_Recorded] = []
    for segment in sorted(segments, key=lambda segment: segment.start_s):
        event = segment.header.event
        if event is None:
            continue
        for earlier in reversed(found[-_LOOK_BACK:]):
            if segment.start_s < earlier.end_s and not _disagree(earlier.event, event):
                earlier.event = earlier.event.completed_by(event)
                earlier.end_s = max(earlier.end_s, segment.end_s)
                earlier.channels.add(segment.codes)
                break
        else:
            found.append(_Recorded(event, segment.start_s, segment.end_s, {segment.codes}))
    found = _reconciled(found)
    uses = Counter(each.event.id for each in found)
    return [replace(each.event, id=_name(each, uses), recorded_s=(each.start_s, each.end_s)) for each in found]


def _reconciled(found: list[_Recorded]) -> list[_Recorded]:
    """Join those that differ only a little. The origin that most channels give is kept."""
    kept: list[_Recorded] = []
    outvoted: list[tuple[str, ...]] = []
    for each in found:
        near = [earlier for earlier in kept[-_LOOK_BACK:] if _is_other_solution(earlier, each)]
        if len(near) != 1:
            kept.append(each)
            continue
        earlier = near[0]
        most, fewest = (each, earlier) if len(each.channels) > len(earlier.channels) else (earlier, each)
        outvoted += sorted(fewest.channels)
        earlier.event = most.event.completed_by(fewest.event)
        earlier.end_s = max(earlier.end_s, each.end_s)
        earlier.channels |= each.channels
    if outvoted:
        warn(
            f"The headers of {len(outvoted)} of the files, such as that of {'.'.join(outvoted[0])}, give a slightly "
            "different origin from the rest of their event. The commonest was used, with all the picks."
        )
    return kept


def _is_other_solution(earlier: _Recorded, later: _Recorded) -> bool:
    names = {earlier.event.id, later.event.id} - {""}
    return (
        later.start_s < earlier.end_s
        and len(names) < 2
        and earlier.channels.isdisjoint(later.channels)
        and not _disagree(earlier.event, later.event, _NEAR_PLACE_DEG, _NEAR_ORIGIN_S)
    )


def _disagree(one: Event, other: Event, place_deg: float = _SAME_PLACE_DEG, origin_s: float = _SAME_ORIGIN_S) -> bool:
    """A number that either lacks is NaN, which disagrees with nothing."""
    return (
        abs(one.latitude - other.latitude) > place_deg
        or abs(one.longitude - other.longitude) > place_deg
        or abs(one.origin_s - other.origin_s) > origin_s
    )


def _name(recorded: _Recorded, uses: Counter[str]) -> str:
    event = recorded.event
    if event.id and uses[event.id] == 1:
        return event.id
    return time_as_name(event.first_time_s if math.isfinite(event.first_time_s) else recorded.start_s)
