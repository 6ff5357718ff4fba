"""Events from a table, in the layouts of people, data centres and associators."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_sim.errors import InputError, warn
from host.arrays import Floats
from host.formats.catalogs.picks import Listing, Unused
from host.formats.tables.headings import Columns
from host.formats.tables.rows import Rows, read_whole_table
from host.formats.tables.times import TIME_PARTS, Recorded, read_times, time_as_name
from host.model.events import Event

SHALLOWEST_KM = -10
DEEPEST_KM = 800
LARGEST_MAGNITUDE = 10
ID_ALIASES = dict.fromkeys(("id", "event", "evid"), "event_id")
INDEX_HEADINGS = ("event_index", "event_idx")  # GaMMA's and PyOcto's

_MAGNITUDES = ("mw", "magnitude", "mag", "ml", "other_magnitude")  # the first that is filled in is taken
_OTHER_IDS = (*INDEX_HEADINGS, "idx", "eqid", "unid", "public_id", "cuspid", "event_name")
_OTHER_TIMES = ("event_time", "origin_datetime", "otime", "ot", "timestamp", "utc", "utc_time", "utc_datetime")
_COLUMNS = Columns(
    required=("latitude", "longitude"),
    optional=("event_id", "origin_time", "date", "depth", "depth_km", "depth_m", *_MAGNITUDES),
    aliases=ID_ALIASES
    | {"lat": "latitude", "lon": "longitude", "long": "longitude"}
    | dict.fromkeys(("time", "origin", "datetime"), "origin_time"),
    fallbacks=TIME_PARTS
    | dict.fromkeys(_OTHER_IDS, "event_id")
    | dict.fromkeys(_OTHER_TIMES, "origin_time")
    | dict.fromkeys(("evla", "event_latitude", "event_lat"), "latitude")
    | dict.fromkeys(("evlo", "lng", "event_longitude", "event_lon"), "longitude")
    | dict.fromkeys(("dep", "evdp", "event_depth"), "depth")
    | dict.fromkeys(("dep_km", "z_km"), "depth_km")
    | dict.fromkeys(("mlv", "md", "mc", "mb", "mj", "m"), "other_magnitude"),
    repeated=("author", "type", "mag"),  # the ISC lists every agency's magnitude
)
NO_MAGNITUDE = (-12345, -9999, -999, -99.9, -99, -9.99, -9.9, -9, 9.99, 99, 99.9, 99.99, 999, 9999)
_NO_DEPTH = (-12345, -9999, -999)
# A bare depth column is in metres if this share of it is too deep for km, and its median is no crustal depth in km.
_TOO_DEEP_SHARE = 0.1
_CRUST_KM = 50
_HAS_CLOCK = re.compile(r"\d:\d\d:\d")
_DATE_AND_CLOCK = re.compile(r"\d[-./]\d.*\d:\d\d:\d")
_NO_UTC_ORIGIN = re.compile(r"updat|modif|creat|load|local|start|end|[(\[]|[\s_][a-z]{1,3}[sd]?t$", re.IGNORECASE)


def read_event_table(path: Path, unused: Unused, recorded: Recorded | None = None) -> Listing:
    rows = _with_any_time(read_whole_table(path, _COLUMNS))
    times_s = read_times(rows, "origin_time", recorded)
    names = _names(rows, times_s)
    magnitudes = _magnitudes(rows).tolist()
    depths_km, bare = _depths_km(rows)
    latitudes = rows.within("latitude", -90, 90).tolist()
    longitudes = rows.within("longitude", -180, 360).tolist()
    _warn_of_unread(rows, "depth", ("depth", "depth_km", "depth_m"), "depth_km or depth_m")
    _warn_of_unread(rows, "mag", _MAGNITUDES, "magnitude")
    events = map(Event, names, times_s, latitudes, longitudes, depths_km.tolist(), magnitudes)
    return Listing([replace(e, bare_depth=True) if is_bare else e for e, is_bare in zip(events, bare, strict=True)])


def _with_any_time(rows: Rows) -> Rows:
    """Where no heading is known for the time, take the one column that holds times, or say that none was taken."""
    if "origin_time" in rows.cells or "second" in rows.cells or any(map(_HAS_CLOCK.search, rows.text("date")[:1])):
        return rows
    timed = [heading for heading, cells in rows.unread.items() if any(map(_HAS_CLOCK.search, cells))]
    likely = [heading for heading in timed if not _NO_UTC_ORIGIN.search(heading)]
    if len(likely) == 1 and ("date" in rows.cells or any(map(_DATE_AND_CLOCK.search, rows.unread[likely[0]]))):
        warn(f"{rows.path}: column {likely[0]!r} was taken for the origin time, in UTC")
        return replace(rows, cells={**rows.cells, "origin_time": rows.unread[likely[0]]})
    if timed := timed or [heading for heading in rows.unread if re.search("time|date|epoch", heading.lower())]:
        problem = f"{rows.path}: column {timed[0]!r} was not read; if it holds origin times, give them in UTC"
        if "event_id" not in rows.cells:
            raise InputError(f"{problem} as origin_time")
        warn(f"{problem} as origin_time")
    return rows


def _warn_of_unread(rows: Rows, word: str, columns: tuple[str, ...], remedy: str) -> None:
    headings = [heading for heading in rows.unread if word in heading.lower()]
    if headings and not rows.cells.keys() & set(columns):
        warn(f"{rows.path}: column {headings[0]!r} was not read; to use it, give it as {remedy}")


def _names(rows: Rows, times_s: list[float]) -> list[str]:
    names = []
    for line, name, time_s in zip(rows.lines, rows.text("event_id"), times_s, strict=True):
        if not name and math.isnan(time_s):
            raise InputError(f"{rows.path}: line {line}: add an event_id or an origin_time")
        names.append(name or time_as_name(time_s))
    return names


def _known(rows: Rows, column: str, placeholders: tuple[float, ...]) -> Floats:
    values = rows.numbers(column)
    return np.where(np.isin(values, placeholders), np.nan, values)


def _magnitudes(rows: Rows) -> Floats:
    magnitudes = np.full(len(rows), np.nan)
    for column in _MAGNITUDES:
        if column == "other_magnitude" and not np.isnan(magnitudes).all():
            break
        values = _known(rows, column, NO_MAGNITUDE)
        rows.require(column, ~(np.abs(values) > LARGEST_MAGNITUDE), "it must be from -10 to 10, or empty")
        magnitudes = np.where(np.isnan(magnitudes), values, magnitudes)
    return magnitudes


def _depths_km(rows: Rows) -> tuple[Floats, list[bool]]:
    """The depths, and whether each was only assumed to be in km."""
    in_metres = _is_in_metres(_known(rows, "depth", _NO_DEPTH))
    if in_metres:
        warn(f"{rows.path}: depth is too great for km, so it was read as metres; name the column depth_m")
    depths_km = np.full(len(rows), np.nan)
    for column, per_km in ("depth_km", 1), ("depth_m", 1e3), ("depth", 1e3 if in_metres else 1):
        stated = np.isfinite(depths_km)
        values = np.where(stated, np.nan, _known(rows, column, _NO_DEPTH) / per_km)
        advice = "; if it is in metres, name the column depth_m" if per_km == 1 else ""
        limits = f"it must be from {SHALLOWEST_KM * per_km:g} to {DEEPEST_KM * per_km:g}{advice}"
        rows.require(column, ~((values < SHALLOWEST_KM) | (values > DEEPEST_KM)), limits)
        depths_km = np.where(stated, depths_km, values)
    return depths_km, (np.isfinite(depths_km) & ~stated & (not in_metres)).tolist()


def _is_in_metres(depths: Floats) -> bool:
    depths = depths[np.isfinite(depths)]
    if not depths.size:
        return False
    median = np.quantile(depths, 0.5, method="lower")
    return bool(np.mean(depths > DEEPEST_KM) >= _TOO_DEEP_SHARE and median > _CRUST_KM)
