"""Gather the events that SAC or K-NET headers describe, with the picks of all their files."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from host.formats.segments import Segment
from host.formats.times import time_as_name
from host.model.events import Event

_SAME_PLACE_DEG = 1e-3
_SAME_ORIGIN_S = 0.5
_LOOK_BACK = 50  # of the latest events, among which a file's own is sought
_NUMBERS = ("origin_s", "latitude", "longitude", "depth_km", "magnitude")


@dataclass
class _Recorded:
    event: Event
    start_s: float
    end_s: float


def events_in_headers(segments: Sequence[Segment]) -> list[Event]:
    """Files that overlap in time, and whose headers do not disagree, recorded the same event."""
    found: list[_Recorded] = []
    for segment in sorted(segments, key=lambda segment: segment.start_s):
        event = segment.header.event
        if event is None:
            continue
        for earlier in reversed(found[-_LOOK_BACK:]):
            if segment.start_s < earlier.end_s and not _disagree(earlier.event, event):
                earlier.event = _merged(earlier.event, event)
                earlier.end_s = max(earlier.end_s, segment.end_s)
                break
        else:
            found.append(_Recorded(event, segment.start_s, segment.end_s))
    uses = Counter(each.event.id for each in found)
    return [replace(each.event, id=_name(each, uses), recorded_s=(each.start_s, each.end_s)) for each in found]


def _disagree(one: Event, other: Event) -> bool:
    """A number that either lacks is NaN, which disagrees with nothing."""
    return (
        abs(one.latitude - other.latitude) > _SAME_PLACE_DEG
        or abs(one.longitude - other.longitude) > _SAME_PLACE_DEG
        or abs(one.origin_s - other.origin_s) > _SAME_ORIGIN_S
    )


def _merged(old: Event, new: Event) -> Event:
    # fmax takes whichever is not NaN.
    known: dict[str, Any] = {name: float(np.fmax(getattr(old, name), getattr(new, name))) for name in _NUMBERS}
    return Event(old.id or new.id, picks={**new.picks, **old.picks}, **known)


def _name(recorded: _Recorded, uses: Counter[str]) -> str:
    event = recorded.event
    if event.id and uses[event.id] == 1:
        return event.id
    return time_as_name(event.first_time_s if math.isfinite(event.first_time_s) else recorded.start_s)
