"""Where each channel is, which way it points and how it responds, by epoch."""

import math
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import obspy

from firmware_sim.errors import InputError, warn
from host.formats.bare_import import bare_package
from host.formats.discovery import File, literal
from host.formats.sacpz import PolesAndZeros, read_sacpz
from host.formats.tables import read_table
from host.model.rejections import UnusableError
from host.model.response import Response, parse_units
from host.model.stations import Place

_ANY = "*"


@dataclass(eq=False)
class ChannelEpoch:
    """One epoch. A code of `*` matches any."""

    codes: tuple[str, str, str, str]
    start_s: float = -math.inf
    end_s: float = math.inf
    place: Place | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    rate_hz: float | None = None
    source: Any = None  # an ObsPy response, or poles and zeros
    _tabulated: dict[float, Response | str] = field(default_factory=dict)

    def response(self, rate_hz: float) -> Response:
        if rate_hz not in self._tabulated:
            try:
                self._tabulated[rate_hz] = _tabulate(self.source, rate_hz, ".".join(self.codes))
            except UnusableError as reason:
                self._tabulated[rate_hz] = str(reason)
        if isinstance(found := self._tabulated[rate_hz], str):
            raise UnusableError(found)
        return found


class Stations:
    def __init__(self, channels: Iterable[ChannelEpoch] = ()) -> None:
        self._by_station: dict[str, list[ChannelEpoch]] = {}
        for channel in channels:
            self._by_station.setdefault(channel.codes[1], []).append(channel)

    def __bool__(self) -> bool:
        return bool(self._by_station)

    def calibrated(self) -> list[ChannelEpoch]:
        """Every epoch that has a response."""
        return [channel for channels in self._by_station.values() for channel in channels if channel.source is not None]

    def place(self, network: str, station: str) -> Place | None:
        """Where a station last stood."""
        fitting = (
            c for c in self._by_station.get(station, []) if c.place and c.codes[0] in (network or c.codes[0], _ANY)
        )
        return max(fitting, key=lambda channel: channel.start_s, default=ChannelEpoch((_ANY,) * 4)).place

    def epochs(self, codes: Sequence[str], time_s: float, rate_hz: float) -> list[ChannelEpoch]:
        """The channel's epochs at that time: exact codes and the right rate first, then the latest."""
        wanted = [code.upper() for code in codes]
        wanted[2] = wanted[2].strip("-")

        def matches(channel: ChannelEpoch) -> bool:
            # Formats such as SAC and GCF often carry no network or location code.
            pairs = zip(channel.codes, wanted, (True, False, True, False), strict=True)
            return all(own in (code, _ANY) or (optional and not (code and own)) for own, code, optional in pairs)

        def rank(channel: ChannelEpoch) -> tuple[int, bool, float]:
            same_rate = math.isclose(channel.rate_hz or rate_hz, rate_hz, rel_tol=0.01)
            return sum(a == b for a, b in zip(channel.codes, wanted, strict=True)), same_rate, channel.start_s

        candidates = self._by_station.get(wanted[1], []) + self._by_station.get(_ANY, [])
        return sorted((c for c in candidates if c.start_s <= time_s <= c.end_s and matches(c)), key=rank, reverse=True)


def read_stations(files: Sequence[File]) -> Stations:
    """Read StationXML, dataless SEED, RESP, SAC poles and zeros, or a CSV table of positions."""
    channels: list[ChannelEpoch] = []
    first_error = None
    for file in files:
        try:
            channels += _read(file, alone=len(files) == 1)
        except InputError as error:
            if len(files) == 1:
                raise
            warn(f"{error}. It was passed over.")
            first_error = first_error or error
    if first_error and not channels:
        raise first_error
    return Stations(channels)


def from_inventory(inventory: Any) -> list[ChannelEpoch]:
    channels = []
    for network in inventory:
        for station in network:
            own = (network.code.upper(), station.code.upper())
            channels.append(ChannelEpoch((*own, _ANY, _ANY), *_span(station), place=_place(station)))
            for channel in station:
                codes = (*own, channel.location_code.upper().strip("- "), channel.code.upper())
                azimuth, dip = (None if angle is None else float(angle) for angle in (channel.azimuth, channel.dip))
                channels.append(
                    ChannelEpoch(
                        codes, *_span(channel), _place(channel), azimuth, dip, channel.sample_rate, channel.response
                    )
                )
    return channels


def _read(file: File, alone: bool) -> list[ChannelEpoch]:
    if file.path.suffix.lower() in (".csv", ".tsv"):
        return _from_table(file)
    try:
        with file.path.open("rb") as stream:
            head = stream.read(8192)
        if not re.search(rb"^\s*(ZEROS|POLES)\s+\d", head, re.MULTILINE | re.IGNORECASE):
            with warnings.catch_warnings(action="ignore"):
                known = "STATIONXML" if b"FDSNStationXML" in head else None
                return from_inventory(obspy.read_inventory(literal(file.path), format=known))
    except Exception as error:  # ObsPy's readers raise anything, bare Exception included
        cause = "" if isinstance(error, TypeError) else f" ({error})"
        raise InputError(
            f"{file.label}: not station metadata that can be read{cause}; "
            "give StationXML, dataless SEED, RESP or SAC poles and zeros"
        ) from None
    return [_from_sacpz(found, file, alone) for found in read_sacpz(file.path, file.label)]


def _from_table(file: File) -> list[ChannelEpoch]:
    aliases = {"lat": "latitude", "lon": "longitude", "elevation": "elevation_m", "sta": "station", "net": "network"}
    channels = []
    for rows in read_table(file.path, ("station", "latitude", "longitude"), ("network", "elevation_m"), aliases):
        heights = np.nan_to_num(rows.within("elevation_m", -12_000, 9000)) / 1e3
        places = map(Place, rows.within("latitude", -90, 90), rows.within("longitude", -180, 360), heights)
        for network, name, place in zip(rows.text("network"), rows.text("station", required=True), places, strict=True):
            prefix, _, station = name.upper().rpartition(".")
            if math.isfinite(sum(place)):
                channels.append(ChannelEpoch((network.upper() or prefix or _ANY, station, _ANY, _ANY), place=place))
    return channels


def _from_sacpz(found: PolesAndZeros, file: File, alone: bool) -> ChannelEpoch:
    header = {key: "" if value == "None" else value for key, value in found.header.items()}
    name = file.path.name.upper()
    if header.get("STATION"):
        codes = [header.get(key, _ANY).upper() for key in ("NETWORK", "STATION", "LOCATION", "CHANNEL")]
    elif match := re.match(r"SAC_PZS_(\w*?)_([^_]+)_([^_]+)_([^_]*)", name):
        codes = [match[1], match[2], match[4], match[3]]
    elif match := re.search(r"(?:^|[._])(\w{0,2})\.(\w{1,5})\.([\w-]{0,2})\.(\w{3})(?:\.|$)", name):
        codes = list(match.groups())
    elif match := re.search(r"([A-Z\d]{2,5})[._]+([BCDEFGHLMS][HLNP][ZNE123])(?:[._]|$)", name):
        codes = [_ANY, match[1], _ANY, match[2]]
    elif alone:
        codes = [_ANY] * 4
    else:
        raise InputError(f"{file.label}: does not say which channel it describes; name it SACPZ.NET.STA.LOC.CHA")
    channel = ChannelEpoch((codes[0], codes[1], codes[2].strip("-_"), codes[3]), source=found)
    try:
        channel.start_s = obspy.UTCDateTime(header["START"]).timestamp if header.get("START") else -math.inf
        channel.end_s = obspy.UTCDateTime(header["END"]).timestamp if header.get("END") else math.inf
        if header.get("LATITUDE") and header.get("LONGITUDE"):
            height = float(header.get("ELEVATION") or 0) / 1e3
            channel.place = Place(float(header["LATITUDE"]), float(header["LONGITUDE"]), height)
        channel.azimuth_deg = float(header["AZIMUTH"]) if header.get("AZIMUTH") else None
    except (ValueError, TypeError) as error:
        raise InputError(f"{file.label}: a date or position in its comments is wrong ({error}); correct it") from None
    return channel


def _span(node: Any) -> tuple[float, float]:
    start, end = node.start_date, node.end_date
    return -math.inf if start is None else start.timestamp, math.inf if end is None else end.timestamp


def _place(node: Any) -> Place | None:
    """None for the stand-ins that ObsPy and StationXML writers use where a position is not known."""
    if not (node.latitude or node.longitude):
        return None
    metres = [float(value or 0) for value in (node.elevation, getattr(node, "depth", 0))]
    elevation, depth = (value if abs(value) < 12_000 else 0.0 for value in metres)
    return Place(float(node.latitude), float(node.longitude), (elevation - depth) / 1e3)


def _tabulate(source: Any, rate_hz: float, name: str) -> Response:
    if isinstance(source, PolesAndZeros):
        return Response.tabulate(source.per_metre, rate_hz)
    overall, stages = source.instrument_sensitivity, source.response_stages
    label = (stages[0].input_units if stages else None) or (overall.input_units if overall else None)
    units = parse_units(label)
    if units is None:
        raise UnusableError(f"no response: that of {name} is to {label or 'nothing'}, not to ground motion")
    size, order = units
    if not stages:
        message = f"the response of {name} has no stages, so it is taken as flat; set --fmin above the sensor's corner"
        warn(message)
        return Response.flat((overall.value or 0) / size, order, rate_hz)
    # ObsPy scales some units to metres and not others, so give it one that needs no scaling.
    stages[0].input_units = ("M", "M/S", "M/S**2")[order]
    try:
        # evalresp lives in obspy.signal, and the rest of that package takes most of a second to import.
        with warnings.catch_warnings(action="ignore"), bare_package("obspy.signal"):
            response = Response.tabulate(
                lambda f: (
                    source.get_evalresp_response_for_frequencies(f, "DISP", hide_sensitivity_mismatch_warning=True)
                    / size
                ),
                rate_hz,
                order or None,
            )
    except UnusableError:
        raise
    except Exception as error:
        raise UnusableError(f"bad response: that of {name} cannot be evaluated ({error})") from None
    finally:
        stages[0].input_units = label
    if (
        overall
        and overall.value
        and overall.frequency
        and response.band_hz[0] < overall.frequency < response.band_hz[1]
    ):
        f = np.array([overall.frequency], float)
        ratio = abs(response.at(f)[0] * size / (2 * np.pi * f[0]) ** order / overall.value)
        if abs(math.log(ratio)) > 0.1:
            message = f"the stages of {name} give {ratio:.3g} times its stated sensitivity; the stages were believed"
            warn(message)
    return response
