"""Tables of station positions, each row with its epoch if it has one."""

import dataclasses
import math
import re
from datetime import datetime
from pathlib import Path

import numpy as np

from firmware_sim.errors import InputError, warn
from host.formats.stations.epochs import ANY, ChannelEpoch
from host.formats.tables.cells import EMPTY
from host.formats.tables.rows import Rows, read_table
from host.formats.tables.times import read_times
from host.model.display import some_of
from host.model.stations import DEEPEST_SENSOR_M, Place

_REQUIRED = ("station", "latitude", "longitude")
_OPTIONAL = ("network", "elevation_m", "elevation_km", "depth_m", "start_time", "end_time")
_SPELLINGS = {
    "station": ("sta", "station_code", "station_id"),
    "network": ("net", "network_code"),
    "latitude": ("lat", "latitude_deg", "station_latitude"),
    "longitude": ("lon", "long", "longitude_deg", "station_longitude"),
    "elevation_m": ("elevation", "elev", "elev_m"),
    "depth_m": ("sensor_depth_m",),
    "start_time": ("start", "start_date", "on_date"),
    "end_time": ("end", "end_date", "off_date"),
}
_ALIASES = {alias: name for name, aliases in _SPELLINGS.items() for alias in aliases}
_OPEN = EMPTY | {"-1", "open", "now", "present", "current", "ongoing"}
_YEAR_AND_DAY = re.compile(r"\d{7}")
_TO_THE_MINUTE = re.compile(r"(?<![:\d+-])(?<!:\d\d )\d\d?:\d\d(?![:\d])")
_SPREADSHEET_DAY = re.compile(r"\d{5}([.,]\d+)?")
_SECONDS_OR_COMPACT = re.compile(r"\d{9,}([.,]\d*)?|\d{8}T\d{6}.*")
_DAY_S = 86_400.0
_SAME_PLACE_DEG = 0.005  # about 500 m


def read_positions(path: Path, label: str) -> list[ChannelEpoch]:
    """An epoch for each row, which serves all of the station's channels."""
    epochs = []
    unplaced = []
    for rows in read_table(path, _REQUIRED, _OPTIONAL, _ALIASES):
        names = zip(rows.text("network"), rows.text("station", required=True), strict=True)
        for (network, name), place, (start_s, end_s) in zip(names, _places(rows), _spans(rows), strict=True):
            first, *rest = name.upper().split(".")
            prefix, station = (first, rest[0]) if rest else ("", first)
            if math.isfinite(place.latitude) and math.isfinite(place.longitude):
                codes = (network.upper().strip(".") or prefix or ANY, station, ANY, ANY)
                epochs.append(ChannelEpoch(codes, start_s=start_s, end_s=end_s, place=place))
            else:
                unplaced.append(name)
    if not epochs:
        raise InputError(f"{label}: gives no station a position; fill in the latitudes and longitudes")
    if unplaced:
        warn(f"{label}: the rows of {some_of(unplaced)} have no position, and were not used.")
    _refuse_two_places(epochs, label)
    return epochs


def _places(rows: Rows) -> list[Place]:
    heights_km = rows.within("elevation_m", -12_000, 9000) / 1e3
    heights_km = np.nan_to_num(np.where(np.isnan(heights_km), rows.within("elevation_km", -12, 9), heights_km))
    depths_m = rows.within("depth_m", 0, DEEPEST_SENSOR_M, ", in metres down from the ground to the sensor")
    stations = map(Place, rows.within("latitude", -90, 90), rows.within("longitude", -180, 360), heights_km)
    return list(map(Place.lowered, stations, depths_m))


def _spans(rows: Rows) -> list[tuple[float, float]]:
    """An end that is only a date includes that day."""
    starts_s = np.nan_to_num(_dates(rows, "start_time"), nan=-np.inf)
    ends_s = np.nan_to_num(_dates(rows, "end_time"), nan=np.inf)
    ends_s += [_DAY_S * (":" not in text) for text in rows.text("end_time")]
    rows.require("end_time", ends_s >= starts_s, "it must not come before the start")
    return list(zip(starts_s.tolist(), ends_s.tolist(), strict=True))


def _dates(rows: Rows, column: str) -> list[float]:
    texts = [_to_the_second(text) for text in rows.text(column)]
    return read_times(dataclasses.replace(rows, cells={column: texts}), column)


def _to_the_second(text: str) -> str:
    """Unlike an origin time, an epoch may be given to the day or the minute."""
    if text.lower() in _OPEN:
        return ""
    if _YEAR_AND_DAY.fullmatch(text):
        try:
            return datetime.strptime(text, "%Y%j").isoformat()
        except ValueError:
            return text
    if _SPREADSHEET_DAY.fullmatch(text):
        return f"{float(text.replace(',', '.')):.8f}"  # with the decimals that a time needs
    if ":" in text:
        return _TO_THE_MINUTE.sub(r"\g<0>:00", text, count=1)
    return text if _SECONDS_OR_COMPACT.fullmatch(text) else f"{text} 00:00:00"


def _refuse_two_places(epochs: list[ChannelEpoch], label: str) -> None:
    seen: dict[tuple[object, float], Place] = {}
    for epoch in epochs:
        assert epoch.place
        here, there = epoch.place, seen.setdefault((epoch.codes, epoch.start_s), epoch.place)
        apart_deg = max(abs(here.latitude - there.latitude), abs((here.longitude - there.longitude + 180) % 360 - 180))
        if apart_deg > _SAME_PLACE_DEG:
            raise InputError(
                f"{label}: station {epoch.codes[1]} has two positions for the same time; "
                "delete one, or tell them apart with the columns network, or start_time and end_time"
            )
