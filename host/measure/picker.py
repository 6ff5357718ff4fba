"""A picker for records that come with no timing at all."""

import numpy as np

from host.arrays import Floats

_STILLNESS = 200  # motion this many times below the peak, such as a filter's precursor, counts as none
_PAST_PEAK = 10  # samples
_FEWEST = 8  # samples on either side of a step
_CLEAR_STEP = 10  # in power


def first_onset(data: Floats) -> int:
    """The sample at which the variance steps up before the largest motion, or 0 if there is none."""
    power = np.nan_to_num(np.diff(data)) ** 2
    if not power.any():
        return 0
    power = power[: np.argmax(power) + _PAST_PEAK] + power.max() / _STILLNESS**2
    onset = _variance_step(power)
    # That may have been S, if P is much weaker.
    earlier = _variance_step(power[:onset])
    if earlier and power[earlier:onset].mean() > _CLEAR_STEP * power[:earlier].mean():
        return earlier
    return onset


def _variance_step(power: Floats) -> int:
    """Where two variances explain the samples best, by Akaike's criterion."""
    before = np.arange(_FEWEST, len(power) - _FEWEST)  # how many samples precede each candidate
    if not before.size:
        return 0
    after = len(power) - before
    total = np.cumsum(power)
    variance_before = total[before - 1] / before
    variance_after = (total[-1] - total[before - 1]) / after
    return int(before[np.argmin(before * np.log(variance_before) + after * np.log(variance_after))])
