"""A record reduced to a few hundred points, to be drawn in a report."""

import math

import numpy as np
from numpy.typing import NDArray

from host.measure.records import PhaseRecord

_POINTS = 600
_WINDOWS_BEFORE = 1.3  # lengths of the signal window that are shown before P
_WINDOWS_AFTER = 0.6  # and after the window


def sketch_of(record: PhaseRecord) -> NDArray[np.float32]:
    """The envelope of the strongest channel, as rows of time after P, least sample and greatest."""
    signal = record.windows.signal
    samples = max((channel.samples for channel in record.channels), key=lambda s: float(np.nanstd(s.cut(*signal))))
    zero_s = record.timing.p_s if math.isfinite(record.timing.p_s) else signal.start_s
    start_s = min(zero_s, signal.start_s) - _WINDOWS_BEFORE * signal.length_s
    data = samples.cut(start_s, signal.end_s + _WINDOWS_AFTER * signal.length_s - start_s)
    data -= np.nanmedian(data)
    # Each point stands for the samples from one edge to the next.
    edges = np.unique(np.linspace(0, len(data), _POINTS, endpoint=False).astype(int))
    times_s = start_s - zero_s + edges / samples.rate_hz
    return np.array([times_s, np.fmin.reduceat(data, edges), np.fmax.reduceat(data, edges)], np.float32)
