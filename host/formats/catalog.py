"""Read a catalogue from whatever holds it, and write one as CSV."""

import dataclasses
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import obspy

from firmware_sim.errors import InputError
from host.formats.discovery import TABLE_SUFFIXES, literal
from host.formats.event_tables import read_event_table, read_json_event, read_pick_table
from host.formats.files import PathLike
from host.formats.inputs import CatalogInput, InMemory, given_items, label_of
from host.formats.obspy_events import from_obspy
from host.formats.picks import join_picks
from host.formats.tables import write_table
from host.formats.times import Recorded, iso_time
from host.model.events import Event

_TableReader = Callable[[Path], list[Event]]


def read_catalog(
    events: "CatalogInput | None", picks: "CatalogInput | None" = None, recorded: Recorded | None = None
) -> list[Event]:
    """Read events, with the picks that they hold. Picks that are given apart take precedence."""
    return read_catalog_items(given_items(events, "events"), given_items(picks, "picks"), recorded)


def read_catalog_items(
    events: Sequence[PathLike | InMemory], picks: Sequence[PathLike | InMemory], recorded: Recorded | None = None
) -> list[Event]:
    catalog = _distinct([event for item in events for event in _read(item, read_event_table)], events)
    picked = [event for item in picks for event in _read(item, read_pick_table)]
    if catalog and picked:
        return join_picks(catalog, picked, label_of(picks[0]))
    return catalog or picked


def write_catalog(folder: Path, events: Sequence[Event]) -> None:
    write_table(
        folder / "events.csv",
        ("event_id", "origin_time", "latitude", "longitude", "depth_km", "magnitude"),
        ((e.id, iso_time(e.origin_s), e.latitude, e.longitude, e.depth_km, e.magnitude) for e in events),
    )
    write_table(folder / "picks.csv", ("event_id", "network", "station", "phase", "time"), _pick_rows(events))


def _pick_rows(events: Sequence[Event]) -> Iterator[tuple[str, ...]]:
    for event in events:
        for (name, phase), time_s in event.picks.items():
            network, _, station = name.rpartition(".")
            yield event.id, network, station, phase, iso_time(time_s)


def _read(item: PathLike | InMemory, as_table: _TableReader) -> list[Event]:
    if isinstance(item, InMemory):
        held = item.content if isinstance(item.content, obspy.Catalog) else [item.content]
        events = [from_obspy(event) for event in held]
        remedy = "give another catalogue"
    else:
        events = _read_file(Path(item), as_table)
        remedy = "give another file"
    if not events:
        raise InputError(f"{label_of(item)}: holds no event; add some, or {remedy}")
    return events


def _read_file(path: Path, as_table: _TableReader) -> list[Event]:
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    if path.suffix.lower() in TABLE_SUFFIXES:
        return as_table(path)
    if path.suffix.lower() == ".json" and (event := read_json_event(path)):
        return [event]
    try:
        with warnings.catch_warnings(action="ignore"):
            return [from_obspy(event) for event in obspy.read_events(literal(path))]
    except TypeError:  # ObsPy does not know the format
        cause = ""
    except Exception as error:  # its readers raise anything, bare Exception included
        cause = f" ({error})"
    try:
        return as_table(path)
    except InputError as error:
        is_a_table = ": no column" not in str(error) and "not a text" not in str(error)
        if is_a_table:
            raise
    raise InputError(
        f"{path}: neither a catalogue that ObsPy reads{cause} nor a table with the right columns; "
        "give QuakeML, or CSV as in the manual"
    )


def _distinct(events: list[Event], sources: Sequence[PathLike | InMemory]) -> list[Event]:
    """Drop exact repeats, and refuse different events under one name."""
    unique = list({repr(event): event for event in events}.values())  # by repr, since NaN does not equal itself
    counts = Counter(event.id for event in unique)
    for i, event in enumerate(unique):
        if counts[event.id] > 1 and event.original is not None:
            unique[i] = dataclasses.replace(event, id=str(event.original.resource_id))
    for name, count in Counter(event.id for event in unique).items():
        if count > 1:
            where = ", ".join(map(label_of, sources[:3]))
            raise InputError(f"{where}: {count} different events are called {name!r}; rename them")
    return unique
