"""The whole instrument, from ground motion to stored records."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.frontend import FrontEnd
from firmware_sim.ground import Ground, Playback
from firmware_sim.profile import Profile, load_profile
from firmware_sim.recorder import Recorder

_BLOCK = 4096


class Device:
    """An emulated digitizer. It has no clock of its own: time passes when it is told to run."""

    def __init__(self, profile: Profile | str, ground: Ground | None = None, *, seed: int = 0) -> None:
        self.profile = load_profile(profile)
        self.ground = ground or Ground()
        self.front_end = FrontEnd(self.profile, seed)
        self.recorder = Recorder(self.profile, self.ground.start_ns)
        self._playback = Playback(self.ground, self.profile.analog_rate_hz)

    @property
    def samples(self) -> int:
        """How many samples have been taken."""
        return self.recorder.samples

    @property
    def finished(self) -> bool:
        """Whether the ground motion has been played, and its last record stored."""
        return self.samples >= self.profile.samples(self.ground.duration_s) and not self.recorder.capturing

    def step(self, samples: int) -> NDArray[np.int32]:
        """Take that many samples, and return their counts, shaped (3, samples)."""
        motion = self._playback.read(samples * self.profile.oversample)
        counts = self.front_end.convert(self.front_end.sense(motion))
        self.recorder.feed(counts)
        return counts

    def run(self, until_s: float | None = None) -> None:
        """Run to a time after the start, or until the ground motion is over."""
        if until_s is None:
            while not self.finished:
                self.step(_BLOCK)
            return
        while (left := self.profile.samples(until_s) - self.samples) > 0:
            self.step(min(left, _BLOCK))

    def configure(self, changes: Mapping[str, Any]) -> None:
        self.profile = self.profile.updated(changes)
        self.front_end.gains = self.profile.gains
        self.recorder.reconfigure(self.profile)
