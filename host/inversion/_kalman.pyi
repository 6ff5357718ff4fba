import numpy as np
from numpy.typing import NDArray

from host.arrays import Floats

class KalmanFilter:
    scale: Floats
    def __init__(self, size: Floats, decay: Floats, independent: Floats, used: NDArray[np.bool_]) -> None: ...
    def apply(self, values: Floats, transposed: bool) -> Floats: ...

def products(values: Floats, group: NDArray[np.intp]) -> Floats: ...
