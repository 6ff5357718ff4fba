"""The device's end of the native protocol."""

import struct
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.bank import measure
from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.recorder import Record, scan
from firmware_sim.wire import messages
from firmware_sim.wire.codec import Codec, Sender
from firmware_sim.wire.framing import MAX_PAYLOAD, VERSION, Frame, FrameDecoder, encode_frame
from firmware_sim.wire.messages import U32, Kind, Refusal
from firmware_sim.wire.samples import pack_samples, sample_bytes, unpack_samples

_STREAM_BYTES = 252
_BUFFER_BYTES = 1 << 17


class _RefusedError(Exception):
    def __init__(self, code: Refusal, message: str) -> None:
        self.code, self.message = code, message


def refusal(code: Refusal, message: str, sequence: int = 0) -> bytes:
    return encode_frame(Frame(Kind.ERROR, sequence, bytes([code]) + message.encode()[:400]))


class NativeSender(Sender):
    """Answers requests for one device."""

    busy_signal = refusal(Refusal.PORT_BUSY, "another host is connected")

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self._outbox = bytearray()
        self._loaded = np.zeros((3, 0), np.int32)
        self._decoder = FrameDecoder()
        self._last: tuple[Frame, bytes] | None = None
        self._streaming = False
        self._stream_sequence = 0
        self._handlers: dict[int, Callable[[bytes], bytes]] = {
            Kind.IDENTIFY: self._identify,
            Kind.CONFIGURE: self._configure,
            Kind.STATUS: self._status,
            Kind.LIST: self._list,
            Kind.FETCH: self._fetch,
            Kind.MEASURE: self._measure,
            Kind.ACKNOWLEDGE: self._acknowledge,
            Kind.STREAM: self._stream,
            Kind.TRIGGER: self._trigger,
            Kind.LOAD: self._load,
            Kind.SCAN: self._scan,
        }

    @property
    def behind(self) -> bool:
        return len(self._outbox) > _BUFFER_BYTES // 32

    def receive(self, data: bytes, now_s: float) -> None:
        damaged = False
        for event in self._decoder.feed(data):
            damaged = not isinstance(event, Frame)
            # A terminal left in echo mode returns the device's own replies; answering them would loop.
            if isinstance(event, Frame) and event.kind < messages.REPLY:
                if self._last is None or self._last[0] != event:
                    self._last = event, self._answer(event)
                self._queue(self._last[1])
        if damaged:
            self._queue(encode_frame(Frame(Kind.NAK, 0)))

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        if not self._streaming:
            return
        bits, counts = self._device.profile.adc.bits, self._device._recorder.latest  # with the analyser's channels
        step = _STREAM_BYTES // sample_bytes(bits, len(counts))
        for at in range(0, counts.shape[1], step):
            header = messages.SAMPLES.pack(first + at, self._device._recorder.time_ns(first + at))
            payload = header + pack_samples(counts[:, at : at + step], bits)
            self._queue(encode_frame(Frame(Kind.SAMPLES, self._stream_sequence, payload)))
            self._stream_sequence = (self._stream_sequence + 1) % 65536

    def transmit(self, now_s: float) -> bytes:
        data, self._outbox = bytes(self._outbox), bytearray()
        return data

    def _queue(self, frame: bytes) -> None:
        if len(self._outbox) < _BUFFER_BYTES:  # what does not fit is lost, as on a real device
            self._outbox += frame

    def _answer(self, request: Frame) -> bytes:
        try:
            if request.version != VERSION:
                raise _RefusedError(Refusal.VERSION, f"this device speaks protocol version {VERSION}")
            if request.kind not in self._handlers:
                raise _RefusedError(Refusal.UNKNOWN_REQUEST, f"request {request.kind:#04x} is not known")
            payload = self._handlers[request.kind](request.payload)
        except _RefusedError as error:
            return refusal(error.code, error.message, request.sequence)
        except (InputError, struct.error) as error:
            return refusal(Refusal.BAD_ARGUMENT, str(error), request.sequence)
        return encode_frame(Frame(request.kind | messages.REPLY, request.sequence, payload))

    def _record(self, number: int) -> Record:
        if number not in self._device._recorder.records:
            raise _RefusedError(Refusal.NO_SUCH_RECORD, f"record {number} is not in the store")
        return self._device._recorder.records[number]

    def _identify(self, payload: bytes) -> bytes:
        (offset,) = U32.unpack_from(payload)
        self._stream(b"\0")  # a host that has just arrived does not want its predecessor's stream
        text = messages.encode_identity(messages.Identity(self._device.ground.site, self._device.profile))
        header = messages.DESCRIPTION.pack(len(text), zlib.crc32(text))
        return header + text[offset : offset + messages.DESCRIPTION_CHUNK]

    def _configure(self, payload: bytes) -> bytes:
        changes: dict[str, dict[str, Any]] = {}
        for number, value in messages.SETTING.iter_unpack(payload):
            if number not in messages.SETTINGS:
                raise _RefusedError(Refusal.BAD_ARGUMENT, f"setting {number} is not known")
            section, key = messages.SETTINGS[number]
            changes.setdefault(section, {})[key] = bool(value) if key == "enabled" else value
        if "amplifier" in changes and self._device._recorder.capturing:
            raise _RefusedError(Refusal.NOT_NOW, "a record is under way; change the gain when it has ended")
        self._device._configure(changes)
        return b""

    def _status(self, _: bytes) -> bytes:
        device, recorder = self._device, self._device._recorder
        return messages.encode_status(
            messages.Status(
                time_ns=recorder.time_ns(recorder.samples),
                samples=recorder.samples,
                records=len(recorder.records),
                capacity=device.profile.memory.records,
                triggers=recorder.triggers,
                records_lost=recorder.lost,
                amplifier_saturations=device._front_end.amplifier_saturations,
                converter_saturations=device._front_end.converter_saturations + recorder.analyser.saturations,
                armed=recorder.armed,
                capturing=recorder.capturing,
                finished=device.finished,
            )
        )

    def _list(self, payload: bytes) -> bytes:
        (after,) = U32.unpack_from(payload)
        infos = [record.info for number, record in self._device._recorder.records.items() if number > after]
        return messages.encode_listing(infos[: messages.LIST_PAGE])

    def _fetch(self, payload: bytes) -> bytes:
        number, first, samples = messages.FETCH.unpack_from(payload)
        record, bits = self._record(number), self._device.profile.adc.bits
        if first + samples > record.info.samples or samples * sample_bytes(bits, len(record.counts)) > MAX_PAYLOAD:
            raise _RefusedError(Refusal.BAD_ARGUMENT, "the samples must lie in the record and fit one frame")
        return pack_samples(record.counts[:, first : first + samples], bits)

    def _measure(self, payload: bytes) -> bytes:
        (number,) = U32.unpack_from(payload)
        if len(payload) == U32.size:
            return messages.encode_measurement(self._record(number).p_wave)
        counts = self._loaded if number == messages.LOADED else self._record(number).counts[:3]
        window = messages.decode_window(payload[U32.size :])
        return messages.encode_measurement(measure(self._device.profile, counts, window))

    def _acknowledge(self, payload: bytes) -> bytes:
        number, crc = messages.ACKNOWLEDGE.unpack_from(payload)
        records = self._device._recorder.records
        if number in records and records[number].info.crc != crc:
            raise _RefusedError(Refusal.BAD_ARGUMENT, f"the CRC is not that of record {number}, which is kept")
        records.pop(number, None)
        return b""

    def _stream(self, payload: bytes) -> bytes:
        (self._streaming,) = struct.unpack_from("?", payload)
        if not self._streaming:
            self._outbox.clear()
        return b""

    def _trigger(self, _: bytes) -> bytes:
        recorder = self._device._recorder
        if recorder.capturing or not recorder.armed:
            raise _RefusedError(Refusal.NOT_NOW, "a record is under way, or the delay memory is not yet full")
        recorder.force_trigger()
        return U32.pack(recorder.triggers)

    def _load(self, payload: bytes) -> bytes:
        (first,), data, bits = U32.unpack_from(payload), payload[U32.size :], self._device.profile.adc.bits
        count, spare = divmod(len(data), sample_bytes(bits))
        if spare or first > self._loaded.shape[1] or first + count > messages.MAX_LOADED:
            raise _RefusedError(Refusal.BAD_ARGUMENT, f"load up to {messages.MAX_LOADED} whole samples, in order")
        self._loaded = np.hstack([self._loaded[:, :first], unpack_samples(data, bits)])
        return b""

    def _scan(self, _: bytes) -> bytes:
        onsets = scan(self._device.profile, self._loaded[0])[: messages.MAX_ONSETS]
        return struct.pack(f"<B{len(onsets)}I", len(onsets), *onsets)


CODEC = Codec(sender=NativeSender, receiver=None)
