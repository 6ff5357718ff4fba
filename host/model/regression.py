"""A straight line by least squares, with its t-test."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from host.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Regression:
    slope: float
    slope_sigma: float
    intercept: float
    intercept_sigma: float
    scatter: float  # the standard deviation about the line
    count: int
    t: float
    p_value: float  # two-sided, against a slope of zero

    def describe(self, y: str, x: str) -> str:
        verdict = "significant" if self.p_value < 0.05 else "not significant"
        return (
            f"{y} = {self.intercept:.2f} + ({self.slope:.2f} ± {self.slope_sigma:.2f}) {x}, with σ = "
            f"{self.scatter:.3f} "
            f"from {self.count} events; t = {self.t:.1f}, {verdict} at 95 %."
        )


def regress(x: Floats, y: Floats) -> Regression | None:
    """Pairs with a NaN are left out. None if fewer than three remain, or x does not vary."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if len(x) < 3 or np.ptp(x) < 1e-9:
        return None
    spread = float(np.sum((x - x.mean()) ** 2))
    slope = float((x - x.mean()) @ y) / spread
    intercept = float(y.mean() - slope * x.mean())
    scatter = max(math.sqrt(np.sum((y - intercept - slope * x) ** 2) / (len(x) - 2)), 1e-150)
    t = slope * math.sqrt(spread) / scatter
    return Regression(
        slope=slope,
        slope_sigma=scatter / math.sqrt(spread),
        intercept=intercept,
        intercept_sigma=scatter * math.sqrt(np.mean(x**2) / spread),
        scatter=scatter,
        count=len(x),
        t=t,
        p_value=float(2 * special.stdtr(len(x) - 2, -abs(t))),
    )
