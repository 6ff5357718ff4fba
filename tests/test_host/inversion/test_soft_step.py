"""The compiled knee of the source spectrum, against NumPy and SciPy."""

import numpy as np
from scipy import special

from host.inversion._kernels import soft_step


def test_it_is_right_to_rounding_near_the_knee_and_far_from_it():
    z = np.array([np.linspace(-699, 699, 20_001), np.linspace(-3, 3, 20_001)]).T  # which is not in C order
    value, slope = soft_step(z)
    np.testing.assert_allclose(value, np.logaddexp(0, z), rtol=1e-14)
    np.testing.assert_allclose(slope, special.expit(z), rtol=1e-14)


def test_it_neither_overflows_nor_hides_a_nan():
    value, slope = soft_step(np.array([-np.inf, -1e300, 1e300, np.inf, np.nan]))
    np.testing.assert_allclose(value, [0, 0, 1e300, np.inf, np.nan], atol=1e-300)
    np.testing.assert_allclose(slope, [0, 0, 1, 1, np.nan], atol=1e-300)
