"""Read station metadata from whatever holds it."""

import contextlib
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import obspy

from firmware_sim.errors import InputError, warn
from host.formats.finding.discovery import File, find_wanted, kind_of, literal, report_unread
from host.formats.finding.kinds import TABLE_SUFFIXES, Kind
from host.formats.inputs import InMemory, InventoryInput, given_items
from host.formats.remarks import brief, obspy_warnings, pass_on, remark
from host.formats.stations.epochs import ChannelEpoch, Stations
from host.formats.stations.obspy_stations import from_inventory
from host.formats.stations.sacpz import read_sacpz
from host.formats.stations.station_tables import read_positions
from host.formats.stations.stationxml import (
    DROPPED_CHANNEL,
    UNPARSED,
    Recorded,
    with_coordinates,
    without_unused_stages,
)
from host.model.display import counted, some_of

STATION_KINDS: tuple[Kind, ...] = ("inventory", "positions")
_HEAD_BYTES = 8192  # within which a file shows its format
_LARGE_BYTES = 1_000_000  # of StationXML, above which it pays to wait and see which stations have recordings
_POLES_AND_ZEROS = re.compile(rb"^\s*(ZEROS|POLES)\s+\d", re.MULTILINE | re.IGNORECASE)
_FDSN_CHANNELS = re.compile(rb"#\s*network\s*\|\s*station\s*\|\s*location\s*\|\s*channel", re.IGNORECASE)


def load_stations(inventory: "InventoryInput | None") -> Stations:
    """Read files, folders, patterns, archives and ObsPy inventories. None gives no stations."""
    items = given_items(inventory, "inventory")
    with tempfile.TemporaryDirectory(prefix="seisrig-") as scratch:
        found, spare = find_wanted(items, Path(scratch), "responses", STATION_KINDS)
        report_unread(spare, found)
        return read_stations(found)


def read_stations(files: Sequence[File | InMemory]) -> Stations:
    """Read StationXML, dataless SEED, RESP, SAC poles and zeros, a table of positions, or an inventory."""
    return Stations(read_epochs(files))


def read_epochs(files: Sequence[File | InMemory], recorded: Recorded | None = None) -> list[ChannelEpoch]:
    """A file that cannot be read is passed over with a warning, unless none can.

    If `recorded` is given, the responses of other stations may lack their stages.
    """
    with_responses = [file for file in files if isinstance(file, InMemory) or kind_of(file) != "positions"]
    epochs: list[ChannelEpoch] = []
    errors = []
    for file in files:
        try:
            epochs += _read(file, alone=len(with_responses) == 1, recorded=recorded)
        except InputError as error:
            errors.append(error)
    for passed_over in errors if epochs else errors[1:]:
        warn(f"{passed_over}. It was passed over.")
    if errors and not epochs:
        raise errors[0]
    return epochs


def _read(file: File | InMemory, alone: bool, recorded: Recorded | None) -> list[ChannelEpoch]:
    if isinstance(file, InMemory):
        if epochs := from_inventory(file.content):
            return epochs
        raise InputError(f"{file.label}: holds no station; give an inventory with channels and responses")
    if file.fault:
        raise InputError(f"{file.label}: {file.fault}")
    try:
        with file.path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{file.label}: {error.strerror}; check the path and its permissions") from None
    is_table = file.path.suffix.lower() in TABLE_SUFFIXES or kind_of(file) == "positions"
    if is_table and not _FDSN_CHANNELS.match(head):
        return read_positions(file.path, file.label)
    if _POLES_AND_ZEROS.search(head):
        return read_sacpz(file, alone)
    if b"FDSNStationXML" not in head:
        return _read_with_obspy(file, literal(file.path), None)
    document: str | BinaryIO = literal(file.path)
    if recorded and file.path.stat().st_size > _LARGE_BYTES:
        with contextlib.suppress(*UNPARSED):  # ObsPy then reads the file, or says what is wrong with it
            document = without_unused_stages(file.path, recorded)
    return _read_with_obspy(file, document, "STATIONXML")


def _read_with_obspy(file: File, document: str | BinaryIO, known_format: str | None) -> list[ChannelEpoch]:
    completed: list[str] = []
    try:
        with obspy_warnings() as said:
            inventory = obspy.read_inventory(document, format=known_format)
        if any(DROPPED_CHANNEL in message for message in said):
            document, completed = with_coordinates(file.path)
            with obspy_warnings() as said:
                inventory = obspy.read_inventory(document, format="STATIONXML")
        epochs = from_inventory(inventory)
    except Exception as error:  # ObsPy's readers raise anything, bare Exception included
        cause = "" if isinstance(error, TypeError) else f" ({brief(error)})"
        raise InputError(
            f"{file.label}: not station metadata that can be read{cause}; "
            "give StationXML, dataless SEED, RESP, SAC poles and zeros, or a table of station, latitude and longitude"
        ) from None
    if completed:
        channels = f"{counted(len(completed), 'channel')} ({some_of(completed)})"
        remark(file.label, f"a depth or coordinate is missing from {channels}, so the station's was taken.")
    if not epochs:
        remark(file.label, "it describes no station.")
    pass_on(file.label, said)
    return epochs
