"""HYPO71's phase cards and summary lines, whose fields lie in fixed columns."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from firmware_sim.errors import InputError, warn
from firmware_sim.text import read_text
from host.formats.catalogs.picks import Listing, Pick, Unused, earliest_picks, picked_event
from host.formats.tables.rows import MAX_TABLE_BYTES
from host.formats.tables.times import full_year, time_as_name
from host.model.events import Event

_TWO = r"([ \d]\d)"
_CARD = re.compile(rf"(?=.{{0,3}}\w)[\w ]{{4}}.{{3}}[ \d].{_TWO * 5}([ \d.-]{{5}})")
_SUMMARY = re.compile(
    rf" ??(\d{{4}}|[ \d]\d){_TWO * 2} {_TWO * 2}(?P<second> *-?\d*\.\d+)"
    r" +(?P<lat>\d+)(?P<ns>[-NS ])(?P<lat_min>[ \d]{2}\.\d\d)"
    r" *(?P<lon>\d+)(?P<ew>[-EW ])(?P<lon_min>[ \d]{2}\.\d\d)"
    r"(?P<depth>.{0,7})(?P<magnitude>.{0,7})"
)
_HEADING = re.compile(r"\s*DATE\s+ORIGIN\s+LAT ?([NS]?)\s+LONG? ?([EW]?)")
_STATION = slice(0, 4)
_P_WEIGHT = slice(7, 8)
_S_SECONDS = slice(31, 36)
_S_REMARK = slice(36, 39)
_S_WEIGHT = slice(39, 40)
_NO_WEIGHT = "4"
_LONGEST_EVENT_S = 300.0  # from first pick to last


def is_phase_file(head: str) -> bool:
    return any(map(_CARD.match, head.splitlines()))


def is_summary_file(head: str) -> bool:
    return any(map(_SUMMARY.match, head.splitlines()))


def read_phase_file(path: Path, unused: Unused) -> Listing:
    """A card with no station closes each event."""
    blocks: list[list[Pick]] = [[]]
    for number, line in _lines(path):
        if not line[_STATION].strip():
            blocks.append([])
        elif card := _CARD.match(line):
            try:
                blocks[-1] += _card_picks(card, line, unused)
            except ValueError as error:
                raise InputError(f"{path}: line {number}: {error}; correct the card's time") from None
        else:
            unused.add("line", "not in the columns of a HYPO71 phase card", example=f"line {number}")
    listing = Listing()
    for block in filter(None, blocks):
        times_s = [pick.time_s for pick in block]
        if len({pick[:2] for pick in block}) < len(block) or max(times_s) - min(times_s) > _LONGEST_EVENT_S:
            listing.loose += block  # the cards that would part its events may be missing
        else:
            listing.events.append(picked_event(earliest_picks(block, unused)))
    return listing


def read_summary_file(path: Path, unused: Unused) -> Listing:
    events = []
    north_south = east_west = ""
    assumed = False
    for number, line in _lines(path):
        if heading := _HEADING.match(line):
            north_south, east_west = heading.groups()
        elif summary := _SUMMARY.match(line):
            sides = summary["ns"].strip("- ") or north_south, summary["ew"].strip("- ") or east_west
            assumed |= not sides[1]
            try:
                events.append(_event(summary, south=sides[0] == "S", east=sides[1] == "E"))
            except ValueError as error:
                raise InputError(f"{path}: line {number}: {error}; correct the line") from None
        elif line.strip():
            unused.add("line", "not in the columns of a HYPO71 summary", example=f"line {number}")
    if assumed:
        warn(f"{path}: longitudes were taken as west, as HYPO71 does; if they are east, put E after the degrees")
    return Listing(events)


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    return enumerate(read_text(path, max_bytes=MAX_TABLE_BYTES).replace("\u00a0", " ").split("\n"), 1)


def _minute_s(match: re.Match[str]) -> float:
    year, month, day, hour, minute = map(int, match.groups()[:5])
    return (datetime(full_year(year), month, day, hour, tzinfo=UTC) + timedelta(minutes=minute)).timestamp()


def _hundredths(field: str) -> float:
    """Fortran's F5.2, in which the point may be left out."""
    text = field.strip(" *")
    if not text:
        return math.nan
    return float(text) if "." in text else int(text) / 100


def _card_picks(card: re.Match[str], line: str, unused: Unused) -> Iterator[Pick]:
    # A code of five letters takes the column of the onset's I or E.
    station = line[:5] if line[3:5].isalnum() and line[4].upper() not in "IE" else line[_STATION]
    s_seconds = _hundredths(line[_S_SECONDS])
    if s_seconds == 0 and not line[_S_REMARK].strip():
        s_seconds = math.nan
    for phase, seconds, weight in ("P", _hundredths(card[6]), line[_P_WEIGHT]), ("S", s_seconds, line[_S_WEIGHT]):
        if math.isnan(seconds):
            continue
        if weight == _NO_WEIGHT:
            unused.add("pick", "given no weight (4)")
        else:
            yield Pick(station.strip().upper(), phase, _minute_s(card) + seconds)


def _event(summary: re.Match[str], south: bool, east: bool) -> Event:
    origin_s = _minute_s(summary) + float(summary["second"])
    latitude = int(summary["lat"]) + float(summary["lat_min"]) / 60
    longitude = int(summary["lon"]) + float(summary["lon_min"]) / 60
    if latitude > 90 or longitude > 360:
        raise ValueError("the latitude or longitude is out of range")
    magnitude = re.sub(r"[A-Za-z]", "", summary["magnitude"])  # a letter may give its type
    return Event(
        id=time_as_name(origin_s),
        origin_s=origin_s,
        latitude=-latitude if south else latitude,
        longitude=longitude if east else -longitude,
        depth_km=_hundredths(summary["depth"]),
        magnitude=_hundredths(magnitude) or math.nan,  # 0.00 stands for none
    )
