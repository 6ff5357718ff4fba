"""A channel's name, its samples, and a stretch of time. Times are seconds since 1970, UTC."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host.arrays import Floats

Codes = tuple[str, str, str, str]  # network, station, location and channel


class Span(NamedTuple):
    start_s: float
    length_s: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.length_s


@dataclass(frozen=True)
class Samples:
    """One channel over a span of time, with NaN in its gaps."""

    data: Floats
    start_s: float
    rate_hz: float
    damaged: bool = False  # some of the samples failed their file's integrity check, and it is not known which

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.data) / self.rate_hz

    def index(self, time_s: float) -> int:
        return round((time_s - self.start_s) * self.rate_hz)

    def late_s(self, time_s: float) -> float:
        """How long after that time its nearest sample was taken."""
        return self.start_s - time_s + self.index(time_s) / self.rate_hz

    def cut(self, start_s: float, length_s: float) -> Floats:
        """The samples of a window, with NaN where it passes either end."""
        window = np.full(round(length_s * self.rate_hz), np.nan)
        first = self.index(start_s)
        held = self.data[max(first, 0) : max(first + len(window), 0)]
        too_early = max(-first, 0)  # samples of the window that come before the data
        window[too_early : too_early + len(held)] = held
        return window
