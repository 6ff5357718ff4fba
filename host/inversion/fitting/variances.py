"""Learn the scatter from the residuals, and find the outliers."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import optimize

from host.arrays import Floats
from host.inversion.fitting.lone_record import deviance_of_copies
from host.inversion.fitting.model import CORNER, DIRECTIVITY, Model
from host.inversion.fitting.observations import EventBlock, Observations, per_row
from host.inversion.fitting.priors import Priors
from host.inversion.fitting.scatter import Excess, Scatter, Weights
from host.model.inversion_options import InversionOptions

OUTLIER_SIGMAS = 3.5
DIRECTIVITY_SIGMA = 0.3  # a first guess, of each of an event's two terms
_DIRECTIVITY_LOG_SIGMA = 1.0
_FLOOR = 1e-3  # no amplitude is believed to better than this
_MAD_TO_SIGMA = 1.4826
_LOG_STEP = 1e-5  # of the differences that give the deviance's gradient

Bounds = Mapping[str, tuple[float, float]]


def starting_scatter(observations: Observations, model: Model, options: InversionOptions) -> tuple[Scatter, Bounds]:
    """A first guess, and the limits of each part that these data can tell from the model's own terms."""
    top = np.pi * float(observations.table.frequency_hz.max())
    guess = {"offset": 0.0, "t_star_s": 0.0, "wiggle": 0.1, "wiggle_width": 0.4, "band": 0.1}
    bounds = {"band": (_FLOOR, 3.0), "wiggle": (_FLOOR / 10, 3.0), "wiggle_width": (0.1, 1.0)}
    if len(observations.event) > len(observations.event_ids):  # some event has several stations
        guess |= {"offset": 0.3, "t_star_s": 0.3 / top}
        bounds |= {"offset": (_FLOOR / 10, 5.0), "t_star_s": (_FLOOR / 10 / top, 10 / top)}
        if options.path == "auto":
            guess["corner"], bounds["corner"] = 0.1, (_FLOOR / 10, 1.0)
    if model.directed:
        guess["directivity"], bounds["directivity"] = DIRECTIVITY_SIGMA, (_FLOOR, 1.5)
    if np.any(observations.table.noise_m_s > 0) or np.any(observations.table.noise_log_sigma > 0):
        guess["noise_shared"] = 0.4
        bounds |= {"noise_scale": (0.5, 5.0), "noise_shared": (0.02, 0.9)}
    return Scatter(**guess), bounds


def fit_scatter(
    start: Scatter, bounds: Bounds, priors: Priors, parts: Sequence[tuple[EventBlock, Floats, Excess]], events: Floats
) -> Scatter:
    """Maximise the restricted likelihood, which allows for what the fitted terms have absorbed.

    Each part is a block, its columns from the solver, and its outliers.
    """
    p = events.shape[1]
    free, directed = np.flatnonzero(priors.free), "directivity" in bounds
    wanted = np.r_[:p, p + free, -1]
    parts = [(block, np.ascontiguousarray(columns[:, wanted]), excess) for block, columns, excess in parts]
    if directed:  # its size is to be judged, so what has been fitted of it goes back into the residual
        for block, columns, _ in parts:
            fitted = events[block.events][block.event, DIRECTIVITY].T
            columns[:, -1] += np.sum(columns[:, :p][:, DIRECTIVITY] * fitted, axis=1)

    def deviance(scatter: Scatter) -> float:
        total, reduced = 0.0, np.diag(np.r_[priors.precision[free], 0.0])
        for block, columns, excess in parts:
            weights = Weights(block, scatter, excess, columns[:, CORNER])
            sums = weights.products(columns, block.event).by_group
            precision = priors.event_precision[block.events]
            if directed:
                precision[:, DIRECTIVITY] = scatter.directivity**-2
                total -= np.log(precision[:, DIRECTIVITY]).sum()
            own = sums[:, :p, :p] + precision[..., None] * np.eye(p)
            border = sums[:, :p, p:]
            reduced += (sums[:, p:, p:] - border.transpose(0, 2, 1) @ np.linalg.solve(own, border)).sum(axis=0)
            total += weights.log_determinant.sum() + np.linalg.slogdet(own)[1].sum()
        if directed:  # a few events cannot overturn the first guess
            total += (np.log(scatter.directivity / DIRECTIVITY_SIGMA) / _DIRECTIVITY_LOG_SIGMA) ** 2
        misfit = reduced[-1, -1] - reduced[-1, :-1] @ np.linalg.solve(reduced[:-1, :-1], reduced[:-1, -1])
        return float(total + np.linalg.slogdet(reduced[:-1, :-1])[1] + misfit)

    size = sum(block.used.sum() for block, _, _ in parts)
    if len(parts) == 1 and len(parts[0][0].event) == 1 and not directed:
        return _minimise(deviance, start, bounds, size, deviance_of_copies(*parts[0], priors, start, list(bounds)))
    return _minimise(deviance, start, bounds, size)


def fit_site_scatter(start: Scatter, bounds: Bounds, log_f: Floats, information: Floats, pull: Floats) -> Scatter:
    """Find how much sites differ, from what the data say of each one before any prior is applied."""
    # Holding the reference at zero has used up one station's freedom.
    freedom = 1 - 1 / len(pull)

    def deviance(scatter: Scatter) -> float:
        covariance = scatter.covariance(log_f)
        shrink = np.eye(len(log_f)) + covariance @ information
        explained = np.sum(pull * np.linalg.solve(shrink, (pull @ covariance)[..., None])[..., 0])
        return float(freedom * np.linalg.slogdet(shrink)[1].sum() - explained)

    parts = {name: bounds[name] for name in ("offset", "t_star_s", "wiggle", "wiggle_width") if name in bounds}
    return _minimise(deviance, dataclasses.replace(start, band=_FLOOR / 10), parts, pull.size)


def find_outliers(blocks: Sequence[EventBlock], residuals: Sequence[Floats]) -> list[Excess]:
    """Give a band or record that lies too far out a variance that grows with its residual.

    Its pull on the fit then falls off with distance, as under Student's t.
    """
    offsets = [_median(residual, block) for block, residual in zip(blocks, residuals, strict=True)]
    departures = [residual - offset for residual, offset in zip(residuals, offsets, strict=True)]
    band_sigma = max(_FLOOR, _MAD_TO_SIGMA * float(np.median(np.abs(per_row(blocks, departures)))))
    # With fewer than three records, an event cannot show which of them is wrong.
    spreads = [_from_event_median(offset, block) for block, offset in zip(blocks, offsets, strict=True)]
    informative = np.abs(np.concatenate(spreads))
    informative = informative[informative > 0]
    offset_sigma = max(band_sigma, _MAD_TO_SIGMA * float(np.median(informative))) if informative.size else np.inf
    return [
        Excess(
            band=np.maximum(0, departure**2 - OUTLIER_SIGMAS**2 * (band_sigma**2 + block.noise_variance)),
            offset=np.maximum(0, spread**2 - (OUTLIER_SIGMAS * offset_sigma) ** 2),
        )
        for block, departure, spread in zip(blocks, departures, spreads, strict=True)
    ]


def _median(values: Floats, block: EventBlock) -> Floats:
    ordered, count = np.sort(np.where(block.used, values, np.inf), axis=0), block.used.sum(axis=0)
    records = np.arange(len(count))
    return (ordered[(count - 1) // 2, records] + ordered[count // 2, records]) / 2


def _from_event_median(values: Floats, block: EventBlock) -> Floats:
    ordered, count = values[np.lexsort((values, block.event))], np.bincount(block.event)
    median = (ordered[block.starts + (count - 1) // 2] + ordered[block.starts + count // 2]) / 2
    return np.where(count[block.event] >= 3, values - median[block.event], 0)


def _minimise(
    deviance: Callable[[Scatter], float],
    start: Scatter,
    bounds: Bounds,
    size: int,
    at_once: Callable[[Floats], Floats] | None = None,
) -> Scatter:
    """`at_once` gives the deviance for each row of the parts' logarithms: a point, and a step along each part."""

    def scatter(logs: Floats) -> Scatter:
        return dataclasses.replace(start, **dict(zip(bounds, np.exp(logs).tolist(), strict=True)))

    limits = np.log(list(bounds.values()))
    first = np.clip(np.log([max(getattr(start, name), 1e-300) for name in bounds]), *limits.T)
    base = deviance(scatter(first))

    def with_gradient(logs: Floats) -> tuple[float, Floats]:
        assert at_once
        steps = np.where(logs + _LOG_STEP > limits[:, 1], -_LOG_STEP, _LOG_STEP)
        values = (at_once(np.vstack([logs, logs + np.diag(steps)])) - base) / size
        return values[0], (values[1:] - values[0]) / steps

    result = optimize.minimize(
        with_gradient if at_once else lambda logs: (deviance(scatter(logs)) - base) / size,
        first,
        jac=True if at_once else None,
        method="L-BFGS-B",
        bounds=limits,
        options={"ftol": 0.1 / size, "gtol": 0.2 / size, "eps": _LOG_STEP, "maxiter": 40},
    )
    return scatter(result.x)
