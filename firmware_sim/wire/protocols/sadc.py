"""SARA's SADC boards: a packet for each sample, the time once a second, and no checksum."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime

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
    Message,
    Received,
    Receiver,
    Sender,
    numbered_chunk,
    require_line,
)
from firmware_sim.wire.framing import Discarded

_TIME, _FIRST_CHANNEL = 0x81, 0x82  # the bytes that open a packet
_ASK_VERSION, _SET_RATES = 0x81, 0x84  # and a command
_ACKNOWLEDGED = (0x82, 0x83, 0x85, 0x87)
_ACK = b"\xf8"
_COMMAND_BYTES = 6
_LOCKED = 0x20
_CLOSING = {16: 0xFC, 18: 0xF0, 24: 0xF8}  # by width; the bits that the packet lacks are added to it
_VERSIONS = {16: b"V162", 18: b"V181", 24: b"V200"}
_PACKET = re.compile(rb"\x81[\0-\x7f]{7}[\xf0-\xff]|[\x82-\x91][\0-\x7f]{2,3}[\xf0-\xff]")
_UNFINISHED = re.compile(rb"(?:[\x81-\x91][\0-\x7f]{0,7}|V\d{0,3})\Z")
_VERSION = re.compile(rb"V\d{3}")
_WIDE_PACKET = 5  # bytes, for 24 bits
_BASE_HZ = 200  # every rate is this over a whole number
_FIRST_YEAR, _LAST_YEAR = 2000, 2127
_DAY_S = 86_400
_SURE_SAMPLES = 5  # in a second; fewer may be strays from another channel
_MOST_HELD_PACKETS = 20_000
_IDLE_S = 3.0  # after which a silent board is told its rate
_BUFFER_BYTES = 1 << 20


def encode_sample(channel: int, count: int, bits: int) -> bytes:
    """Bytes carry seven bits each, and the rest travel in the closing byte."""
    whole = (count % 2**bits).to_bytes(3, "little")
    body = whole[: bits // 8]
    closing = _CLOSING[bits] + sum((byte >> 7) << place for place, byte in enumerate(body))
    if bits == 18:
        closing += whole[2] << 2
    return bytes([_FIRST_CHANNEL + channel, *(byte & 0x7F for byte in body), closing])


def decode_sample(packet: bytes, bits: int) -> int:
    _, *body, closing = packet
    value = sum((byte | (closing >> place & 1) << 7) << 8 * place for place, byte in enumerate(body))
    if bits == 18:
        value |= (closing >> 2 & 3) << 16
    return value - (value >> bits - 1 << bits)


def encode_time(second: int, locked: bool) -> bytes:
    at = datetime.fromtimestamp(second, UTC)
    fields = at.year - _FIRST_YEAR, at.month, at.day, at.second, at.minute, at.hour
    return bytes([_TIME, *fields, _LOCKED * locked, 0xFF])


class SadcSender(Sender):
    def __init__(self, device: Device) -> None:
        super().__init__(device)
        profile = device.profile
        rate_hz = profile.adc.rate_hz
        if not rate_hz.is_integer() or _BASE_HZ % rate_hz:
            raise InputError(
                f"an SADC cannot run at {rate_hz:g} Hz; set [adc] rate_hz to 200, 100, 50, 40, 25 or 20, "
                "or use --profile modern-24"
            )
        first_s, last_s = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (_FIRST_YEAR, _LAST_YEAR))
        if not first_s <= self._clock.time_ns(0) / SECOND_NS < last_s:
            raise InputError(f"an SADC has dates only from {_FIRST_YEAR} to {_LAST_YEAR}; move the clock with --start")
        if profile.adc.bits > max(_CLOSING):
            raise InputError(f"an SADC has {max(_CLOSING)} bits at most; lower [adc] bits, or use --protocol gcf")
        self._bits = min(bits for bits in _CLOSING if bits >= profile.adc.bits)
        require_line(profile, "sadc", 3 * rate_hz * len(encode_sample(0, 0, self._bits)) + 9)
        self._batcher = Batcher(device, int(rate_hz), align=True)
        self._unsent = bytearray()
        self._heard = b""

    @property
    def behind(self) -> bool:
        return len(self._unsent) > 8192

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        for batch in self._batcher.add(counts, first):
            if len(self._unsent) < _BUFFER_BYTES:
                self._unsent += encode_time(batch.second, batch.locked)
                for frame in batch.counts.T.tolist():
                    self._unsent += b"".join(encode_sample(*each, self._bits) for each in enumerate(frame))

    def receive(self, data: bytes, now_s: float) -> None:
        """Commands are answered, but the profile keeps its rate and the clock its time."""
        heard = self._heard + data
        while len(heard) >= _COMMAND_BYTES:
            command = heard[0]
            if command == _ASK_VERSION:
                self._unsent += _VERSIONS[self._bits]
            elif command in _ACKNOWLEDGED:
                self._unsent += _ACK
            heard = heard[_COMMAND_BYTES if command in (_ASK_VERSION, _SET_RATES, *_ACKNOWLEDGED) else 1 :]
        self._heard = heard

    def transmit(self, now_s: float) -> bytes:
        data, self._unsent = bytes(self._unsent), bytearray()
        return data


@dataclass
class _SadcChannel:
    packets: list[bytes] = field(default_factory=list)  # since the last time packet
    damaged_at: list[int] = field(default_factory=list)  # how many of them had come when damage first and last did
    rate_hz: float | None = None
    last_guess_hz: float | None = None
    due_ns: int | None = None

    def learn_rate(self, seconds: int) -> None:
        """From the samples between two times. A change, or a very low rate, must be seen twice."""
        guess_hz = _BASE_HZ / max(1, round(_BASE_HZ * seconds / len(self.packets)))
        if guess_hz == self.last_guess_hz or (self.rate_hz is None and len(self.packets) >= _SURE_SAMPLES):
            self.rate_hz = guess_hz
        self.last_guess_hz = None if self.damaged_at else guess_hz


class SadcReceiver(Receiver):
    """Samples are held until the next time packet, which shows their rate and whether any are missing."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._partial = b""
        self._channels: dict[int, _SadcChannel] = {}
        self._second: int | None = None
        self._sizes = Counter[int]()  # of sample packets; one of the rarer size has lost or gained a byte
        self._narrow_bits = 18 if profile.adc.bits == 18 else 16
        self._held_packets = 0
        self._began_s: float | None = None
        self._running = False

    def feed(self, data: bytes, now_s: float) -> tuple[list[Received], bytes]:
        self._running |= bool(_PACKET.search(self._partial + data))
        data = self._partial + data
        events: list[Received] = []
        at = 0
        for match in _PACKET.finditer(data):
            events += self._between(data[at : match.start()])
            events += self._time(match[0]) if match[0][0] == _TIME else self._sample(match[0])
            at = match.end()
        unfinished = _UNFINISHED.search(data, at)
        stop = unfinished.start() if unfinished else len(data)
        self._partial = data[stop:]
        return events + self._between(data[at:stop]), self._command(now_s)

    def flush(self) -> list[Received]:
        events = self._chunks(None)
        self._second = None
        return events

    def _command(self, now_s: float) -> bytes:
        """Ask for the version. A board that is already sending is otherwise left as it is."""
        if self._began_s is None:
            self._began_s = now_s
            return bytes([_ASK_VERSION]).ljust(_COMMAND_BYTES, b"\0")
        if self._running or now_s - self._began_s < _IDLE_S:
            return b""
        self._running = True
        divisor = min(max(1, round(_BASE_HZ / self._profile.adc.rate_hz)), _BASE_HZ)
        return bytes([_SET_RATES, divisor, divisor, divisor, 0, 0])

    def _between(self, data: bytes) -> list[Received]:
        if not data:
            return []
        if not _VERSION.fullmatch(data):
            return self._damage(data)
        self._narrow_bits = 18 if data == _VERSIONS[18] else 16
        return [Message(None if self._second is None else self._second * SECOND_NS, f"SADC firmware {data.decode()}")]

    def _damage(self, data: bytes) -> list[Received]:
        for channel in self._channels.values():
            channel.damaged_at = [*channel.damaged_at[:1], len(channel.packets)]
        return [Discarded(len(data), "no valid packet")]

    def _sample(self, packet: bytes) -> list[Received]:
        if self._second is None:  # it has no time
            return []
        self._sizes[len(packet)] += 1
        if self._sizes[len(packet)] < max(self._sizes.values()):
            return self._damage(packet)
        self._channels.setdefault(packet[0] - _FIRST_CHANNEL, _SadcChannel()).packets.append(packet)
        self._held_packets += 1
        return self.flush() if self._held_packets > _MOST_HELD_PACKETS else []

    def _time(self, packet: bytes) -> list[Received]:
        _, year, month, day, second, minute, hour, flags, _ = packet
        try:
            stamp = int(datetime(_FIRST_YEAR + year, month, day, hour, minute, second, tzinfo=UTC).timestamp())
        except ValueError:
            return self._damage(packet)
        if stamp % _DAY_S == 0 and self._second == stamp + _DAY_S - 1:  # some firmware turns the date late
            stamp += _DAY_S
        events = self._chunks(stamp)
        self._second = stamp
        return [*events, LockState(stamp * SECOND_NS, bool(flags & _LOCKED))]

    def _chunks(self, until_s: int | None) -> list[Received]:
        """Give out the samples from the last time packet to this one, or to the end of the stream."""
        if self._second is None:
            return []
        seconds = None if until_s is None else until_s - self._second
        events: list[Received] = []
        for index, channel in sorted(self._channels.items()):
            if channel.packets and seconds == 1:
                channel.learn_rate(seconds)
            rate_hz = channel.rate_hz
            if rate_hz is None and len(channel.packets) >= _SURE_SAMPLES:
                rate_hz = self._profile.adc.rate_hz
            if channel.packets and rate_hz:
                for start_ns, packets in _placed(channel, self._second * SECOND_NS, seconds, rate_hz):
                    chunk = numbered_chunk("", index, self._counts(packets), start_ns, rate_hz)
                    channel.due_ns = chunk.end_ns
                    events.append(chunk)
            channel.packets = []
            channel.damaged_at = []
        self._held_packets = 0
        return events

    def _counts(self, packets: list[bytes]) -> NDArray[np.int32]:
        if self._sizes.most_common(1)[0][0] == _WIDE_PACKET:
            return np.array([decode_sample(packet, 24) for packet in packets], np.int32)
        if sum(packet[-1] < _CLOSING[16] for packet in packets) > 1:  # no 16-bit packet closes so
            self._narrow_bits = 18
        return np.array([decode_sample(packet, self._narrow_bits) for packet in packets], np.int32)


def _placed(channel: _SadcChannel, start_ns: int, seconds: int | None, rate_hz: float) -> list[tuple[int, list[bytes]]]:
    """Runs of packets with their times. Those after any damage are counted back from the next time packet."""
    packets = channel.packets
    sample_ns = SECOND_NS / rate_hz
    whole_rate = float(rate_hz).is_integer()
    if not whole_rate and channel.due_ns is not None and abs(channel.due_ns - start_ns) < sample_ns:
        start_ns = channel.due_ns  # no sample falls on the second
    complete = seconds is not None and abs(len(packets) - seconds * rate_hz) < 1
    if complete or not channel.damaged_at:
        return [(start_ns, packets)]
    before = packets[: channel.damaged_at[0]]
    runs = [(start_ns, before)]
    after = packets[channel.damaged_at[-1] :]
    if seconds is not None and len(before) + len(after) <= seconds * rate_hz:
        runs.append((start_ns + round(seconds * SECOND_NS - len(after) * sample_ns), after))
    return [run for run in runs if run[1]]


CODEC = Codec(sender=SadcSender, receiver=SadcReceiver, sensors=1)
