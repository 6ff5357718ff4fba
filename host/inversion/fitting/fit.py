"""Fit one phase: solve, learn the scatter and the size of each term from the residuals, and solve again."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from host.arrays import Floats
from host.inversion.fitting.model import INVERSE_Q, SHARED, Model
from host.inversion.fitting.observations import Observations, per_row
from host.inversion.fitting.path_layout import PathKnots, PathLayout, choose_path_knots
from host.inversion.fitting.path_priors import PathPrior, first_path_prior
from host.inversion.fitting.priors import Priors, choose_model, choose_priors
from host.inversion.fitting.scatter import Excess, Scatter
from host.inversion.fitting.sensitivity import Sensitivity
from host.inversion.fitting.sites import SiteLayout, lay_out_sites
from host.inversion.fitting.solver import Estimate, Problem, Solution
from host.inversion.fitting.start import starting_events, starting_shared
from host.inversion.fitting.variances import Bounds, find_outliers, fit_scatter, fit_site_scatter, starting_scatter
from host.model.inversion_options import InversionOptions
from host.model.medium import Layer
from host.progress import Progress, silent

_ROUNDS = 3
_ROUGH, _FINE = 0.3, 1e-3  # changes in χ² at which a round, and the last solution, stop
_SAMPLE_RECORDS = 400  # enough to learn the scatter from
_REVIVED_SHARE = 0.2


@dataclass(frozen=True)
class HeldPath:
    """The path of an earlier fit, which has been taken out of the observations already."""

    knots: PathKnots | None  # None if that fit had no path terms
    covariance: Floats  # of the shared terms, and then of any path terms


@dataclass(frozen=True)
class Fit:
    observations: Observations
    model: Model
    priors: Priors
    events: Floats  # (events, parameters), with the level at 1 km where the distance is known
    event_covariance: Floats  # of those parameters, and then γ and ln a
    shared: Floats
    path: PathPrior
    path_terms: Floats
    covariance: Floats  # of the shared terms and then the path's
    sites: SiteLayout | None
    site_terms: Floats  # (stations, knots)
    site_sigma: Floats
    scatter: Scatter
    site_scatter: Scatter
    residual: Floats  # of each row
    extra_t_star_s: Floats  # of each record, beyond what the shared and path terms give
    converged: bool


def fit_phase(
    observations: Observations,
    options: InversionOptions,
    rock: Layer,
    held: HeldPath | None = None,
    progress: Progress = silent,
) -> tuple[Fit, Sensitivity]:
    """`rock` lies under the stations."""
    stage = f"Inverting {observations.table.phase[0]}"
    progress(stage, 0, _ROUNDS + 1)
    fitter = _Fitter(observations, options, rock, held)
    for done in range(1, _ROUNDS + 1):
        fitter.learn(fitter.solve(_ROUGH), last=done == _ROUNDS)
        progress(stage, done, _ROUNDS + 1)
    solution = fitter.solve(_FINE)
    progress(stage, _ROUNDS + 1, _ROUNDS + 1)
    return fitter.conclude(solution, held.covariance if held else None)


class _Fitter:
    def __init__(self, data: Observations, options: InversionOptions, rock: Layer, held: HeldPath | None) -> None:
        self.data, self.robust = data, options.robust
        model = choose_model(data, options)
        priors, sites = choose_priors(data, options, model), lay_out_sites(data, options)
        blocks = data.blocks()
        every = -(-len(data.event) // _SAMPLE_RECORDS)
        sample = blocks if every == 1 else data.blocks(np.arange(0, len(data.event_ids), every))
        shared = starting_shared(sample, model, priors)

        layout = PathLayout(held.knots if held and held.knots else choose_path_knots(data), data, rock)
        self.path = first_path_prior(layout, data, options, float(shared[INVERSE_Q]), model.reference_hz)
        if held:
            self.path = dataclasses.replace(self.path, scales={})
        # A path with nothing to solve is left out until the end, where it gives the error of leaving it out.
        solved = self.path if self.path.scales else None
        self.problem = Problem(blocks, model, priors, sites, solved)
        self.sample = self.problem if every == 1 else Problem(sample, model, priors, sites, solved)

        events = starting_events(blocks, model, priors, shared)
        self.estimate = Estimate(events, np.r_[shared, np.zeros(self.problem.size - SHARED)])
        self.first_guess, self.bounds = starting_scatter(data, model, options)
        self.scatter, self.excess = self.first_guess, [Excess()] * len(blocks)
        # Loose at first, or a strong resonance would be left in the residuals and taken for outliers.
        self.site_scatter = Scatter(1.0, 3 * self.scatter.t_star_s, 1.0, self.scatter.wiggle_width, 0.1)

    def solve(self, tolerance: float) -> Solution:
        if self.problem.model.directed:
            self.problem.priors = self.problem.priors.with_directivity(self.scatter.directivity)
        self.problem.weigh(self.estimate, self.scatter, self.excess, self.site_scatter)
        self.estimate, solution = self.problem.solve(self.estimate, tolerance)
        return solution

    def learn(self, solution: Solution, *, last: bool) -> None:
        problem = self.problem
        if self.robust:
            self.excess = find_outliers(problem.blocks, solution.system.residuals)
        self.scatter = _learn_scatter(self.sample, self.estimate, self._revived(self.scatter), self.bounds, self.robust)
        if problem.sites:
            knots = self.estimate.common[problem.of_sites].reshape(problem.site_shape)
            pull = solution.system.site_pull + np.einsum("sij,sj->si", problem.site_information, knots)
            start = self._revived(self.site_scatter)
            self.site_scatter = fit_site_scatter(
                start, self.bounds, problem.sites.log_f, problem.site_information, pull
            )
            self.scatter = _allow_for_sites(self.scatter, self.site_scatter, self.data)
        if problem.path:
            information, pull = solution.path_evidence(self.estimate)
            self.path = self.path.learnt(information, pull)
            if last:
                self.path = self.path.only_resolved(information)
                self.estimate.common[problem.of_path][~self.path.free()] = 0
            problem.path = self.path

    def conclude(self, solution: Solution, held_covariance: Floats | None) -> tuple[Fit, Sensitivity]:
        if not self.problem.path:
            solution = self._with_path(solution)
        problem, estimate, sites = self.problem, self.estimate, self.problem.sites
        sensitivity = Sensitivity(solution, self.site_scatter, held_covariance)
        site_covariance = sensitivity.fitted_covariance[problem.of_sites, problem.of_sites]
        fit = Fit(
            observations=self.data,
            model=problem.model,
            priors=problem.priors,
            events=estimate.events,
            event_covariance=sensitivity.event_covariance(),
            shared=estimate.shared,
            path=self.path,
            path_terms=estimate.common[problem.of_path],
            covariance=sensitivity.covariance(problem.leading),
            sites=sites,
            site_terms=estimate.common[problem.of_sites].reshape(problem.site_shape),
            site_sigma=sites.relative_sigma(site_covariance) if sites else np.zeros((0, 0)),
            scatter=self.scatter,
            site_scatter=self.site_scatter,
            residual=per_row(problem.blocks, solution.system.residuals),
            extra_t_star_s=self.scatter.t_star_s**2 * _pull_of_t_star(solution),
            converged=solution.converged,
        )
        return fit, sensitivity

    def _with_path(self, solution: Solution) -> Solution:
        """The same solution, with the path's terms held at zero."""
        self.problem = self.problem.with_path(self.path)
        common = np.insert(self.estimate.common, SHARED, np.zeros(self.path.layout.size))
        self.estimate = Estimate(self.estimate.events, common)
        return Solution(self.problem, self.problem.linearise(self.estimate), solution.converged)

    def _revived(self, scatter: Scatter) -> Scatter:
        """Lift parts that have sunk far below the rest, where the likelihood is too flat to lift them."""
        share = _REVIVED_SHARE * np.hypot(scatter.band, scatter.wiggle) / self.first_guess.band
        parts = ("offset", "t_star_s", "wiggle", "band", "corner")
        floors = {name: share * getattr(self.first_guess, name) for name in parts}
        return dataclasses.replace(scatter, **{name: max(getattr(scatter, name), floors[name]) for name in parts})


def _learn_scatter(sample: Problem, estimate: Estimate, start: Scatter, bounds: Bounds, robust: bool) -> Scatter:
    columns = list(sample.columns(estimate))
    excess = find_outliers(sample.blocks, [c[:, -1] for c in columns]) if robust else [Excess()] * len(columns)
    parts = list(zip(sample.blocks, columns, excess, strict=True))
    return fit_scatter(start, bounds, sample.priors, parts, estimate.events)


def _pull_of_t_star(solution: Solution) -> Floats:
    """On each record: the weighted product of its residuals with the tilt that a t* gives."""
    problem, pulls = solution.problem, []
    for block, weights, residual in zip(problem.blocks, problem.weights, solution.system.residuals, strict=True):
        pair = np.stack([residual, -np.pi * block.frequency_hz], axis=1)
        pulls.append(weights.products(pair, np.arange(len(block.event))).by_group[:, 0, 1])
    return np.concatenate(pulls)


def _allow_for_sites(scatter: Scatter, site_scatter: Scatter, observations: Observations) -> Scatter:
    """Scale the scatter up by the share of it that the site terms have absorbed."""
    records, stations = len(observations.event), len(observations.stations)
    each = records / stations

    def restored(name: str, freedom: int) -> float:
        own, site = getattr(scatter, name), getattr(site_scatter, "wiggle" if name == "band" else name)
        absorbed = (stations - 1) * site**2 / (site**2 + own**2 / each + 1e-300)
        return float(own * np.sqrt(freedom / max(freedom - absorbed, 0.25 * freedom)))

    between = max(records - len(observations.event_ids), 1)
    freedoms = {"offset": between, "t_star_s": records, "wiggle": records, "band": records}
    return dataclasses.replace(scatter, **{name: restored(name, count) for name, count in freedoms.items()})
