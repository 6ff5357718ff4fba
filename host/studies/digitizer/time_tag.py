"""The test of time stamps, and how a live device's are read against another clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from host.studies.digitizer.bench import Bench
from host.studies.digitizer.findings import Evidence, Finding

HOST_CLOCK = "the host's clock"
EMULATORS_TIME = "the emulator's true time"


@dataclass
class Reference:
    """A clock that is taken for true, and the best that a stream has done against it."""

    name: str
    now: Callable[[], float]  # in seconds since 1970
    running: bool = True  # it still keeps pace with the device
    lead_s: float = -math.inf  # of a time stamp over its own arrival

    def note(self, stamp_s: float) -> None:
        """A sample with this stamp has just arrived. Delays only make it seem late, so the promptest counts."""
        if self.running:
            self.lead_s = max(self.lead_s, stamp_s - self.now())


def time_tag(bench: Bench) -> Evidence:
    """The time stamps against the host's clock or the log's times. It finds wrong seconds, not wrong microseconds."""
    reading, tolerance_s = bench.read_clock(), bench.spec.time_s
    low_s, high_s = -tolerance_s - reading.early_s, tolerance_s + reading.late_s
    yield Finding("time error", "", reading.error_s, f"s against {reading.reference}", low_s, high_s)
    bound_s = max(abs(reading.error_s + reading.early_s), abs(reading.error_s - reading.late_s))
    yield Finding("bound shown", "", bound_s, "s")
