"""Earth Data's PS6-24 packets, one for each second, with resend."""

import re
import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from firmware_sim.wire.codec import SECOND_NS, Batcher, Chunk, Codec, Received, Receiver, Sender, require_line
from firmware_sim.wire.framing import Discarded
from firmware_sim.wire.recovery import History, Reorderer
from firmware_sim.wire.scanning import NotAFrameError, Scanner

# Name, firmware, serial number, test pattern, counter, channels, samples, bytes in each; time; GPS counter.
_MOD = struct.Struct("<12s6s6s8sIHHH52xI10xI72x")
_REQUEST = re.compile(rb"\$RP([0-9A-F]{8})0000([0-9A-F][0-9A-F\0])")
_LONGEST_MDE = 256


@dataclass(frozen=True, eq=False)
class Packet:
    serial: str
    counter: int
    second: int  # since 1970
    counts: NDArray[np.int32]  # (channels, rate)


def _segment(name: bytes, size: int) -> bytes:
    return name + b"\0" + struct.pack("<I", size)


def encode_packet(packet: Packet) -> bytes:
    """Four bytes for each sample, with the count in the top three."""
    counts, serial = packet.counts, f" {packet.serial[:4]:4} ".encode()
    sizes = len(counts), counts.size, 4
    mod = _MOD.pack(b"seisrig     ", b"V2.260", serial, b"", packet.counter, *sizes, packet.second, packet.counter)
    data = (counts.T << 8).astype("<i4").tobytes()
    body = _segment(b"MOD", len(mod)) + mod + _segment(b"DAT", len(data)) + data + _segment(b"SUM", 4) + b"\0\0"
    return body + struct.pack("<H", sum(body) % 65536)


def resend_request(second: int) -> bytes:
    text = b"$RP%08X0000" % second
    return text + b"%02X" % (sum(text) % 256)


def _parse(data: memoryview) -> tuple[Packet, int] | None:
    at = 8 + _MOD.size
    if len(data) < at + 8:
        return None
    _, _, serial, _, counter, channels, samples, width, second, _ = _MOD.unpack_from(data, 8)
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
    return Packet(serial.decode("ascii", "replace").strip(" \0"), counter, second, counts), end + 12


class EarthDataSender(Sender):
    def __init__(self, device: Device) -> None:
        super().__init__(device)
        rate = device.profile.adc.rate_hz
        if not rate.is_integer():
            raise InputError(
                f"an Earth Data packet is one second, so {rate:g} Hz will not do; give a whole [adc] rate_hz"
            )
        if not 0 <= device.ground.start_ns < 2**32 * SECOND_NS:
            raise InputError("Earth Data can carry dates only from 1970 to 2106; move the clock with --start")
        require_line(device.profile, "earthdata", 12 * rate + 212)
        self._batcher, self._history = Batcher(device, int(rate), align=True), History(300)
        self._first_second = 0  # of the packet with counter 0
        self._heard = b""

    @property
    def behind(self) -> bool:
        return self._history.unsent > 4

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        for start_ns, batch in self._batcher.add(counts, first):
            second = (start_ns + SECOND_NS // 2) // SECOND_NS
            self._first_second = second - self._history.end
            self._history.add(encode_packet(Packet(self._device.ground.site.station, self._history.end, second, batch)))

    def receive(self, data: bytes, now_s: float) -> None:
        heard, used = self._heard + data, 0
        for match in _REQUEST.finditer(heard):
            used = match.end()
            # SeisComP sends a sum under 16 as one digit and a zero byte.
            if int(match[2].rstrip(b"\0"), 16) == sum(match[0][:15]) % 256:
                self._history.rewind(int(match[1], 16) - self._first_second)
        self._heard = heard[used:][-16:]

    def transmit(self, now_s: float) -> bytes:
        return self._history.take()


class EarthDataReceiver(Receiver):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._scanner = Scanner(_segment(b"MOD", _MOD.size), _parse)
        self._order = Reorderer[Packet](capacity=120, ask_every=20)

    def feed(self, data: bytes, now_s: float) -> tuple[list[Received], bytes]:
        events: list[Received] = []
        requests = b""
        for found in self._scanner.feed(data):
            if isinstance(found, Discarded):
                events.append(found)
                continue
            events += _chunks(self._order.offer(found.second, found))
            if (wanted := self._order.wanted(now_s)) is not None:
                requests += resend_request(wanted)
        return events, requests

    def flush(self) -> list[Received]:
        return _chunks(self._order.flush())


def _chunks(packets: list[Packet]) -> list[Received]:
    return [
        Chunk(packet.serial, component, row, packet.second * SECOND_NS, len(row))
        for packet in packets
        for component, row in zip("ZNE456", packet.counts, strict=False)
    ]


CODEC = Codec(sender=EarthDataSender, receiver=EarthDataReceiver)
