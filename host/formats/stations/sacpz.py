"""SAC pole-zero files, with the epochs and codes in their comments, which ObsPy's reader passes over."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import obspy

from firmware_sim.errors import InputError
from firmware_sim.text import read_text
from host.arrays import Complexes, Floats
from host.formats.finding.discovery import File
from host.formats.stations.epochs import ANY, ChannelEpoch
from host.model.response import parse_units
from host.model.samples import Codes
from host.model.stations import Place

_MAX_BYTES = 50_000_000
_MAX_ROOTS = 1000
_KEYED_COMMENT = re.compile(r"\*\s*(?P<key>\w+)[^:]*:\s*(?P<value>.*)")
_LEADING_NUMBER = re.compile(r"\d+\.?\d*([eE][+-]?\d+)?")
_CODES = ("NETWORK", "STATION", "LOCATION", "CHANNEL")
_FILE_NAMES = (
    r"^SAC_PZS_(?P<NETWORK>\w*?)_(?P<STATION>[^_]+)_(?P<CHANNEL>[^_]+)_(?P<LOCATION>[^_]*)",
    r"(?:^|[._])(?P<NETWORK>\w{0,2})\.(?P<STATION>\w{1,5})\.(?P<LOCATION>[\w-]{0,2})\.(?P<CHANNEL>\w{3})(?:\.|$)",
    r"(?P<STATION>[A-Z\d]{2,5})[._]+(?P<CHANNEL>[BCDEFGHLMS][HLNP][ZNE123])(?:[._]|$)",
)


@dataclass
class _PolesAndZeros:
    header: dict[str, str] = field(default_factory=dict)  # by the first word of each comment, such as STATION
    roots: dict[str, list[complex]] = field(default_factory=dict)
    constant: float | None = None

    def per_metre(self, frequency_hz: Floats) -> Complexes:
        size, order = parse_units(self.header.get("INPUT")) or (1.0, 0)
        s = 2j * np.pi * frequency_hz
        zeros = np.prod(s[:, None] - np.array(self.roots.get("ZEROS", [])), axis=1)
        poles = np.prod(s[:, None] - np.array(self.roots.get("POLES", [])), axis=1)
        return (self.constant or 0.0) * zeros / poles * s**order / size


def read_sacpz(file: File, alone: bool) -> list[ChannelEpoch]:
    """A file that names no channel serves all, if it is given `alone`."""
    return [_epoch(found, file, alone) for found in _parse(file)]


def _parse(file: File) -> list[_PolesAndZeros]:
    sets = [_PolesAndZeros()]
    roots: list[complex] = []  # the list that is being filled
    filled = 0
    for number, line in enumerate(read_text(file.path, max_bytes=_MAX_BYTES).splitlines(), 1):
        words = line.upper().split()
        comment = _KEYED_COMMENT.match(line)
        if not words or (words[0].startswith(("*", "#")) and not comment):
            continue
        complete = sets[-1].constant is not None and sets[-1].roots
        if (comment and complete) or words[0] in sets[-1].roots:
            sets.append(_PolesAndZeros())
        current = sets[-1]
        try:
            if comment:
                current.header.setdefault(comment["key"].upper(), comment["value"].strip())
            elif words[0] in ("ZEROS", "POLES"):
                roots = [0j] * min(int(words[1]), _MAX_ROOTS)  # those not listed are at the origin
                filled = 0
                current.roots[words[0]] = roots
            elif words[0] == "CONSTANT":
                current.constant = float(words[1])
            else:
                roots[filled] = complex(float(words[0]), float(words[1]))
                filled += 1
        except (ValueError, IndexError):
            raise InputError(
                f"{file.label}: line {number}: {line.strip()[:40]!r} does not fit a pole-zero file; "
                "check the counts after ZEROS and POLES"
            ) from None
    return [found for found in sets if found.roots]


def _epoch(found: _PolesAndZeros, file: File, alone: bool) -> ChannelEpoch:
    header = {key: "" if value == "None" else value for key, value in found.header.items()}
    epoch = ChannelEpoch(_codes(header, file, alone), source=found.per_metre)
    try:
        if header.get("START"):
            epoch.start_s = obspy.UTCDateTime(header["START"]).timestamp
        if header.get("END"):
            epoch.end_s = obspy.UTCDateTime(header["END"]).timestamp
        if header.get("LATITUDE") and header.get("LONGITUDE"):
            epoch.place = _place(header)
        if header.get("AZIMUTH"):
            epoch.azimuth_deg = float(header["AZIMUTH"])
    except (ValueError, TypeError) as error:
        raise InputError(f"{file.label}: a date or position in its comments is wrong ({error}); correct it") from None
    return epoch


def _place(header: Mapping[str, str]) -> Place:
    """The comments are copied from a SEED channel, so an elevation that is given is the sensor's own."""
    height_km = float(header.get("ELEVATION") or 0) / 1e3
    stated = Place(float(header["LATITUDE"]), float(header["LONGITUDE"]), height_km)
    depth = _LEADING_NUMBER.match(header.get("DEPTH", ""))
    sensor = stated.lowered(float(depth.group())) if depth else stated
    return sensor._replace(elevation_km=height_km) if height_km else sensor


def _codes(header: Mapping[str, str], file: File, alone: bool) -> Codes:
    """From the comments, or else from the file's name."""
    stated = header if header.get("STATION") else _codes_in_name(file.path.name.upper())
    if not stated and not alone:
        raise InputError(f"{file.label}: does not say which channel it describes; name it SACPZ.NET.STA.LOC.CHA")
    network, station, location, channel = (stated.get(key, ANY).upper() for key in _CODES)
    return network, station, location.strip("-_"), channel


def _codes_in_name(name: str) -> dict[str, str]:
    for pattern in _FILE_NAMES:
        if match := re.search(pattern, name):
            return match.groupdict()
    return {}
