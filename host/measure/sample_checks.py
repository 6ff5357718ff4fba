"""Tests of a window's samples, and a picker for records that come with no timing at all."""

import numpy as np

from host.arrays import Floats


def is_clipped(window: Floats) -> bool:
    """Look for samples piled up at an extreme, since a recording does not say where its limit was."""
    levels = np.unique(window)
    if len(levels) < 2:
        return False
    step, centre = np.diff(levels).min(), np.median(window)
    for swing in (window - centre, centre - window):
        top = swing.max()
        if top < max(16 * step, 0.3 * np.ptp(window) / 2):
            continue
        # At a smooth peak, the eight levels below the top hold about twice as many samples as the top.
        at_top = np.count_nonzero(swing == top)
        if at_top >= 3 and at_top > 2 * (np.count_nonzero(swing >= top - 8 * step) - at_top):
            return True
        # A filter after the limiter roughens the flat tops, but leaves many peaks of one height.
        peaks = np.maximum.reduceat(swing, np.flatnonzero(np.diff(np.r_[False, swing > 0.5 * top].astype(int)) == 1))
        highest = np.count_nonzero(peaks > 0.88 * top)
        level = np.count_nonzero(swing > 0.88 * top) > 0.8 * np.count_nonzero(
            (swing > 0.66 * top) & (swing <= 0.88 * top)
        )
        if (
            level
            and top > 0.47 * np.ptp(window)
            and highest >= 5
            and highest > np.count_nonzero(peaks > 0.6 * top) - highest
        ):
            return True
    rails = [rail for bits in (8, 12, 16, 24) for rail in (2 ** (bits - 1) - 1, -(2 ** (bits - 1)))]
    return any(end in rails and np.count_nonzero(window == end) >= 2 for end in levels[[0, -1]])


def without_filled_gaps(data: Floats) -> Floats:
    """Put NaN where a gap was filled with a constant: a long flat run between far livelier samples."""
    steps = np.abs(np.diff(data))
    edges = np.flatnonzero(np.diff(np.r_[False, steps == 0, False]))
    runs = [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if b - a >= 12] if edges.size else []
    if not runs or not np.any(steps > 0):
        return data
    least, extremes, out = steps[steps > 0].min(), (np.nanmin(data), np.nanmax(data)), data.copy()
    for first, last in runs:
        around = np.r_[steps[max(0, first - 12) : first], steps[last : last + 12]]
        at_limit = data[first] in extremes and data[first] != 0
        if np.count_nonzero(around > 3 * least) > 0.6 * len(around) and not at_limit:
            out[first : last + 1] = np.nan
    return out


def first_onset(data: Floats) -> int:
    """The sample at which the variance steps up before the largest motion, or 0 if there is none."""
    power = np.nan_to_num(np.diff(data)) ** 2
    if not power.any():
        return 0
    # Anything under a two-hundredth of the peak, such as a filter's precursor, counts as stillness.
    power = power[: np.argmax(power) + 10] + power.max() / 200**2
    onset = _variance_step(power)
    # That may have been S, if P is much weaker.
    earlier = _variance_step(power[:onset])
    return earlier if earlier and power[earlier:onset].mean() > 10 * power[:earlier].mean() else onset


def _variance_step(power: Floats) -> int:
    """Where two variances explain the samples best, by Akaike's criterion."""
    total, k = np.cumsum(power), np.arange(8, len(power) - 8)
    if not k.size:
        return 0
    before, after = total[k - 1] / k, (total[-1] - total[k - 1]) / (len(power) - k)
    return int(k[np.argmin(k * np.log(before) + (len(power) - k) * np.log(after))])
