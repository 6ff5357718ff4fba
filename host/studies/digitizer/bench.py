"""A digitizer, and something that applies voltages to it."""

import contextlib
import dataclasses
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from firmware_sim.profile import Profile
from host.arrays import Floats
from host.link.assembly import COMPONENTS, AlignedBlock, Assembler, Stamper
from host.link.client import Client
from host.link.streams import NativeSource, SampleSource
from host.studies.digitizer.errors import SpoiltError, UnsupportedError
from host.studies.digitizer.stimulus import Stimulator, Stimulus

_NOISE_MARGIN = 1.25  # over the noise that a profile's own figures give

_MARKER = 0.31  # of the range: a level that no test uses
_NEAR_MARKER = 0.45  # of its level
_MARKER_BEGUN = 0.9  # the share of a glance's samples that are near it
_MARKER_ENDED = 0.6
_GLANCE_S = 0.3
_FEWEST_IN_GLANCE = 4
_WAIT_S = 30.0  # of samples, for a change to show
_WAIT_ON_LINE_S = 5.0
_REPLY_S = 3.0  # of samples that may predate an operator's reply
_SETTLING_S = 1.0
_SETTLING_CYCLES = 40  # of the anti-alias corner, where that takes longer

_RESTARTS = 8
_MOST_READS_WITHOUT_BLOCK = 50_000

# The most that a test tone may be, against the anti-alias corner and the sample rate.
_LOW_TONE_OF_CORNER = 0.15
_LOW_TONE_SAMPLES = 50  # in a cycle, at least
_HIGH_TONE_OF_CORNER = 0.6
_HIGH_TONE_OF_RATE = 0.3
_GOLDEN_SECTION = (5**0.5 - 1) / 2


class Bench:
    """Voltages here are at the digitizer's input, behind any attenuator."""

    def __init__(self, source: SampleSource, stimulator: Stimulator | None, profile: Profile, protocol: str) -> None:
        self.source = source
        self.stimulator = stimulator
        self.profile = profile
        self.protocol = protocol
        self.spec = profile.spec
        self.rate_hz = profile.adc.rate_hz
        self.assembler = Assembler(self.rate_hz)
        self._stamper = Stamper(0, self.rate_hz)
        self._blocks: deque[AlignedBlock] = deque()
        self._captures: dict[Stimulus, Floats] = {}
        self.seconds = 0.0  # of samples that have been read
        self.next_block()
        # Joining a stream in mid-frame is no fault of the line.
        source.health.damaged = 0
        source.health.longest_wait_s = 0.0
        self.assembler.gaps.clear()

    @property
    def channels(self) -> list[int]:
        return [COMPONENTS.index(name) for name in self.assembler.components]

    @property
    def groups(self) -> list[list[int]]:
        """The channels by gain, since each gain needs a level of its own."""
        gains = self.profile.gains
        return [[c for c in self.channels if gains[c] == gain] for gain in dict.fromkeys(gains[self.channels])]

    @property
    def half_range(self) -> int:
        return int(2 ** (self.profile.adc.bits - 1))

    def volts_per_count(self, channel: int) -> float:
        return float(self.profile.volts_per_count / self.profile.gains[channel])

    def full_scale_v(self, channel: int) -> float:
        """The input at which the converter or the amplifier should clip."""
        ceiling_v = min(self.profile.adc.full_scale_v, self.profile.amplifier.saturation_v)
        return ceiling_v / float(self.profile.gains[channel])

    def reach_v(self, channel: int) -> float:
        """As much of full scale as is safe."""
        return min(self.full_scale_v(channel), self.spec.safe_input_v / self.spec.attenuation)

    @property
    def common_reach_v(self) -> float:
        """The most that every channel can take."""
        return min(map(self.reach_v, self.channels))

    def noise_limit(self, channel: int) -> float:
        """The most noise that a channel may have, in counts rms. Other limits call it σ."""
        return self.spec.noise_counts or _NOISE_MARGIN * self.profile.noise_counts(channel)

    def client(self) -> Client:
        if not isinstance(self.source, NativeSource):
            raise UnsupportedError(f"{self.protocol} carries only samples; this needs the native protocol")
        return self.source.client

    def pause(self) -> None:
        """Stop a native stream, to leave the line free."""
        if isinstance(self.source, NativeSource):
            self.source.pause()
            self.assembler.restart()
            self._blocks.clear()

    def capture(self, stimulus: Stimulus, seconds: float) -> Floats:
        """Counts under a stimulus, shaped (3, samples). Tests that ask for the same one share it."""
        count = round(seconds * self.rate_hz)
        if stimulus not in self._captures or self._captures[stimulus].shape[1] < count:
            self.apply(stimulus)
            self._captures[stimulus] = self.take(count)
        return self._captures[stimulus][:, :count]

    def apply(self, stimulus: Stimulus) -> None:
        """Return once the stream has reached the new stimulus, and the filters have settled."""
        if self.stimulator and self.stimulator.quick:
            self._command_behind_marker(stimulus)
        else:
            self.command(stimulus)
            self.listen(_REPLY_S)
        self.listen(max(_SETTLING_S, _SETTLING_CYCLES / self.profile.anti_alias.corner_hz))

    def _command_behind_marker(self, stimulus: Stimulus) -> None:
        """However long the samples take to arrive, a marker shows where the change lies among them."""
        channel = self.channels[0]
        marker_v = _MARKER * self.reach_v(channel)
        level = marker_v / self.volts_per_count(channel)

        def share_at_marker(counts: Floats) -> float:
            away = np.abs(counts[channel] - self.profile.adc.offset_counts - level)
            return float(np.mean(away < _NEAR_MARKER * level))

        self.command(Stimulus(marker_v))
        self.watch(lambda counts: share_at_marker(counts) > _MARKER_BEGUN)
        self.command(stimulus)
        self.watch(lambda counts: share_at_marker(counts) < _MARKER_ENDED)

    def command(self, stimulus: Stimulus) -> None:
        """Change the stimulus, without waiting for it to show."""
        stimulator = self.stimulator
        if stimulator is None:
            raise UnsupportedError("nothing applies a stimulus; give --generator, or run it from a terminal")
        at_generator = dataclasses.replace(stimulus, volts=stimulus.volts * self.spec.attenuation)
        if abs(at_generator.volts) > self.spec.safe_input_v:
            raise UnsupportedError(
                f"it needs {abs(at_generator.volts):.3g} V, above the safe input of {self.spec.safe_input_v:g} V"
            )
        stimulator.apply(at_generator)

    @contextlib.contextmanager
    def draining(self) -> Iterator[None]:
        """Keep reading while a person is being waited for, or the port would overflow."""
        stop = threading.Event()
        errors = []

        def drain() -> None:
            try:
                while not stop.is_set():
                    self.next_block()
            except Exception as error:
                errors.append(error)

        thread = threading.Thread(target=drain, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
        if errors:
            raise errors[0]

    def next_block(self) -> AlignedBlock:
        reads = 0
        while not self._blocks:
            _, blocks = self.assembler.feed(self._stamper.stamp(self.source.read()))
            self._blocks += blocks
            reads += 1
            if reads > _MOST_READS_WITHOUT_BLOCK:
                raise SpoiltError("the device sends no stream of Z, N or E")
        block = self._blocks.popleft()
        self.seconds += block.counts.shape[1] / self.rate_hz
        return block

    def listen(self, seconds: float) -> list[AlignedBlock]:
        until = self.seconds + seconds
        blocks = []
        while self.seconds < until:
            blocks.append(self.next_block())
        return blocks

    def watch(self, seen: Callable[[Floats], bool]) -> Floats:
        """Read until the latest samples satisfy `seen`, or it is clear that they will not. Return the last of them."""
        glance = max(_FEWEST_IN_GLANCE, round(_GLANCE_S * self.rate_hz))
        recent = np.zeros((len(COMPONENTS), 0))
        until = self.seconds + _WAIT_S
        until_on_line = self.source.now() + _WAIT_ON_LINE_S
        while self.seconds < until or self.source.now() < until_on_line:
            recent = np.hstack([recent[:, -glance:], self.next_block().counts])
            if recent.shape[1] >= glance and seen(recent[:, -glance:]):
                break
        return recent

    def take(self, count: int) -> Floats:
        """The next run of that many samples without a gap."""
        parts: list[NDArray[np.int32]] = []
        restarts = held = 0
        while held < count:
            block = self.next_block()
            if parts and not block.continues:
                parts.clear()
                held = 0
                restarts += 1
                if restarts > _RESTARTS:
                    raise SpoiltError(f"gaps break every run of {count / self.rate_hz:.0f} s")
            parts.append(block.counts)
            held += block.counts.shape[1]
        return np.hstack(parts)[:, :count].astype(float)

    def tone_hz(self, high: bool = False) -> float:
        """A test frequency in the pass band. Its ratio to the rate is irrational, so that it visits every level."""
        corner_hz = self.profile.anti_alias.corner_hz
        if high:
            near_hz = min(_HIGH_TONE_OF_CORNER * corner_hz, _HIGH_TONE_OF_RATE * self.rate_hz)
        else:
            near_hz = min(_LOW_TONE_OF_CORNER * corner_hz, self.rate_hz / _LOW_TONE_SAMPLES)
        samples_per_cycle = math.ceil(self.rate_hz / near_hz) + _GOLDEN_SECTION
        return float(f"{self.rate_hz / samples_per_cycle:.7g}")
