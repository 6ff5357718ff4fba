from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from host.arrays import Floats

def soft_step(z: Floats) -> tuple[Floats, Floats]: ...

class KalmanFilter:
    log_determinant: Floats
    def __init__(
        self,
        states: Sequence[tuple[Floats | float, Floats | float]],
        independent: Floats | float,
        used: NDArray[np.bool_],
    ) -> None: ...
    def products(
        self,
        values: Floats,
        group: NDArray[np.intp],
        knots: tuple[Floats, int] | None,
        shapes: tuple[Floats, NDArray[np.intp]] | None,
    ) -> tuple[Floats, Floats, Floats]: ...
    def knot_products(self, knots: tuple[Floats, int], group: NDArray[np.intp]) -> Floats: ...
