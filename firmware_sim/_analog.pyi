import numpy as np
from numpy.typing import NDArray

class Filter:
    def __init__(self, sos: NDArray[np.float64]) -> None: ...
    def run(self, signal: NDArray[np.float64]) -> NDArray[np.float64]: ...

class Amplifier:
    saturations: int
    def __init__(self, sos: NDArray[np.float64], oversample: int, limit_v: float, retained: float) -> None: ...
    def run(
        self, volts: NDArray[np.float64], gains: NDArray[np.float64], input_noise_v: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...

def quantise(
    volts: NDArray[np.float64], counts_per_v: float, offset_counts: float, noise_counts: NDArray[np.float64], bits: int
) -> tuple[NDArray[np.int32], int]: ...
