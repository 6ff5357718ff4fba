"""A digitizer's recordings, and the log of what was applied to it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from firmware_sim.errors import InputError, warn
from firmware_sim.profile import Profile
from host.arrays import Floats
from host.formats.own.stimulus_log import LogEntry
from host.formats.recordings.card import Card
from host.formats.tables.times import iso_time
from host.link.assembly import COMPONENTS
from host.studies.digitizer import alignment, needs
from host.studies.digitizer.bench import Bench, Capture, ClockReading, Flanked, Need
from host.studies.digitizer.errors import InconclusiveError, UnsupportedError
from host.studies.digitizer.settling import SLIDES, first_settled
from host.studies.digitizer.spans import LoggedSpan, span_of
from host.studies.digitizer.stimulus import Stimulus

_WHOLE_SECONDS_S = 1.0  # by which a log may be out, if it is kept to the second
_LEVEL_WEIGHT = 2  # against frequency, in how far a logged stimulus is from the planned one


class RecordedBench(Bench):
    """Offers each test whichever of the logged stimuli suit it."""

    def __init__(self, card: Card, log: Sequence[LogEntry], profile: Profile, log_name: str) -> None:
        super().__init__(profile)
        self._card = card
        self._spans = [span_of(entry, profile) for entry in log]
        self._samples: dict[LoggedSpan, Floats] = {}
        rough_s = alignment.rough_shift_s(self, card, self._spans)
        self._shift_s = rough_s or 0.0
        self._check_coverage(log_name)
        self._clock = self._read_edges(rough_s)
        if self._clock:
            self._shift_s = self._clock.error_s
            self._samples.clear()

    @property
    def channels(self) -> list[int]:
        return self._card.rows

    @property
    def groups(self) -> list[list[int]]:
        """An operator may have driven the channels one at a time."""
        return [[c] for c in self.channels]

    @property
    def stated_rate_hz(self) -> float:
        return self._card.rate_hz

    def captures(self, need: Need) -> list[Capture]:
        return [capture for _, capture in self._meeting(need)]

    def flanked(self, need: Need, witness: Need) -> list[Flanked]:
        try:
            witnesses = sorted(self._meeting(witness), key=lambda pair: pair[0].start_s)
        except UnsupportedError:
            witnesses = []
        flanked = []
        for span, capture in self._meeting(need):
            before = next((seen for other, seen in reversed(witnesses) if other.start_s < span.start_s), None)
            after = next((seen for other, seen in witnesses if other.start_s > span.start_s), None)
            flanked.append(Flanked(before, capture, after, None if after else self._ending(span)))
        return flanked

    def read_clock(self) -> ClockReading:
        if self._clock:
            return self._clock
        if any(self.in_band(span.stimulus) or needs.is_steady(span.stimulus) for span in self._spans):
            raise InconclusiveError("no logged stimulus is seen both to begin and to end in the recordings")
        raise UnsupportedError("the log has no sine in the pass band and no dc level, whose edges could be timed")

    def _steady_levels(self) -> list[Capture]:
        steady = [span for span in self._spans if needs.is_steady(span.stimulus)]
        captures = [Capture(span.stimulus, self._unbroken(span)) for span in steady]
        return [capture for capture in captures if capture.counts.size]

    def _meeting(self, need: Need) -> list[tuple[LoggedSpan, Capture]]:
        driven = {COMPONENTS[c] for c in need.channels}
        spans = [span for span in self._spans if need.suits(span.stimulus) and driven <= set(span.stimulus.driven)]
        spans.sort(key=lambda span: (_distance(span.stimulus, need.planned), -span.length_s))
        met = []
        error: Exception = UnsupportedError(f"the log has no {need.what}")
        for span in spans:
            try:
                met.append((span, self._settled(span, need)))
            except (UnsupportedError, InconclusiveError) as failure:
                error = error if isinstance(error, InconclusiveError) else failure
        if not met:
            raise error
        return met

    def _settled(self, span: LoggedSpan, need: Need) -> Capture:
        stimulus, counts = span.stimulus, self._unbroken(span)
        cycle = self.rate_hz / stimulus.frequency_hz if stimulus.frequency_hz else 0
        fewest = max(need.fewest_samples, math.ceil(need.fewest_cycles * cycle))
        if counts.shape[1] < fewest:
            needed_s = fewest / self.rate_hz + 2 * span.guard_s
            raise UnsupportedError(f"no {need.what} was recorded without a gap for {needed_s:.0f} s")
        if not need.whole:  # the end has had the longest to settle
            counts = counts[:, -max(need.samples, fewest) :]
        watched = max(fewest, round(needs.NOISE_S * self.rate_hz))

        def starts() -> Iterator[int]:
            start = 0
            while (left := counts.shape[1] - start) >= fewest:
                yield start
                start += min(left, watched) // SLIDES

        def drift_from(start: int) -> float:
            return self.drift(Capture(stimulus, counts[:, start : start + watched]), need)

        return Capture(stimulus, counts[:, first_settled(starts(), drift_from) :])

    def _unbroken(self, span: LoggedSpan) -> Floats:
        """The longest run of samples within a span, clear of its ends."""
        if span not in self._samples:
            end_s = span.end_s - span.guard_s
            start_s = max(span.start_s + max(span.guard_s, self.ringing_s), end_s - needs.MOST_SAMPLES / self.rate_hz)
            counts = self._card.between(start_s + self._shift_s, end_s + self._shift_s).counts
            breaks = np.r_[-1, np.flatnonzero(np.isnan(counts).any(axis=0)), counts.shape[1]]
            longest = int(np.argmax(np.diff(breaks)))
            self._samples[span] = counts[:, breaks[longest] + 1 : breaks[longest + 1]]
        return self._samples[span]

    def _ending(self, span: LoggedSpan) -> Floats | None:
        start_s, end_s = span.end_s - span.guard_s, span.end_s + span.guard_s
        following = [other.stimulus for other in self._spans if span.start_s < other.start_s < end_s + span.guard_s]
        if any(stimulus.volts and stimulus.frequency_hz < self.stop_hz for stimulus in following):
            return None
        counts = self._card.between(start_s + self._shift_s, end_s + self._shift_s).counts
        recorded = counts[:, ~np.isnan(counts).any(axis=0)]
        return recorded if recorded.size else None

    def _check_coverage(self, log_name: str) -> None:
        stretches = self._card.stretches()

        def is_recorded(span: LoggedSpan) -> bool:
            first_s, last_s = span.start_s + self._shift_s, span.end_s + self._shift_s
            return any(start_s < last_s and end_s > first_s for start_s, end_s in stretches)

        missing = [span for span in self._spans if not is_recorded(span)]
        if len(missing) == len(self._spans):
            raise InputError(
                f"{log_name}: it runs from {_when(missing[0].start_s)} to {_when(missing[-1].end_s)}, the recordings "
                f"from {_when(stretches[0][0])} to {_when(stretches[-1][1])}, and its stimuli are nowhere in them; "
                "give the files of that test, with the log's times in UTC, and check the device's clock"
            )
        if missing:
            warn(f"{log_name}: {len(missing)} of its spans have no recordings, from {_when(missing[0].start_s)} on")

    def _read_edges(self, rough_s: float | None) -> ClockReading | None:
        """A stimulus begins no later than logged and ends no sooner, so the clock's error lies between the two."""
        sides = alignment.edge_errors_s(self, self._card, self._spans, self._shift_s)
        whole = all(span.start_s % 1 == 0 for span in self._spans)
        unsure_s = _WHOLE_SECONDS_S if whole else 0.0
        if not all(sides):
            far = rough_s is not None and abs(rough_s) > self.spec.time_s + 2 * _WHOLE_SECONDS_S
            return ClockReading("the log", self._shift_s, unsure_s, unsure_s) if far else None
        begun_s, ended_s = (float(np.median(side)) for side in sides)
        scatter_s = float(np.median([abs(error - np.median(side)) for side in sides for error in side]))
        unsure_s += abs(ended_s - begun_s) / 2 + scatter_s
        return ClockReading("the log", (begun_s + ended_s) / 2, unsure_s, unsure_s)


def _distance(logged: Stimulus, planned: Sequence[Stimulus]) -> float:
    """How unlike the first planned sine a logged one is. Other stimuli are all alike."""
    if not (planned and planned[0].frequency_hz and logged.frequency_hz):
        return 0.0
    by_level = abs(math.log(logged.volts / planned[0].volts))
    return abs(math.log(logged.frequency_hz / planned[0].frequency_hz)) + _LEVEL_WEIGHT * by_level


def _when(time_s: float) -> str:
    return iso_time(time_s)[: len("2018-05-14T00:43:53")]
