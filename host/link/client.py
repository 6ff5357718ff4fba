"""The host's end of the native protocol."""

import contextlib
import secrets
import struct
import zlib
from collections import deque
from collections.abc import Callable, Generator
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from firmware_sim.bank import Measurement, Window
from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.recorder import RecordInfo
from firmware_sim.wire import messages
from firmware_sim.wire.framing import MAX_PAYLOAD, Frame, FrameDecoder, encode_frame
from firmware_sim.wire.messages import U32, Identity, Kind, Refusal, Status
from firmware_sim.wire.samples import pack_samples, sample_bytes, unpack_samples
from host.link.transport import LinkError, Reconnecting, Transport, open_line

T = TypeVar("T")

DEFAULT_BAUD = 115_200
_SILENT_TRIES = 4  # twice as many once the device has been heard
_DAMAGED_TRIES = 40
_PATIENCE_S = 30.0  # for one request, however many tries that allows
_MAX_DESCRIPTION = 65_536
_MAX_RECORD_SAMPLES = 70_000_000
_STREAM_BACKLOG = 10_000  # frames


class StreamBlock(NamedTuple):
    first_sample: int  # a jump in this shows a gap
    start_ns: int
    counts: NDArray[np.int32]


class Client:
    """Talks to one digitizer, over a port or in this process. Use it in a `with` statement."""

    def __init__(self, port: str | Device | Transport, baud: int = DEFAULT_BAUD, *, timeout_s: float = 0.7) -> None:
        """`timeout_s` is how long the device may think, beyond the time that its answer takes to send."""
        self._line = Reconnecting(open_line(port, baud, patience_s=10 * timeout_s))
        self._timeout_s = timeout_s
        self._decoder = FrameDecoder()
        # A new host must not be taken for the last one repeating itself.
        self._sequence = secrets.randbelow(65536)
        self._understood = False
        self._identity: Identity | None = None
        self._streamed: deque[bytes] = deque(maxlen=_STREAM_BACKLOG)
        self._fetch_bytes = 1024
        self.retries = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._line.close()

    def identify(self) -> Identity:
        """Where the device is, and its profile with the present settings."""
        text, size, crc = b"", 1, 0
        while len(text) < size:
            reply = self._request(Kind.IDENTIFY, U32.pack(len(text)))
            size, crc = self._parsed(messages.DESCRIPTION.unpack_from, reply)
            text += (part := reply[messages.DESCRIPTION.size :])
            if not part or size > _MAX_DESCRIPTION:
                break
        if zlib.crc32(text) != crc:
            raise LinkError(f"{self._line.name}: the device's description fails its CRC; restart the device")
        self._identity = self._parsed(messages.decode_identity, text)
        return self._identity

    def configure(self, **settings: float) -> None:
        """Change any of `gain`, `enabled`, `on_ratio`, `off_ratio`, `sta_s` and `lta_s`."""
        numbers = {key: number for number, (_, key) in messages.SETTINGS.items()}
        if unknown := set(settings) - set(numbers):
            raise InputError(f"{unknown.pop()} cannot be configured; choose from {', '.join(numbers)}")
        self._request(Kind.CONFIGURE, b"".join(messages.SETTING.pack(numbers[k], v) for k, v in settings.items()))

    def status(self) -> Status:
        return self._parsed(messages.decode_status, self._request(Kind.STATUS))

    def records(self) -> list[RecordInfo]:
        """The stored records, oldest first."""
        infos: list[RecordInfo] = []
        while True:
            after = infos[-1].number if infos else 0
            page = self._parsed(messages.decode_listing, self._request(Kind.LIST, U32.pack(after)))
            infos += [info for info in page if info.number > after]
            if len(page) < messages.LIST_PAGE or page[-1].number <= after:
                return infos

    def fetch(self, record: RecordInfo) -> NDArray[np.int32]:
        """Return a record's counts, checked against its CRC. The rows are Z, N, E and any analyser's channels."""
        (bits, traces), data = self._format(), bytearray()
        width = sample_bytes(bits, traces)
        if record.samples > _MAX_RECORD_SAMPLES:
            raise LinkError(f"{self._line.name}: a record of {record.samples} samples is past the limit")
        while (done := len(data) // width) < record.samples:

            def request(done: int = done) -> bytes:
                samples = min(self._fetch_bytes // width, record.samples - done)
                return messages.FETCH.pack(record.number, done, samples)

            if not (part := self._request(Kind.FETCH, request)):
                break
            data += part
            self._fetch_bytes = min(MAX_PAYLOAD, self._fetch_bytes + 64)
        if len(data) != record.samples * width or zlib.crc32(data) != record.crc:
            raise LinkError(f"{self._line.name}: record {record.number} fails its CRC; it stays on the device")
        return unpack_samples(bytes(data), bits, traces)

    def measure(self, record: RecordInfo, window: Window | None = None) -> Measurement:
        """Measure a window of a stored record; without one, get the device's own measurement of P."""
        try:
            payload = U32.pack(record.number) + (messages.encode_window(window) if window else b"")
        except struct.error:
            raise InputError(f"{window} must hold whole numbers, with positions counted from 0") from None
        return self._parsed(messages.decode_measurement, self._request(Kind.MEASURE, payload))

    def acknowledge(self, record: RecordInfo) -> None:
        """Let the device erase a record. Call it only when the record is safe on disk."""
        self._request(Kind.ACKNOWLEDGE, messages.ACKNOWLEDGE.pack(record.number, record.crc))

    def trigger(self) -> int:
        """Begin a record now, and return the number that it will have."""
        return int(self._parsed(U32.unpack_from, self._request(Kind.TRIGGER))[0])

    def stream(self) -> Generator[StreamBlock, None, None]:
        """Yield live samples until the iterator is closed."""
        bits, traces = self._format()
        self._streamed.clear()
        self._request(Kind.STREAM, b"\1")
        try:
            while True:
                payload = self._next_streamed()
                counts = self._parsed(lambda data: unpack_samples(data, bits, traces), payload[messages.SAMPLES.size :])
                first, start_ns = self._parsed(messages.SAMPLES.unpack_from, payload)
                yield StreamBlock(first, start_ns, counts)
        except GeneratorExit:
            with contextlib.suppress(LinkError):
                self._request(Kind.STREAM, b"\0")

    def load(self, counts: NDArray[np.int32]) -> RecordInfo:
        """Inject samples, shaped (3, samples), behind the converter. `measure` takes the result for a record."""
        bits, _ = self._format()
        step = 480 // sample_bytes(bits)
        for first in range(0, counts.shape[1], step):
            self._request(Kind.LOAD, U32.pack(first) + pack_samples(counts[:, first : first + step], bits))
        return RecordInfo(number=messages.LOADED, start_ns=0, samples=counts.shape[1], trigger=0, gain=0, crc=0)

    def scan(self) -> list[int]:
        """The injected samples at which a trigger that starts from rest turns on."""
        return list(
            self._parsed(lambda data: struct.unpack_from(f"<x{sum(data[:1])}I", data), self._request(Kind.SCAN))
        )

    def wait(self, seconds: float) -> None:
        """Let time pass for the device."""
        until = self._line.now() + seconds
        while (left := until - self._line.now()) > 1e-9:
            self._receive(left)

    def _next_streamed(self) -> bytes:
        for _ in range(_SILENT_TRIES):
            deadline = self._line.now() + 2 * self._timeout_s + self._sending_s(MAX_PAYLOAD)
            while not self._streamed and self._line.now() < deadline:
                self._receive(self._timeout_s)
            if self._streamed:
                return self._streamed.popleft()
            self._request(Kind.STREAM, b"\1")  # a device that has been reset has forgotten to stream
        raise LinkError(f"{self._line.name}: the device answers but sends no samples; restart it")

    def _format(self) -> tuple[int, int]:
        profile = (self._identity or self.identify()).profile
        return profile.adc.bits, profile.traces

    def _sending_s(self, size: int) -> float:
        return 10 * size / self._line.baud

    def _parsed(self, decode: Callable[[bytes], T], payload: bytes) -> T:
        try:
            return decode(payload)
        except (struct.error, ValueError, KeyError, TypeError) as error:
            raise LinkError(
                f"{self._line.name}: the device's answer makes no sense ({error}); check its firmware, "
                "or upgrade seisrig"
            ) from None

    def _receive(self, timeout_s: float) -> tuple[bytes, list[Frame | None]]:
        """Read once. Damage comes back as None, and streamed samples are set aside."""
        data = self._line.read(timeout_s)
        frames = [event if isinstance(event, Frame) else None for event in self._decoder.feed(data)]
        self._streamed.extend(frame.payload for frame in frames if frame and frame.kind == Kind.SAMPLES)
        self._line.health.damaged += sum(frame is None or frame.kind == Kind.NAK for frame in frames)
        self._understood |= any(frame and frame.kind >= messages.REPLY for frame in frames)
        return data, frames

    def _request(self, kind: Kind, payload: bytes | Callable[[], bytes] = b"") -> bytes:
        """Send until answered. A payload given as a function is made anew for each try."""
        give_up = self._line.now() + _PATIENCE_S
        request, silences, heard = None, 0, False
        for _ in range(_DAMAGED_TRIES):
            body = payload() if callable(payload) else payload
            if request is None or request.payload != body:
                self._sequence = (self._sequence + 1) % 65536
                request = Frame(kind, self._sequence, body)
            self._line.write(encode_frame(request))
            reply, noisy, timed_out = self._await(request)
            if reply is not None:
                return reply
            self.retries += 1
            self._fetch_bytes = max(96, self._fetch_bytes // 2)
            heard |= noisy
            silences = silences + 1 if timed_out and not (noisy and self._understood) else 0
            if silences == _SILENT_TRIES * (1 + self._understood) or self._line.now() > give_up:
                break
        raise LinkError(f"{self._line.name}: {self._diagnosis(heard and not (self._understood and silences))}")

    def _await(self, request: Frame) -> tuple[bytes | None, bool, bool]:
        """Return the reply if it came, whether any byte came, and whether the time ran out."""
        longest = MAX_PAYLOAD if self._understood else 2 * messages.DESCRIPTION_CHUNK
        deadline = self._line.now() + self._timeout_s + self._sending_s(longest if self._understood else 40)
        latest, noisy = deadline + self._sending_s(longest), False
        while (left := (latest if noisy else deadline) - self._line.now()) > 0:
            data, frames = self._receive(left)
            noisy |= bool(data)
            for frame in filter(None, frames):
                if frame == request:
                    raise LinkError(f"{self._line.name}: the port echoes what is sent; remove the loopback")
                if frame.kind == Kind.ERROR and frame.payload[:1] == bytes([Refusal.PORT_BUSY]):
                    raise LinkError(f"{self._line.name}: the port is busy: another host is connected; wait for it")
                if frame.sequence == request.sequence and frame.kind == Kind.ERROR:
                    reason = frame.payload[1:].decode(errors="replace")
                    raise LinkError(f"{self._line.name}: the device refused: {reason}")
                if frame.sequence == request.sequence and frame.kind == request.kind | messages.REPLY:
                    return frame.payload, True, False
            if frames and (frames[-1] is None or frames[-1].kind == Kind.NAK):
                return None, True, False
        return None, noisy, True

    def _diagnosis(self, heard: bool) -> str:
        if heard and self._understood:
            return "the line damages too many frames; check the cable, or lower the baud rate at both ends"
        if heard:
            return (
                f"bytes arrive but form no frame, so the baud rate is probably not {self._line.baud}; "
                "give the device's with --baud, and check which protocol it speaks"
            )
        return "no answer: the line is silent; check that the device is on and connected to this port"
