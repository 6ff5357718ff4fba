"""Events and picks from CSV tables, and a lone event from JSON."""

import json
import math
from pathlib import Path

import numpy as np

from firmware_sim.errors import InputError
from firmware_sim.text import read_text
from host.arrays import Floats
from host.formats.picks import Pick, earliest_picks, station_key
from host.formats.tables import Rows, read_table
from host.formats.times import parse_time, read_times, time_as_name
from host.model.events import Event

_ID_ALIASES = {"id": "event_id", "event": "event_id", "evid": "event_id"}
_EVENT_ALIASES = _ID_ALIASES | {
    "lat": "latitude",
    "lon": "longitude",
    "long": "longitude",
    "depth": "depth_km",
    "depth/km": "depth_km",
    "time": "origin_time",
    "origin": "origin_time",
    "datetime": "origin_time",
}
_PICK_ALIASES = _ID_ALIASES | {
    "sta": "station",
    "net": "network",
    "phase_hint": "phase",
    "pick_time": "time",
    "arrival_time": "time",
}
_MAGNITUDES = ("mw", "magnitude", "mag", "ml")  # the first that is filled in is taken
_SHALLOWEST_KM = -10
_DEEPEST_KM = 800
_MAX_JSON_BYTES = 1_000_000


def read_event_table(path: Path) -> list[Event]:
    optional = ("event_id", "origin_time", "date", "depth_km", "depth_m", *_MAGNITUDES)
    events: list[Event] = []
    for rows in read_table(path, ("latitude", "longitude"), optional, _EVENT_ALIASES):
        times_s = read_times(rows, "origin_time")
        names = _names(rows, times_s)
        magnitudes = _magnitudes(rows).tolist()
        depths_km = _depths_km(rows).tolist()
        latitudes = rows.within("latitude", -90, 90).tolist()
        longitudes = rows.within("longitude", -180, 360).tolist()
        events += map(Event, names, times_s, latitudes, longitudes, depths_km, magnitudes)
    return events


def read_pick_table(path: Path) -> list[Event]:
    """Events that have nothing but a name and picks."""
    by_event: dict[str, list[Pick]] = {}
    for rows in read_table(path, ("event_id", "station", "phase", "time"), ("network", "date"), _PICK_ALIASES):
        times_s = read_times(rows, "time")
        names = rows.text("event_id", required=True)
        stations = map(station_key, rows.text("network"), rows.text("station", required=True))
        picks = map(Pick, stations, rows.text("phase", required=True), times_s)
        for name, pick in zip(names, picks, strict=True):
            by_event.setdefault(name, []).append(pick)
    return [Event(name, picks=earliest_picks(picks)) for name, picks in by_event.items()]


def read_json_event(path: Path) -> Event | None:
    """One event as an object with id, time, lat, lon, depth in km and magnitude, as the USGS's tools write it."""
    try:
        table = json.loads(read_text(path, max_bytes=_MAX_JSON_BYTES))
        latitude = float(table["lat"])
        longitude = float(table["lon"])
        depth_km = float(table["depth"])
        time = str(table["time"])
        magnitude = float(table.get("magnitude", math.nan))
    except (ValueError, KeyError, TypeError):
        return None
    if not (abs(latitude) <= 90 and abs(longitude) <= 360 and _SHALLOWEST_KM <= depth_km <= _DEEPEST_KM):
        raise InputError(f"{path}: lat, lon or depth is out of range; give degrees and kilometres")
    origin_s = parse_time(time, f"{path}: time")
    return Event(str(table.get("id", time)), origin_s, latitude, longitude, depth_km, magnitude)


def _names(rows: Rows, times_s: list[float]) -> list[str]:
    names = []
    for line, name, time_s in zip(rows.lines, rows.text("event_id"), times_s, strict=True):
        if not name and math.isnan(time_s):
            raise InputError(f"{rows.path}: line {line}: add an event_id or an origin_time")
        names.append(name or time_as_name(time_s))
    return names


def _magnitudes(rows: Rows) -> Floats:
    magnitudes = np.full(len(rows), np.nan)
    for column in _MAGNITUDES:
        magnitudes = np.where(np.isnan(magnitudes), rows.within(column, -10, 10), magnitudes)
    return magnitudes


def _depths_km(rows: Rows) -> Floats:
    in_km = rows.within("depth_km", _SHALLOWEST_KM, _DEEPEST_KM, "; if it is in metres, name the column depth_m")
    in_m = rows.within("depth_m", 1e3 * _SHALLOWEST_KM, 1e3 * _DEEPEST_KM)
    return np.where(np.isnan(in_km), in_m / 1e3, in_km)
