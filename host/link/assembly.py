"""From chunks of single channels to aligned blocks of three, with every gap noted."""

import dataclasses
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
_LONGEST_LAG_S = 300.0  # of one component behind the others


@dataclass(frozen=True)
class Gap:
    component: str
    start_ns: int
    samples: int  # negative where the device's clock stepped back


class AlignedBlock(NamedTuple):
    start_ns: int
    counts: NDArray[np.int32]  # (3, samples), with zeros for a component that the device lacks
    continues: bool  # from the last block, without a gap


class Stamper:
    """Gives times to the samples of a protocol that has no clock. A discarded line takes up one sample."""

    def __init__(self, start_ns: int, rate_hz: float) -> None:
        self._start_ns, self._rate_hz, self._index = start_ns, rate_hz, 0

    def stamp(self, events: Iterable[Received]) -> list[Received]:
        out: list[Received] = []
        for event in events:
            if isinstance(event, Chunk) and event.start_ns is None:
                start_ns = self._start_ns + round(self._index * SECOND_NS / self._rate_hz)
                event = dataclasses.replace(event, start_ns=start_ns, rate_hz=self._rate_hz)
                self._index += len(event.counts)
            self._index += isinstance(event, Discarded)
            out.append(event)
        return out


class Assembler:
    """Follows one set of streams: of those that the device sends at first, the nearest to a wanted rate."""

    def __init__(self, wanted_hz: float) -> None:
        self.unit, self.rate_hz, self.gaps = "", math.nan, list[Gap]()
        self._wanted_hz, self._origin_ns = wanted_hz, 0
        self._survey: list[Chunk] = []
        self._pending: dict[str, deque[tuple[int, NDArray[np.int32]]]] = {}
        self._expected: dict[str, int] = {}
        self._emitted: int | None = None

    @property
    def components(self) -> str:
        return "".join(name for name in "ZNE" if name in self._pending)

    def restart(self) -> None:
        """The stream was stopped on purpose, so what is missing is no gap."""
        self._expected.clear()
        for pending in self._pending.values():
            pending.clear()

    def feed(self, events: Iterable[Received], *, last: bool = False) -> tuple[list[Chunk], list[AlignedBlock]]:
        """Return the chunks that belong to the chosen streams, and the blocks that they complete."""
        chunks = [
            e for e in events if isinstance(e, Chunk) and e.component in ("Z", "N", "E") and e.rate_hz and len(e.counts)
        ]
        if math.isnan(self.rate_hz):
            self._survey += chunks
            times = [chunk.start_ns or 0 for chunk in self._survey]
            if not times or not (last or max(times) - min(times) >= _SURVEY_S * SECOND_NS or len(times) > 10_000):
                return [], []
            best = min(self._survey, key=lambda chunk: abs(math.log((chunk.rate_hz or 1) / self._wanted_hz)))
            self.unit, self.rate_hz, self._origin_ns = best.unit, float(best.rate_hz or 1), best.start_ns or 0
            chunks, self._survey = self._survey, []
        chosen = [c for c in chunks if c.unit == self.unit and math.isclose(c.rate_hz or 0, self.rate_hz, rel_tol=1e-4)]
        for chunk in chosen:
            index = round(((chunk.start_ns or 0) - self._origin_ns) * self.rate_hz / SECOND_NS)
            expected = self._expected.get(chunk.component, index)
            if index != expected:
                self.gaps.append(Gap(chunk.component, self._time_ns(expected), index - expected))
            self._expected[chunk.component] = index + len(chunk.counts)
            self._pending.setdefault(chunk.component, deque()).append((index, chunk.counts))
        return chosen, self._blocks()

    def _time_ns(self, index: int) -> int:
        numerator, denominator = self.rate_hz.as_integer_ratio()
        return self._origin_ns + index * SECOND_NS * denominator // numerator

    def _blocks(self) -> list[AlignedBlock]:
        if any(len(p) > 2 and abs(p[-1][0] - p[0][0]) > _LONGEST_LAG_S * self.rate_hz for p in self._pending.values()):
            self._pending = {name: pending for name, pending in self._pending.items() if pending}
        blocks = []
        while self._pending and all(self._pending.values()):
            start = max(pending[0][0] for pending in self._pending.values())
            stop = min(pending[0][0] + len(pending[0][1]) for pending in self._pending.values())
            counts = np.zeros((3, max(stop - start, 0)), np.int32)
            for name, pending in self._pending.items():
                index, row = pending.popleft()
                if stop > start:
                    counts["ZNE".index(name)] = row[start - index : stop - index]
                if index + len(row) > stop:
                    pending.appendleft((max(index, stop), row[max(stop - index, 0) :]))
            if stop > start:
                blocks.append(AlignedBlock(self._time_ns(start), counts, self._emitted == start))
                self._emitted = stop
        return blocks
