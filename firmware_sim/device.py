"""The whole instrument, from ground motion to stored records."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.board import Board, BoardStatus
from firmware_sim.clock import DeviceClock
from firmware_sim.errors import InputError
from firmware_sim.frontend import FrontEnd
from firmware_sim.generator import Generator
from firmware_sim.ground import Ground, Playback
from firmware_sim.profile import Profile, load_profile
from firmware_sim.recorder import Recorder
from firmware_sim.tables import SETTINGS
from firmware_sim.wire.messages import describe

_BLOCK = 4096
MOST_BITS = 24


class Device:
    """An emulated digitizer. It has no clock of its own: time passes when it is told to run.

    Args:
        profile: A profile, a built-in one's name, or a TOML file.
        ground: What the sensor stands on; by default, still ground.
        seed: Of the instrument's noise and faults.

    Attributes:
        profile: Its figures, with any settings that a host has changed.
        ground: The motion that it plays.

    >>> device = Device("modern-24")
    >>> device.step(100).shape
    (3, 100)
    >>> device.run(until_s=2)
    >>> device.samples
    400
    """

    def __init__(self, profile: Profile | str, ground: Ground | None = None, *, seed: int = 0) -> None:
        self.profile = load_profile(profile)
        if self.profile.adc.bits > MOST_BITS:
            raise InputError(
                f"{self.profile.name}: a converter of {self.profile.adc.bits} bits can be read and tested, but only "
                f"{MOST_BITS} can be emulated; set [adc] bits = {MOST_BITS}, with noise_counts in those counts"
            )
        self.ground = ground or Ground()
        self._front_end = FrontEnd(self.profile, seed)
        self._lead = self._front_end.delay_samples
        self._clock = DeviceClock(self.profile, self.ground.start_ns)
        self._board = self._start_board()
        self._board.set_clock(self._clock.start_ns(0))
        self._seed = seed
        # A clock that runs fast takes more steps in each true second.
        true_rate_hz = self.profile.analog_rate_hz * (1 + 1e-6 * self.profile.faults.clock_drift)
        self._playback = Playback(self.ground, true_rate_hz)
        self._generator = Generator(true_rate_hz)

    @property
    def samples(self) -> int:
        """How many samples have been taken."""
        return self._board.samples

    @property
    def finished(self) -> bool:
        """Whether the ground motion has been played, and its last record stored."""
        return self._played and not self._board.capturing

    def step(self, samples: int) -> NDArray[np.int32]:
        """Take some samples.

        Args:
            samples: How many, in each component.

        Returns:
            Their counts, shaped (3, samples) unless a fault drops some.
        """
        # The analogue model runs ahead by the filters' delay, so that a sample's time is that of its motion.
        ahead, self._lead = self._lead, 0
        steps = (ahead + samples) * self.profile.oversample
        if self._generator.connected:
            counts = self._front_end.convert(self._generator.read(steps) / self.profile.spec.attenuation)
        else:
            counts = self._front_end.record(self._playback.read(steps))
        counts = counts[:, ahead:]
        self._board.feed(np.ascontiguousarray(counts))
        self._board.set_clock(self._clock.start_ns(self.samples))
        return counts

    def run(self, until_s: float | None = None) -> None:
        """Take samples, and store any records that they trigger.

        Args:
            until_s: When to stop, counted from the start; by default, when the ground motion is over.
        """
        if until_s is None:
            while not (self.finished or self._generator.connected):
                self.step(_BLOCK)
            return
        while (left := self.profile.samples(until_s) - self.samples) > 0:
            self.step(min(left, _BLOCK))

    def _start_board(self) -> Board:
        return Recorder(self.profile, description=describe(self.ground.site, self.profile))

    @property
    def _recorder(self) -> Recorder:
        """The firmware itself, where it runs in this process."""
        assert isinstance(self._board, Recorder)
        return self._board

    @property
    def _played(self) -> bool:
        return self.samples >= self.profile.samples(self.ground.duration_s) and not self._generator.connected

    def _receive(self, data: bytes) -> None:
        """Give the firmware some bytes from its host, and follow any settings that they change."""
        stages, before = self._front_end, self._board.settings
        self._board.receive(data, BoardStatus(stages.amplifier_saturations, stages.converter_saturations, self._played))
        if self._board.settings == before:
            return
        changes: dict[str, dict[str, float]] = {}
        for (section, key), value in zip(SETTINGS.values(), self._board.settings, strict=True):
            changes.setdefault(section, {})[key] = bool(value) if key == "enabled" else value
        self.profile = self.profile.updated(changes)
        stages.gains = self.profile.gains
