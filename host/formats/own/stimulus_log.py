"""The log of what was applied to a digitizer while it recorded."""

import itertools
import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_sim.errors import InputError, warn
from firmware_sim.settings import suggestion
from host.formats.tables.cells import EMPTY
from host.formats.tables.headings import Columns, heading_key
from host.formats.tables.rows import Rows, read_whole_table, write_table
from host.formats.tables.times import Recorded, iso_time, read_times

MAX_ROWS = 2000
MAX_DAYS = 31
KINDS = ("terminated", "dc", "sine", "multisine", "earthquake")
ALL_CHANNELS = "ZNE"

_HEADER = ("start_time", "end_time", "stimulus", "volts", "frequency_hz", "channels")
_COLUMNS = Columns(
    _HEADER[:3],
    (*_HEADER[3:], "date"),
    {"start": "start_time", "end": "end_time", "stop": "end_time", "stop_time": "end_time"}
    | dict.fromkeys(("volts_peak", "peak_volts", "volts_v", "amplitude_v", "vpk"), "volts")
    | dict.fromkeys(("frequency", "freq", "freq_hz"), "frequency_hz"),
)
_OTHER_WORDS = {
    **dict.fromkeys(("term", "short", "shorted", "off"), "terminated"),
    **dict.fromkeys(("sin", "sinewave", "sinusoid", "tone", "ac"), "sine"),
}
_OVERLAP_S = 1.0  # which rounding can cause
_HIGHEST_V = 1000
_HIGHEST_HZ = 1e7


class LogEntry(NamedTuple):
    start_s: float
    end_s: float
    kind: str
    volts: float = 0.0  # peak, as the generator was set
    frequency_hz: float = 0.0
    channels: str = ALL_CHANNELS  # that were driven; the others were terminated


def read_log(path: Path, recorded: Recorded | None = None) -> list[LogEntry]:
    """The entries in order of time. Stimuli that no test uses are passed over with a warning."""
    rows = read_whole_table(path, _COLUMNS)
    if len(rows) > MAX_ROWS:
        raise InputError(f"{path}: {len(rows)} rows are over the limit of {MAX_ROWS}; test one session at a time")
    kinds = _kinds(rows)
    used = np.isin(kinds, KINDS)
    if not used.any():
        raise InputError(f"{path}: no row has a stimulus that can be tested; use {', '.join(KINDS)}")
    starts_s, ends_s = (np.array(read_times(rows, column, recorded)) for column in ("start_time", "end_time"))
    rows.require("start_time", ~used | np.isfinite(starts_s), "fill it in or delete the row")
    rows.require("end_time", ~used | (ends_s > starts_s), "it must come after start_time")

    is_sine = kinds == "sine"
    driven = used & (kinds != "terminated")
    volts = _needed(rows, "volts", driven, _HIGHEST_V, "the peak level")
    frequencies_hz = _needed(rows, "frequency_hz", is_sine, _HIGHEST_HZ, "the sine's frequency")
    rows.require("volts", ~driven | (kinds == "dc") | (volts > 0), "a peak level must be above 0")
    rows.require("frequency_hz", ~is_sine | (frequencies_hz > 0), "it must be above 0; for a steady level write dc")

    columns = starts_s.tolist(), ends_s.tolist(), kinds.tolist(), volts.tolist(), frequencies_hz.tolist()
    entries = map(LogEntry, *columns, _channels(rows))
    numbered = sorted(itertools.compress(zip(entries, rows.lines, strict=True), used))
    _check_order(path, numbered)
    return list(dict.fromkeys(entry for entry, _ in numbered))


def write_log(path: Path, entries: Sequence[LogEntry]) -> None:
    rows = [
        (iso_time(e.start_s), iso_time(e.end_s), e.kind, e.volts, e.frequency_hz or None, e.channels) for e in entries
    ]
    write_table(path, _HEADER, rows)


def _kinds(rows: Rows) -> np.ndarray:
    words = [heading_key(unicodedata.normalize("NFKC", text)) for text in rows.text("stimulus", required=True)]
    kinds = [_OTHER_WORDS.get(word, word) for word in words]
    for kind in dict.fromkeys(kinds):
        if kind not in KINDS:
            line = rows.lines[kinds.index(kind)]
            warn(f"{rows.path}: line {line}: no test uses the stimulus {kind!r}; {suggestion(kind, KINDS)}")
    return np.array(kinds, str)


def _needed(rows: Rows, column: str, wanted: np.ndarray, highest: float, meaning: str) -> np.ndarray:
    """A column's numbers in the rows that need one, and 0 in the rest."""
    if wanted.any() and column not in rows.cells:
        raise InputError(f"{rows.path}: no column {column}; add it, with {meaning}")
    values = np.where(wanted, rows.numbers(column), 0)
    rows.require(column, np.abs(values) <= highest, f"give {meaning}, of at most {highest:g}")
    return values


def _channels(rows: Rows) -> list[str]:
    words = ["" if text.lower() in {"all", *EMPTY} else text.upper() for text in rows.text("channels")]
    letters = [set(re.sub(r"[\s,;+/]", "", word) or ALL_CHANNELS) for word in words]
    known = np.array([each <= set(ALL_CHANNELS) for each in letters])
    rows.require("channels", known, "write Z, N or E, or leave it empty for all")
    return ["".join(name for name in ALL_CHANNELS if name in each) for each in letters]


def _check_order(path: Path, numbered: Sequence[tuple[LogEntry, int]]) -> None:
    for (earlier, first), (later, second) in itertools.pairwise(numbered):
        if later != earlier and later.start_s < earlier.end_s - _OVERLAP_S:
            raise InputError(f"{path}: lines {first} and {second} overlap in time; correct one of them")
    days = math.ceil((numbered[-1][0].end_s - numbered[0][0].start_s) / 86_400)
    if days > MAX_DAYS:
        raise InputError(f"{path}: it spans {days} days, over the limit of {MAX_DAYS}; check the dates")
