"""A straight line by least squares, with its t-test."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host.arrays import Floats

_FEWEST_POINTS = 3
_LEAST_RANGE = 1e-9  # of x
_LEAST_SIGMA = 1e-150  # keeps t finite for a perfect line
_SIGNIFICANCE = 0.05


@dataclass(frozen=True, kw_only=True)
class Regression:
    """The line y = intercept + slope x, by least squares.

    Attributes:
        slope: In the unit of y over that of x.
        slope_sigma: The slope's standard error.
        intercept: In the unit of y.
        intercept_sigma: The intercept's standard error.
        scatter: The standard deviation of y about the line.
        count: How many points were fitted.
        t: The slope over its standard error.
        p_value: Two-sided, against a slope of zero.
    """

    slope: float
    slope_sigma: float
    intercept: float
    intercept_sigma: float
    scatter: float
    count: int
    t: float
    p_value: float

    @property
    def significant(self) -> bool:
        """Whether the slope differs from zero at 95 %."""
        return self.p_value < _SIGNIFICANCE

    def describe(self, y: str, x: str) -> str:
        """Return the line and its test as a sentence.

        Args:
            y: What to call y.
            x: What to call x.
        """
        verdict = "significant" if self.significant else "not significant"
        return (
            f"{y} = {self.intercept:.2f} + ({self.slope:.2f} ± {self.slope_sigma:.2f}) {x}, "
            f"with σ = {self.scatter:.3f} from {self.count} events; t = {self.t:.1f}, {verdict} at 95 %."
        )


class Points(NamedTuple):
    """Pairs of values, and the line that was fitted to them or to their log₁₀."""

    x: Floats
    y: Floats
    line: Regression | None = None


def regress(x: Floats, y: Floats) -> Regression | None:
    """Pairs with a NaN are left out. None if fewer than three remain, or x does not vary."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if len(x) < _FEWEST_POINTS or np.ptp(x) < _LEAST_RANGE:
        return None
    from scipy import stats  # slow to import

    fit = stats.linregress(x, y)
    # SciPy's errors go through the correlation, which is not defined where y is constant.
    slope_sigma = max(float(np.nan_to_num(fit.stderr)), _LEAST_SIGMA)
    residuals = y - fit.intercept - fit.slope * x
    return Regression(
        slope=float(fit.slope),
        slope_sigma=slope_sigma,
        intercept=float(fit.intercept),
        intercept_sigma=float(np.nan_to_num(fit.intercept_stderr)),
        scatter=math.sqrt(np.sum(residuals**2) / (len(x) - 2)),
        count=len(x),
        t=float(fit.slope) / slope_sigma,
        p_value=float(np.nan_to_num(fit.pvalue, nan=1.0)),
    )
