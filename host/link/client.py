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

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.recorder import RecordInfo
from firmware_sim.tables import SETTINGS
from firmware_sim.window import Measurement, Window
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
_SEQUENCES = 2**16
_BITS_PER_BYTE = 10  # with the start and stop bits
_SHORT_FRAME = 40  # bytes, in which an unknown device must have begun to answer
_LOAD_BYTES = 480
_OPENING_TIMEOUTS = 10  # for which a socket that refuses the connection is tried
# The size of a piece of a record: it grows with each success, and halves with each retry.
_FIRST_FETCH_BYTES = 1024
_FETCH_GROWTH_BYTES = 64
_LEAST_FETCH_BYTES = 96


class StreamBlock(NamedTuple):
    """Live samples from a native device.

    Attributes:
        first_sample: The number of the first, by the device's count. A jump in it shows a gap.
        start_ns: Its time, since 1970, UTC.
        counts: A row each for Z, N, E and any channels of an analyser.
    """

    first_sample: int
    start_ns: int
    counts: NDArray[np.int32]


class _Answer(NamedTuple):
    payload: bytes | None  # None if no reply came
    heard: bool  # whether any byte did
    timed_out: bool


class Client:
    """Talks to one digitizer on the native protocol, over a port or in this process. Use it in a `with` statement.

    A request is sent again until it is answered. If the line is silent, busy or too damaged, or the device
    refuses, a method raises `LinkError`.

    Args:
        port: A serial port, a pyserial URL, or an emulated device, whose time passes only while it is waited for.
        baud: The line's speed in bit/s.
        timeout_s: How long the device may think, beyond the time that its answer takes to send.

    Attributes:
        retries: How many requests have had to be sent again.

    >>> from firmware_sim import Device
    >>> from host import Client
    >>> with Client(Device("myk-1979")) as client:
    ...     client.configure(gain=100)
    ...     client.identify().profile.amplifier.gain
    100.0
    """

    def __init__(self, port: str | Device | Transport, baud: int = DEFAULT_BAUD, *, timeout_s: float = 0.7) -> None:
        self._line = Reconnecting(open_line(port, baud, patience_s=_OPENING_TIMEOUTS * timeout_s))
        self._timeout_s = timeout_s
        self._decoder = FrameDecoder()
        # A new host must not be taken for the last one repeating itself.
        self._sequence = secrets.randbelow(_SEQUENCES)
        self._understood = False
        self._identity: Identity | None = None
        self._streamed: deque[bytes] = deque(maxlen=_STREAM_BACKLOG)
        self._fetch_bytes = _FIRST_FETCH_BYTES
        self.retries = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the port."""
        self._line.close()

    def identify(self) -> Identity:
        """Ask the device to describe itself.

        Returns:
            Where it is, and its profile with the present settings.
        """
        text = b""
        while True:
            reply = self._request(Kind.IDENTIFY, U32.pack(len(text)))
            size, crc = self._parsed(messages.DESCRIPTION.unpack_from, reply)
            part = reply[messages.DESCRIPTION.size :]
            text += part
            if len(text) >= size or not part or size > _MAX_DESCRIPTION:
                break
        if zlib.crc32(text) != crc:
            raise LinkError(f"{self._line.name}: the device's description fails its CRC; restart the device")
        self._identity = self._parsed(messages.decode_identity, text)
        return self._identity

    def configure(self, **settings: float) -> None:
        """Change the device's gain or trigger.

        Args:
            **settings: Any of `gain`, the amplifier's in V/V; `enabled`, whether the trigger is on; `on_ratio`
                and `off_ratio`, its thresholds of STA over LTA; and `sta_s` and `lta_s`, the lengths of those averages.
        """
        numbers = {key: number for number, (_, key) in SETTINGS.items()}
        if unknown := set(settings) - set(numbers):
            raise InputError(f"{unknown.pop()} cannot be configured; choose from {', '.join(numbers)}")
        packed = [messages.SETTING.pack(numbers[key], value) for key, value in settings.items()]
        self._request(Kind.CONFIGURE, b"".join(packed))

    def status(self) -> Status:
        """Ask how the device stands.

        Returns:
            The state of its trigger and its store.
        """
        return self._parsed(messages.decode_status, self._request(Kind.STATUS))

    def records(self) -> list[RecordInfo]:
        """List the device's store.

        Returns:
            The records, oldest first.
        """
        infos: list[RecordInfo] = []
        while True:
            after = infos[-1].number if infos else 0
            page = self._parsed(messages.decode_listing, self._request(Kind.LIST, U32.pack(after)))
            infos += [info for info in page if info.number > after]
            if len(page) < messages.LIST_PAGE or page[-1].number <= after:
                return infos

    def fetch(self, record: RecordInfo) -> NDArray[np.int32]:
        """Fetch a record's samples, and check them against its CRC.

        Args:
            record: One of `records()`.

        Returns:
            Counts, with a row each for Z, N, E and any channels of an analyser.
        """
        bits, traces = self._format()
        data = bytearray()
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
            self._fetch_bytes = min(MAX_PAYLOAD, self._fetch_bytes + _FETCH_GROWTH_BYTES)
        if len(data) != record.samples * width or zlib.crc32(data) != record.crc:
            raise LinkError(f"{self._line.name}: record {record.number} fails its CRC; it stays on the device")
        return unpack_samples(bytes(data), bits, traces)

    def measure(self, record: RecordInfo, window: Window | None = None) -> Measurement:
        """Have the device run its filter channels over a stored record.

        Args:
            record: One of `records()`, or what `load` returned.
            window: The samples and component to measure. Without one, the device gives its own measurement of P.

        Returns:
            Each channel's peak, duration and energy, in the device's integers.
        """
        try:
            payload = U32.pack(record.number) + (messages.encode_window(window) if window else b"")
        except struct.error:
            raise InputError(f"{window} must hold whole numbers, with positions counted from 0") from None
        return self._parsed(messages.decode_measurement, self._request(Kind.MEASURE, payload))

    def acknowledge(self, record: RecordInfo) -> None:
        """Let the device erase a record. Call it only when the record is safe on disk.

        Args:
            record: One of `records()`.
        """
        self._request(Kind.ACKNOWLEDGE, messages.ACKNOWLEDGE.pack(record.number, record.crc))

    def trigger(self) -> int:
        """Begin a record now.

        Returns:
            The number that it will have.
        """
        (number,) = self._parsed(U32.unpack_from, self._request(Kind.TRIGGER))
        return int(number)

    def stream(self) -> Generator[StreamBlock, None, None]:
        """Have the device send its samples as it takes them.

        Returns:
            An iterator of blocks. Closing it stops the stream.
        """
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
        """Inject samples behind the converter, to test the trigger and the filter channels.

        Args:
            counts: A row each for Z, N and E.

        Returns:
            What `measure` takes for their record.
        """
        bits, _ = self._format()
        step = _LOAD_BYTES // sample_bytes(bits)
        for first in range(0, counts.shape[1], step):
            self._request(Kind.LOAD, U32.pack(first) + pack_samples(counts[:, first : first + step], bits))
        return RecordInfo(number=messages.LOADED, start_ns=0, samples=counts.shape[1], trigger=0, gain=0, crc=0)

    def scan(self) -> list[int]:
        """Run the trigger, from rest, over the samples that `load` injected.

        Returns:
            The indices of the samples at which it turns on.
        """
        return self._parsed(_decode_onsets, self._request(Kind.SCAN))

    def wait(self, seconds: float) -> None:
        """Let time pass for the device.

        Args:
            seconds: How long. For a device in this process, it is simulated time.
        """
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
        return _BITS_PER_BYTE * size / self._line.baud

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
        request = None
        silences = 0  # in a row
        heard = False
        for _ in range(_DAMAGED_TRIES):
            body = payload() if callable(payload) else payload
            if request is None or request.payload != body:
                self._sequence = (self._sequence + 1) % _SEQUENCES
                request = Frame(kind, self._sequence, body)
            self._line.write(encode_frame(request))
            answer = self._await(request)
            if answer.payload is not None:
                return answer.payload
            self.retries += 1
            self._fetch_bytes = max(_LEAST_FETCH_BYTES, self._fetch_bytes // 2)
            heard |= answer.heard
            # Bytes are a sign of life only from a device that has made sense before.
            alive = not answer.timed_out or (answer.heard and self._understood)
            silences = 0 if alive else silences + 1
            most_silences = 2 * _SILENT_TRIES if self._understood else _SILENT_TRIES
            if silences == most_silences or self._line.now() > give_up:
                break
        fell_silent = self._understood and silences > 0
        raise LinkError(f"{self._line.name}: {self._diagnosis(heard and not fell_silent)}")

    def _await(self, request: Frame) -> _Answer:
        """Wait for the reply to begin, and once bytes have come, for as long as the longest could take."""
        if self._understood:
            opening, longest = MAX_PAYLOAD, MAX_PAYLOAD
        else:
            opening, longest = _SHORT_FRAME, 2 * messages.DESCRIPTION_CHUNK
        deadline = self._line.now() + self._timeout_s + self._sending_s(opening)
        heard = False
        while (left := deadline - self._line.now()) > 0:
            data, frames = self._receive(left)
            if data and not heard:
                heard = True
                deadline += self._sending_s(longest)
            for frame in filter(None, frames):
                self._raise_if_refused(request, frame)
                if frame.sequence == request.sequence and frame.kind == request.kind | messages.REPLY:
                    return _Answer(frame.payload, heard=True, timed_out=False)
            if frames and (frames[-1] is None or frames[-1].kind == Kind.NAK):
                return _Answer(None, heard=True, timed_out=False)
        return _Answer(None, heard, timed_out=True)

    def _raise_if_refused(self, request: Frame, frame: Frame) -> None:
        if frame == request:
            raise LinkError(f"{self._line.name}: the port echoes what is sent; remove the loopback")
        if frame.kind != Kind.ERROR:
            return
        code, reason = frame.payload[:1], frame.payload[1:].decode(errors="replace")
        if code == bytes([Refusal.PORT_BUSY]):
            raise LinkError(f"{self._line.name}: the port is busy: another host is connected; wait for it")
        if frame.sequence == request.sequence:
            raise LinkError(f"{self._line.name}: the device refused: {reason}")

    def _diagnosis(self, heard: bool) -> str:
        if heard and self._understood:
            return "the line damages too many frames; check the cable, or lower the baud rate at both ends"
        if heard:
            return (
                f"bytes arrive but form no frame, so the baud rate is probably not {self._line.baud}; "
                "give the device's with --baud, and check which protocol it speaks"
            )
        return "no answer: the line is silent; check that the device is on and connected to this port"


def _decode_onsets(payload: bytes) -> list[int]:
    """A count in one byte, and then that many indices."""
    (count,) = struct.unpack_from("B", payload)
    return list(struct.unpack_from(f"<{count}I", payload, offset=1))
