"""The Raspberry Shake's datacast: a line of text in a UDP datagram for each channel, four times a second."""

import itertools
import math
import re
from collections import deque
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.profile import Profile, load_profile
from firmware_sim.wire.codec import COMPONENTS, SECOND_NS, Batcher, Chunk, Codec, Received, Receiver, Sender
from firmware_sim.wire.framing import Discarded

_DATAGRAM = re.compile(rb"\s*\{\s*'([A-Z0-9]{3})'\s*,\s*(\d{1,10})(?:\.(\d{1,9}))?((?:\s*,\s*-?\d{1,10})+)\s*\}[\s\0]*")
_MILLISECOND_NS = 1_000_000
_EARLY_MODEL_HZ = 50  # it sends once a second, and calls its geophone SH
_USUAL_RATES_HZ = (100, _EARLY_MODEL_HZ)
_SAME_RATE = 0.02  # as a share; times come in whole milliseconds
_MOST_SAMPLES = 200  # in a datagram, which must stay under 2,048 bytes
_MOST_UNSENT = 1000
_HELD = 4  # datagrams of a channel: to learn its rate, or for a late one to fill a hole
_REMEMBERED = 16  # datagrams of a channel, to know a repeat
_MOST_CHANNELS = 64


class ShakeSender(Sender):
    def __init__(self, device: Device) -> None:
        super().__init__(device)
        profile = device.profile
        rate_hz = profile.adc.rate_hz
        if not rate_hz.is_integer():
            raise InputError(f"a Shake's datagrams cannot show a rate of {rate_hz:g} Hz; give a whole [adc] rate_hz")
        if self._clock.time_ns(0) < 0:
            raise InputError("a Shake cannot send dates before 1970; move the clock with --start")
        sensors = [profile, *([load_profile(profile.link.second_sensor)] if profile.link.second_sensor else [])]
        kinds = [_kind(sensor, rate_hz) for sensor in sensors]
        if len(set(kinds)) < len(kinds):
            raise InputError("a Shake has one geophone and one accelerometer; choose another [link] second_sensor")
        self._channels = [kind + component for kind in kinds for component in COMPONENTS]
        self._batcher = Batcher(device, _datagram_samples(int(rate_hz)), align=False)
        self._unsent: deque[bytes] = deque(maxlen=_MOST_UNSENT)

    @property
    def behind(self) -> bool:
        return len(self._unsent) > 4 * len(self._channels)

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        for batch in self._batcher.add(counts, first):
            seconds, milliseconds = divmod((batch.start_ns + _MILLISECOND_NS // 2) // _MILLISECOND_NS, 1000)
            for channel, row in zip(self._channels, batch.counts.tolist(), strict=True):
                samples = ", ".join(map(str, row))
                self._unsent.append(f"{{'{channel}', {seconds}.{milliseconds:03}, {samples}}}".encode())

    def transmit(self, now_s: float) -> bytes:
        return self._unsent.popleft() if self._unsent else b""


def _kind(sensor: Profile, rate_hz: float) -> str:
    if sensor.sensor.accelerometer:
        return "EN"
    return "SH" if rate_hz <= _EARLY_MODEL_HZ else "EH"


def _datagram_samples(rate_hz: int) -> int:
    """A quarter of a second where that is whole samples, and always whole milliseconds."""
    least = rate_hz // math.gcd(rate_hz, 1000)
    wanted = rate_hz // 4 if rate_hz % 4 == 0 else rate_hz
    return max(1, min(wanted, _MOST_SAMPLES) // least) * least


class ShakeReceiver(Receiver):
    """Each call of `feed` takes one whole datagram."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._channels: dict[str, _ShakeChannel] = {}

    def feed(self, data: bytes, now_s: float) -> tuple[list[Received], bytes]:
        if not data:
            return [], b""
        chunk = _decode(data)
        name = chunk.kind + chunk.component if chunk else ""
        if chunk is None or (name not in self._channels and len(self._channels) >= _MOST_CHANNELS):
            return [Discarded(len(data), "not a Shake's datagram")], b""
        channel = self._channels.setdefault(name, _ShakeChannel(self._profile.adc.rate_hz))
        return list(channel.add(chunk)), b""

    def flush(self) -> list[Received]:
        return [chunk for channel in self._channels.values() for chunk in channel.release(keep=0)]


def _decode(data: bytes) -> Chunk | None:
    match = _DATAGRAM.fullmatch(data)
    if not match:
        return None
    counts = np.array([int(text) for text in match[4].split(b",")[1:]], np.int64)
    if (counts != counts.astype(np.int32)).any():
        return None
    start_ns = int(match[2]) * SECOND_NS + int((match[3] or b"").ljust(9, b"0"))
    name = match[1].decode()
    return Chunk("", name[2], counts.astype(np.int32), start_ns, kind=name[:2])


class _ShakeChannel:
    """Finds a channel's rate, which is not sent, and undoes what UDP may do: repeat and reorder."""

    def __init__(self, nominal_hz: float) -> None:
        self._nominal_hz = nominal_hz
        self._rate_hz: float | None = None
        self._held: list[Chunk] = []
        self._seen: deque[tuple[int | None, bytes]] = deque(maxlen=_REMEMBERED)
        self._due_ns: int | None = None

    def add(self, chunk: Chunk) -> list[Chunk]:
        identity = chunk.start_ns, chunk.counts.tobytes()
        if identity in self._seen:
            return []
        self._seen.append(identity)
        ready = []
        if self._due_ns is not None and self._lateness(chunk) < 0:  # the clock has stepped back
            ready = self.release(keep=0)
            self._due_ns = chunk.start_ns
        self._held.append(chunk)
        self._held.sort(key=lambda each: each.start_ns or 0)
        return ready + self.release(keep=_HELD)

    def release(self, keep: int) -> list[Chunk]:
        """Return what follows on, and then whatever leaves no more than `keep` waiting."""
        ready = []
        while self._held and (len(self._held) > keep or (self._due_ns and not self._lateness(self._held[0]))):
            self._rate_hz = self._rate_hz or self._measured_rate()
            ready.append(replace(self._held.pop(0), rate_hz=self._rate_hz))
            self._due_ns = ready[-1].end_ns
        return ready

    def _lateness(self, chunk: Chunk) -> int:
        """In whole datagrams."""
        late_s = ((chunk.start_ns or 0) - (self._due_ns or 0)) / SECOND_NS
        return round(late_s * (self._rate_hz or 0) / len(chunk.counts))

    def _measured_rate(self) -> float:
        """A lost datagram makes the rate look lower, so the highest is believed."""
        spans = [
            (len(one.counts), (following.start_ns or 0) - (one.start_ns or 0))
            for one, following in itertools.pairwise(self._held)
        ]
        rates_hz = sorted((samples * SECOND_NS / span_ns for samples, span_ns in spans if span_ns), reverse=True)
        if not rates_hz:
            return self._nominal_hz
        for usual_hz in sorted({self._nominal_hz, *_USUAL_RATES_HZ}, key=lambda each: abs(each - rates_hz[0])):
            if math.isclose(rates_hz[0], usual_hz, rel_tol=_SAME_RATE):
                return usual_hz
        return max(1, round(rates_hz[0]))


CODEC = Codec(sender=ShakeSender, receiver=ShakeReceiver, serial=False, datagrams=True)
