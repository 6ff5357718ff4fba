"""A review file: the records to leave out and the windows to move, as the report saves it or as it is typed."""

import math
from pathlib import Path
from typing import Literal

from firmware_sim.errors import InputError
from host.formats.files import PathLike, sha256
from host.formats.tables.headings import Columns
from host.formats.tables.rows import Rows, read_whole_table
from host.formats.tables.times import iso_time, read_times
from host.model.review import LONGEST_WINDOW_S, Decision, RecordName, Review, covers
from host.model.spectra import PHASES

_COLUMNS = Columns(
    ("event_id", "action"),
    ("station", "phase", "start_time", "length_s", "note"),
    aliases={"event": "event_id", "sta": "station", "start": "start_time", "length": "length_s"},
    fallbacks={"notes": "note", "comment": "note", "reason": "note"},
)
_ACTIONS: dict[str, Literal["exclude", "window"]] = {"exclude": "exclude", "window": "window"}


def read_review(given: PathLike | None) -> Review:
    """With no file there are no decisions."""
    if given is None:
        return Review()
    path = Path(given).expanduser()
    rows = read_whole_table(path, _COLUMNS)
    decisions = _decisions(rows) if len(rows) else []
    _refuse_contradictions(rows, decisions)
    return Review(list(dict.fromkeys(decisions)), {str(path): sha256(path)})


def _decisions(rows: Rows) -> list[Decision]:
    events, actions = rows.text("event_id", required=True), rows.text("action", required=True)
    stations, phases, notes = rows.text("station"), rows.text("phase"), rows.text("note")
    starts_s = read_times(rows, "start_time") if any(rows.text("start_time")) else [math.nan] * len(rows)
    lengths_s = rows.numbers("length_s").tolist()
    decisions = []
    for i, (start_s, length_s) in enumerate(zip(starts_s, lengths_s, strict=True)):
        action, phase = _ACTIONS.get(actions[i].lower()), phases[i].upper()
        if not action:
            raise rows.error(i, "action", "write exclude or window")
        if phase not in ("", *PHASES):
            raise rows.error(i, "phase", "write P, S or SH, or leave it empty for every phase")
        if action == "exclude":
            decisions.append(Decision(events[i], stations[i], phase, action, note=notes[i]))
            continue
        if not stations[i] or math.isnan(start_s) or math.isnan(length_s):
            raise rows.error(i, "action", "a window needs a station, a start_time and a length_s; fill them in")
        if not 0 < length_s <= LONGEST_WINDOW_S:
            raise rows.error(i, "length_s", f"it must be above 0 and at most {LONGEST_WINDOW_S:g} s")
        decisions.append(Decision(events[i], stations[i], phase, action, iso_time(start_s), length_s, notes[i]))
    return decisions


def _refuse_contradictions(rows: Rows, decisions: list[Decision]) -> None:
    by_event: dict[str, dict[Decision, int]] = {}
    for line, decision in zip(rows.lines, decisions, strict=True):
        earlier = by_event.setdefault(decision.event_id.casefold(), {})
        for other, other_line in earlier.items():
            if _contradict(decision, other):
                raise InputError(
                    f"{rows.path}: lines {other_line} and {line} contradict each other "
                    f"('{other}' and '{decision}'); delete one of them"
                )
        earlier.setdefault(decision, line)


def _contradict(one: Decision, other: Decision) -> bool:
    """Two windows for one record do, and so do a window and an exclusion of the same scope. A wider one prevails."""
    if not (one.station and other.station):
        return False
    if not any(covers(a, RecordName(b.event_id, b.station, b.phase)) for a, b in ((one, other), (other, one))):
        return False
    if one.action != other.action:
        return one.phase == other.phase
    return (one.start_time, one.length_s) != (other.start_time, other.length_s)
