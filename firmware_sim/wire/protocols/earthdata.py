"""Earth Data's PS6-24 packets, one for each second, with resend."""

import dataclasses
import math
import re
import struct
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from firmware_sim.wire.codec import (
    SECOND_NS,
    Batcher,
    Codec,
    LockState,
    Received,
    Receiver,
    Sender,
    numbered_chunk,
    require_line,
)
from firmware_sim.wire.framing import Discarded
from firmware_sim.wire.recovery import History, Reorderer
from firmware_sim.wire.scanning import NotAFrameError, Scanner

# Name, firmware, serial number, test pattern, counter, channels, samples, bytes in each; time; GPS counter.
_MOD = struct.Struct("<12s6s6s8sIHHH52xI10xI72x")
_REQUEST = re.compile(rb"\$RP([0-9A-F]{8})0000([0-9A-F][0-9A-F\0])")
_LONGEST_MDE = 256
_REMEMBERED = 300  # packets, by the device for resending and by the host to know a repeat
_LOW_BITS = 8
_COUNT_BITS = 24


@dataclass(frozen=True, eq=False)
class Packet:
    serial: str
    counter: int
    second: int  # since 1970
    counts: NDArray[np.int32]  # (channels, rate)
    gps_counter: int | None = None  # of the last packet that had GPS lock; by default, this one
    low_bytes: NDArray[np.uint8] | None = None  # what four-byte samples hold below their counts, if anything


def _segment(name: bytes, size: int) -> bytes:
    return name + b"\0" + struct.pack("<I", size)


def encode_packet(packet: Packet, *, wide: bool = False) -> bytes:
    """Four bytes for each sample, with the count in the top three unless it is `wide` and needs all."""
    counts, serial = packet.counts, f" {packet.serial[:4]:4} ".encode()
    sizes = len(counts), counts.size, 4
    gps_counter = packet.counter if packet.gps_counter is None else packet.gps_counter
    mod = _MOD.pack(b"seisrig     ", b"V2.260", serial, b"", packet.counter, *sizes, packet.second, gps_counter)
    data = (counts.T if wide else counts.T << _LOW_BITS).astype("<i4").tobytes()
    body = _segment(b"MOD", len(mod)) + mod + _segment(b"DAT", len(data)) + data + _segment(b"SUM", 4) + b"\0\0"
    return body + struct.pack("<H", sum(body) % 65536)


def resend_request(second: int) -> bytes:
    text = b"$RP%08X0000" % second
    return text + b"%02X" % (sum(text) % 256)


def _parse(data: memoryview) -> tuple[Packet, int] | None:
    at = 8 + _MOD.size
    if len(data) < at + 8:
        return None
    _, _, serial, _, counter, channels, samples, width, second, gps_counter = _MOD.unpack_from(data, 8)
    if not (1 <= channels <= 6 and 1 <= width <= 4 and samples and samples % channels == 0):
        raise NotAFrameError
    if bytes(data[at : at + 4]) == b"MDE\0":
        if (size := int.from_bytes(data[at + 4 : at + 8], "little")) > _LONGEST_MDE:
            raise NotAFrameError
        if len(data) < (at := at + 8 + size) + 8:
            return None
    if data[at : at + 8] != _segment(b"DAT", samples * width):
        raise NotAFrameError
    end = at + 8 + samples * width
    if len(data) < end + 12:
        return None
    raw = np.frombuffer(data[: end + 10], np.uint8)
    if data[end : end + 8] != _segment(b"SUM", 4) or raw.sum() % 65536 != int.from_bytes(
        data[end + 10 : end + 12], "little"
    ):
        raise NotAFrameError
    wide = np.zeros((samples, 4), np.uint8)
    wide[:, 4 - width :] = raw[at + 8 : end].reshape(samples, width)
    counts = (wide.view("<i4") >> 8 * max(1, 4 - width)).reshape(-1, channels).T
    low_bytes = wide[:, 0].reshape(-1, channels).T if wide[:, 0].any() else None
    name = serial.decode("ascii", "replace").strip(" \0")
    return Packet(name, counter, second, counts, gps_counter, low_bytes), end + 12


class EarthDataSender(Sender):
    def __init__(self, device: Device) -> None:
        super().__init__(device)
        rate = device.profile.adc.rate_hz
        if not rate.is_integer():
            raise InputError(
                f"an Earth Data packet is one second, so {rate:g} Hz will not do; give a whole [adc] rate_hz"
            )
        if not 0 <= self._clock.time_ns(0) < 2**32 * SECOND_NS:
            raise InputError("Earth Data can carry dates only from 1970 to 2106; move the clock with --start")
        require_line(device.profile, "earthdata", 12 * rate * device.profile.link.sensors + 212)
        self._batcher, self._history = Batcher(device, int(rate), align=True), History(_REMEMBERED)
        self._seconds: deque[int] = deque(maxlen=_REMEMBERED)  # of the packets in the history
        self._gps_counter = 0
        self._heard = b""

    @property
    def behind(self) -> bool:
        return self._history.unsent > 4

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        for batch in self._batcher.add(counts, first):
            counter = self._history.end
            if batch.locked:
                self._gps_counter = counter
            station = self._device.ground.site.station
            packet = Packet(station, counter, batch.second, batch.counts, self._gps_counter)
            self._history.add(encode_packet(packet, wide=self._device.profile.adc.bits > _COUNT_BITS))
            self._seconds.append(batch.second)

    def receive(self, data: bytes, now_s: float) -> None:
        heard, used = self._heard + data, 0
        for match in _REQUEST.finditer(heard):
            used = match.end()
            # SeisComP sends a sum under 16 as one digit and a zero byte.
            if int(match[2].rstrip(b"\0"), 16) == sum(match[0][:15]) % 256:
                self._rewind(int(match[1], 16))
        self._heard = heard[used:][-16:]

    def transmit(self, now_s: float) -> bytes:
        return self._history.take()

    def _rewind(self, second: int) -> None:
        """Where the clock has stepped, a second may occur twice or not at all."""
        numbered = list(enumerate(self._seconds, self._history.end - len(self._seconds)))
        same = [number for number, stamped in numbered if stamped == second]
        later = [number for number, stamped in numbered if stamped > second]
        if same or later:
            self._history.rewind(same[-1] if same else later[0])


class EarthDataReceiver(Receiver):
    """Packets are ordered by their counter, which runs on when the clock steps."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._scanner = Scanner(_segment(b"MOD", _MOD.size), _parse)
        self._order = Reorderer[Packet](capacity=120, ask_every=20)
        self._delivered: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED)  # counters and seconds
        self._wide = self._uses_low_bytes = profile.adc.bits > _COUNT_BITS

    def feed(self, data: bytes, now_s: float) -> tuple[list[Received], bytes]:
        events: list[Received] = []
        requests = b""
        for found in self._scanner.feed(data):
            if isinstance(found, Discarded):
                events.append(found)
                continue
            if self._has_restarted(found):
                events += self._events(self._order.restart(found.counter))
                self._delivered.clear()
            events += self._events(self._order.offer(found.counter, found))
            if (wanted := self._order.wanted(now_s)) is not None:
                requests += resend_request(self._second_of(wanted))
        return events, requests

    def flush(self) -> list[Received]:
        return self._events(self._order.flush())

    def _has_restarted(self, packet: Packet) -> bool:
        """In a resend, the counter and the time go back together."""
        expected = self._order.expected
        if expected is None:
            return False
        if packet.counter >= expected:
            return packet.counter > expected + _REMEMBERED
        return all(second - counter != packet.second - packet.counter for counter, second in self._delivered)

    def _second_of(self, counter: int) -> int:
        """Of a missing packet. The clock may have stepped on either side of it, so the earlier guess is taken."""
        after = self._order.held[min(self._order.held)]
        _, before_s = self._delivered[-1]
        return max(0, min(before_s + 1, after.second - (after.counter - counter)))

    def _events(self, packets: list[Packet]) -> list[Received]:
        events: list[Received] = []
        for packet in packets:
            unbroken = bool(self._delivered) and packet.counter == self._delivered[-1][0] + 1
            self._delivered.append((packet.counter, packet.second))
            events.append(_lock_state(packet))
            counts, extra_bits = self._whole_samples(packet)
            for index, row in enumerate(counts):
                chunk = numbered_chunk(packet.serial, index, row, packet.second * SECOND_NS, len(row))
                events.append(dataclasses.replace(chunk, unbroken=unbroken, extra_bits=extra_bits))
        return events

    def _whole_samples(self, packet: Packet) -> tuple[NDArray[np.int32], int]:
        """Once a device has used its fourth byte, all 32 bits are kept."""
        self._uses_low_bytes |= packet.low_bytes is not None
        if not self._uses_low_bytes:
            return packet.counts, 0
        whole = packet.counts << _LOW_BITS
        if packet.low_bytes is not None:
            whole += packet.low_bytes
        return whole, 0 if self._wide else _LOW_BITS


def _lock_state(packet: Packet) -> LockState:
    unlocked_s = packet.counter - packet.gps_counter if packet.gps_counter else math.inf
    return LockState(packet.second * SECOND_NS, packet.gps_counter == packet.counter, unlocked_s)


CODEC = Codec(sender=EarthDataSender, receiver=EarthDataReceiver)
