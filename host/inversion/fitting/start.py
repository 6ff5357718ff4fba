"""Starting values, by a coarse search."""

from collections.abc import Sequence

import numpy as np

from host.arrays import Floats
from host.inversion import _kernels
from host.inversion.fitting.model import CORNER, GAMMA, HIGH_CUT, INVERSE_Q, LEVEL, LOG_A, Model
from host.inversion.fitting.observations import EventBlock
from host.inversion.fitting.priors import Priors

_LOSSES = (0.1, 0.3, 0.7, 1.5, 3.0)  # nepers at the middle of the band
_CORNERS = 13


def starting_shared(sample: Sequence[EventBlock], model: Model, priors: Priors) -> Floats:
    def misfit(shared: Floats) -> float:
        return sum(float(_search(block, model, priors, shared)[1].sum()) for block in sample)

    if not priors.free[INVERSE_Q] or priors.mean[INVERSE_Q] > 0:
        return priors.mean.copy()
    neper = 1 / (np.pi * model.reference_hz * max(float(sample[0].travel_time_s.mean()), 1e-9))
    candidates = np.tile(priors.mean, (len(_LOSSES), 1))
    candidates[:, INVERSE_Q] = neper * np.array(_LOSSES)
    return min(np.clip(candidates, priors.lower, priors.upper), key=misfit)


def starting_events(blocks: Sequence[EventBlock], model: Model, priors: Priors, shared: Floats) -> Floats:
    events = priors.event_mean.copy()
    for block in blocks:
        events[block.events] = _search(block, model, priors, shared)[0]
    return events


def _search(block: EventBlock, model: Model, priors: Priors, shared: Floats) -> tuple[Floats, Floats]:
    """Try corners across and beyond each event's band, treating its rows as point samples."""
    trial = priors.event_mean[block.events].copy()
    best, least = trial.copy(), np.full(len(trial), np.inf)
    low = np.minimum.reduceat(block.log_f[0], block.starts) - 0.7
    high = np.maximum.reduceat(block.log_f[-1], block.starts) + 0.7
    held = priors.event_precision[block.events, LEVEL] > 0
    cuts = np.linspace((low + high) / 2, high, 6) if model.high_cut == "fmax" else [None]
    for cut in cuts:
        trial[:, LEVEL], trial[:, CORNER] = 0, 100
        if cut is not None:
            trial[:, HIGH_CUT] = cut
        fixed = model.log_amplitude(block.frequency_hz, block.travel_time_s, trial[block.event].T, shared)
        # The corner is kept under fmax, since the two could otherwise change places.
        corners = np.linspace(low, high if cut is None else cut, _CORNERS)
        _try_corners(block, block.log_amplitude - fixed, shared, trial, corners, best, least)
    best[held, LEVEL] = priors.event_mean[block.events[held], LEVEL]
    return best, least


def _try_corners(
    block: EventBlock, source: Floats, shared: Floats, trial: Floats, corners: Floats, best: Floats, least: Floats
) -> None:
    a, bands = np.exp(shared[LOG_A]), block.used.sum(axis=0)
    for trial[:, CORNER] in corners:
        roll_off, _ = _kernels.soft_step(a * (block.log_f - trial[block.event, CORNER]))
        flat = (source + shared[GAMMA] / a * roll_off) * block.used
        level = flat.sum(axis=0) / bands
        misfit = np.add.reduceat(np.sum(np.abs(flat - level) * block.used, axis=0), block.starts)
        trial[:, LEVEL] = np.add.reduceat(level, block.starts) / np.bincount(block.event)
        better = misfit < least
        best[better], least[better] = trial[better], misfit[better]
