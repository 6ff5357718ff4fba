"""Fit one phase: solve, learn the scatter from the residuals, and solve again."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from host.arrays import Floats
from host.inversion.model import SHARED, Model
from host.inversion.observations import Observations, per_row
from host.inversion.priors import Priors, choose_model, choose_priors
from host.inversion.scatter import Excess, Scatter
from host.inversion.sites import SiteLayout, lay_out_sites
from host.inversion.solver import Estimate, Problem, Solution
from host.inversion.start import starting_events, starting_shared
from host.inversion.variances import Bounds, find_outliers, fit_scatter, fit_site_scatter, starting_scatter
from host.model.inversion_options import InversionOptions
from host.progress import Progress, silent

_ROUNDS = 3
_SAMPLE_RECORDS = 400  # enough to learn the scatter from


@dataclass(frozen=True)
class Fit:
    observations: Observations
    model: Model
    priors: Priors
    events: Floats  # (events, parameters), with the level at 1 km where the distance is known
    event_covariance: Floats
    shared: Floats
    shared_covariance: Floats
    sites: SiteLayout | None
    site_terms: Floats  # (stations, knots)
    site_sigma: Floats
    scatter: Scatter
    residual: Floats  # of each row
    extra_t_star_s: Floats  # of each record, beyond what Q gives
    converged: bool


def fit_phase(
    observations: Observations,
    options: InversionOptions,
    held_covariance: Floats | None = None,
    progress: Progress = silent,
) -> Fit:
    """`held_covariance` is the uncertainty of shared terms that are held at an earlier fit's values."""
    stage = f"Inverting {observations.table.phase[0]}"
    progress(stage, 0, _ROUNDS + 1)
    model = choose_model(observations, options)
    priors = choose_priors(observations, options, model)
    sites = lay_out_sites(observations, options)
    problem = Problem(observations.blocks(), model, priors, sites)
    every = -(-len(observations.event) // _SAMPLE_RECORDS)
    sample = problem
    if every > 1:
        sample = Problem(observations.blocks(np.arange(0, len(observations.event_ids), every)), model, priors, sites)

    shared = starting_shared(sample.blocks, model, priors)
    events = starting_events(problem.blocks, model, priors, shared)
    estimate = Estimate(events, np.r_[shared, np.zeros(problem.size - SHARED)])
    scatter, bounds = starting_scatter(observations)
    first_guess = scatter
    # Loose at first, or a strong resonance would be left in the residuals and taken for outliers.
    site_scatter = Scatter(1.0, 3 * scatter.t_star_s, 1.0, scatter.wiggle_width, 0.1)
    excess = [Excess()] * len(problem.blocks)
    for done in range(1, _ROUNDS + 2):
        problem.weigh(scatter, excess, site_scatter)
        estimate, solution = problem.solve(estimate, tolerance=1e-3 if done > _ROUNDS else 0.1)
        progress(stage, done, _ROUNDS + 1)
        if done > _ROUNDS:
            break
        if options.robust:
            excess = find_outliers(problem.blocks, [columns[:, -1].copy() for columns in problem.columns(estimate)])
        scatter = _learn_scatter(sample, estimate, _revived(scatter, first_guess), bounds, options.robust)
        if sites:
            knots = estimate.common[SHARED:].reshape(sites.shape)
            pull = solution.system.site_pull + np.einsum("sij,sj->si", problem.site_information, knots)
            start = _revived(site_scatter, first_guess)
            site_scatter = fit_site_scatter(start, bounds, sites.log_f, problem.site_information, pull)
            scatter = _allow_for_sites(scatter, site_scatter, problem, observations)
    return _conclude(observations, estimate, solution, scatter, site_scatter, held_covariance)


def _revived(scatter: Scatter, first_guess: Scatter) -> Scatter:
    """Lift parts that have sunk far below the rest, where the likelihood is too flat to lift them."""
    share = 0.2 * np.hypot(scatter.band, scatter.wiggle) / first_guess.band
    parts = ("offset", "t_star_s", "wiggle", "band")
    return dataclasses.replace(
        scatter, **{name: max(getattr(scatter, name), share * getattr(first_guess, name)) for name in parts}
    )


def _learn_scatter(sample: Problem, estimate: Estimate, start: Scatter, bounds: Bounds, robust: bool) -> Scatter:
    columns = list(sample.columns(estimate))
    excess = find_outliers(sample.blocks, [c[:, -1] for c in columns]) if robust else [Excess()] * len(columns)
    parts = list(zip(sample.blocks, columns, excess, strict=True))
    return fit_scatter(start, bounds, sample.priors, parts, estimate.events)


def _allow_for_sites(scatter: Scatter, site_scatter: Scatter, problem: Problem, observations: Observations) -> Scatter:
    """Scale the scatter up by the share of it that the site terms have absorbed."""
    assert problem.sites
    records, stations = len(observations.event), len(observations.stations)
    each = records / stations

    def restored(name: str, freedom: int) -> float:
        own, site = getattr(scatter, name), getattr(site_scatter, "wiggle" if name == "band" else name)
        absorbed = (stations - 1) * site**2 / (site**2 + own**2 / each + 1e-300)
        return float(own * np.sqrt(freedom / max(freedom - absorbed, 0.25 * freedom)))

    between = max(records - len(observations.event_ids), 1)
    freedoms = {"offset": between, "t_star_s": records, "wiggle": records, "band": records}
    return dataclasses.replace(scatter, **{name: restored(name, count) for name, count in freedoms.items()})


def _conclude(
    observations: Observations,
    estimate: Estimate,
    solution: Solution,
    scatter: Scatter,
    site_scatter: Scatter,
    held_covariance: Floats | None,
) -> Fit:
    problem, sites = solution.problem, solution.problem.sites
    covariance = solution.common_covariance()
    site_sigma = sites.relative_sigma(covariance[SHARED:, SHARED:]) if sites else np.zeros((0, 0))
    if sites and not sites.chosen:
        # Another draw of stations would have another mean site curve, and every term would follow it.
        response = covariance @ np.vstack([np.zeros((SHARED, len(sites.log_f))), problem.reference_pull])
        covariance += response @ site_scatter.covariance(sites.log_f) @ response.T / len(sites.reference)
    if held_covariance is not None:
        covariance[:SHARED, :SHARED] += held_covariance
    residuals = [columns[:, -1:].copy() for columns in problem.columns(estimate)]
    tilts = [
        np.sum(-np.pi * block.frequency_hz * whitener.transpose(whitener.whiten(residual))[:, 0], axis=0)
        for block, whitener, residual in zip(problem.blocks, problem.whiteners, residuals, strict=True)
    ]
    return Fit(
        observations=observations,
        model=problem.model,
        priors=problem.priors,
        events=estimate.events,
        event_covariance=solution.event_covariance(covariance),
        shared=estimate.shared,
        shared_covariance=covariance[:SHARED, :SHARED],
        sites=sites,
        site_terms=estimate.common[SHARED:].reshape(problem.site_shape),
        site_sigma=site_sigma,
        scatter=scatter,
        residual=per_row(problem.blocks, [residual[:, 0] for residual in residuals]),
        extra_t_star_s=scatter.t_star_s**2 * np.concatenate(tilts),
        converged=solution.converged,
    )
