"""Picks from a table, in the layouts of people, pickers and associators."""

from collections.abc import Iterator
from pathlib import Path

from firmware_sim.errors import InputError
from host.formats.catalogs.event_tables import ID_ALIASES, INDEX_HEADINGS
from host.formats.catalogs.picks import Listing, Pick, Unused, earliest_picks, first_arrivals, station_key
from host.formats.tables.headings import Columns
from host.formats.tables.rows import Rows, read_whole_table
from host.formats.tables.times import TIME_PARTS, Recorded, read_times
from host.model.events import Event

_OPTIONAL = ("event_id", "network", "date")
_ALIASES = ID_ALIASES | {"sta": "station", "net": "network"}
_FALLBACKS = (
    TIME_PARTS
    | dict.fromkeys(INDEX_HEADINGS, "event_index")
    | dict.fromkeys(("station_id", "station_code", "station_name", "trace_id", "seed_id", "stn"), "station")
    | dict.fromkeys(("phase_type", "phase_name", "type", "label"), "phase")
    | dict.fromkeys(("phase_time", "peak_time", "timestamp", "datetime", "onset_time", "arrival", "onset"), "time")
    | dict.fromkeys(("evaluation_status", "status"), "status")
    | {"network_code": "network"}
)
_ROW_FOR_EACH_PICK = Columns(
    ("station", "phase"),
    (*_OPTIONAL, "time"),
    _ALIASES | {"phase_hint": "phase", "pick_time": "time", "arrival_time": "time"},
    _FALLBACKS,
)
_ROW_FOR_EACH_STATION = Columns(
    ("station", "p_time"),
    (*_OPTIONAL, "s_time"),
    _ALIASES,
    _FALLBACKS | {f"{p}_{name}": f"{p}_time" for p in "ps" for name in ("arrival_time", "arrival", "pick")},
)
# GaMMA calls the station "id".
_GAMMA = Columns(("station", "phase", "time"), (), {"id": "station", "type": "phase", "timestamp": "time"}, _FALLBACKS)
_UNASSOCIATED = ("-1", "-1.0")


def read_pick_table(path: Path, unused: Unused, recorded: Recorded | None = None) -> Listing:
    """Events that have nothing but a name and picks, and the picks that name no event."""
    rows = read_whole_table(path, _ROW_FOR_EACH_PICK, _ROW_FOR_EACH_STATION, _GAMMA)
    by_index = "event_index" in rows.cells and "event_id" not in rows.cells
    names = rows.text("event_index" if by_index else "event_id")
    statuses = rows.text("status")
    by_event: dict[str, list[Pick]] = {}
    for row, pick in _picks(rows, recorded):
        if names[row] in _UNASSOCIATED or (by_index and not names[row]):
            unused.add("pick", "left unassociated")
        elif statuses[row].lower() == "rejected":
            unused.add("pick", "marked as rejected")
        else:
            by_event.setdefault(names[row], []).append(pick)
    loose = first_arrivals(by_event.pop("", []), unused)
    return Listing([Event(name, picks=earliest_picks(picks, unused)) for name, picks in by_event.items()], loose)


def _picks(rows: Rows, recorded: Recorded | None) -> Iterator[tuple[int, Pick]]:
    stations = list(map(station_key, rows.text("network"), rows.text("station", required=True)))
    if "p_time" in rows.cells:
        for phase, column in ("P", "p_time"), ("S", "s_time"):
            for row, (text, time_s) in enumerate(
                zip(rows.text(column), read_times(rows, column, recorded), strict=True)
            ):
                if text:
                    yield row, Pick(stations[row], phase, time_s)
    elif rows.cells.keys() & {"time", "date", "second"}:
        yield from enumerate(map(Pick, stations, rows.text("phase"), read_times(rows, "time", recorded)))
    elif stations:
        raise InputError(f"{rows.path}: no column time; give that heading to the picks' times, in UTC")
