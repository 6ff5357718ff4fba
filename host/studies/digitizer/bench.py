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
from host.link.assembly import AlignedBlock, Assembler, Stamper
from host.link.client import Client
from host.link.streams import NativeSource, SampleSource
from host.studies.digitizer.findings import SpoiltError, UnsupportedError
from host.studies.digitizer.stimulus import Stimulator, Stimulus

_MARKER = 0.31  # of the range: a level that no test uses
_GLANCE_S = 0.3
_WAIT_S = 30.0  # of samples, for a change to show
_WAIT_ON_LINE_S = 5.0
_RESTARTS = 8
_REPLY_S = 3.0  # of samples that may predate an operator's reply


class Bench:
    """Voltages here are at the digitizer's input, behind any attenuator."""

    def __init__(self, source: SampleSource, stimulator: Stimulator | None, profile: Profile, protocol: str) -> None:
        self.source, self.stimulator, self.profile, self.protocol = source, stimulator, profile, protocol
        self.spec, self.rate_hz = profile.spec, profile.adc.rate_hz
        self.assembler, self._stamper = Assembler(self.rate_hz), Stamper(0, self.rate_hz)
        self._blocks: deque[AlignedBlock] = deque()
        self._captures: dict[Stimulus, Floats] = {}
        self.seconds = 0.0  # of samples that have been read
        self.next_block()
        # Joining a stream in mid-frame is no fault of the line.
        source.health.damaged, source.health.longest_wait_s = 0, 0.0
        self.assembler.gaps.clear()

    @property
    def channels(self) -> list[int]:
        return ["ZNE".index(name) for name in self.assembler.components]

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
        return min(self.profile.adc.full_scale_v, self.profile.amplifier.saturation_v) / float(
            self.profile.gains[channel]
        )

    def reach_v(self, channel: int) -> float:
        """As much of full scale as is safe."""
        return min(self.full_scale_v(channel), self.spec.safe_input_v / self.spec.attenuation)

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
            # However long the samples take to arrive, a marker shows where the change lies among them.
            marker_v = _MARKER * self.reach_v(self.channels[0])
            level = marker_v / self.volts_per_count(self.channels[0])

            def at_marker(counts: Floats) -> float:
                return float(
                    np.mean(np.abs(counts[self.channels[0]] - self.profile.adc.offset_counts - level) < 0.45 * level)
                )

            self.command(Stimulus(marker_v))
            self.watch(lambda counts: at_marker(counts) > 0.9)
            self.command(stimulus)
            self.watch(lambda counts: at_marker(counts) < 0.6)
        else:
            self.command(stimulus)
            self.listen(_REPLY_S)
        self.listen(max(1.0, 40 / self.profile.anti_alias.corner_hz))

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
        stop, errors = threading.Event(), []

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
        waited = 0
        while not self._blocks:
            self._blocks += self.assembler.feed(self._stamper.stamp(self.source.read()))[1]
            if (waited := waited + 1) > 50_000:
                raise SpoiltError("the device sends no stream of Z, N or E")
        block = self._blocks.popleft()
        self.seconds += block.counts.shape[1] / self.rate_hz
        return block

    def listen(self, seconds: float) -> list[AlignedBlock]:
        until, blocks = self.seconds + seconds, []
        while self.seconds < until:
            blocks.append(self.next_block())
        return blocks

    def watch(self, seen: Callable[[Floats], bool]) -> Floats:
        """Read until the latest samples satisfy `seen`, or it is clear that they will not. Return the last of them."""
        glance, recent = max(4, round(_GLANCE_S * self.rate_hz)), np.zeros((3, 0))
        until, until_on_line = self.seconds + _WAIT_S, self.source.now() + _WAIT_ON_LINE_S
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
                parts, held, restarts = [], 0, restarts + 1
                if restarts > _RESTARTS:
                    raise SpoiltError(f"gaps break every run of {count / self.rate_hz:.0f} s")
            parts.append(block.counts)
            held += block.counts.shape[1]
        return np.hstack(parts)[:, :count].astype(float)

    def tone_hz(self, high: bool = False) -> float:
        """A test frequency in the pass band. Its ratio to the rate is irrational, so that it visits every level."""
        corner = self.profile.anti_alias.corner_hz
        near = min(0.6 * corner, 0.3 * self.rate_hz) if high else min(0.15 * corner, self.rate_hz / 50)
        return float(f"{self.rate_hz / (math.ceil(self.rate_hz / near) + (5**0.5 - 1) / 2):.7g}")
