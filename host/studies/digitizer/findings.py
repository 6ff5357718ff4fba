"""What a digitizer test reports."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from host.arrays import Floats


class UnsupportedError(Exception):
    """The test cannot be run on this bench. The message says why."""


class SpoiltError(Exception):
    """The device's behaviour kept the test from measuring anything."""


@dataclass(frozen=True)
class Finding:
    """A measured value, with the limits that it must keep. One with neither is for information."""

    quantity: str
    channel: str
    value: float
    unit: str
    low: float | None = None
    high: float | None = None

    @property
    def passed(self) -> bool:
        if self.low is None and self.high is None:
            return True
        return (
            (-math.inf if self.low is None else self.low)
            <= self.value
            <= (math.inf if self.high is None else self.high)
        )

    @property
    def limits(self) -> str:
        if self.low is not None and self.high is not None:
            return f"{self.low:.4g} to {self.high:.4g}"
        return f"≥ {self.low:.4g}" if self.low is not None else f"≤ {self.high:.4g}" if self.high is not None else ""

    def __str__(self) -> str:
        name = f"{self.quantity} on {self.channel}" if self.channel else self.quantity
        return f"{name} is {f'{self.value:.4g} {self.unit}'.strip()}, and must be {self.limits}"


def within(quantity: str, channel: str, value: float, unit: str, tolerance: float) -> Finding:
    return Finding(quantity, channel, value, unit, -tolerance, tolerance)


class Curve(NamedTuple):
    label: str
    x: Floats
    y: Floats
    style: Literal["line", "dots", "reference"] = "line"


@dataclass(frozen=True)
class Plot:
    caption: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log: str = ""


@dataclass(frozen=True)
class Verdict:
    test: str
    status: Literal["passed", "failed", "skipped"]
    reason: str = ""
    findings: Sequence[Finding] = ()
    _plots: Sequence[Plot] = field(default=(), repr=False)

    def value(self, quantity: str, channel: str = "Z") -> float:
        return next(f.value for f in self.findings if f.quantity == quantity and f.channel in (channel, ""))
