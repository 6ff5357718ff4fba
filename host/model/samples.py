"""A channel's name, its samples, and a stretch of time. Times are seconds since 1970, UTC."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host.arrays import Floats

Codes = tuple[str, str, str, str]  # network, station, location and channel
LONGEST_PATCH = 2  # samples that may be interpolated across


class Span(NamedTuple):
    start_s: float
    length_s: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.length_s


class Loss(NamedTuple):
    """A stretch whose samples were recorded, but cannot be believed."""

    start_s: float
    end_s: float
    problem: str  # in a few words, as a rejection's reason begins
    cause: str


@dataclass(frozen=True)
class Samples:
    """One channel over a span of time, with NaN in its gaps."""

    data: Floats
    start_s: float
    rate_hz: float
    damaged: bool = False  # some of the samples failed their file's integrity check, and it is not known which
    losses: tuple[Loss, ...] = ()  # the gaps whose cause is known

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.data) / self.rate_hz

    def index(self, time_s: float) -> int:
        return round((time_s - self.start_s) * self.rate_hz)

    def loss_within(self, start_s: float, end_s: float) -> Loss | None:
        """The first known loss that leaves samples of that span missing."""
        for loss in sorted(self.losses):
            first_s, last_s = max(start_s, loss.start_s), min(end_s, loss.end_s)
            if first_s < last_s and np.isnan(self.cut(first_s, last_s - first_s)).any():
                return loss
        return None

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
