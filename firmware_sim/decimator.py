"""The digital half of a modern converter, running: FIR stages, the high-pass, and the rounding to counts."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim import _core
from firmware_sim.fir_design import high_pass_rate
from firmware_sim.profile import Profile

_COMPONENTS = 3


class Decimator:
    """Takes words at the converter's rate, and gives counts that are `delay_samples` late."""

    def __init__(self, profile: Profile) -> None:
        stages = []
        self.delay_samples = 0
        if chain := profile._chain:
            stages = [(stage.taps, stage.factor) for stage in chain.stages]
            # Zeros before the first taps bring the delay up to a whole number of samples.
            padding = -chain.advance_steps % chain.factor
            stages[0] = np.pad(stages[0][0], (padding, 0)), stages[0][1]
            self.delay_samples = (chain.advance_steps + padding) // chain.factor
        self._stages = [[_core.Fir(*stage) for stage in stages] for _ in range(_COMPONENTS)]

        bits = profile.adc.bits
        rate = high_pass_rate(profile.high_pass.corner_hz or 0, profile.adc.rate_hz)
        limit = 2**bits if profile.faults.wrap_around else 2 ** (bits - 1)
        self._outputs = [_core.Output(rate, bits, limit) for _ in range(_COMPONENTS)]

    def run(self, words: NDArray[np.int32]) -> tuple[NDArray[np.int32], int]:
        """Return the counts, and how many of them saturated. The words are overwritten."""
        rows = []
        saturations = 0
        for row, stages, output in zip(words, self._stages, self._outputs, strict=True):
            made = len(row)
            for stage in stages:
                made = stage.run(row[:made])
            saturations += output.run(row[:made])
            rows.append(row[:made])
        return np.array(rows), saturations
