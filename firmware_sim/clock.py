"""The time that an emulated device puts on its samples, with the faults of its clock."""

from firmware_sim.faults import Faults
from firmware_sim.profile import Profile

SECOND_NS = 1_000_000_000
ROLLOVER_NS = 1024 * 7 * 86_400 * SECOND_NS  # GPS counts weeks in ten bits


def has_clock_fault(faults: Faults) -> bool:
    return bool(faults.clock_offset or faults.clock_step or faults.week_rollover or faults.lost_lock is not None)


class DeviceClock:
    def __init__(self, profile: Profile, start_ns: int) -> None:
        self._profile = profile
        self._start_ns = start_ns
        self._faults = profile.faults

    def start_ns(self, sample: int) -> int:
        """When the first sample was taken, by the clock as it stands at this one."""
        faults = self._faults
        error_s = faults.clock_offset
        if sample >= self._profile.samples(faults.clock_step_time):
            error_s += faults.clock_step
        behind_ns = ROLLOVER_NS if faults.week_rollover else 0
        return self._start_ns + round(error_s * SECOND_NS) - behind_ns

    def time_ns(self, sample: int) -> int:
        cycles, seconds = self._profile.adc.rate_hz.as_integer_ratio()
        return self.start_ns(sample) + sample * SECOND_NS * seconds // cycles

    def locked(self, sample: int) -> bool:
        """Whether GPS steers the clock."""
        lost_s = self._faults.lost_lock
        return lost_s is None or sample < self._profile.samples(lost_s)
