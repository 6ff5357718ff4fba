"""Read station metadata from whatever holds it."""

import math
import re
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import obspy

from firmware_sim.errors import InputError, warn
from host.formats.discovery import TABLE_SUFFIXES, File, find_wanted, literal
from host.formats.epochs import ANY, ChannelEpoch, Stations
from host.formats.inputs import InMemory, InventoryInput, given_items
from host.formats.obspy_stations import from_inventory
from host.formats.sacpz import read_sacpz
from host.formats.tables import read_table
from host.model.stations import DEEPEST_SENSOR_M, Place

_HEAD_BYTES = 8192  # within which a file shows its format
_POLES_AND_ZEROS = re.compile(rb"^\s*(ZEROS|POLES)\s+\d", re.MULTILINE | re.IGNORECASE)
_OPTIONAL = ("network", "elevation_m", "depth_m")
_ALIASES = {
    "lat": "latitude",
    "lon": "longitude",
    "elevation": "elevation_m",
    "sensor_depth_m": "depth_m",
    "sta": "station",
    "net": "network",
}


def load_stations(inventory: "InventoryInput | None") -> Stations:
    """Read files, folders, patterns, archives and ObsPy inventories. None gives no stations."""
    items = given_items(inventory, "inventory")
    with tempfile.TemporaryDirectory(prefix="seisrig-") as scratch:
        return read_stations(find_wanted(items, Path(scratch), "responses", ("inventory",)))


def read_stations(files: Sequence[File | InMemory]) -> Stations:
    """Read StationXML, dataless SEED, RESP, SAC poles and zeros, a CSV table of positions, or an inventory."""
    if len(files) == 1:
        return Stations(_read(files[0], alone=True))
    epochs: list[ChannelEpoch] = []
    errors = []
    for file in files:
        try:
            epochs += _read(file, alone=False)
        except InputError as error:
            warn(f"{error}. It was passed over.")
            errors.append(error)
    if errors and not epochs:
        raise errors[0]
    return Stations(epochs)


def _read(file: File | InMemory, alone: bool) -> list[ChannelEpoch]:
    if isinstance(file, InMemory):
        if epochs := from_inventory(file.content):
            return epochs
        raise InputError(f"{file.label}: holds no station; give an inventory with channels and responses")
    if file.path.suffix.lower() in TABLE_SUFFIXES:
        return _read_positions(file.path)
    try:
        with file.path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
        if not _POLES_AND_ZEROS.search(head):
            known_format = "STATIONXML" if b"FDSNStationXML" in head else None
            with warnings.catch_warnings(action="ignore"):
                return from_inventory(obspy.read_inventory(literal(file.path), format=known_format))
    except Exception as error:  # ObsPy's readers raise anything, bare Exception included
        cause = "" if isinstance(error, TypeError) else f" ({error})"
        raise InputError(
            f"{file.label}: not station metadata that can be read{cause}; "
            "give StationXML, dataless SEED, RESP or SAC poles and zeros"
        ) from None
    return read_sacpz(file, alone)


def _read_positions(path: Path) -> list[ChannelEpoch]:
    epochs = []
    for rows in read_table(path, ("station", "latitude", "longitude"), _OPTIONAL, _ALIASES):
        heights_km = np.nan_to_num(rows.within("elevation_m", -12_000, 9000)) / 1e3
        depths_m = rows.within("depth_m", 0, DEEPEST_SENSOR_M, ", in metres down from the ground to the sensor")
        stations = map(Place, rows.within("latitude", -90, 90), rows.within("longitude", -180, 360), heights_km)
        places = map(Place.lowered, stations, depths_m)
        for network, name, place in zip(rows.text("network"), rows.text("station", required=True), places, strict=True):
            prefix, _, station = name.upper().rpartition(".")
            if math.isfinite(place.latitude) and math.isfinite(place.longitude):
                epochs.append(ChannelEpoch((network.upper() or prefix or ANY, station, ANY, ANY), place=place))
    return epochs
