"""The rate and the times of a device that has no clock, from when its samples arrive.

Samples arrive late, by a buffer or a busy host, but never early. So each is stamped only after a few more
seconds have been seen, by the promptest arrival among them.
"""

import itertools
import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmware_sim.errors import InputError, warn
from firmware_sim.wire.codec import SECOND_NS, Chunk, Received
from host.link.assembly import Stamper

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 1, 10_000

_TIMING_S = 6.0  # for a first rate
_FEWEST_READS = 8
_BUFFERED_S = 0.3  # what arrives sooner after a silence may have been waiting in a buffer
_SAME_RATE = 0.003  # as a share of the nominal one
_LOOKAHEAD_S = 3.0
_PAUSE_S = 0.2  # the shortest that is seen at once
_SILENT_READS = 4  # how many usual intervals make a silence
_DRIFT_S = 0.1  # the most that the stamps may stray from the arrivals
_NEW_RATE = 0.02  # a change by this share is no drift
_WRONG_RATE = 0.05  # the same, for a rate that was given
_GRAIN_S = 0.02  # reads within one count as one, which bounds the work and what is held


class _Read(NamedTuple):
    events: list[Received]
    at_s: float
    first: int  # the index of its first sample
    stop: int


class ArrivalClock:
    """Stamps samples by this computer's clock, and follows them through pauses and changes of rate."""

    def __init__(self, name: str, epoch_ns: int, nominal_hz: float, given_hz: float | None) -> None:
        """Times of arrival are in seconds after `epoch_ns`."""
        self._name = name
        self._epoch_ns = epoch_ns
        self._nominal_hz = nominal_hz
        self._given = given_hz is not None
        self._rate_hz = given_hz or math.nan
        self._stamper = Stamper(0, 1)
        self._counted = Counter[tuple[str, ...]]()
        self._held: deque[_Read] = deque()
        self._anchor: tuple[int, float] | None = None  # an index and its time
        self._last: tuple[_Read, float] | None = None  # the last read that was stamped, and the time of its end
        self._following = True

    @property
    def seconds(self) -> float:
        """Of samples so far; none until the rate is known."""
        return 0.0 if math.isnan(self._rate_hz) else max(self._counted.values(), default=0) / self._rate_hz

    def stamp(self, events: list[Received], at_s: float, *, last: bool = False) -> list[Received]:
        """Take what one read brought, and return the earlier events whose times are now settled."""
        first = max(self._counted.values(), default=0)
        for event in events:
            if isinstance(event, Chunk):
                self._counted[event.stream] += event.skipped + len(event.counts)
        stop = max(self._counted.values(), default=0)
        if stop == first and self._held:
            self._held[-1].events.extend(events)
        elif self._held and at_s // _GRAIN_S == self._held[-1].at_s // _GRAIN_S:
            earlier = self._held.pop()
            self._held.append(_Read(earlier.events + events, at_s, earlier.first, stop))
        else:
            self._held.append(_Read(list(events), at_s, first, stop))
        if math.isnan(self._rate_hz) and not self._find_rate(last=last):
            return []
        stamped: list[Received] = []
        while self._held and (last or self._seen_enough()):
            self._follow(self._held[0])
            stamped += self._stamper.stamp(self._held.popleft().events)
        return stamped

    def _seen_enough(self) -> bool:
        return self._held[-1].at_s - self._held[0].at_s >= _LOOKAHEAD_S

    def _find_rate(self, *, last: bool) -> bool:
        if not last and self._held[-1].at_s - self._held[0].at_s < _TIMING_S:
            return False
        rate_hz, timed_s = _fitted_rate(self._held)
        if not last and (timed_s < _TIMING_S - 2 * _BUFFERED_S or len(self._held) < _FEWEST_READS):
            return False
        if LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
            near = abs(rate_hz / self._nominal_hz - 1) < _SAME_RATE
            self._rate_hz = self._nominal_hz if near else float(f"{rate_hz:.4g}")
            warn(f"samples arrive at {rate_hz:.4g} Hz, so {self._rate_hz:g} Hz is used, with this computer's times")
        elif last:
            self._rate_hz = self._nominal_hz
            warn(f"the samples could not be timed, so the profile's {self._rate_hz:g} Hz is assumed; give --rate")
        else:
            raise InputError(
                f"{self._name}: samples arrive at {rate_hz:.4g} Hz, outside {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ}; "
                "give the true rate with --rate"
            )
        return True

    def _follow(self, read: _Read) -> None:
        if self._anchor is None:
            self._check_given_rate()
            self._set_anchor(read)
        elif self._paused_before(read):
            self._set_anchor(read)
        elif self._following and abs(self._stray_s(read)) > _DRIFT_S:
            self._refit(read)
        self._last = read, self._due_s(read.stop)

    def _due_s(self, index: int) -> float:
        """When the sample with this index was taken, if the promptest read ahead had no delay."""
        until_s = self._held[0].at_s + (_LOOKAHEAD_S if self._following else 0)
        ahead = itertools.takewhile(lambda read: read.at_s <= until_s, self._held)
        return min(read.at_s - (read.stop - 1 - index) / self._rate_hz for read in ahead)

    def _stray_s(self, read: _Read) -> float:
        assert self._anchor
        index, time_s = self._anchor
        return self._due_s(read.first) - (time_s + (read.first - index) / self._rate_hz)

    def _paused_before(self, read: _Read) -> bool:
        """A busy host also hears nothing for a while, but then it catches up."""
        assert self._last
        previous, end_s = self._last
        return min(read.at_s - previous.at_s, self._due_s(read.first) - end_s) > _PAUSE_S

    def _refit(self, read: _Read) -> None:
        assert self._anchor
        if self._given:
            self._check_given_rate()
        else:
            index, time_s = self._anchor
            recent_hz, timed_s = _fitted_rate(self._held)
            elapsed_s = self._due_s(read.first) - time_s
            if timed_s > _LOOKAHEAD_S / 2 and abs(recent_hz / self._rate_hz - 1) > _NEW_RATE:
                self._rate_hz = float(f"{np.clip(recent_hz, LOWEST_RATE_HZ, HIGHEST_RATE_HZ):.4g}")
            elif elapsed_s > _TIMING_S:
                self._rate_hz = float(f"{(read.first - index) / elapsed_s:.6g}")
        if self._following:
            self._set_anchor(read)

    def _check_given_rate(self) -> None:
        """A replay comes at any pace, and a rate that was given is then believed."""
        rate_hz, timed_s = _fitted_rate(self._held)
        if self._given and timed_s > _LOOKAHEAD_S / 2 and abs(rate_hz / self._rate_hz - 1) > _WRONG_RATE:
            self._following = False
            warn(
                f"samples arrive at {rate_hz:.4g} Hz, not the {self._rate_hz:g} Hz given, so their times will stray "
                "from this computer's; leave out --rate to follow them"
            )

    def _set_anchor(self, read: _Read) -> None:
        time_s = self._due_s(read.first)
        if not self._following and self._anchor and self._last:  # only the pause is added
            index, anchor_s = self._anchor
            time_s += anchor_s + (read.first - index) / self._rate_hz - self._last[1]
        self._anchor = read.first, time_s
        time_ns = (self._epoch_ns + round(time_s * SECOND_NS)) // 1000 * 1000  # microseconds, as miniSEED holds
        self._stamper.anchor(read.first, time_ns, self._rate_hz)


def _fitted_rate(reads: Sequence[_Read]) -> tuple[float, float]:
    """The slope of samples against time, pooled over the stretches between silences; and their length in seconds."""
    points = np.array([(read.at_s, read.stop) for read in reads])
    intervals_s = np.diff(points[:, 0])
    if not len(intervals_s):
        return math.nan, 0.0
    silences = np.flatnonzero(intervals_s > max(_PAUSE_S, _SILENT_READS * float(np.median(intervals_s))))
    covariance = variance = timed_s = 0.0
    for stretch in np.split(points, silences + 1):
        steady = stretch[stretch[:, 0] > stretch[0, 0] + _BUFFERED_S]
        if len(steady) > 1:
            times_s, totals = (steady - steady.mean(axis=0)).T
            covariance += times_s @ totals
            variance += times_s @ times_s
            timed_s += times_s[-1] - times_s[0]
    return (float(covariance / variance) if variance else math.nan), float(timed_s)
