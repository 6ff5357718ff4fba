"""How one record was measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host.model.samples import Span
from host.model.timing import Timing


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
    sketch: NDArray[np.float32] | None  # (3, points): time after P, least and greatest
