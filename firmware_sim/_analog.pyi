import numpy as np
from numpy.typing import NDArray

class Filter:
    def __init__(self, sos: NDArray[np.float64]) -> None: ...
    def run(self, signal: NDArray[np.float64]) -> NDArray[np.float64]: ...

class Converter:
    amplifier_saturations: int
    converter_saturations: int
    def __init__(
        self,
        sos: NDArray[np.float64],
        oversample: int,
        limit_v: float,
        counts_per_v: float,
        offset_counts: float,
        bits: int,
    ) -> None: ...
    def run(
        self,
        volts: NDArray[np.float64],
        gains: NDArray[np.float64],
        input_noise_v: NDArray[np.float64],
        noise_counts: NDArray[np.float64],
    ) -> NDArray[np.int32]: ...
