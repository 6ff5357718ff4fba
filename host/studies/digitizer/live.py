"""A digitizer on a port, and something that applies voltages to it."""

import contextlib
import dataclasses
import math
import threading
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from firmware_sim.generator import IDENTITY
from firmware_sim.profile import Profile
from firmware_sim.wire.codec import SECOND_NS
from host.arrays import Floats
from host.link.assembly import COMPONENTS, AlignedBlock, Assembler, Stamper
from host.link.client import Client
from host.link.streams import NativeSource, SampleSource
from host.studies.digitizer import needs
from host.studies.digitizer.bench import Bench, Capture, ClockReading, Flanked, Need
from host.studies.digitizer.errors import SpoiltError, UnsupportedError
from host.studies.digitizer.marker import Marker
from host.studies.digitizer.settling import SLIDES, first_settled
from host.studies.digitizer.stimulus import Stimulator, Stimulus
from host.studies.digitizer.time_tag import HOST_CLOCK, Reference

_WAIT_S = 30.0  # of samples, for a change to show
_WAIT_BLOCKS = 3  # more
_WAIT_ON_LINE_S = 5.0
_REPLY_S = 3.0  # of samples that may predate an operator's reply, beyond a block
_RISEN = 0.3  # of a step
_LONGEST_SETTLING_S = 3600.0  # beyond what the profile calls for

_RESTARTS = 8
_MOST_READS_WITHOUT_BLOCK = 50_000

_CLOCK_SPELL_S = 2.0
_MOST_IN_SPELL_S = 300.0  # of samples
_FASTEST_REAL_TIME = 1.5  # seconds of samples in a second
_YEAR_S = 365 * 86_400


class LiveBench(Bench):
    """Applies each stimulus as a test asks for it. Tests that ask for the same one share it."""

    def __init__(
        self,
        source: SampleSource,
        profile: Profile,
        protocol: str,
        reference: Reference,
        *,
        channel: str | None = None,
        noise_s: float | None = None,
    ) -> None:
        super().__init__(profile, noise_s)
        self.source = source
        self.stimulator: Stimulator | None = None
        self.protocol = protocol
        self.assembler = Assembler(self.rate_hz, channel, profile)
        self.seconds = 0.0  # of samples that have been read
        self.block_s = 0.0  # the most that the device has sent at once
        self._reference = reference
        self._has_clock = False
        self._stamper = Stamper(0, self.rate_hz)
        self._blocks: deque[AlignedBlock] = deque()
        self._kept: dict[tuple[Stimulus, float], Capture] = {}  # by how calm it was
        self.next_block()
        # Joining a stream in mid-frame is no fault of the line.
        source.health.damaged = 0
        source.health.longest_wait_s = 0.0
        self.assembler.gaps.clear()

    @property
    def channels(self) -> list[int]:
        return [COMPONENTS.index(name) for name in self.assembler.components]

    @property
    def stated_rate_hz(self) -> float:
        return self.assembler.rate_hz

    @property
    def quick(self) -> bool:
        """Whether the stimulus changes the moment that it is told to."""
        return bool(self.stimulator and self.stimulator.quick)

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

    def captures(self, need: Need) -> list[Capture]:
        captures = []
        for stimulus in need.planned:
            kept = self._kept.get((stimulus, need.calm_counts))
            if kept is None or kept.counts.shape[1] < need.samples:
                kept = self._kept[stimulus, need.calm_counts] = self._record(stimulus, need)
                if needs.is_steady(stimulus) and not self.quick:  # the first chance to see a high-pass
                    vars(self).pop("high_pass_hz", None)
            captures.append(Capture(stimulus, kept.counts[:, : need.samples]))
        return captures

    def flanked(self, need: Need, witness: Need) -> list[Flanked]:
        before = self._record(witness.planned[0], witness)
        captures = [self._record(stimulus, need) for stimulus in need.planned]
        after = self._record(witness.planned[0], witness)
        return [Flanked(before, capture, after) for capture in captures]

    def _steady_levels(self) -> list[Capture]:
        if not self.quick:  # an operator is not troubled for it
            return [capture for capture in self._kept.values() if needs.is_steady(capture.stimulus)]
        try:
            return self._step_up()
        except UnsupportedError:
            return []

    def _step_up(self) -> list[Capture]:
        """A steady level from its very start, since a high-pass can remove it within one long block."""
        need = needs.steady(self, self.channels)
        stimulus = need.planned[0]
        risen = _RISEN * max(self.expected_counts(stimulus, c) for c in self.channels)
        self.apply(Stimulus())
        self.command(stimulus)
        early = self.watch(lambda counts: bool(np.abs(counts).max() > risen), math.ceil(self.block_s * self.rate_hz))
        ringing = round(self.ringing_s * self.rate_hz)
        counts = np.hstack([early, self.take(ringing + need.samples)])
        first = int(np.argmax(np.abs(counts).max(axis=0) > risen)) + ringing
        return [Capture(stimulus, counts[:, first : first + need.samples])]

    def _record(self, stimulus: Stimulus, need: Need) -> Capture:
        """Wait for as long as the filters should need, and then for as long as the baseline is seen to."""
        self.apply(stimulus, need.calm_counts)
        watched = min(need.samples, round(needs.NOISE_S * self.rate_hz))

        def windows() -> Iterator[Capture]:
            until = self.seconds + _LONGEST_SETTLING_S
            counts = self.take(watched)
            yield Capture(stimulus, counts)
            while self.seconds < until:
                counts = self.take(watched, after=counts[:, watched // SLIDES :])
                yield Capture(stimulus, counts)

        settled = first_settled(windows(), lambda capture: self.drift(capture, need))
        return Capture(stimulus, self.take(need.samples, after=settled.counts))

    def apply(self, stimulus: Stimulus, calm_counts: float = math.inf) -> None:
        """Return once the stream has reached the new stimulus, and the filters should have settled that far."""
        settling_s = self.settling_s(calm_counts)  # first, since it may apply a stimulus of its own
        if self.quick:
            # However long the samples take to arrive, a marker shows where the change lies among them.
            marker = Marker(self)
            self.command(marker.stimulus)
            self.watch(marker.begun, marker.samples)
            self.command(stimulus)
            self.watch(marker.ended, marker.samples)
        else:
            self.command(stimulus)
            self.listen(_REPLY_S + self.block_s)
        self.listen(settling_s)

    def read_clock(self) -> ClockReading:
        reference = self._reference
        if not self._has_clock:
            raise UnsupportedError(f"{self.protocol} carries no time stamps")
        if reference.running:
            self._pace()  # a backlog would come quickly
            if self._pace() > _FASTEST_REAL_TIME:
                raise UnsupportedError(f"samples come faster than real time, so {reference.name} is no reference")
            emulated = self.stimulator is not None and self.stimulator.name == IDENTITY
            if emulated and reference.name == HOST_CLOCK and reference.lead_s < -_YEAR_S:
                raise UnsupportedError("the emulator keeps the date of its scenario; start it with --start now")
        delay_s = self.spec.latency_s + self.block_s + self.profile.filter_s
        return ClockReading(reference.name, reference.lead_s, early_s=delay_s, late_s=0.0)

    def _pace(self) -> float:
        """Listen for a spell, and return the seconds of samples that came in each second, less one block."""
        began, heard_s = self.source.now(), self.seconds
        while self.source.now() - began < _CLOCK_SPELL_S and self.seconds - heard_s < _MOST_IN_SPELL_S:
            self.next_block()
        return (self.seconds - heard_s - self.block_s) / (self.source.now() - began)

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
            chunks, blocks = self.assembler.feed(self._stamper.stamp(self.source.read()))
            for chunk in chunks:
                self._has_clock = chunk.device_time
                length_s = len(chunk.counts) / self.stated_rate_hz
                self.block_s = max(self.block_s, length_s)
                self._reference.note((chunk.start_ns or 0) / SECOND_NS + length_s - 1 / self.stated_rate_hz)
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

    def watch(self, seen: Callable[[Floats], bool], glance: int) -> Floats:
        """Read until that many of the latest samples satisfy `seen`, or never will. Return the last that came."""
        recent = np.zeros((len(COMPONENTS), 0))
        until = self.seconds + _WAIT_S + _WAIT_BLOCKS * self.block_s
        until_on_line = self.source.now() + _WAIT_ON_LINE_S
        while self.seconds < until or self.source.now() < until_on_line:
            recent = np.hstack([recent[:, -glance:], self.next_block().counts])
            if recent.shape[1] >= glance and seen(recent[:, -glance:]):
                break
        return recent

    def take(self, count: int, after: Floats | None = None) -> Floats:
        """The next run of that many samples without a gap. It begins with `after`, the last that were taken."""
        parts: list[Floats | NDArray[np.int32]] = [] if after is None else [after]
        held = sum(part.shape[1] for part in parts)
        restarts = 0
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
        counts = np.hstack(parts)
        if held > count:  # the rest of the last block goes back, so that a next run can follow on
            start_ns = block.start_ns + round((block.counts.shape[1] - held + count) * SECOND_NS / self.rate_hz)
            self._blocks.appendleft(
                block._replace(start_ns=start_ns, counts=counts[:, count:].astype(np.int32), continues=True)
            )
            self.seconds -= (held - count) / self.rate_hz
        return counts[:, :count].astype(float)


def live(bench: Bench) -> LiveBench:
    """The bench, for a test that recordings cannot serve."""
    if not isinstance(bench, LiveBench):
        raise UnsupportedError("it needs the device itself, not its recordings")
    return bench
