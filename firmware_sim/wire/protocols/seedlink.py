"""A SeedLink version 3 server for one station. The host's end is ObsPy's client."""

import fnmatch
import itertools
import re
import struct
from collections import deque
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.device import Device
from firmware_sim.profile import load_profile
from firmware_sim.wire.codec import SECOND_NS, Batcher, Codec, Sender

_GREETING = ("SeedLink v3.1 (seisrig)", "seisrig emulator")
_RECORD, _DATA_AT = 512, 64
_SAMPLES = (_RECORD - _DATA_AT) // 4
_RING = 30_000  # records
_BURST = 16
_SEQUENCES = 1 << 24
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CLOCK_LOCKED, _TIME_QUESTIONABLE = 0x20, 0x80  # among the I/O flags and the quality flags
_SECOND_LOCATION = "01"
_OK, _ERROR = b"OK\r\n", b"ERROR\r\n"


class _Stored(NamedTuple):
    channel: str
    start_ns: int
    end_ns: int
    record: bytes


def miniseed_record(
    network: str, station: str, channel: str, start_ns: int, rate_hz: float, data: bytes, *, locked: bool = True
) -> bytes:
    """A 512-byte record of big-endian 32-bit integers, or text if the rate is 0. `channel` is [LL]CCC."""
    time = _EPOCH + timedelta(microseconds=(start_ns + 500) // 1000)
    rate = Fraction(rate_hz).limit_denominator(max(1, int(32_767 / max(rate_hz, 1))))
    samples = len(data) // 4 if rate_hz else len(data)
    rate_multiplier = -rate.denominator if rate.denominator > 1 else 1  # a negative one divides
    codes = f"{station:5}{channel[:-3]:2}{channel[-3:]}{network:2}".encode()
    header = struct.pack(
        ">8s12sHHBBBxHHhhxBBB4xHH",
        *(b"000001D ", codes),
        *(time.year, time.timetuple().tm_yday, time.hour, time.minute, time.second, time.microsecond // 100),
        *(samples, rate.numerator, rate_multiplier),
        *((_CLOCK_LOCKED, 0) if locked else (0, _TIME_QUESTIONABLE)),
        *(2, _DATA_AT, 48),
    )
    # Blockette 1000 gives the encoding, byte order and length; 1001 the quality and last digits of the time.
    blockettes = struct.pack(
        ">HHBBBxHHBbxB", 1000, 56, 3 if rate_hz else 0, 1, 9, 1001, 0, 100 * locked, time.microsecond % 100, 0
    )
    return (header + blockettes + data).ljust(_RECORD, b"\0")


class SeedLinkSender(Sender):
    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._site, self._batcher = device.ground.site, Batcher(device, _SAMPLES, align=False)
        self._ring: deque[_Stored] = deque(maxlen=_RING)
        self._channels = device.profile.channel_codes
        if second := device.profile.link.second_sensor:
            codes = load_profile(second).at_rate(device.profile.adc.rate_hz).channel_codes
            self._channels += [_SECOND_LOCATION + code for code in codes]
        self._end = 0  # the number of the next record to be made
        self.connected()

    @property
    def behind(self) -> bool:
        return self._streaming and self._end - self._next > 8 * _BURST

    def connected(self) -> bool:
        self._heard = self._answers = b""
        self._selectors: list[str] = []
        self._multi_station = self._streaming = self._until_empty = False
        self._ours = self._requested = False
        self._next = 0
        self._window: tuple[float, float] = (-np.inf, np.inf)
        return True

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        profile, site = self._device.profile, self._site
        for start_ns, batch, locked in self._batcher.add(counts, first):
            end_ns = start_ns + round(_SAMPLES * SECOND_NS / profile.adc.rate_hz)
            for channel, row in zip(self._channels, batch.astype(">i4"), strict=True):
                record = miniseed_record(
                    site.network, site.station, channel, start_ns, profile.adc.rate_hz, row.tobytes(), locked=locked
                )
                self._ring.append(_Stored(channel, start_ns, end_ns, record))
                self._end += 1

    def receive(self, data: bytes, now_s: float) -> None:
        *lines, partial = re.split(rb"[\r\n]", self._heard + data)
        self._heard = partial[:256]
        for line in lines:
            if (words := line.decode("ascii", "replace").upper().split()) and len(self._answers) < 1 << 16:
                try:
                    self._answers += self._obey(*words)
                except (ValueError, TypeError, OverflowError):
                    self._answers += _ERROR

    def transmit(self, now_s: float) -> bytes:
        out, self._answers = self._answers, b""
        oldest = self._end - len(self._ring)
        self._next, packets = max(self._next, oldest), 0
        while self._streaming and packets < _BURST:
            stored = self._ring[self._next - oldest] if self._next < self._end else None
            ended = stored.start_ns > self._window[1] if stored else self._until_empty
            if ended:
                self._streaming = False
                return out + b"END"
            if stored is None:
                break
            if stored.end_ns > self._window[0] and self._selected(stored.channel):
                out += b"SL%06X" % (self._next % _SEQUENCES) + stored.record
                packets += 1
            self._next += 1
        return out

    def _obey(self, command: str, *arguments: str) -> bytes:
        if command == "BYE":
            self.done, self._streaming = True, False
            return b""
        if command == "INFO":
            return self._info(*arguments)
        if self._streaming:
            return b""
        if command == "HELLO":
            return "".join(f"{line}\r\n" for line in _GREETING).encode()
        if command == "STATION" and arguments:
            pairs = zip((self._site.station, self._site.network), arguments, strict=False)
            self._multi_station, self._ours = True, all(fnmatch.fnmatchcase(own.upper(), asked) for own, asked in pairs)
            return _OK if self._ours else _ERROR
        if command == "END" and self._requested:
            self._streaming = True
            return b""
        if self._multi_station and not self._ours:
            return _ERROR
        if command == "SELECT" and len(self._selectors) < 64:
            self._selectors = [*self._selectors, *arguments] if arguments else []
            return _OK
        if command in ("DATA", "FETCH", "TIME"):
            self._request(command, arguments)
            self._streaming = not self._multi_station
            return _OK if self._multi_station else b""
        return _ERROR

    def _request(self, command: str, arguments: tuple[str, ...]) -> None:
        self._next, self._until_empty = self._end, command == "FETCH"
        if command == "TIME":
            start, *end = map(_time_ns, arguments)
            self._next, self._window = 0, (start, end[0] if end else np.inf)
        elif arguments:
            back = (self._end - int(arguments[0], 16)) % _SEQUENCES
            self._next = self._end - back if back <= len(self._ring) else 0
        self._requested = True

    def _selected(self, channel: str) -> bool:
        def matches(selector: str) -> bool:
            name, _, kind = selector.partition(".")
            name, kind = ("", name) if len(name) == 1 else (name, kind)
            located = len(name) <= 3 or fnmatch.fnmatchcase(channel[:-3] or "--", name[:-3])
            return kind in ("", "D") and located and fnmatch.fnmatchcase(channel[-3:], name[-3:] or "*")

        wanted = [matches(selector) for selector in self._selectors if selector[0] != "!"]
        return (not wanted or any(wanted)) and not any(matches(s[1:]) for s in self._selectors if s[0] == "!")

    def _info(self, level: str) -> bytes:
        site, body = self._site, ""
        if level not in ("ID", "CAPABILITIES", "STATIONS", "STREAMS", "GAPS", "CONNECTIONS", "ALL"):
            return _ERROR
        if level in ("CAPABILITIES", "ALL"):
            names = (
                "dialup",
                "multistation",
                "window-extraction",
                "info:id",
                "info:capabilities",
                "info:stations",
                "info:streams",
            )
            body += "".join(f'<capability name="{name}"/>' for name in names)
        if level not in ("ID", "CAPABILITIES"):
            streams = ""
            for channel in self._channels if self._ring and level != "STATIONS" else ():
                begin, end = (
                    _EPOCH + timedelta(seconds=ns / 1e9) for ns in (self._ring[0].start_ns, self._ring[-1].end_ns)
                )
                streams += (
                    f'<stream location="{channel[:-3]}" seedname="{channel[-3:]}" type="D" '
                    f'begin_time="{begin:%Y/%m/%d %H:%M:%S}" end_time="{end:%Y/%m/%d %H:%M:%S}"/>'
                )
            begin_seq, end_seq = (self._end - len(self._ring)) % _SEQUENCES, self._end % _SEQUENCES or 1
            body += (
                f'<station name="{site.station}" network="{site.network}" description="{_GREETING[1]}" '
                f'begin_seq="{begin_seq:06X}" end_seq="{end_seq:06X}">{streams}</station>'
            )
        names_us = f'software="{_GREETING[0]}" organization="{_GREETING[1]}"'
        xml = f'<?xml version="1.0"?><seedlink {names_us}>{body}</seedlink>'.encode()
        edges = [*range(0, len(xml), _RECORD - _DATA_AT), len(xml)]
        return b"".join(
            (b"SLINFO *" if stop < len(xml) else b"SLINFO  ")
            + miniseed_record("SL", "INFO", "INF", 10**18, 0, xml[start:stop])
            for start, stop in itertools.pairwise(edges)
        )


def _time_ns(text: str) -> int:
    year, month, day, hour, minute, second = map(float, text.split(","))
    moment = datetime(int(year), int(month), int(day), int(hour), int(minute), tzinfo=UTC)
    return round(((moment - _EPOCH).total_seconds() + second) * SECOND_NS)


CODEC = Codec(sender=SeedLinkSender, receiver=None, serial=False)
