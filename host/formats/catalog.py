"""Events and picks, from CSV or from any catalogue that ObsPy reads."""

import dataclasses
import json
import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from firmware_sim.errors import InputError, warn
from firmware_sim.text import read_text
from host.formats.discovery import literal
from host.formats.files import PathLike
from host.formats.tables import read_table, write_table
from host.formats.times import iso_time, parse_time, read_times
from host.model.events import Event, first_arrival

_EVENT_ID = {"id": "event_id", "event": "event_id", "evid": "event_id"}
_PLACE = {"lat": "latitude", "lon": "longitude", "long": "longitude", "depth": "depth_km", "depth/km": "depth_km"}
_FIRST_PICK_WITHIN_S = 30.0
_MAGNITUDES = ("mw", "magnitude", "mag", "ml")


def read_catalog(events: Sequence[PathLike], picks: Sequence[PathLike] = ()) -> list[Event]:
    """Read events, with the picks that they hold. Picks from files of their own take precedence."""
    catalog = _distinct([event for path in events for event in _read(Path(path), _event_table)], events)
    picked = [event for path in picks for event in _read(Path(path), _pick_table)]
    return join_picks(catalog, picked, str(picks[0])) if catalog and picked else catalog or picked


def write_catalog(folder: Path, events: Sequence[Event]) -> None:
    write_table(
        folder / "events.csv",
        ("event_id", "origin_time", "latitude", "longitude", "depth_km", "magnitude"),
        ((e.id, iso_time(e.origin_s), e.latitude, e.longitude, e.depth_km, e.magnitude) for e in events),
    )
    write_table(
        folder / "picks.csv",
        ("event_id", "network", "station", "phase", "time"),
        (
            (e.id, *name.rpartition(".")[::2], phase, iso_time(t))
            for e in events
            for (name, phase), t in e.picks.items()
        ),
    )


def _read(path: Path, as_table: Callable[[Path], list[Event]]) -> list[Event]:
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    if path.suffix.lower() in (".csv", ".tsv"):
        events = as_table(path)
    elif path.suffix.lower() == ".json" and (plain := _json_event(path)):
        events = [plain]
    else:
        try:
            with warnings.catch_warnings(action="ignore"):
                events = [_from_obspy(event) for event in obspy.read_events(literal(path))]
        except Exception as error:  # ObsPy's readers raise anything, bare Exception included
            try:
                events = as_table(path)
            except InputError as table_error:
                if ": no column" not in str(table_error) and "not a text" not in str(table_error):
                    raise
                cause = "" if isinstance(error, TypeError) else f" ({error})"
                raise InputError(
                    f"{path}: neither a catalogue that ObsPy reads{cause} nor a table with the right columns; "
                    "give QuakeML, or CSV as in the manual"
                ) from None
    if not events:
        raise InputError(f"{path}: holds no event; add some, or give another file")
    return events


def _json_event(path: Path) -> Event | None:
    """One event as an object with id, time, lat, lon, depth in km and magnitude, as the USGS's tools write it."""
    try:
        table = json.loads(read_text(path, max_bytes=1_000_000))
        latitude, longitude, depth, time = (
            float(table["lat"]),
            float(table["lon"]),
            float(table["depth"]),
            str(table["time"]),
        )
        magnitude = float(table.get("magnitude", math.nan))
    except (ValueError, KeyError, TypeError):
        return None
    if not (abs(latitude) <= 90 and abs(longitude) <= 360 and -10 <= depth <= 800):
        raise InputError(f"{path}: lat, lon or depth is out of range; give degrees and kilometres")
    return Event(str(table.get("id", time)), parse_time(time, f"{path}: time"), latitude, longitude, depth, magnitude)


def _event_table(path: Path) -> list[Event]:
    aliases = _EVENT_ID | _PLACE | {"time": "origin_time", "origin": "origin_time", "datetime": "origin_time"}
    optional = ("event_id", "origin_time", "date", "depth_km", "depth_m", *_MAGNITUDES)
    events: list[Event] = []
    for rows in read_table(path, ("latitude", "longitude"), optional, aliases):
        times = read_times(rows, "origin_time")
        names = [
            name or (iso_time(t)[:23] if math.isfinite(t) else "")
            for name, t in zip(rows.text("event_id"), times, strict=True)
        ]
        if "" in names:
            raise InputError(f"{path}: line {rows.lines[names.index('')]}: add an event_id or an origin_time")
        magnitude = np.full(len(rows), np.nan)
        for column in _MAGNITUDES:
            magnitude = np.where(np.isnan(magnitude), rows.within(column, -10, 10), magnitude)
        depth = rows.within("depth_km", -10, 800, "; if it is in metres, name the column depth_m")
        depth = np.where(np.isnan(depth), rows.within("depth_m", -1e4, 8e5) / 1e3, depth)
        numbers = (rows.within("latitude", -90, 90), rows.within("longitude", -180, 360), depth, magnitude)
        events += map(Event, names, times, *(column.tolist() for column in numbers))
    return events


def _pick_table(path: Path) -> list[Event]:
    aliases = _EVENT_ID | {"sta": "station", "net": "network", "phase_hint": "phase"}
    aliases |= {"pick_time": "time", "arrival_time": "time"}
    by_event: dict[str, list[tuple[str, str | None, float]]] = {}
    for rows in read_table(path, ("event_id", "station", "phase", "time"), ("network", "date"), aliases):
        names = (rows.text(name, required=name != "network") for name in ("event_id", "network", "station", "phase"))
        for event, network, station, phase, time in zip(*names, read_times(rows, "time"), strict=True):
            by_event.setdefault(event, []).append((_station_key(network, station), phase, time))
    return [Event(name, picks=_earliest(picks)) for name, picks in by_event.items()]


def _station_key(network: str | None, station: str | None) -> str:
    """NET.STA or STA. The station may be written with its network, or as a whole channel name."""
    parts = [part for part in (station or "").upper().split(".")[:2] if part]
    return ".".join([(network or "").upper().strip("."), *parts][-2:]).strip(".")


def _earliest(picks: Iterable[tuple[str, str | None, float]]) -> dict[tuple[str, str], float]:
    chosen: dict[tuple[str, str], float] = {}
    for station, label, time in picks:
        if (phase := first_arrival(label)) and math.isfinite(time):
            chosen[station, phase] = min(time, chosen.get((station, phase), math.inf))
    return chosen


def _from_obspy(event: Any) -> Event:
    def preferred(items: list[Any], wanted: Any) -> Any:
        return next((item for item in items if item.resource_id == wanted), items[0] if items else None)

    origin = preferred(event.origins, event.preferred_origin_id)
    magnitude = preferred(event.magnitudes, event.preferred_magnitude_id)
    labels = {str(arrival.pick_id): arrival.phase for arrival in origin.arrivals} if origin else {}
    used: list[tuple[str, str | None, float]] = []
    spare = used.copy()
    for pick in event.picks:
        if pick.time and pick.waveform_id and pick.evaluation_status != "rejected":
            label = labels.get(str(pick.resource_id))
            station = _station_key(pick.waveform_id.network_code, pick.waveform_id.station_code)
            (used if label else spare).append((station, label or pick.phase_hint, pick.time.timestamp))

    def number(owner: Any, name: str) -> float:
        value = getattr(owner, name, None)
        return math.nan if value is None else float(value)

    public_id = str(event.resource_id)
    query = re.search(r"(?:eventid|evid)=([^&]+)", public_id, re.IGNORECASE)
    return Event(
        query[1] if query else re.split(r"[/#=]", public_id.rstrip("/"))[-1],
        number(origin, "time"),
        number(origin, "latitude"),
        number(origin, "longitude"),
        number(origin, "depth") / 1e3,
        number(magnitude, "mag"),
        _earliest(spare) | _earliest(used),
        event,
    )


def _distinct(events: list[Event], paths: Sequence[PathLike]) -> list[Event]:
    """Drop exact repeats, and refuse different events under one name."""
    unique = list({(event.id, repr(event)): event for event in events}.values())
    counts = Counter(event.id for event in unique)
    for i, event in enumerate(unique):
        if counts[event.id] > 1 and event.original is not None:
            unique[i] = dataclasses.replace(event, id=str(event.original.resource_id))
    for name, count in Counter(event.id for event in unique).items():
        if count > 1:
            raise InputError(
                f"{', '.join(map(str, paths[:3]))}: {count} different events are called {name!r}; rename them"
            )
    return unique


def join_picks(catalog: list[Event], picked: list[Event], source: str) -> list[Event]:
    """Add picks to their events, in place of any that those have."""
    catalog, strays = list(catalog), []
    for event, place in zip(picked, _matches(catalog, picked), strict=True):
        if place is None:
            strays.append(event.id)
        else:
            catalog[place] = dataclasses.replace(catalog[place], picks={**catalog[place].picks, **event.picks})
    if len(strays) == len(picked):
        raise InputError(f"{source}: no pick belongs to a listed event; {strays[0]!r} should be like {catalog[0].id!r}")
    if strays:
        message = f"{source}: picks of {len(strays)} unlisted events, such as {strays[0]!r}, were not used"
        warn(message)
    return catalog


def with_spare_picks(catalog: list[Event], picked: list[Event]) -> list[Event]:
    """Add picks to their events where those have none of their own."""
    catalog = list(catalog)
    for event, place in zip(picked, _matches(catalog, picked), strict=True):
        if place is not None:
            own = catalog[place]
            spare = {key: time for key, time in event.picks.items() if math.isnan(own.pick(*key))}
            catalog[place] = dataclasses.replace(own, picks={**spare, **own.picks})
    return catalog


def _matches(catalog: list[Event], others: list[Event]) -> list[int | None]:
    """Match by name, or failing that by time, since two files seldom name events alike."""
    places = {event.id.upper(): i for i, event in enumerate(catalog)}
    origins = np.nan_to_num([event.origin_s for event in catalog], nan=np.inf)

    def by_time(event: Event) -> int | None:
        after = event.first_time_s - origins
        fits = np.abs(after) < 2 if math.isfinite(event.origin_s) else (after > 0) & (after < _FIRST_PICK_WITHIN_S)
        return int(fits.argmax()) if np.count_nonzero(fits) == 1 else None

    return [places[event.id.upper()] if event.id.upper() in places else by_time(event) for event in others]
