"""Eliminating the sites gives what the whole dense system does."""

import numpy as np
import pytest
from scipy import linalg

from host.inversion.fitting.reduced import Reduced, SiteMatrix, positive_solver


@pytest.mark.parametrize("by_station", [True, False])
def test_the_step_and_covariance_are_those_of_the_dense_system(by_station):
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(60, 5, 9))
    sites = SiteMatrix(roots @ roots.transpose(0, 2, 1) + np.eye(5), 10 * rng.normal(size=(300, 4)))
    border, events = rng.normal(size=(6, 300)), np.diag(rng.uniform(1e3, 2e3, 6))
    taken = border.T @ np.linalg.solve(events, border)
    site_matrix = linalg.block_diag(*sites.blocks) + sites.ties @ sites.ties.T - taken
    cross, gradient = rng.normal(size=(300, 3)), rng.normal(size=303)
    whole = np.block([[1e3 * np.eye(3), cross.T], [cross, site_matrix]])

    solver = sites.solver_without(border, events) if by_station else positive_solver(sites.dense() - taken)
    reduced = Reduced(whole[:, :3], gradient, solver)
    step = reduced.with_sites(np.linalg.solve(reduced.leading_matrix, reduced.leading_gradient))
    np.testing.assert_allclose(step, np.linalg.solve(whole, gradient), atol=1e-9)
    covariance = reduced.covariance(np.array([False, True, True]))
    np.testing.assert_allclose(covariance[1:, 1:], np.linalg.inv(whole[1:, 1:]), atol=1e-9)
    assert not covariance[0].any()
