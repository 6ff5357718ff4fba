"""Payloads of the native protocol, for the host's end. See docs/protocol.md.

Decoders ignore bytes after the fields that they know, so that a later release can append more.
A short payload raises `struct.error`.
"""

import json
import re
import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from firmware_sim.ground import Site
from firmware_sim.profile import Profile, profile_from_table
from firmware_sim.recorder import RecordInfo
from firmware_sim.settings import as_table, build, merged
from firmware_sim.tables import SETTINGS
from firmware_sim.window import Measurement, Window

REPLY = 0x80  # added to a request's kind in its reply
DESCRIPTION_CHUNK = 256
LIST_PAGE = 8
LOADED = 0xFFFF_FFFF  # the record number of the samples that LOAD has injected
MAX_LOADED = 65_536  # samples
MAX_ONSETS = 64


class Kind(IntEnum):
    IDENTIFY = 0x01
    CONFIGURE = 0x02
    STATUS = 0x03
    LIST = 0x04
    FETCH = 0x05
    MEASURE = 0x06
    ACKNOWLEDGE = 0x07
    STREAM = 0x08
    TRIGGER = 0x09
    LOAD = 0x0A
    SCAN = 0x0B
    SAMPLES = 0xF0
    NAK = 0xFE
    ERROR = 0xFF


class Refusal(IntEnum):
    VERSION = 1
    UNKNOWN_REQUEST = 2
    BAD_ARGUMENT = 3
    NO_SUCH_RECORD = 4
    NOT_NOW = 5
    PORT_BUSY = 6


# The first hosts refuse a profile with a key that they do not know, so later keys travel beside it.
_LATER_SECTIONS = ("decimation", "high_pass")
_FIRST_KEYS = {
    "sensor": (
        *("natural_hz", "damping", "travel_m", "noise_m_per_s2_per_root_hz"),
        *("sensitivity_v_per_m_per_s", "sensitivity_v_per_m_per_s2"),
    ),
    "adc": ("bits", "rate_hz", "full_scale_v", "offset_counts", "noise_counts", "dither"),
    "link": ("baud", "gcf_24_bit", "ascii_zero"),
}

U32 = struct.Struct("<I")
SETTING = struct.Struct("<Bd")
DESCRIPTION = struct.Struct("<II")  # size, CRC
FETCH = struct.Struct("<IIH")  # record, first sample, samples
ACKNOWLEDGE = struct.Struct("<II")  # record, CRC
SAMPLES = struct.Struct("<Qq")  # index and time of the first sample
_STATUS = struct.Struct("<qQIIIIQQ???")
_STATUS_APPENDED = struct.Struct("<QI")  # which the first devices do not send
_LONG_STATUS = _STATUS.size + _STATUS_APPENDED.size
_INFO = struct.Struct("<IqIIdI")
_WINDOW = struct.Struct("<IIII3i")
_TOTALS = struct.Struct("<IIIB")
_BAND = struct.Struct("<II12s12s")  # a record is too short for its energy to fill 96 bits


@dataclass(frozen=True)
class Identity:
    """What a device says of itself.

    Attributes:
        site: Its codes and position.
        profile: Its figures and present settings. A device knows neither its `spec` nor its `faults`.
    """

    site: Site
    profile: Profile


@dataclass(frozen=True)
class Status:
    """A device's clock, store and counters.

    Attributes:
        time_ns: The time of the next sample, since 1970, UTC.
        samples: How many it has taken, in each component.
        records: How many it holds.
        capacity: How many records it can hold.
        triggers: How many records it has begun.
        records_lost: How many a full store has refused.
        amplifier_saturations: How often the amplifier has been at its limit.
        converter_saturations: How many counts have saturated, in the converter or the analyser.
        armed: Whether the delay memory is full, so that a trigger can begin a record.
        capturing: Whether a record is under way.
        finished: Whether an emulator has played all its ground motion.
        samples_missed: How many the firmware could not take in time. They count among `samples`.
        most_loaded: How many samples `Client.load` can inject.
    """

    time_ns: int
    samples: int
    records: int
    capacity: int
    triggers: int
    records_lost: int
    amplifier_saturations: int
    converter_saturations: int
    armed: bool
    capturing: bool
    finished: bool
    samples_missed: int = 0
    most_loaded: int = MAX_LOADED


def describe(site: Site, profile: Profile) -> bytes:
    """The JSON that a device sends of itself. Each setting's number stands where the firmware writes its value."""
    table = as_table(profile)
    del table["faults"], table["spec"], table["generator"]  # a device knows none of these
    more: dict[str, Any] = {name: table.pop(name) for name in _LATER_SECTIONS}
    for name, first_keys in _FIRST_KEYS.items():
        more[name] = {key: table[name].pop(key) for key in list(table[name]) if key not in first_keys}
    for number, (section, key) in SETTINGS.items():
        table[section][key] = {"setting": number}  # which no text can imitate, since its quotes would be escaped
    text = json.dumps({"site": as_table(site), "profile": table, "more": more}, separators=(",", ":"))
    return re.sub(r'\{"setting":(\d)\}', lambda match: chr(int(match[1])), text).encode()


def decode_identity(data: bytes) -> Identity:
    table = json.loads(data)
    return Identity(build(Site, table["site"]), profile_from_table(merged(table["profile"], table.get("more", {}))))


def decode_status(payload: bytes) -> Status:
    appended = _STATUS_APPENDED.unpack_from(payload, _STATUS.size) if len(payload) >= _LONG_STATUS else ()
    return Status(*_STATUS.unpack_from(payload), *appended)


def decode_listing(payload: bytes) -> list[RecordInfo]:
    (count,) = struct.unpack_from("B", payload)
    rows = (_INFO.unpack_from(payload, 1 + i * _INFO.size) for i in range(count))
    return [RecordInfo(**dict(zip(RecordInfo.__dataclass_fields__, row, strict=True))) for row in rows]


def encode_window(window: Window) -> bytes:
    return _WINDOW.pack(window.start, window.length, window.taper, window.noise_length, *window.weights)


def decode_window(payload: bytes) -> Window:
    start, length, taper, noise_length, z, n, e = _WINDOW.unpack_from(payload)
    return Window(start=start, length=length, taper=taper, noise_length=noise_length, weights=(z, n, e))


def decode_measurement(payload: bytes) -> Measurement:
    noise_samples, clipped, saturations, count = _TOTALS.unpack_from(payload, _WINDOW.size)
    bands = [_BAND.unpack_from(payload, _WINDOW.size + _TOTALS.size + i * _BAND.size) for i in range(count)]
    return Measurement(
        window=decode_window(payload),
        peak_to_peak=tuple(band[0] for band in bands),
        duration=tuple(band[1] for band in bands),
        energy=tuple(int.from_bytes(band[2], "little") for band in bands),
        noise_energy=tuple(int.from_bytes(band[3], "little") for band in bands),
        noise_samples=noise_samples,
        clipped=clipped,
        saturations=saturations,
    )
