import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg
from scipy.optimize import least_squares

from host import InversionOptions, Medium, invert
from host.inversion.fitting.model import Model
from host.inversion.fitting.observations import arrange
from host.inversion.fitting.path_layout import PathLayout, choose_path_knots
from host.inversion.fitting.path_priors import first_path_prior
from host.inversion.fitting.priors import choose_priors
from host.inversion.fitting.scatter import Excess, Knots, Scatter, Shapes, Weights
from host.inversion.fitting.sites import lay_out_sites
from host.inversion.fitting.solver import Estimate, Problem
from support.crust import simulate_crust
from support.tables import changed, simulate

SHAPES = ["", "boxcar width=0.23", "resonator q=10 rate=700 sensor=4.5 damping=0.7 lowpass=120 order=4"]


@pytest.mark.parametrize("shape", SHAPES)
def test_derivatives_match_finite_differences(shape):
    (block,) = arrange(changed(simulate(events=1)[0], band_shape=shape), InversionOptions())[0].blocks()
    at = np.array([-15, 2.5, 1.9, 1.3, 0.003, 0.3])

    def evaluate(x):
        return Model(12.0).evaluate(block, x[None, :2], x[2:])

    for i, step in enumerate(1e-6 * np.diag(at)):
        numerical = (evaluate(at + step) - evaluate(at - step))[:, -1] / (2 * step[i])
        assert_allclose(evaluate(at)[:, i], numerical, rtol=1e-5, atol=1e-7)


def test_derivatives_by_directivity_match_finite_differences():
    (block,) = arrange(simulate_crust(events=1)[0], InversionOptions())[0].blocks()
    model, event, shared = Model(12.0, directed=True), np.array([[-15, 1.5, 0.9, -0.7]]), np.array([2, 0.7, 0.003, 0.3])
    for i, step in enumerate(1e-6 * np.eye(4)):
        numerical = (model.evaluate(block, event + step, shared) - model.evaluate(block, event - step, shared)) / 2e-6
        assert_allclose(model.evaluate(block, event, shared)[:, i], numerical[:, -1], rtol=1e-5, atol=1e-7)


def test_normal_equations_with_path_and_sites_match_a_dense_jacobian():
    options = InversionOptions()
    data = arrange(simulate_crust(events=6, stations=5)[0], options)[0]
    model, rock, sites = Model(5.0, directed=True), Medium().at_station(), lay_out_sites(data, options)
    path = first_path_prior(PathLayout(choose_path_knots(data), data, rock), data, options, 0.003, 5.0)
    problem = Problem(data.blocks(), model, choose_priors(data, options, model), sites, path)
    estimate = Estimate(np.tile([-15, 1.5, 0.2, -0.1], (6, 1)), np.r_[2, 0.7, 0.003, 0.3, np.zeros(problem.size - 4)])
    problem.weigh(estimate, Scatter(0.3, 0.004, 0.2, 0.6, 0.05, corner=0.1), [Excess()], Scatter(1, 0.01, 1, 0.5, 0.1))

    def residual(common):
        (columns,) = problem.columns(Estimate(estimate.events, common))
        return columns[:, -1]

    steps = 1e-6 * np.eye(problem.size)
    jacobian = np.stack([residual(estimate.common - h) - residual(estimate.common + h) for h in steps], axis=1) / 2e-6
    expected = problem.weights[0].products(jacobian, problem.blocks[0].event).by_group.sum(axis=0)
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected))) + 1e-6
    columns, leading = problem.linearise(estimate).columns, problem.leading
    sites = linalg.block_diag(*problem.site_information)
    matrix = np.block([[columns[:leading] - problem._prior, columns[leading:].T], [columns[leading:], sites]])
    assert_allclose(matrix / scale, expected / scale, atol=1e-4)


@pytest.mark.parametrize("noise_scale", [1.5, 1e30])  # the second takes a determinant past the range of a double
def test_weighted_products_match_those_with_the_dense_covariance(noise_scale):
    spectra = simulate(events=5)[0].select(np.delete(np.arange(50), [3, 4]))  # one record is padded, and one tile
    (block,) = arrange(changed(spectra, noise_log_sigma=np.linspace(0.01, 0.3, 48)), InversionOptions())[0].blocks()
    scatter = Scatter(0.3, 0.004, 0.2, 0.6, 0.05, noise_scale=noise_scale, noise_shared=0.4)
    rng = np.random.default_rng(0)
    values, knots = rng.normal(size=(10, 3, 5)), Knots(np.sort(rng.uniform(0, 3, (10, 5)), axis=0), 4)
    shapes = Shapes(rng.normal(size=(7, 6)), rng.integers(7, size=(10, 5)))

    weights = Weights(block, scatter, Excess())
    found, among_knots = weights.products(values, block.event, knots, shapes), weights.knot_products(knots, block.event)
    for record, used in enumerate(block.used.T):
        log_f, noise = block.log_f[used, record], noise_scale * np.sqrt(block.noise_variance[used, record])
        shared = 0.4 * np.exp(-np.abs(log_f[:, None] - log_f) / 0.5) + 0.6 * np.eye(len(log_f))
        covariance = scatter.covariance(log_f) + np.outer(noise, noise) * shared
        own = values[used, :, record]
        hats = np.column_stack([np.interp(knots.place[used, record], range(4), unit) for unit in np.eye(4)])
        weighted = np.linalg.solve(covariance, own).T
        assert_allclose(found.by_group[record], weighted @ own)
        assert_allclose(found.at_knots[record], weighted @ hats)
        assert_allclose(found.with_shapes[record], weighted @ shapes.table[shapes.row[used, record]])
        assert_allclose(among_knots[record], hats.T @ np.linalg.solve(covariance, hats))
        assert weights.log_determinant[record] == pytest.approx(np.linalg.slogdet(covariance)[1])


def test_solution_and_errors_match_scipy_on_the_whole_problem():
    spectra, truth = simulate(3, events=12, scatter=0.01, a=4)
    result = invert(spectra, InversionOptions(model="free", robust=False))
    f, time = spectra.frequency_hz.reshape(12, 10), spectra.travel_time_s.reshape(12, 10)
    root = np.linalg.cholesky(result._fits["S"].scatter.covariance(np.log(f[0])))

    def residuals(x):
        (gamma, a, q, n), level, corner = x[:4], x[4:16, None], x[16:, None]
        model = level - gamma / a * np.log1p((f / np.exp(corner)) ** a) - np.pi * f ** (1 - n) * time / q
        return np.linalg.solve(root, (model - np.log(spectra.displacement_m_s).reshape(12, 10)).T).ravel()

    peer = least_squares(residuals, np.r_[2, 4, 360, 0.1, np.full(12, -19), np.log(truth.fc)], x_scale="jac")
    sigma, terms = np.sqrt(np.diag(np.linalg.inv(peer.jac.T @ peer.jac))), result.phases["S"]
    ours = np.array([terms.gamma, terms.a, terms.q, terms.n])
    assert np.all(np.abs(ours[:, 0] - peer.x[:4]) < 0.1 * sigma[:4])
    assert_allclose(ours[:, 1], sigma[:4], rtol=0.02)
    assert_allclose([np.log(s.fc_high_hz / s.fc_hz) for s in result.sources], 1.985 * sigma[16:], rtol=0.02)
