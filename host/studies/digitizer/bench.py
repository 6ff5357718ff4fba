"""What a test asks of a bench, and what it gets, whether the device is live or was recorded."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from firmware_sim.errors import warn
from firmware_sim.profile import Profile
from host.arrays import Complexes, Floats
from host.link.assembly import COMPONENTS
from host.studies.digitizer import settling, signals
from host.studies.digitizer.errors import UnsupportedError
from host.studies.digitizer.stimulus import Stimulus

_NOISE_MARGIN = 1.25  # over the noise that a profile's own figures give
_SETTLING_S = 1.0
_SETTLING_CYCLES = 40  # of a Butterworth filter's corner, where that takes longer

# The most that a test tone may be, against the top of the pass band and the sample rate.
_LOW_TONE_OF_TOP = 0.15
_LOW_TONE_SAMPLES = 50  # in a cycle, at least
_HIGH_TONE_OF_TOP = 0.6
_HIGH_TONE_OF_RATE = 0.3
_HIGHEST_OF_RATE = 0.48
_GOLDEN_SECTION = (5**0.5 - 1) / 2


@dataclass(frozen=True, kw_only=True)
class Need:
    """The stimuli that a test wants. A live bench applies `planned`, and a log offers whatever `suits`."""

    what: str  # in words, for when a log has none
    planned: Sequence[Stimulus]
    suits: Callable[[Stimulus], bool]
    channels: Sequence[int]  # that the stimulus must drive
    samples: int
    fewest_samples: int  # that will do, from a log
    fewest_cycles: float = 0
    calm_counts: float = math.inf  # how far the baseline may still be from rest
    whole: bool = False  # all of a logged span is wanted, however long


class Capture(NamedTuple):
    stimulus: Stimulus
    counts: Floats  # (3, samples)


class Flanked(NamedTuple):
    """A stimulus that should leave no trace, between two that must."""

    before: Capture | None
    capture: Capture
    after: Capture | None
    ending: Floats | None = None  # the counts about its end, if nothing else could disturb them


class ClockReading(NamedTuple):
    """How far the device's time stamps are ahead of a reference."""

    reference: str
    error_s: float
    early_s: float  # how far behind a true clock could seem, by this method
    late_s: float  # and how far ahead


class Bench:
    """A digitizer's figures. Voltages here are at its input, behind any attenuator.

    `LiveBench` and `RecordedBench` supply the samples. This class alone serves to plan a run.
    """

    def __init__(self, profile: Profile, noise_s: float | None = None) -> None:
        self.profile = profile
        self.spec = profile.spec
        self.rate_hz = profile.adc.rate_hz
        self.noise_s = noise_s

    @property
    def channels(self) -> list[int]:
        return list(range(len(COMPONENTS)))

    @property
    def groups(self) -> list[list[int]]:
        """The channels by gain, since each gain needs a level of its own."""
        gains = self.profile.gains
        return [[c for c in self.channels if gains[c] == gain] for gain in dict.fromkeys(gains[self.channels])]

    @property
    def stated_rate_hz(self) -> float:
        """The rate that comes with the samples."""
        return self.rate_hz

    def captures(self, need: Need) -> list[Capture]:
        """Settled counts under each stimulus that meets the need, the fittest first. There is at least one."""
        raise UnsupportedError("there is no device")

    def capture(self, need: Need) -> Capture:
        return self.captures(need)[0]

    def flanked(self, need: Need, witness: Need) -> list[Flanked]:
        """The same, each with the witnesses that came before and after it."""
        raise UnsupportedError("there is no device")

    def read_clock(self) -> ClockReading:
        raise UnsupportedError("there is no device")

    def _steady_levels(self) -> list[Capture]:
        """Whatever can be had that would show a high-pass."""
        return []

    @cached_property
    def high_pass_hz(self) -> float:
        """The corner in the profile, or else the one at which a steady level is seen to die away; 0 is none."""
        if self.profile.high_pass.corner_hz is not None:
            return self.profile.high_pass.corner_hz
        found = [
            settling.decay_hz(capture.counts[c], self.rate_hz, self.noise_limit(c))
            for capture in self._steady_levels()
            for c in self.channels
        ]
        corners_hz = [corner_hz for corner_hz in found if corner_hz is not None]
        corner_hz = float(np.median(corners_hz)) if corners_hz else 0.0
        if corner_hz:
            warn(f"the device has a high-pass at {corner_hz:.3g} Hz; to have it tested, state [high_pass] corner_hz")
        return corner_hz

    def high_pass(self, frequency_hz: ArrayLike) -> Complexes:
        f = np.asarray(frequency_hz, float)
        return np.asarray(f / (f - 1j * self.high_pass_hz))

    def response(self, frequency_hz: ArrayLike) -> Complexes:
        """The gain that the pass band should have. Of an FIR filter, only that it is flat is known."""
        low_pass = 1 if self.decimates else self.profile.anti_alias_response(frequency_hz)
        return low_pass * self.high_pass(frequency_hz)

    @property
    def decimates(self) -> bool:
        return self.profile.decimation.pass_hz is not None

    @property
    def stop_hz(self) -> float:
        """From here on, a tone should be rejected."""
        return (self.decimates and self.profile.decimation.stop_hz) or self.rate_hz / 2

    def in_band(self, stimulus: Stimulus) -> bool:
        """Whether it is a sine in the pass band."""
        return 0 < stimulus.frequency_hz <= min(self.profile.top_hz, _HIGHEST_OF_RATE * self.rate_hz)

    @property
    def ringing_s(self) -> float:
        """How long the low-pass remembers a change."""
        return max(_SETTLING_S, self.profile.filter_s, _SETTLING_CYCLES / self.profile.top_hz)

    def settling_s(self, calm_counts: float) -> float:
        """How long both filters take to forget a change of full scale."""
        if calm_counts >= self.half_range or not self.high_pass_hz:
            return self.ringing_s
        return self.ringing_s + math.log(self.half_range / calm_counts) / (2 * math.pi * self.high_pass_hz)

    def drift(self, capture: Capture, need: Need) -> float:
        """How far the baseline of the worst channel moves, in counts; 0 if all are calm enough."""
        stimulus = capture.stimulus
        if stimulus.waveform or math.isinf(need.calm_counts):
            return 0.0
        rows = [capture.counts[c] for c in need.channels]
        if self.in_band(stimulus):
            rows = [signals.fit_sine(row, stimulus.frequency_hz / self.rate_hz).remainder for row in rows]
        return max(settling.drift(row, need.calm_counts) for row in rows)

    @property
    def half_range(self) -> int:
        return int(2 ** (self.profile.adc.bits - 1))

    def volts_per_count(self, channel: int) -> float:
        return float(self.profile.volts_per_count / self.profile.gains[channel])

    def full_scale_v(self, channel: int) -> float:
        """The input at which the converter or the amplifier should clip."""
        ceiling_v = min(self.profile.adc.full_scale_v, self.profile.amplifier.saturation_v)
        return ceiling_v / float(self.profile.gains[channel])

    def reach_v(self, channel: int) -> float:
        """As much of full scale as is safe."""
        return min(self.full_scale_v(channel), self.spec.safe_input_v / self.spec.attenuation)

    @property
    def common_reach_v(self) -> float:
        """The most that every channel can take."""
        return min(map(self.reach_v, self.channels))

    def expected_counts(self, stimulus: Stimulus, channel: int) -> float:
        """The peak that a steady level, a waveform or a sine in the pass band should give, were nothing to clip."""
        gain = float(np.abs(self.response(stimulus.frequency_hz))) if stimulus.frequency_hz else 1.0
        return gain * stimulus.volts / self.volts_per_count(channel)

    def noise_limit(self, channel: int) -> float:
        """The most noise that a channel may have, in counts rms. Other limits call it σ."""
        return self.spec.noise_counts or _NOISE_MARGIN * self.profile.noise_counts(channel)

    def generator_harmonics(self, stimulus: Stimulus) -> float:
        """The most that the generator's harmonics can amount to in the samples, as a share of its sine."""
        thd_db = self.profile.generator.thd_db
        if thd_db is None:
            return 0.0
        # The device may favour a harmonic over the sine, by its ripple and by its high-pass.
        return 10 ** ((thd_db + self.spec.amplitude_db) / 20) / float(np.abs(self.high_pass(stimulus.frequency_hz)))

    def tone_hz(self, high: bool = False) -> float:
        """A test frequency in the pass band. Its ratio to the rate is irrational, so that it visits every level."""
        if high:
            near_hz = min(_HIGH_TONE_OF_TOP * self.profile.top_hz, _HIGH_TONE_OF_RATE * self.rate_hz)
        else:
            near_hz = min(_LOW_TONE_OF_TOP * self.profile.top_hz, self.rate_hz / _LOW_TONE_SAMPLES)
        samples_per_cycle = math.ceil(self.rate_hz / near_hz) + _GOLDEN_SECTION
        return float(f"{self.rate_hz / samples_per_cycle:.7g}")
