"""The bilinear transform, from an analogue section to a digital one."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def bilinear(numerator: ArrayLike, denominator: ArrayLike, c: float) -> NDArray[np.float64]:
    """Put c (z − 1) / (z + 1) for s in a ratio of quadratics, and return a section in SciPy's layout."""
    above, below = np.asarray(numerator), np.asarray(denominator)
    if below[0]:
        terms = np.array([[c * c, -2 * c * c, c * c], [c, 0, -c], [1, 2, 1]])
    else:  # first order: the quadratic form would leave a pole on the unit circle
        terms = np.array([[0, 0, 0], [c, -c, 0], [1, 1, 0]])
    b, a = above @ terms, below @ terms
    return np.concatenate([b, a]) / a[0]
