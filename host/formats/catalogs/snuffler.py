"""The marker files of Pyrocko's Snuffler."""

import math
import re
import shlex
from collections import Counter
from dataclasses import replace
from pathlib import Path

from firmware_sim.errors import InputError
from firmware_sim.text import read_text
from host.formats.catalogs.picks import Listing, Pick, Unused, earliest_picks, first_arrivals, station_key
from host.formats.tables.rows import MAX_TABLE_BYTES
from host.formats.tables.times import parse_time, time_as_name
from host.model.events import Event

_MARKER = re.compile(r"^\s*(# Snuffler Markers File|(event|phase): +\d{4}-\d\d-\d\d )", re.MULTILINE)
_PHASE_FIELDS = (11, 14)  # of an instant, and of a span
_NO_NAME = ("None", "Event", "")  # the second is what Snuffler calls a new event


def is_marker_file(head: str) -> bool:
    return bool(_MARKER.search(head))


def read_marker_file(path: Path, unused: Unused) -> Listing:
    """A phase marker names its event by a hash, by its origin time, or not at all."""
    events: dict[str, Event] = {}
    picks: list[tuple[str, float, Pick]] = []
    for number, line in enumerate(read_text(path, max_bytes=MAX_TABLE_BYTES).split("\n"), 1):
        where = f"{path}: line {number}"
        line = line.strip()
        try:
            if line.startswith("event:"):
                fields = shlex.split(line)
                events[f"{fields[4]} {number}" if fields[4] in ("None", *events) else fields[4]] = _event(fields, where)
            elif line.startswith("phase:"):
                picks += _picks(line.split(), where, unused)
            elif line and not line.startswith("#"):
                unused.add("marker", "of neither an event nor a phase")
        except InputError:
            raise
        except (ValueError, IndexError):
            raise InputError(f"{where}: not a whole marker; save the markers again from Snuffler") from None

    at_time = {event.origin_s: key for key, event in events.items()}
    by_event: dict[str, list[Pick]] = {}
    for key, origin_s, pick in picks:
        key = at_time.get(origin_s, key)
        if key not in events and math.isfinite(origin_s):  # its event's marker was not saved
            key = at_time[origin_s] = time_as_name(origin_s)
            events[key] = Event(key, origin_s)
        by_event.setdefault(key if key in events else "", []).append(pick)
    uses = Counter(event.id for event in events.values())
    listing = Listing(loose=first_arrivals(by_event.get("", []), unused))
    for key, event in events.items():
        name = event.id if uses[event.id] == 1 else time_as_name(event.origin_s)
        listing.events.append(replace(event, id=name, picks=earliest_picks(by_event.get(key, []), unused)))
    return listing


def _event(fields: list[str], where: str) -> Event:
    origin_s = parse_time(" ".join(fields[1:3]), f"{where}: the time")
    latitude, longitude, depth_m, magnitude = (math.nan if text == "None" else float(text) for text in fields[5:9])
    if latitude == longitude == 0:  # where Snuffler puts an event that is not located
        latitude = longitude = math.nan
    name = time_as_name(origin_s) if fields[10] in _NO_NAME else fields[10]
    return Event(name, origin_s, latitude, longitude, depth_m / 1e3, magnitude)


def _picks(fields: list[str], where: str, unused: Unused) -> list[tuple[str, float, Pick]]:
    """With the hash and the origin time of its event. A span gives its start."""
    if len(fields) not in _PHASE_FIELDS:
        raise ValueError
    channels, key, day, clock, label = fields[-7:-2]
    time_s = parse_time(" ".join(fields[1:3]), f"{where}: the time")
    origin_s = math.nan if day == "None" else parse_time(f"{day} {clock}", f"{where}: the event's time")
    stations = {station_key("", name.replace("*", "")) for name in channels.split(",") if name != "None"} - {""}
    if not stations:
        unused.add("pick", "without a station")
    return [(key, origin_s, Pick(station, label, time_s)) for station in sorted(stations)]
