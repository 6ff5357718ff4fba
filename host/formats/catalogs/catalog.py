"""Read a catalogue from whatever holds it, and write one as CSV."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import obspy

from firmware_sim.errors import InputError, warn
from firmware_sim.text import peek_text
from host.formats.catalogs import hypo71, json_events, snuffler
from host.formats.catalogs.association import group_in_time
from host.formats.catalogs.event_tables import read_event_table
from host.formats.catalogs.joining import combine, distinct, join_listings
from host.formats.catalogs.obspy_events import listing_of, read_with_obspy
from host.formats.catalogs.pick_tables import read_pick_table
from host.formats.catalogs.picks import Listing, Unused
from host.formats.files import PathLike
from host.formats.finding.discovery import TABLE_SUFFIXES
from host.formats.inputs import CatalogInput, InMemory, given_items, label_of
from host.formats.tables.rows import NoHeaderError, write_table
from host.formats.tables.times import Recorded, iso_time
from host.formats.tables.workbooks import is_workbook
from host.model.events import Event

_TableReader = Callable[[Path, Unused, Recorded | None], Listing]
_Items = Sequence[PathLike | InMemory]

_HEAD_BYTES = 4096
# How each format is told from the start of a file, and its reader.
_TEXT_FORMATS = (
    (json_events.is_json, json_events.read_json_events),
    (snuffler.is_marker_file, snuffler.read_marker_file),
    (hypo71.is_summary_file, hypo71.read_summary_file),
    (hypo71.is_phase_file, hypo71.read_phase_file),
)


def read_catalog(
    events: "CatalogInput | None", picks: "CatalogInput | None" = None, recorded: Recorded | None = None
) -> list[Event]:
    """Read events, with the picks that they hold. Picks that are given apart take precedence.

    Args:
        events: Catalogues, of which the first prevails where two have the same event.
        picks: Picks, of which the last prevails.
        recorded: Gives the spans of the recordings, which settle dates that could be read in several ways.
    """
    return read_catalog_items(given_items(events, "events"), given_items(picks, "picks"), recorded)


def read_catalog_items(
    events: _Items, picks: _Items, recorded: Recorded | None = None, in_headers: Sequence[Event] = ()
) -> list[Event]:
    """As `read_catalog`. The events `in_headers` take the picks if no catalogue is given."""
    catalog: list[Event] = []
    unplaced: list[tuple[str, Listing]] = []
    for item in events:
        source = label_of(item)
        listing = _read(item, read_event_table, recorded)
        catalog = distinct(combine(catalog, distinct(listing.events, source), source), source)
        if listing.loose:
            unplaced.append((source, Listing(loose=listing.loose)))
    unplaced += [(label_of(item), _read(item, read_pick_table, recorded)) for item in picks]
    if not events:
        catalog = list(in_headers)
    if not catalog:
        return _from_picks_alone(unplaced)
    return join_listings(catalog, unplaced)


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


def _from_picks_alone(listings: Sequence[tuple[str, Listing]]) -> list[Event]:
    catalog: list[Event] = []
    for source, listing in listings:
        catalog = combine(catalog, listing.events, source, quietly=True)
    if loose := [pick for _, listing in listings for pick in listing.loose]:
        source = next(source for source, listing in listings if listing.loose)
        unused = Unused()
        grouped = group_in_time(loose, unused)
        if not grouped and not catalog:
            raise InputError(f"{source}: {unused}; give the events with --events, or add an event_id column")
        warn(f"{source}: its picks name no event, so they were grouped in time; events found: {len(grouped)}")
        unused.report(source)
        catalog = combine(catalog, grouped, source, quietly=True)
    return catalog


def _read(item: PathLike | InMemory, as_table: _TableReader, recorded: Recorded | None) -> Listing:
    unused = Unused()
    if isinstance(item, InMemory):
        listing = listing_of(item.content if isinstance(item.content, obspy.Catalog) else [item.content], unused)
        remedy = "give another catalogue"
    else:
        listing = _read_file(Path(item), as_table, unused, recorded)
        remedy = "give another file"
    if not listing.events and not listing.loose:
        besides = f" (not used: {unused})" if str(unused) else ""
        raise InputError(f"{label_of(item)}: holds no event{besides}; add some, or {remedy}")
    unused.report(label_of(item))
    return listing


def _read_file(path: Path, as_table: _TableReader, unused: Unused, recorded: Recorded | None) -> Listing:
    if not path.is_file():
        raise InputError(f"{path}: no such file; check the path")
    if not path.stat().st_size:
        raise InputError(f"{path}: the file is empty; fetch or save it again")
    if path.suffix.lower() in TABLE_SUFFIXES or is_workbook(path):
        return as_table(path, unused, recorded)
    cause = ""
    try:
        catalog = read_with_obspy(path)
    except TypeError:  # ObsPy does not know the format
        pass
    except Exception as error:  # its readers raise anything, bare Exception included
        cause = f" ({error})"
    else:
        return listing_of(catalog, unused)
    head = peek_text(path, _HEAD_BYTES)
    for recognises, read in _TEXT_FORMATS:
        if recognises(head):
            return read(path, unused)
    try:
        return as_table(path, unused, recorded)
    except InputError as error:
        if not isinstance(error, NoHeaderError) and "not a text" not in str(error):
            raise
    raise InputError(
        f"{path}: neither a catalogue that ObsPy reads{cause} nor a table with the right columns; "
        "give QuakeML, GeoJSON, HYPO71, Snuffler markers, or CSV as in the manual"
    )
