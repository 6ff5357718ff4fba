"""The Earth's background noise."""

import numpy as np

from host.arrays import Floats


def peterson_db(model: str, frequency_hz: Floats) -> Floats:
    """Peterson's (1993) `low` or `high` model, in dB re 1 (m/s²)²/Hz.

    The models end at 10 Hz, and are held at that value above it.
    """
    from obspy.signal.spectral_estimation import get_nhnm, get_nlnm  # slow to import

    periods, levels = get_nlnm() if model == "low" else get_nhnm()
    order = np.argsort(-periods)
    return np.interp(np.log(np.maximum(frequency_hz, 1e-9)), -np.log(periods[order]), levels[order])
