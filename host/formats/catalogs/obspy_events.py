"""Events and their picks from the catalogues that ObsPy reads."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import obspy
from obspy.core.event import ResourceIdentifier

from firmware_sim.errors import warn
from host.formats.catalogs.picks import SAME_PICK_S, Listing, Pick, Unused, earliest_picks, station_key
from host.formats.finding.discovery import literal
from host.formats.tables.times import time_as_name
from host.model.events import Event

_UNKNOWN_TYPE = re.compile(r"Event type '(.*)' does not comply")
_RANDOM_ID = re.compile(r"smi:local/[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_STATUS_RANKS = {"final": 0, "reviewed": 1, "confirmed": 2}
_QUOTED_WARNINGS = 3


def read_with_obspy(path: Path) -> Any:
    """Read a catalogue, keep the events that ObsPy would drop for their type, and pass on its other warnings."""
    catalog, messages = _read_events(literal(path))
    if types := sorted({match[1] for message in messages if (match := _UNKNOWN_TYPE.match(message))}):
        names = "|".join(re.escape(name).replace(r"\ ", "[ _]") for name in types)
        mended = re.sub(rf"(type>)\s*({names})\s*(?=</)".encode(), rb"\1other event", path.read_bytes())
        catalog, messages = _read_events(io.BytesIO(mended))
        warn(f"{path}: QuakeML has no event type {', '.join(map(repr, types))}, so it was read as 'other event'")
    if messages:
        others = len(messages) - _QUOTED_WARNINGS
        more = f"; and {others} more" if others > 0 else ""
        warn(f"{path}: ObsPy warned: {'; '.join(messages[:_QUOTED_WARNINGS])}{more}")
    return catalog


def listing_of(events: Iterable[Any], unused: Unused) -> Listing:
    listing = Listing()
    for event in events:
        if event.event_type == "not existing":
            unused.add("event", "marked as not existing", example=_short_name(str(event.resource_id)))
        else:
            listing.events.append(from_obspy(event, unused))
    return listing


def _read_events(source: str | io.BytesIO) -> tuple[Any, list[str]]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        catalog = obspy.read_events(source)
    of_the_code = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)
    messages = (" ".join(str(each.message).split()) for each in caught if not issubclass(each.category, of_the_code))
    return catalog, list(dict.fromkeys(messages))


def from_obspy(source: Any, unused: Unused | None = None) -> Event:
    origin: Any = min(source.origins, key=lambda each: _origin_rank(each, source), default=None)
    magnitudes = [each for each in source.magnitudes if each.mag is not None and not _is_rejected(each)]
    magnitude = min(magnitudes, key=lambda each: _magnitude_rank(each, source, origin), default=None)
    event = Event(
        id=_short_name(str(source.resource_id)),
        origin_s=_number(origin, "time"),
        latitude=_number(origin, "latitude"),
        longitude=_number(origin, "longitude"),
        depth_km=_number(origin, "depth") / 1e3,
        magnitude=_number(magnitude, "mag"),
        picks=_picks(source, origin, unused or Unused()),
        original=source,
    )
    if len(source.origins) > 1 and origin is not source.origins[0] and origin.resource_id != source.preferred_origin_id:
        event = replace(event, original=source.copy())
        event.original.preferred_origin_id = str(origin.resource_id)  # so that new magnitudes refer to it
    if hasattr(source, "_format") and not source.resource_id.fixed and math.isfinite(event.first_time_s):
        event = _stably_named(event)
    if origin is not None and _is_rejected(origin):
        warn(f"Event {event.id} has only rejected origins, and the first was used; check it, or leave the event out")
    return event


def _is_rejected(item: Any) -> bool:
    return bool(item.evaluation_status == "rejected")


def _origin_rank(origin: Any, event: Any) -> tuple[int, ...]:
    return (
        _is_rejected(origin),
        origin.resource_id != event.preferred_origin_id,
        origin.latitude is None or origin.longitude is None,
        _STATUS_RANKS.get(origin.evaluation_status, len(_STATUS_RANKS)),
        origin.evaluation_mode == "automatic",
    )


def _magnitude_rank(magnitude: Any, event: Any, origin: Any) -> tuple[bool, ...]:
    of_another_origin = origin is not None and magnitude.origin_id not in (None, origin.resource_id)
    return magnitude.resource_id != event.preferred_magnitude_id, of_another_origin


def _stably_named(event: Event) -> Event:
    """Replace the random names that ObsPy gives to whatever a file leaves unnamed."""
    name = time_as_name(event.first_time_s)
    root = f"smi:local/seisrig/event/{name.replace(':', '')}"
    original = event.original.copy()
    renamed = {str(original.resource_id): root}

    def rename(owner: Any) -> None:
        for key, value in list(vars(owner).items()):
            if isinstance(value, ResourceIdentifier):
                if _RANDOM_ID.fullmatch(str(value)):
                    setattr(owner, key, renamed.setdefault(str(value), f"{root}/{len(renamed)}"))
                continue
            for part in value if isinstance(value, list) else [value]:
                if isinstance(part, Mapping) and hasattr(part, "__dict__"):
                    rename(part)

    rename(original)
    original.scope_resource_ids()
    return replace(event, id=name, original=original)


def _number(owner: Any, name: str) -> float:
    value = getattr(owner, name, None)
    return math.nan if value is None else float(value)


def _short_name(public_id: str) -> str:
    if query := re.search(r"(?:eventid|evid)=([^&]+)", public_id, re.IGNORECASE):
        return query[1]
    return re.split(r"[/#=]", public_id.rstrip("/"))[-1]


def _picks(event: Any, origin: Any, unused: Unused) -> dict[tuple[str, str], float]:
    """Those that located the origin take precedence over the rest."""
    labels = {str(arrival.pick_id): arrival.phase for arrival in origin.arrivals} if origin else {}
    used = []
    spare = []
    for pick in event.picks:
        if _is_rejected(pick):
            unused.add("pick", "marked as rejected")
        elif not pick.time or not pick.waveform_id:
            unused.add("pick", "without a time or a station")
        else:
            station = station_key(pick.waveform_id.network_code, pick.waveform_id.station_code)
            if label := labels.get(str(pick.resource_id)):
                used.append(Pick(station, label, pick.time.timestamp))
            else:
                spare.append(Pick(station, pick.phase_hint, pick.time.timestamp))
    others = earliest_picks(spare, unused)
    located = earliest_picks(used, unused)
    superseded = sum(abs(located.get(key, time_s) - time_s) > SAME_PICK_S for key, time_s in others.items())
    unused.add("pick", "superseded by one that located the event", superseded)
    return others | located
