"""What may be said of a corner: a value with its interval, a bound, or nothing."""

import math
from typing import NamedTuple

from host.studies.egf.fit import CornerFit

_WIDEST_INTERVAL = math.log(5)  # of the fit alone, as in the joint inversion
_WORST_EXCESS_MISFIT = 2.0
_Z_95 = 1.96


class StatedCorner(NamedTuple):
    fc_hz: float | None
    fc_low_hz: float | None
    fc_high_hz: float | None
    unresolved: str


def stated_corner(
    fit: CornerFit, shift: float, extra_variance: float, band: tuple[float, float], margin: float
) -> StatedCorner:
    """`shift` and `extra_variance` are for directivity, and `band` is in ln f."""
    if fit.excess_misfit > _WORST_EXCESS_MISFIT:
        return StatedCorner(None, None, None, "the ratios do not follow the source model")
    lowest = band[0] + math.log(margin)
    highest = band[1] - math.log(margin)
    extra = _Z_95 * math.sqrt(extra_variance)
    if lowest <= fit.corner <= highest and fit.high - fit.low <= _WIDEST_INTERVAL:
        corner = fit.corner + shift
        low = corner - math.hypot(fit.corner - fit.low, extra)
        high = corner + math.hypot(fit.high - fit.corner, extra)
        return StatedCorner(math.exp(corner), math.exp(low), math.exp(high), "")

    # Outside the band only the model's shape places a corner, so no bound is taken from there.
    low_hz = math.exp(min(fit.low, highest) - extra) if fit.low > band[0] else None
    high_hz = math.exp(max(fit.high, lowest) + extra) if fit.high < band[1] else None
    if low_hz and fit.corner > highest and fit.low > highest - _WIDEST_INTERVAL / 2:
        return StatedCorner(None, low_hz, None, "near or above the top of the band")
    if high_hz and fit.corner < lowest and fit.high < lowest + _WIDEST_INTERVAL / 2:
        return StatedCorner(None, None, high_hz, "near or below the bottom of the band")
    return StatedCorner(None, low_hz, high_hz, "the ratios fit too wide a range")
