"""Güralp's GCF over a serial line, with block recovery."""

import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.clock import DeviceClock
from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from firmware_sim.wire.codec import SECOND_NS, Batcher, Chunk, Codec, Message, Received, Receiver, Sender, require_line
from firmware_sim.wire.framing import Discarded
from firmware_sim.wire.recovery import History, Reorderer
from firmware_sim.wire.scanning import NotAFrameError, Scanner

EPOCH_S = 627_264_000  # 1989-11-17
ACK, NACK = 1, 2
# Rate codes that do not stand for themselves: the rate, and the parts of a second on which a block may start.
_SPECIAL = {
    157: (0.1, 1), 161: (0.125, 1), 162: (0.2, 1), 164: (0.25, 1), 167: (0.5, 1),
    171: (400, 8), 174: (500, 2), 175: (800, 16), 176: (1000, 4), 179: (2000, 8),
    181: (4000, 16), 182: (625, 5), 191: (1250, 5), 193: (2500, 10), 194: (5000, 20),
}  # fmt: skip
_HEADER = struct.Struct(">IIIBBBB")
_MOST_RECORDS = 250
_PAUSE_S = 0.15
_STATUS_EVERY_S = 60


@dataclass(frozen=True, eq=False)
class GcfBlock:
    system: str
    stream: str
    start_ns: int
    rate_hz: float = 0.0  # 0 for a block without samples
    counts: NDArray[np.int32] | None = None
    text: bytes = b""


def rate_code(rate_hz: float) -> tuple[int, int]:
    """Return the code for a rate, and into how many parts it divides the second."""
    for code, (rate, parts) in _SPECIAL.items():
        if rate == rate_hz:
            return code, parts
    if rate_hz != int(rate_hz) or not 0 < rate_hz <= 250 or rate_hz in _SPECIAL:
        fast = ", ".join(str(rate) for rate in sorted(rate for rate, _ in _SPECIAL.values() if rate > 250))
        raise InputError(
            f"GCF cannot carry {rate_hz:g} Hz. It carries whole rates up to 250 Hz (except "
            f"{', '.join(map(str, _SPECIAL))}) and {fast} Hz. Set [adc] rate_hz to one of those, such as 200 or 500; "
            "or use --profile modern-24, or --protocol earthdata"
        )
    return int(rate_hz), 1


def _differences_per_word(samples: int, reach: int) -> int:
    for per_word in (4, 2):
        bits = 32 // per_word
        if samples % per_word == 0 and reach < 2 ** (bits - 1):
            return per_word
    return 1


def encode_block(block: GcfBlock, *, shorten: bool = True) -> bytes:
    """Use the narrowest differences that fit. `shorten` sends the widest as 24 bits."""
    code, parts = rate_code(block.rate_hz) if block.rate_hz else (0, 1)
    seconds, part = divmod((block.start_ns * parts + SECOND_NS // 2) // SECOND_NS, parts)
    day, second = divmod(seconds - EPOCH_S, 86_400)
    if not 0 <= day < 2**15:
        raise InputError("GCF can carry dates only from 1989-11-17 to 2079-08-04; move the clock with --start")
    if block.counts is None:
        body = block.text + b" " * (-len(block.text) % 4)
        compression, records = 4, len(body) // 4
    else:
        counts = block.counts.astype(np.int64)
        differences = np.diff(counts, prepend=counts[0])
        reach = max(differences.max(), -1 - differences.min())
        compression = _differences_per_word(len(counts), reach)
        packed = differences.astype(f">i{4 // compression}")
        if compression == 1 and shorten:
            packed = packed.view(np.uint8).reshape(-1, 4)[:, 1:]
        body = struct.pack(">i", counts[0]) + packed.tobytes() + struct.pack(">i", counts[-1])
        records = len(counts) // compression
    # The part of the second has its low four bits on top, and its fifth in bit 3.
    layout = compression | (part & 15) << 4 | (part & 16) >> 1
    return (
        _HEADER.pack(int(block.system, 36), int(block.stream, 36), day << 17 | second, 0, code, layout, records) + body
    )


def _system_name(word: int) -> int:
    """The name is in the low bits. The top two say how many of the others it takes."""
    if not word >> 31:
        return word
    name_bits = 21 if word >> 30 & 1 else 26
    return word & (1 << name_bits) - 1


def decode_block(data: bytes) -> GcfBlock:
    system, stream, date, _, code, layout, records = _HEADER.unpack_from(data)
    names = (np.base_repr(number, 36) for number in (_system_name(system), stream & 0x7FFF_FFFF))
    start_ns = (EPOCH_S + (date >> 17) * 86_400 + (date & 0x1FFFF)) * SECOND_NS
    if code == 0:
        return GcfBlock(next(names), next(names), start_ns, text=data[_HEADER.size :])
    rate_hz, parts = _SPECIAL.get(code, (code, 1))
    if parts > 1:
        start_ns += (layout >> 4 | (layout & 8) << 1) * SECOND_NS // parts
    (first,), (last,), body = struct.unpack_from(">i", data, 16), struct.unpack(">i", data[-4:]), data[20:-4]
    if len(body) == 3 * records:
        bits, differences = 24, np.frombuffer(body, np.uint8).reshape(-1, 3) @ np.array([1 << 16, 1 << 8, 1])
    else:
        bits, differences = 32, np.frombuffer(body, f">i{4 // (layout & 7)}").astype(np.int64)
    # A full-scale swing overflows its difference, so the running total wraps as well.
    half = 1 << bits - 1
    counts = (first + np.cumsum(differences) + half) % (2 * half) - half
    if counts[-1] != last or differences[0]:
        raise NotAFrameError
    return GcfBlock(next(names), next(names), start_ns, rate_hz, counts.astype(np.int32))


def encode_frame(sequence: int, block: bytes) -> bytes:
    frame = b"G" + struct.pack(">BH", sequence % 256, len(block)) + block
    return frame + struct.pack(">H", sum(frame) % 65536)


def _parse(data: memoryview) -> tuple[tuple[int, GcfBlock], int] | None:
    if len(data) < 20:
        return None
    sequence, size, code, layout, records = struct.unpack_from(">xBH13xBBB", data)
    compression = layout & 7
    fits = size == 24 + 4 * records or (compression == 1 and size == 24 + 3 * records)
    if not 16 <= size <= 1024 or (code and not (fits and records and compression in (1, 2, 4) and code <= 250)):
        raise NotAFrameError
    if len(data) < size + 6:
        return None
    if sum(data[: size + 4]) % 65536 != int.from_bytes(data[size + 4 : size + 6]):
        raise NotAFrameError
    return (sequence, decode_block(bytes(data[4 : size + 4]))), size + 6


def reply(kind: int, stream: str, wanted: int = 0) -> bytes:
    s0, s1, s2, s3 = int(stream, 36).to_bytes(4, "little")
    return bytes([kind, s0, wanted, s1, s2, s3])


class GcfSender(Sender):
    def __init__(self, device: Device) -> None:
        super().__init__(device)
        profile = device.profile
        rate = round(profile.adc.rate_hz)
        step = rate // rate_code(profile.adc.rate_hz)[1]
        size = step if rate <= 250 else _MOST_RECORDS // step * step
        require_line(
            profile, "gcf", 3 * rate * ((2 if profile.adc.bits < 16 else 4 - profile.link.gcf_24_bit) + 30 / size)
        )
        # Six characters fit only up to ZIK0ZJ, and a leading zero would be lost.
        unit = device.ground.site.station.upper().lstrip("0")[:4] or "EMU"
        self._unit = unit if int(f"{unit}Z2", 36) < 2**31 else unit[:3]
        self._tails = {reply(ACK, self._unit + end)[3:] for end in ("Z2", "N2", "E2", "00")}
        self._batcher, self._history = Batcher(device, size, align=True), History(255)
        self._replies, self._heard_s = b"", 0.0
        self._status_due_ns = 0
        self._sending, self._paused_until_s = False, 0.0
        self._status(DeviceClock(device).time_ns(device.samples))

    @property
    def behind(self) -> bool:
        return self._history.unsent > 12

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        for start_ns, batch in self._batcher.add(counts, first):
            if start_ns >= self._status_due_ns:
                self._status(start_ns)
            for component, row in zip("ZNE", batch, strict=True):
                self._add(
                    GcfBlock(self._unit, f"{self._unit}{component}2", start_ns, self._device.profile.adc.rate_hz, row)
                )

    def receive(self, data: bytes, now_s: float) -> None:
        self._replies, self._heard_s = self._replies + data, now_s
        self._obey(complete=False)

    def transmit(self, now_s: float) -> bytes:
        if now_s - self._heard_s > 0.02:
            self._obey(complete=True)
        if self._sending:  # the last frame has just left the line
            self._sending, self._paused_until_s = False, now_s + _PAUSE_S
        if now_s < self._paused_until_s:
            return b""
        frame = self._history.take()
        self._sending = bool(frame)
        return frame

    def _obey(self, complete: bool) -> None:
        """Nothing marks a reply as two bytes or six, so a short one is known by the silence after it."""
        while len(self._replies) >= (2 if complete else 6):
            kind, size = self._replies[0], 6 if self._replies[3:6] in self._tails else 2
            if kind == NACK:
                last = self._history.next - 1
                self._history.rewind(last - (last - self._replies[2]) % 256 if size == 6 else last)
            if kind in (ACK, NACK):
                self._sending, self._paused_until_s = False, 0.0
            self._replies = self._replies[size if kind in (ACK, NACK) else 1 :]

    def _status(self, time_ns: int) -> None:
        self._status_due_ns = time_ns + _STATUS_EVERY_S * SECOND_NS
        self._add(GcfBlock(self._unit, f"{self._unit}00", time_ns, text=b"seisrig emulator, no GPS\r\n"))

    def _add(self, block: GcfBlock) -> None:
        self._history.add(
            encode_frame(self._history.end, encode_block(block, shorten=self._device.profile.link.gcf_24_bit))
        )


class GcfReceiver(Receiver):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._scanner = Scanner(b"G", _parse)
        self._order = Reorderer[GcfBlock](capacity=200, ask_every=40)
        self._latest_ns: dict[str, int] = {}  # delivered, by stream

    def feed(self, data: bytes, now_s: float) -> tuple[list[Received], bytes]:
        events: list[Received] = []
        replies = b""
        for found in self._scanner.feed(data):
            if isinstance(found, Discarded):
                events.append(found)
                continue
            sequence, block = found
            events += self._events(self._place(sequence, block))
            wanted = self._order.wanted(now_s)
            replies += reply(ACK, block.stream) if wanted is None else reply(NACK, block.stream, wanted % 256)
        return events, replies

    def flush(self) -> list[Received]:
        return self._events(self._order.flush())

    def _place(self, sequence: int, block: GcfBlock) -> list[GcfBlock]:
        """A number alone cannot tell a repeat from a block 256 later or one after a reset, so times decide."""
        expected = sequence if self._order.expected is None else self._order.expected
        number, ready = expected + (sequence - expected) % 256, []
        if number != expected and block.start_ns <= self._latest_ns.get(block.stream, 0):
            return []
        held = self._order.held.items()
        if any(n >= number and b.stream == block.stream and b.start_ns < block.start_ns for n, b in held):
            ready, self._order.expected = self._order.flush(), number
        return ready + self._order.offer(number, block)

    def _events(self, blocks: list[GcfBlock]) -> list[Received]:
        events: list[Received] = []
        if len(self._latest_ns) > 256:
            self._latest_ns.clear()
        for block in blocks:
            self._latest_ns[block.stream] = block.start_ns
            if block.counts is not None:
                events.append(
                    Chunk(block.stream[:-2], block.stream[-2:-1], block.counts, block.start_ns, block.rate_hz)
                )
            elif block.stream.endswith("00"):
                events.append(Message(block.start_ns, block.text.decode("ascii", "replace").strip()))
        return events


CODEC = Codec(sender=GcfSender, receiver=GcfReceiver)
