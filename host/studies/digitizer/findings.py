"""What a digitizer test finds: values against their limits, the curves behind them, and its verdict."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from firmware_sim.errors import InputError
from host.arrays import Floats


@dataclass(frozen=True)
class Finding:
    """A measured value, with the limits that it must keep. One with neither is for information.

    Attributes:
        quantity: What was measured, such as `gain error`.
        channel: Z, N, E or a filter's centre; empty for the device as a whole.
        value: The measurement, in `unit`.
        unit: Of the value and its limits; empty for a count or a pure number.
        low: The least value that passes, or None.
        high: The greatest value that passes, or None.
        doubt: Why the value neither clears nor condemns the device; usually empty.

    >>> from host import Finding
    >>> finding = Finding("noise", "Z", 2.1, "counts rms", high=0.7)
    >>> finding.passed, str(finding)
    (False, 'noise on Z is 2.1 counts rms, and must be ≤ 0.7')
    """

    quantity: str
    channel: str
    value: float
    unit: str
    low: float | None = None
    high: float | None = None
    doubt: str = ""

    @property
    def passed(self) -> bool:
        """Whether the value keeps its limits beyond doubt. NaN keeps none."""
        high_enough = self.low is None or self.value >= self.low
        low_enough = self.high is None or self.value <= self.high
        return bool(high_enough and low_enough and not self.doubt)

    @property
    def status(self) -> Literal["passed", "failed", "inconclusive"]:
        """`passed`, `failed` or `inconclusive`."""
        if self.doubt:
            return "inconclusive"
        return "passed" if self.passed else "failed"

    @property
    def limits(self) -> str:
        """The limits as text, which is empty if there are none."""
        if self.low is not None and self.high is not None:
            return f"{self.low:.4g} to {self.high:.4g}"
        if self.low is not None:
            return f"≥ {self.low:.4g}"
        if self.high is not None:
            return f"≤ {self.high:.4g}"
        return ""

    def __str__(self) -> str:
        name = f"{self.quantity} on {self.channel}" if self.channel else self.quantity
        if self.doubt and math.isnan(self.value):
            return f"{name} is unknown: {self.doubt}"
        statement = f"{name} is {self.value:.4g} {self.unit}".rstrip()
        if self.limits:
            statement += f", and must be {self.limits}"
        return f"{statement}: {self.doubt}" if self.doubt else statement


def excused(finding: Finding, explained: bool, doubt: str) -> Finding:
    """A miss that the bench's own errors explain is not the device's failure."""
    return replace(finding, doubt=doubt) if explained and finding.status == "failed" else finding


def doubted(finding: Finding, doubt: str) -> Finding:
    """A pass that lacks proof is none. A failure stands."""
    return replace(finding, doubt=doubt) if finding.passed else finding


def allowing(finding: Finding, error: float) -> Finding:
    """Excuse a miss by no more than the generator's error, which is in the finding's unit."""
    low, high = finding.value - error, finding.value + error
    explained = (finding.high is None or low <= finding.high) and (finding.low is None or high >= finding.low)
    shown = f"up to {high:.4g}" if finding.low is None else f"from {low:.4g} to {high:.4g}"
    return excused(finding, explained, generator_doubt(f"{shown} {finding.unit}"))


def generator_doubt(bound: str) -> str:
    return f"the generator's own error could explain that, and the device's share is {bound}"


def within(quantity: str, channel: str, value: float, unit: str, tolerance: float) -> Finding:
    return Finding(quantity, channel, value, unit, -tolerance, tolerance)


class Curve(NamedTuple):
    label: str
    x: Floats
    y: Floats
    style: Literal["line", "dots", "reference"] = "line"


@dataclass(frozen=True)
class Plot:
    """Curves that share their axes."""

    name: str  # by which users ask for its figure
    caption: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log: str = ""  # the axes that are logarithmic


Evidence = Iterator[Finding | Plot]  # what a test yields


@dataclass(frozen=True)
class Verdict:
    """How one digitizer test ended.

    Attributes:
        test: Its name, as `only` takes it.
        status: `passed`, `failed`, `skipped`, or `inconclusive` if the bench may be to blame, which is no pass.
        reason: Why it did not pass.
        findings: Everything that it measured.
    """

    test: str
    status: Literal["passed", "failed", "inconclusive", "skipped"]
    reason: str = ""
    findings: Sequence[Finding] = ()
    _plots: Sequence[Plot] = field(default=(), repr=False)

    def value(self, quantity: str, channel: str = "Z") -> float:
        """Look up one measurement.

        Args:
            quantity: As a finding names it, such as `ENOB`.
            channel: Whose value is wanted. A finding for the whole device fits any.

        Returns:
            The value, in the unit of its finding.
        """
        for finding in self.findings:
            if finding.quantity == quantity and finding.channel in (channel, ""):
                return finding.value
        measured = ", ".join(dict.fromkeys(finding.quantity for finding in self.findings)) or "nothing"
        raise InputError(f"the {self.test} test has no {quantity!r} on {channel}; it measured {measured}")
