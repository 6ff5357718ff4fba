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
from firmware_sim.recorder import Record
from firmware_sim.wire import messages
from firmware_sim.wire.framing import MAX_PAYLOAD, VERSION, Frame, FrameDecoder, encode_frame
from firmware_sim.wire.messages import U32, Kind, Refusal
from firmware_sim.wire.samples import pack_samples, sample_bytes

_STREAM_BYTES = 252


class _RefusedError(Exception):
    def __init__(self, code: Refusal, message: str) -> None:
        self.code, self.message = code, message


def refusal(code: Refusal, message: str, sequence: int = 0) -> bytes:
    return encode_frame(Frame(Kind.ERROR, sequence, bytes([code]) + message.encode()[:400]))


class NativeResponder:
    """Answers requests for one device."""

    busy_signal = refusal(Refusal.PORT_BUSY, "another host is connected")

    def __init__(self, device: Device) -> None:
        self._device = device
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
        }

    def receive(self, data: bytes) -> bytes:
        """Return what the device sends in answer to these bytes."""
        out, damaged = b"", False
        for event in self._decoder.feed(data):
            damaged = not isinstance(event, Frame)
            # A terminal left in echo mode returns the device's own replies; answering them would loop.
            if isinstance(event, Frame) and event.kind < messages.REPLY:
                if self._last is None or self._last[0] != event:
                    self._last = event, self._answer(event)
                out += self._last[1]
        return out + encode_frame(Frame(Kind.NAK, 0)) if damaged else out

    def sampled(self, counts: NDArray[np.int32]) -> bytes:
        """Return what the device sends unasked, having just taken these samples."""
        if not self._streaming:
            return b""
        bits, first = self._device.profile.adc.bits, self._device.samples - counts.shape[1]
        step, frames = _STREAM_BYTES // sample_bytes(bits), []
        for at in range(0, counts.shape[1], step):
            header = messages.SAMPLES.pack(first + at, self._device.recorder.time_ns(first + at))
            payload = header + pack_samples(counts[:, at : at + step], bits)
            frames.append(encode_frame(Frame(Kind.SAMPLES, self._stream_sequence, payload)))
            self._stream_sequence = (self._stream_sequence + 1) % 65536
        return b"".join(frames)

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
        if number not in self._device.recorder.records:
            raise _RefusedError(Refusal.NO_SUCH_RECORD, f"record {number} is not in the store")
        return self._device.recorder.records[number]

    def _identify(self, payload: bytes) -> bytes:
        (offset,) = U32.unpack_from(payload)
        self._streaming = False  # a host that has just arrived does not want its predecessor's stream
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
        if "amplifier" in changes and self._device.recorder.capturing:
            raise _RefusedError(Refusal.NOT_NOW, "a record is under way; change the gain when it has ended")
        self._device.configure(changes)
        return b""

    def _status(self, _: bytes) -> bytes:
        device, recorder = self._device, self._device.recorder
        return messages.encode_status(
            messages.Status(
                time_ns=recorder.time_ns(recorder.samples),
                samples=recorder.samples,
                records=len(recorder.records),
                capacity=device.profile.memory.records,
                triggers=recorder.triggers,
                records_lost=recorder.lost,
                amplifier_saturations=device.front_end.amplifier_saturations,
                converter_saturations=device.front_end.converter_saturations,
                armed=recorder.armed,
                capturing=recorder.capturing,
                finished=device.finished,
            )
        )

    def _list(self, payload: bytes) -> bytes:
        (after,) = U32.unpack_from(payload)
        infos = [record.info for number, record in self._device.recorder.records.items() if number > after]
        return messages.encode_listing(infos[: messages.LIST_PAGE])

    def _fetch(self, payload: bytes) -> bytes:
        number, first, samples = messages.FETCH.unpack_from(payload)
        record, bits = self._record(number), self._device.profile.adc.bits
        if first + samples > record.info.samples or samples * sample_bytes(bits) > MAX_PAYLOAD:
            raise _RefusedError(Refusal.BAD_ARGUMENT, "the samples must lie in the record and fit one frame")
        return pack_samples(record.counts[:, first : first + samples], bits)

    def _measure(self, payload: bytes) -> bytes:
        record = self._record(*U32.unpack_from(payload))
        if len(payload) == U32.size:
            return messages.encode_measurement(record.p_wave)
        window = messages.decode_window(payload[U32.size :])
        return messages.encode_measurement(measure(self._device.profile, record.counts, window))

    def _acknowledge(self, payload: bytes) -> bytes:
        number, crc = messages.ACKNOWLEDGE.unpack_from(payload)
        records = self._device.recorder.records
        if number in records and records[number].info.crc != crc:
            raise _RefusedError(Refusal.BAD_ARGUMENT, f"the CRC is not that of record {number}, which is kept")
        records.pop(number, None)
        return b""

    def _stream(self, payload: bytes) -> bytes:
        (self._streaming,) = struct.unpack_from("?", payload)
        return b""

    def _trigger(self, _: bytes) -> bytes:
        recorder = self._device.recorder
        if recorder.capturing or not recorder.armed:
            raise _RefusedError(Refusal.NOT_NOW, "a record is under way, or the delay memory is not yet full")
        recorder.force_trigger()
        return U32.pack(recorder.triggers)
