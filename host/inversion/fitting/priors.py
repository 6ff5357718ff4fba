"""Which shared terms are solved, their bounds, and the weak priors that keep every problem well posed."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from host.arrays import Floats
from host.inversion.fitting.model import CORNER, DIRECTIVITY, GAMMA, HIGH_CUT, INVERSE_Q, LEVEL, LOG_A, SHARED, Model, N
from host.inversion.fitting.observations import Observations
from host.model.inversion_options import MODELS, InversionOptions

CORNER_SIGMA = 3.0  # of ln fc about the middle of the event's band
_FMAX_SIGMA = 1.5  # of ln fmax about half the top of the band
_HELD_SIGMA = 1e-5
_FEWEST_DIRECTIONS = 4  # of one event, to tell its corner from two terms of directivity


@dataclass(frozen=True)
class Priors:
    free: NDArray[np.bool_]
    mean: Floats  # of the shared terms; the value, for one that is held
    precision: Floats
    lower: Floats
    upper: Floats
    event_mean: Floats  # (events, parameters)
    event_precision: Floats

    def with_directivity(self, sigma: float) -> Self:
        precision = self.event_precision.copy()
        precision[:, DIRECTIVITY] = sigma**-2
        return replace(self, event_precision=precision)


def choose_model(observations: Observations, options: InversionOptions) -> Model:
    # With q given, the parameter has to be q itself, which is Q at 1 Hz.
    reference_hz = 1.0 if options.q else float(np.exp(np.log(observations.table.frequency_hz).mean()))
    high_cut = options.high_cut if options.model == "fmax" else None
    directions = np.bincount(observations.event, observations.ray.any(axis=0))
    return Model(reference_hz, high_cut, options.m, options.path == "auto" and directions.max() >= _FEWEST_DIRECTIONS)


def choose_priors(observations: Observations, options: InversionOptions, model: Model) -> Priors:
    # In these units 1 / Q_ref is the loss, in nepers, over a typical path at the reference frequency.
    neper = 1 / (np.pi * model.reference_hz * max(float(observations.travel_time_s.mean()), 1e-9))
    mean = np.array([2.0, math.log(3), 0.0, 0.2])
    sigma = np.array([1.0, 1.2, 10 * neper, 0.5])
    lower = np.array([1.0, 0.0, 1e-5 * neper, -0.5])
    upper = np.array([4.0, math.log(30), 50 * neper, 0.9])

    gamma, a = MODELS[options.model]
    a, n = options.a or a, options.n
    # A lone q means a constant Q. In one event, the curvature that n would give cannot be told from the
    # source's own, and an error in n would shift the level. Unknown paths can give only t*.
    alone = len(observations.event if options.model == "free" else observations.event_ids) == 1
    if n is None and (options._holds_q() or alone or not observations.timed):
        n = 0.0
    held = {
        GAMMA: options.gamma or gamma,
        LOG_A: math.log(a) if a else None,
        INVERSE_Q: 1 / options.q if options.q else None,
        N: n,
    }
    free = np.ones(SHARED, bool)
    for term, value in held.items():
        if value is not None:
            free[term], mean[term] = False, value
            lower[term], upper[term] = min(lower[term], value), max(upper[term], value)
    if options.q and options.q_sigma:
        free[INVERSE_Q], sigma[INVERSE_Q] = True, options.q_sigma / options.q**2

    event_mean, event_precision = np.zeros((2, len(observations.event_ids), model.per_event))
    event_mean[:, CORNER] = np.log(observations.band_hz).mean(axis=0)
    event_precision[:, CORNER] = CORNER_SIGMA**-2
    if model.high_cut == "kappa":
        event_precision[:, HIGH_CUT] = (10 / (np.pi * observations.band_hz[1])) ** -2
    elif model.high_cut:
        event_mean[:, HIGH_CUT], event_precision[:, HIGH_CUT] = np.log(observations.band_hz[1] / 2), _FMAX_SIGMA**-2
    if observations.held_level is not None:
        known = np.isfinite(observations.held_level)
        event_mean[known, LEVEL], event_precision[known, LEVEL] = observations.held_level[known], _HELD_SIGMA**-2
    return Priors(free, mean, free / sigma**2, lower, upper, event_mean, event_precision)
