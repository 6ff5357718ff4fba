"""From chunks of single channels to aligned blocks of three, with every gap noted."""

import dataclasses
import fnmatch
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.wire.codec import SECOND_NS, Chunk, Received
from firmware_sim.wire.framing import Discarded

COMPONENTS = "ZNE"  # in the order of a block's rows

_SURVEY_S = 2.0  # of samples, in which a device shows which streams it has
_MOST_SURVEYED_CHUNKS = 10_000
_SAME_RATE = 1e-4  # as a share
_LONGEST_LAG_S = 300.0  # of one component behind the others


@dataclass(frozen=True)
class Gap:
    """A break in one component of a stream.

    Attributes:
        component: Z, N or E.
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


class Stamper:
    """Gives times to the samples of a protocol that has no clock. A discarded line takes up one sample."""

    def __init__(self, start_ns: int, rate_hz: float) -> None:
        self._start_ns = start_ns
        self._rate_hz = rate_hz
        self._index = 0

    def stamp(self, events: Iterable[Received]) -> list[Received]:
        out: list[Received] = []
        for event in events:
            if isinstance(event, Chunk) and event.start_ns is None:
                start_ns = self._start_ns + round(self._index * SECOND_NS / self._rate_hz)
                event = dataclasses.replace(event, start_ns=start_ns, rate_hz=self._rate_hz, device_time=False)
                self._index += len(event.counts)
            elif isinstance(event, Discarded):
                self._index += 1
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
    """Follows one set of streams: of those that the device sends at first, the nearest to a wanted rate."""

    def __init__(self, wanted_hz: float, channel: str | None = None) -> None:
        self._pattern = (channel or "*").upper()
        self._device_time = True
        self.unit = ""
        self.rate_hz = math.nan  # until a stream has been chosen
        self.gaps: list[Gap] = []
        self._wanted_hz = wanted_hz
        self._origin_ns = 0
        self._survey: list[Chunk] = []
        self._pending: dict[str, deque[_Piece]] = {}
        self._expected: dict[str, int] = {}
        self._emitted: int | None = None

    @property
    def components(self) -> str:
        return "".join(name for name in COMPONENTS if name in self._pending)

    def restart(self) -> None:
        """The stream was stopped on purpose, so what is missing is no gap."""
        self._expected.clear()
        for pending in self._pending.values():
            pending.clear()

    def feed(self, events: Iterable[Received], *, last: bool = False) -> tuple[list[Chunk], list[AlignedBlock]]:
        """Return the chunks that belong to the chosen streams, and the blocks that they complete."""
        chunks = [event for event in events if isinstance(event, Chunk) and _is_ground_motion(event)]
        chunks = [chunk for chunk in chunks if fnmatch.fnmatchcase(chunk.unit + chunk.component, f"*{self._pattern}")]
        if math.isnan(self.rate_hz):
            self._survey += chunks
            if not self._survey or not (last or self._surveyed_enough()):
                return [], []
            self._choose_stream()
            chunks, self._survey = self._survey, []
        chosen = [chunk for chunk in chunks if self._follows(chunk)]
        for chunk in chosen:
            first = round(((chunk.start_ns or 0) - self._origin_ns) * self.rate_hz / SECOND_NS)
            expected = self._expected.get(chunk.component, first)
            if first != expected:
                self.gaps.append(Gap(chunk.component, self._time_ns(expected), first - expected))
            self._expected[chunk.component] = first + len(chunk.counts)
            self._pending.setdefault(chunk.component, deque()).append(_Piece(first, chunk.counts))
        return chosen, self._blocks()

    def _surveyed_enough(self) -> bool:
        times_ns = [chunk.start_ns or 0 for chunk in self._survey]
        return max(times_ns) - min(times_ns) >= _SURVEY_S * SECOND_NS or len(times_ns) > _MOST_SURVEYED_CHUNKS

    def _choose_stream(self) -> None:
        best = min(self._survey, key=lambda chunk: abs(math.log((chunk.rate_hz or 1) / self._wanted_hz)))
        self.unit = best.unit
        self._device_time = best.device_time
        self.rate_hz = float(best.rate_hz or 1)
        self._origin_ns = best.start_ns or 0

    def _follows(self, chunk: Chunk) -> bool:
        return chunk.unit == self.unit and math.isclose(chunk.rate_hz or 0, self.rate_hz, rel_tol=_SAME_RATE)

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
                blocks.append(AlignedBlock(self._time_ns(start), counts, self._emitted == start, self._device_time))
                self._emitted = stop
        return blocks

    def _waited_too_long(self, pieces: deque[_Piece]) -> bool:
        # Two pieces that lie far apart show only a gap.
        return len(pieces) > 2 and abs(pieces[-1].first - pieces[0].first) > _LONGEST_LAG_S * self.rate_hz


def _is_ground_motion(chunk: Chunk) -> bool:
    return chunk.component in tuple(COMPONENTS) and bool(chunk.rate_hz) and len(chunk.counts) > 0
