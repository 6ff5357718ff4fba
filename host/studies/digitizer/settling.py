"""The slow transient that a high-pass leaves after a change: to see it, to measure it and to undo it."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from host.arrays import Floats
from host.studies.digitizer.errors import InconclusiveError

T = TypeVar("T")

SLIDES = 4  # steps by which a window that has not settled moves on by its own length

_PIECES = 16
_DRIFT_SIGMAS = 5

_CLEAR_SIGMAS = 20  # a level stands clear of the noise
_FOLLOWED_TO = 0.3  # of where the level began; further down, an offset would bend the decay
_LEAST_DECAY = 0.002  # as a share, from one half of the samples to the other
_DECAY_SIGMAS = 10
_FEWEST_SAMPLES = 4


def drift(samples: Floats, calm_counts: float) -> float:
    """How far the beginning lies from the end, or 0 if that is within `calm_counts` and the noise."""
    means = np.array([piece.mean() for piece in np.array_split(samples, _PIECES)])
    # Second differences hold six times the variance of the means, and little of a smooth decay.
    scatter = np.diff(means[_PIECES // 2 :], 2).std() / math.sqrt(6)
    moved = float(abs(means[0] - means[-_PIECES // 4 :].mean()))
    return moved if moved > calm_counts + _DRIFT_SIGMAS * scatter else 0.0


def first_settled(windows: Iterable[T], drift_of: Callable[[T], float]) -> T:
    """The first of ever later windows that is calm. A drift that does not shrink is no transient, and is kept."""
    previous = math.inf
    for window in windows:
        moved = drift_of(window)
        if not moved or moved >= previous:
            return window
        previous = moved
    raise InconclusiveError(f"the output was still settling, by {previous:.3g} counts; hold each stimulus for longer")


def decay_hz(samples: Floats, rate_hz: float, sigma: float) -> float | None:
    """The corner of the high-pass through which a steady level dies away: 0 if it holds, None if there is no level."""
    if abs(samples[0]) < _CLEAR_SIGMAS * sigma:
        return None
    fallen = np.flatnonzero(samples / samples[0] < _FOLLOWED_TO)
    half = int(fallen[0] if len(fallen) else len(samples)) // 2
    if 2 * half < _FEWEST_SAMPLES:
        return None
    early, late = abs(samples[:half].mean()), abs(samples[half : 2 * half].mean())
    if early - late < max(_LEAST_DECAY * early, _DECAY_SIGMAS * sigma / math.sqrt(half), 1):
        return 0.0
    return math.log(early / late) * rate_hz / half / (2 * math.pi)


def without_high_pass(samples: Floats, corner_hz: float, rate_hz: float) -> Floats:
    """What went into a high-pass of one pole, apart from a constant."""
    integral = (np.cumsum(samples) - samples / 2) / rate_hz
    return samples + 2 * np.pi * corner_hz * integral
