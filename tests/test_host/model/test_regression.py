import numpy as np
from numpy.testing import assert_allclose

from host.model.regression import regress


def test_regression_gives_the_figures_of_anscombes_first_set():
    x = np.array([10, 8, 13, 9, 11, 14, 6, 4, 12, 7, 5, np.nan])
    y = np.array([8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68, 1])
    line = regress(x, y)
    assert line.count == 11
    assert_allclose([line.slope, line.slope_sigma], [0.5001, 0.1179], rtol=1e-3)
    assert_allclose([line.intercept, line.intercept_sigma], [3.0001, 1.1247], rtol=1e-3)
    assert_allclose([line.scatter, line.t, line.p_value], [1.237, 4.241, 0.00217], rtol=1e-3)
    assert line.significant


def test_lines_without_scatter_have_finite_statistics():
    x = np.arange(5.0)
    flat, exact = regress(x, np.ones(5)), regress(x, 2 * x)
    assert (flat.slope, flat.t, flat.significant) == (0, 0, False)
    assert exact.significant
    assert np.isfinite([flat.intercept_sigma, flat.p_value, exact.t]).all()


def test_no_line_through_two_points_or_one_x():
    assert regress(np.arange(2.0), np.arange(2.0)) is None
    assert regress(np.ones(5), np.arange(5.0)) is None
