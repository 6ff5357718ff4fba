"""From chunks of single channels to aligned blocks of three, with every gap noted."""

import dataclasses
import math
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.profile import Profile
from firmware_sim.wire.codec import COMPONENTS as COMPONENTS
from firmware_sim.wire.codec import SECOND_NS, Chunk, Message, Received
from host.link.choice import ROWS, SAME_RATE, Survey, is_ground_motion

_LONGEST_LAG_S = 300.0  # of one component behind the others


@dataclass(frozen=True)
class Gap:
    """A break in one component of a stream.

    Attributes:
        component: Z, N, E, 1, 2 or 3. For a stream that is not analysed, its whole name.
        start_ns: The time of the first missing sample, since 1970, UTC.
        samples: How many are missing. It is negative where the device's clock stepped back.
    """

    component: str
    start_ns: int
    samples: int


class AlignedBlock(NamedTuple):
    start_ns: int  # of the first sample
    counts: NDArray[np.int32]  # (3, samples), with zeros for a component that the device lacks
    continues: bool  # from the last block, without a gap
    device_time: bool = True  # whether `start_ns` is by the device's own clock
    rate_hz: float = math.nan


class Stamper:
    """Gives times to the samples of a protocol that has no clock, by counting them."""

    def __init__(self, start_ns: int, rate_hz: float) -> None:
        self._counted = Counter[tuple[str, ...]]()  # by stream
        self.anchor(0, start_ns, rate_hz)

    def anchor(self, index: int, time_ns: int, rate_hz: float) -> None:
        """From now on, the sample with this index has this time."""
        self._anchor = index, time_ns
        self._rate_hz = rate_hz

    def time_ns(self, index: int) -> int:
        anchor_index, anchor_ns = self._anchor
        return anchor_ns + round((index - anchor_index) * SECOND_NS / self._rate_hz)

    def stamp(self, events: Iterable[Received]) -> list[Received]:
        out: list[Received] = []
        for event in events:
            if isinstance(event, Chunk) and event.start_ns is None:
                first = self._counted[event.stream] + event.skipped
                self._counted[event.stream] = first + len(event.counts)
                start_ns = self.time_ns(first)
                event = dataclasses.replace(event, start_ns=start_ns, rate_hz=self._rate_hz, device_time=False)
            elif isinstance(event, Message) and event.time_ns is None and self._counted:
                event = Message(self.time_ns(max(self._counted.values())), event.text)
            out.append(event)
        return out


class _Piece(NamedTuple):
    """Samples of one component that wait for the others."""

    first: int  # counted from the start of the stream
    counts: NDArray[np.int32]

    @property
    def stop(self) -> int:
        return self.first + len(self.counts)


class Assembler:
    """Follows the components of one sensor, which `channel` or the rule of `Survey` picks."""

    def __init__(self, wanted_hz: float, channel: str | None = None, profile: Profile | None = None) -> None:
        self.unit = ""
        self.rate_hz = math.nan  # until a sensor has been chosen
        self.gaps: list[Gap] = []
        self.followed: dict[str, Chunk] = {}  # the latest of each stream, by its row: Z, N or E
        self._survey = Survey(wanted_hz, channel, profile)
        self._chosen: Chunk | None = None
        self._origin_ns = 0
        self._pending: dict[str, deque[_Piece]] = {}
        self._expected: dict[str, int] = {}
        self._emitted: int | None = None

    @property
    def components(self) -> str:
        """The rows that hold samples."""
        return "".join(name for name in COMPONENTS if name in self._pending)

    def follows(self, chunk: Chunk) -> bool:
        return any(chunk.stream == own.stream for own in self.followed.values())

    def restart(self) -> None:
        """The stream was stopped on purpose, so what is missing is no gap."""
        self._expected.clear()
        for pending in self._pending.values():
            pending.clear()

    def feed(self, events: Iterable[Received], *, last: bool = False) -> tuple[list[Chunk], list[AlignedBlock]]:
        """Return the chunks that belong to the chosen sensor, and the blocks that they complete."""
        chunks = [event for event in events if isinstance(event, Chunk) and is_ground_motion(event)]
        if self._chosen is None:
            self._chosen = self._survey.choose(chunks, last=last)
            if self._chosen is None:
                return [], []
            self.unit = self._chosen.unit
            chunks = self._survey.chunks
        sensor = [chunk for chunk in chunks if chunk.sensor == self._chosen.sensor]
        for chunk in sorted(sensor, key=lambda chunk: chunk.component.isdigit()):  # a letter has first claim
            self.followed.setdefault(ROWS[chunk.component], chunk)
        chosen = list(filter(self.follows, sensor))
        blocks = []
        for chunk in chosen:
            tolerance = SAME_RATE if chunk.device_time else 0.0
            if not math.isclose(chunk.rate_hz or 0, self.rate_hz, rel_tol=tolerance):
                blocks += self._blocks()
                self._change_rate(chunk)
            self._queue(chunk)
        return chosen, blocks + self._blocks()

    def _change_rate(self, chunk: Chunk) -> None:
        """Count samples afresh from this chunk."""
        rate_hz = float(chunk.rate_hz or 1)
        origin_ns = chunk.start_ns or 0
        for row, expected in self._expected.items():
            self._expected[row] = round((self._time_ns(expected) - origin_ns) * rate_hz / SECOND_NS)
            self._pending.get(row, deque()).clear()
        self.rate_hz = rate_hz
        self._origin_ns = origin_ns
        self._emitted = None

    def _queue(self, chunk: Chunk) -> None:
        row = ROWS[chunk.component]
        self.followed[row] = chunk
        first = round(((chunk.start_ns or 0) - self._origin_ns) * self.rate_hz / SECOND_NS)
        expected = self._expected.get(row, first)
        if first != expected:
            self.gaps.append(Gap(chunk.component, self._time_ns(expected), first - expected))
        self._expected[row] = first + len(chunk.counts)
        self._pending.setdefault(row, deque()).append(_Piece(first, _whole_counts(chunk)))

    def _time_ns(self, index: int) -> int:
        # In whole numbers, since a float cannot hold a modern time to the nanosecond.
        numerator, denominator = self.rate_hz.as_integer_ratio()
        return self._origin_ns + index * SECOND_NS * denominator // numerator

    def _blocks(self) -> list[AlignedBlock]:
        """Each block is the stretch that the oldest pieces of all components share."""
        if any(map(self._waited_too_long, self._pending.values())):  # go on without the silent components
            self._pending = {name: pieces for name, pieces in self._pending.items() if pieces}
        blocks = []
        while self._pending and all(self._pending.values()):
            oldest = {name: pieces.popleft() for name, pieces in self._pending.items()}
            start = max(piece.first for piece in oldest.values())
            stop = min(piece.stop for piece in oldest.values())
            for name, piece in oldest.items():
                if piece.stop > stop:  # what lies beyond goes back to wait
                    used = max(stop - piece.first, 0)
                    self._pending[name].appendleft(_Piece(piece.first + used, piece.counts[used:]))
            if stop > start:
                counts = np.zeros((len(COMPONENTS), stop - start), np.int32)
                for name, piece in oldest.items():
                    counts[COMPONENTS.index(name)] = piece.counts[start - piece.first : stop - piece.first]
                device_time = all(chunk.device_time for chunk in self.followed.values())
                continues = self._emitted == start
                blocks.append(AlignedBlock(self._time_ns(start), counts, continues, device_time, self.rate_hz))
                self._emitted = stop
        return blocks

    def _waited_too_long(self, pieces: deque[_Piece]) -> bool:
        # Two pieces that lie far apart show only a gap.
        return len(pieces) > 2 and abs(pieces[-1].first - pieces[0].first) > _LONGEST_LAG_S * self.rate_hz


def _whole_counts(chunk: Chunk) -> NDArray[np.int32]:
    if chunk.counts.dtype.kind == "i":
        return chunk.counts.astype(np.int32) >> chunk.extra_bits
    rounded = np.rint(np.nan_to_num(chunk.counts.astype(np.float64)))
    return np.clip(rounded, -(2**31), 2**31 - 1).astype(np.int32)
