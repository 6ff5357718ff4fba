"""Tell from a file's name and first bytes what it holds."""

import contextlib
import itertools
import re
from pathlib import Path
from typing import Literal

from firmware_sim.errors import InputError
from host.formats.finding.recognition import looks_ours
from host.formats.tables.workbooks import is_workbook, read_sheets

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_HEAD_BYTES = 4096
_HEAD_ROWS = 20  # of a workbook
_PICTURES = (".pdf", ".png", ".jpg", ".jpeg")
_DOCUMENTS = (".md", ".rst", ".svg", ".html", ".js", ".toml", ".py", ".ipynb", ".sh", ".log")
_DOCUMENT_NAMES = ("README", "LICENSE", "LICENCE", "COPYING", "CITATION", "SOURCE.", "NOTES")
_NOT_WAVEFORMS = (".txt", ".json", ".geojson", ".xml", ".pha", ".phs")
_RESP_OR_SACPZ = re.compile(rb"^(B050F03|ZEROS\s+\d|POLES\s+\d)", re.MULTILINE)
_SEED_VOLUME = re.compile(rb"\d{6}V")
_QUAKEML = re.compile(rb"<(\w+:)?quakeml")
_TEXT_WAVEFORMS = (b"TIMESERIES", b"Origin Time")  # how ObsPy's text formats and K-NET's begin

_STATION_HEADINGS = ({b"station", b"sta"}, {b"latitude", b"lat"}, {b"longitude", b"lon", b"long"})
_PICK_HEADINGS = {b"phase", b"event", b"origin", b"magnitude", b"pick"}  # such tables may give positions too
_CATALOG_HEADINGS = {b"time", b"origintime", b"latitude", b"lat"}  # which no review file has

_OWN_JSON = re.compile(rb'\{\s*"format_version"')
_OWN_TABLES = ("spectra.csv", "rejected.csv", "windows.csv")  # which `spectra -o` writes under any name
OWN_INPUT = "onsets.csv"  # written by `pull` to be read

# `positions` is a table of stations, `output` one of seisrig's results, and `other` is not recognised.
Kind = Literal["inventory", "positions", "events", "table", "output", "own events", "document", "other", "waveform"]


def sniff(path: Path, *, named: bool) -> Kind:
    """Whatever is not recognised may be a waveform, and is taken for one if it was `named`."""
    try:
        with path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
    except OSError:
        return "waveform"  # reading it will say what is wrong
    text = head.replace(b"\0", b"")  # so that UTF-16 is recognised too
    suffix = path.suffix.lower()
    name = path.name.upper()
    if suffix == ".xlsx":
        text = _top_of_workbook(path)
    is_prose = head == text and (suffix in _DOCUMENTS or name.startswith(_DOCUMENT_NAMES))
    if not named and (is_prose or suffix in _PICTURES):
        return "document"
    dataless = _SEED_VOLUME.match(head) and suffix != ".seed"
    if dataless or b"FDSNStationXML" in text or _RESP_OR_SACPZ.search(head):
        return "inventory"
    if _QUAKEML.search(text):
        return "own events" if looks_ours(path, "magnitudes.xml") else "events"
    if _OWN_JSON.match(head) or _is_own_table(path):
        return "output"
    if head.startswith(_TEXT_WAVEFORMS):
        return "waveform"
    if _is_review(text):
        return "document"
    if _lists_stations(text) or (suffix == ".xlsx" and "STATION" in name):
        return "positions"
    if suffix in TABLE_SUFFIXES or name == "EVENT.JSON":
        return "table"
    return "other" if suffix in _NOT_WAVEFORMS and not named else "waveform"


def _top_of_workbook(path: Path) -> bytes:
    """The first rows of its first sheet, as CSV. If it is damaged, reading it in earnest will say so."""
    if not is_workbook(path):
        return b""
    with contextlib.suppress(InputError), contextlib.closing(read_sheets(path)) as sheets:
        rows = itertools.islice(next(sheets, ()), _HEAD_ROWS)
        return "\n".join(map(",".join, rows)).encode(errors="replace")
    return b""


def _is_own_table(path: Path) -> bool:
    if path.suffix != ".csv" or path.name == OWN_INPUT:
        return False
    return any(looks_ours(path, kind) for kind in (path.name, *_OWN_TABLES))


def _is_review(text: bytes) -> bool:
    for line in text.lower().splitlines() if b"action" in text.lower() else ():
        headings = {re.sub(rb"[^a-z]", b"", cell) for cell in re.split(rb"[,;\t|]", line)}
        if b"action" in headings and headings & {b"eventid", b"event"}:
            return not headings & _CATALOG_HEADINGS
    return False


def _lists_stations(text: bytes) -> bool:
    lower = text.lower()
    for line in lower.splitlines() if b"lat" in lower else ():
        words = set(re.findall(rb"[a-z]+", line))
        if all(words & spellings for spellings in _STATION_HEADINGS):
            return not words & _PICK_HEADINGS
    return False
