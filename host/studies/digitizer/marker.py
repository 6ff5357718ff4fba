"""A short sine between two stimuli, which shows where the change lies in a stream that lags."""

import numpy as np

from host.arrays import Floats
from host.studies.digitizer import signals
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.stimulus import Stimulus

# No test uses this level or this frequency.
_LEVEL = 0.31  # of the range
_SHARE_OF_HIGH_TONE = 0.57
_CYCLES = 8
_NEAR = 0.45  # of its level
_BEGUN = 0.7  # its share of the power
_ENDED = 0.4


class Marker:
    """Unlike a steady level, a sine lasts through a high-pass. Any one channel can show it."""

    def __init__(self, bench: Bench) -> None:
        frequency_hz = float(f"{_SHARE_OF_HIGH_TONE * bench.tone_hz(high=True):.4g}")
        self.stimulus = Stimulus(_LEVEL * bench.common_reach_v, frequency_hz)
        self._cycles_per_sample = frequency_hz / bench.rate_hz
        self.samples = round(_CYCLES / self._cycles_per_sample)  # that `begun` and `ended` look at
        self._levels = {c: self.stimulus.volts / bench.volts_per_count(c) for c in bench.channels}

    def begun(self, counts: Floats) -> bool:
        return self._share_of_power(counts) > _BEGUN

    def ended(self, counts: Floats) -> bool:
        return self._share_of_power(counts) < _ENDED

    def _share_of_power(self, counts: Floats) -> float:
        time = np.arange(self.samples)
        shares = [0.0]
        for channel, level in self._levels.items():
            # The slope of a high-pass's transient is no part of the power.
            row = counts[channel] - np.polyval(np.polyfit(time, counts[channel], 1), time)
            amplitude = abs(signals.phasor(row, self._cycles_per_sample))
            if abs(amplitude - level) < _NEAR * level:
                shares.append(amplitude**2 / 2 / row.var())
        return max(shares)
