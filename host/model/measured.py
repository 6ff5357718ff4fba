"""How one record was measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host.model.samples import Span
from host.model.timing import Timing

GAP, PEAK = -32768, 32767  # in a sketch's envelope


@dataclass(frozen=True, kw_only=True, eq=False)
class Sketch:
    """One channel, reduced to the least and greatest sample of each step."""

    timing: Timing
    channel: str
    start_s: float
    step_s: float
    envelope: NDArray[np.int16]  # (2, steps), scaled to PEAK


@dataclass(frozen=True, kw_only=True)
class Measured:
    """How one record was measured: one row of `windows.csv`, and a trace for the report."""

    event_id: str
    station: str
    phase: str
    instrument: str
    timing: Timing
    signal: Span
    noise: Sequence[Span]
    notes: Sequence[str]
    sketch: Sketch
