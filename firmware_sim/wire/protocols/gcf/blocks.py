"""Güralp's GCF blocks, their serial frames, and the replies to them."""

import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.errors import InputError
from firmware_sim.wire.codec import SECOND_NS
from firmware_sim.wire.scanning import BadFrameError, NotAFrameError

EPOCH_S = 627_264_000  # 1989-11-17
ACK, NACK = 1, 2
# Rate codes that do not stand for themselves: the rate, and the parts of a second on which a block may start.
_SPECIAL = {
    157: (0.1, 1), 161: (0.125, 1), 162: (0.2, 1), 164: (0.25, 1), 167: (0.5, 1),
    171: (400, 8), 174: (500, 2), 175: (800, 16), 176: (1000, 4), 179: (2000, 8),
    181: (4000, 16), 182: (625, 5), 191: (1250, 5), 193: (2500, 10), 194: (5000, 20),
}  # fmt: skip
_HEADER = struct.Struct(">IIIBBBB")
MOST_RECORDS = 250  # of four bytes, in a block
MOST_SAMPLES = 4 * MOST_RECORDS
FIRST_TAP = 2  # of the emulator's first sensor
STEERED = b"\xff"  # the third byte of a CD block, while GPS steers the clock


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


def differences_per_word(counts: NDArray[np.int32]) -> int:
    """As many as will fit."""
    differences = np.diff(counts.astype(np.int64), prepend=counts[0])
    reach = max(differences.max(), -1 - differences.min())
    for per_word in (4, 2):
        bits = 32 // per_word
        if len(counts) % per_word == 0 and reach < 2 ** (bits - 1):
            return per_word
    return 1


def encode_block(block: GcfBlock, *, shorten: bool = True) -> bytes:
    """Use the narrowest differences that fit. `shorten` sends the widest as 24 bits, if the samples allow."""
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
        compression = differences_per_word(block.counts)
        packed = differences.astype(f">i{4 // compression}")
        if compression == 1 and shorten and -(2**23) <= counts.min() <= counts.max() < 2**23:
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
        raise BadFrameError
    return GcfBlock(next(names), next(names), start_ns, rate_hz, counts.astype(np.int32))


def encode_frame(sequence: int, block: bytes) -> bytes:
    frame = b"G" + struct.pack(">BH", sequence % 256, len(block)) + block
    return frame + struct.pack(">H", sum(frame) % 65536)


def parse_frame(data: memoryview) -> tuple[tuple[int, GcfBlock], int] | None:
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
        raise BadFrameError if code or size == 16 + 4 * records else NotAFrameError
    return (sequence, decode_block(bytes(data[4 : size + 4]))), size + 6


def reply(kind: int, stream: str, wanted: int = 0) -> bytes:
    s0, s1, s2, s3 = int(stream, 36).to_bytes(4, "little")
    return bytes([kind, s0, wanted, s1, s2, s3])
