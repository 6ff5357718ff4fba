"""Frames of the native protocol: COBS between zero bytes, with a CRC-32. See docs/protocol.md."""

import struct
import zlib
from dataclasses import dataclass

VERSION = 1
MAX_PAYLOAD = 2048
_HEADER = struct.Struct("<BBH")
_LONGEST_ENCODED = MAX_PAYLOAD + 32


@dataclass(frozen=True)
class Frame:
    kind: int
    sequence: int
    payload: bytes = b""
    version: int = VERSION


@dataclass(frozen=True)
class Discarded:
    n_bytes: int
    reason: str


def encode_frame(frame: Frame) -> bytes:
    if len(frame.payload) > MAX_PAYLOAD:
        raise ValueError(f"a payload of {len(frame.payload)} bytes is over the limit of {MAX_PAYLOAD}")
    body = _HEADER.pack(frame.version, frame.kind, frame.sequence) + frame.payload
    return b"\0" + stuff(body + zlib.crc32(body).to_bytes(4, "little")) + b"\0"


class FrameDecoder:
    def __init__(self) -> None:
        self._partial = b""

    def feed(self, chunk: bytes) -> list[Frame | Discarded]:
        """Return the events that this chunk completes. At most one partial frame is held."""
        *whole, self._partial = (self._partial + chunk).split(b"\0")
        events = [_decode(piece) for piece in whole if piece]
        if len(self._partial) > _LONGEST_ENCODED:
            events.append(Discarded(len(self._partial), "too long"))
            self._partial = b""
        return events


def stuff(data: bytes) -> bytes:
    """Consistent overhead byte stuffing: replace each zero by the distance to the next."""
    out = bytearray()
    for run in data.split(b"\0"):
        while len(run) >= 254:
            out += b"\xff" + run[:254]
            run = run[254:]
        out.append(len(run) + 1)
        out += run
    return bytes(out)


def _unstuff(data: bytes) -> bytes | None:
    out, at = bytearray(), 0
    while at < len(data):
        code = data[at]
        out += data[at + 1 : at + code]
        at += code
        if code < 255 and at < len(data):
            out.append(0)
    return bytes(out) if at == len(data) else None


def _decode(piece: bytes) -> Frame | Discarded:
    body = _unstuff(piece)
    if body is None or not _HEADER.size + 4 <= len(body) <= _HEADER.size + MAX_PAYLOAD + 4:
        return Discarded(len(piece), "malformed")
    if zlib.crc32(body[:-4]) != int.from_bytes(body[-4:], "little"):
        return Discarded(len(piece), "bad CRC")
    version, kind, sequence = _HEADER.unpack_from(body)
    return Frame(kind, sequence, body[_HEADER.size : -4], version)
