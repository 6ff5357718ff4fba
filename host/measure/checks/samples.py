"""Find clipping and filled gaps from the samples alone."""

import numpy as np

from host.arrays import Floats

# An extreme is examined only if it lies this far from the median.
_LEAST_STEPS = 16  # of the least difference between two samples
_LEAST_SHARE = 0.15  # of the window's range

# Hard clipping. At a smooth peak, the eight levels below the top hold about twice as many samples as the top.
_LEVELS_BELOW = 8
_PILE_SAMPLES = 3
_PILE_RATIO = 2  # of the samples at the top to those in the levels below

# Clipping ahead of a filter. Heights are shares of the extreme.
_PEAK_BASE = 0.5  # each run of samples above this is one peak
_TALL = 0.6
_SHOULDER = 0.66
_CREST = 0.88
_FLAT_RATIO = 0.8  # of the samples on the crest to those on the shoulder
_FLAT_PEAKS = 5
_LARGER_SIDE = 0.47  # of the window's range

_RAILS = [rail for bits in (8, 12, 16, 24) for rail in (2 ** (bits - 1) - 1, -(2 ** (bits - 1)))]
_RAIL_SAMPLES = 2

# A gap that was filled with a constant.
_FLAT_STEPS = 12  # the shortest, and how many steps are looked at on either side
_LIVELY_STEP = 3  # times the least difference between neighbours
_LIVELY_SHARE = 0.6  # of the steps around it


def is_clipped(window: Floats) -> bool:
    """Look for samples piled up at an extreme, since a recording does not say where its limit was."""
    levels = np.unique(window)
    if len(levels) < 2:
        return False
    step = np.diff(levels).min()
    extent = float(np.ptp(window))
    centred = window - np.median(window)
    for swing in (centred, -centred):
        if swing.max() < max(_LEAST_STEPS * step, _LEAST_SHARE * extent):
            continue
        if _piled_at_top(swing, step) or _peaks_of_one_height(swing, extent):
            return True
    return _on_rail(window, levels[0]) or _on_rail(window, levels[-1])


def without_filled_gaps(data: Floats) -> Floats:
    """Put NaN where a gap was filled with a constant: a long flat run between far livelier samples."""
    steps = np.abs(np.diff(data))
    runs = _runs(steps == 0)
    runs = runs[runs[:, 1] - runs[:, 0] >= _FLAT_STEPS]
    if not runs.size or not np.any(steps > 0):
        return data
    least_step = steps[steps > 0].min()
    extremes = np.nanmin(data), np.nanmax(data)
    mended = data.copy()
    for first, last in runs:
        around = np.r_[steps[max(0, first - _FLAT_STEPS) : first], steps[last : last + _FLAT_STEPS]]
        lively = np.count_nonzero(around > _LIVELY_STEP * least_step) > _LIVELY_SHARE * len(around)
        clipped = data[first] in extremes and data[first] != 0
        if lively and not clipped:
            mended[first : last + 1] = np.nan  # n steps join n + 1 samples
    return mended


def _piled_at_top(swing: Floats, step: float) -> bool:
    top = swing.max()
    at_top = np.count_nonzero(swing == top)
    just_below = np.count_nonzero(swing >= top - _LEVELS_BELOW * step) - at_top
    return bool(at_top >= _PILE_SAMPLES and at_top > _PILE_RATIO * just_below)


def _peaks_of_one_height(swing: Floats, extent: float) -> bool:
    """A filter after the limiter roughens the flat tops, but leaves many peaks of one height."""
    top = swing.max()
    if top <= _LARGER_SIDE * extent:
        return False
    on_crest = np.count_nonzero(swing > _CREST * top)
    on_shoulder = np.count_nonzero(swing > _SHOULDER * top) - on_crest
    if on_crest <= _FLAT_RATIO * on_shoulder:
        return False
    starts = _runs(swing > _PEAK_BASE * top)[:, 0]
    peaks = np.maximum.reduceat(swing, starts)  # the greatest sample from each start to the next
    highest = np.count_nonzero(peaks > _CREST * top)
    lesser = np.count_nonzero(peaks > _TALL * top) - highest
    return bool(highest >= _FLAT_PEAKS and highest > lesser)


def _on_rail(window: Floats, extreme: float) -> bool:
    """Whether the extreme is the limit of a common converter, and is reached again."""
    return extreme in _RAILS and bool(np.count_nonzero(window == extreme) >= _RAIL_SAMPLES)


def _runs(flags: np.ndarray) -> np.ndarray:
    """A row for each run of True: its first index, and the one after its last."""
    changes = np.flatnonzero(np.diff(np.r_[False, flags, False]))
    return changes.reshape(-1, 2)
