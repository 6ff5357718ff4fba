"""From counts to records: delay memory, trigger and the bounded store."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_sim import _core
from firmware_sim.analyser import RunningAnalyser
from firmware_sim.bank import Measurement, Window, as_counts, measure
from firmware_sim.design import design_trigger, pre_event_samples
from firmware_sim.profile import Profile
from firmware_sim.wire.samples import pack_samples


@dataclass(frozen=True, kw_only=True)
class RecordInfo:
    """What a device says of one stored record.

    Attributes:
        number: Which of the device's triggers began it, counted from 1.
        start_ns: The time of the first sample, since 1970, UTC.
        samples: How many each component has.
        trigger: Index of the sample that triggered.
        gain: The amplifier's while it was taken, in V/V.
        crc: CRC-32 of the samples, as they are packed for the wire.
    """

    number: int
    start_ns: int
    samples: int
    trigger: int
    gain: float
    crc: int


@dataclass(frozen=True)
class Record:
    info: RecordInfo
    counts: NDArray[np.int32]
    p_wave: Measurement


class Recorder:
    """Keeps a record around each trigger, and measures its P wave.

    A full store refuses new records and counts them: it never overwrites one.
    """

    def __init__(self, profile: Profile, start_ns: int = 0) -> None:
        self.profile = profile
        self.records: dict[int, Record] = {}
        self.samples = 0
        self.triggers = 0
        self.lost = 0
        self._start_ns = start_ns
        self._pre = pre_event_samples(profile)
        self._length = self._pre + max(1, profile.samples(profile.memory.post_event_s))
        self._delays = [_core.Delay(self._pre) for _ in range(profile.traces)]
        self.analyser = RunningAnalyser(profile.analyser, profile.adc.rate_hz, profile.adc.bits)
        self.latest = np.zeros((profile.traces, 0), np.int32)  # all traces of the last block
        self._capture: NDArray[np.int32] | None = None
        self._filled = 0
        self._restart_trigger()

    @property
    def capturing(self) -> bool:
        return self._capture is not None

    @property
    def armed(self) -> bool:
        """Whether the delay memory is full of samples taken at the present gain."""
        return self.samples >= self._armed_at

    def time_ns(self, sample: int) -> int:
        numerator, denominator = self.profile.adc.rate_hz.as_integer_ratio()
        return self._start_ns + sample * 10**9 * denominator // numerator

    def reconfigure(self, profile: Profile) -> None:
        """Take a new gain or new trigger settings. No record may be under way if the gain changes."""
        new_gain = profile.amplifier.gain != self.profile.amplifier.gain
        self.profile = profile
        if new_gain:
            self._restart_trigger()
        else:
            self._trigger.configure(design_trigger(profile))

    def force_trigger(self) -> None:
        """Begin a record at the next sample, unless one is under way or the memory is not full."""
        if self.capturing or not self.armed:
            return
        self.triggers += 1
        self._capture = np.empty((self.profile.traces, self._length), np.int32)
        self._capture[:, : self._pre] = [delay.read() for delay in self._delays]
        self._filled = self._pre

    def feed(self, counts: ArrayLike) -> None:
        block = self.latest = self.analyser.extend(as_counts(counts, 3))
        done = 0
        for onset in self._trigger.run(block[0]):
            self._take(block[:, done:onset])
            done = onset
            if self.profile.trigger.enabled:
                self.force_trigger()
        self._take(block[:, done:])

    def flush(self) -> None:
        """Store a record that is under way as far as it has got, if it reaches the end of its P window."""
        window = p_window(self.profile)
        if self._capture is not None and self._filled >= window.start + window.length:
            self._store(self._capture[:, : self._filled].copy(), self.samples - self._filled)
        self._capture = None

    def _restart_trigger(self) -> None:
        self._trigger = _core.Trigger(design_trigger(self.profile))
        self._armed_at = self.samples + self._pre

    def _take(self, block: NDArray[np.int32]) -> None:
        if self._capture is not None:
            part = block[:, : self._length - self._filled]
            self._capture[:, self._filled : self._filled + part.shape[1]] = part
            self._filled += part.shape[1]
            if self._filled == self._length:
                self._store(self._capture, self.samples + part.shape[1] - self._length)
                self._capture = None
        for delay, row in zip(self._delays, block, strict=True):
            delay.push(row)
        self.samples += block.shape[1]

    def _store(self, counts: NDArray[np.int32], first_sample: int) -> None:
        profile = self.profile
        if len(self.records) >= profile.memory.records:
            self.lost += 1
            return
        info = RecordInfo(
            number=self.triggers,
            start_ns=self.time_ns(first_sample),
            samples=counts.shape[1],
            trigger=self._pre,
            gain=profile.amplifier.gain,
            crc=zlib.crc32(pack_samples(counts, profile.adc.bits)),
        )
        self.records[info.number] = Record(info, counts, measure(profile, counts[:3], p_window(profile)))


def p_window(profile: Profile) -> Window:
    """The window that the device measures by itself. One more lead separates it from the noise."""
    pre, lead = pre_event_samples(profile), profile.samples(profile.trigger.lead_s)
    length = lead + max(1, profile.samples(profile.trigger.window_s))
    return Window(start=pre - lead, length=length, taper=lead // 2, noise_length=max(0, pre - 2 * lead))


def scan(profile: Profile, vertical: NDArray[np.int32]) -> list[int]:
    """The samples at which a trigger that starts from rest turns on."""
    return _core.Trigger(design_trigger(profile)).run(np.ascontiguousarray(vertical, np.int32))
