"""How the errors of an event's stacks go together, across bands and across the pairs that share the event."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from host.arrays import Floats
from host.studies.egf.binned import BIN_WIDTH
from host.studies.egf.stacks import RatioStack

# Sizes are standard deviations of ln amplitude, and lengths are in ln f. All are assumed, not measured.
_RECORD_SIGMA = 0.15  # of one record's bands, until the stations show their own scatter
_RECORD_SIGMA_WEIGHT = 10  # in degrees of freedom
_RECORD_LENGTH = 0.7
_RECORD_CORRELATED_SHARE = 0.5
_SOURCE_SIGMA = 0.07  # of a source about the model, which no number of stations averages away
_SOURCE_LENGTH = 0.7
_DEPTH_SCALE_KM = 10.0  # over which t* may change by its own size
_PATH_DOUBT = 0.5  # the share of t* that may change, for a separation as great as the distance


class StackCovariance(NamedTuple):
    """Of all the bands of all the stacks, laid end to end."""

    stations: Floats  # the part that more stations would reduce
    common: Floats


def stack_covariance(
    stacks: Sequence[RatioStack], deeper_km: Floats, separation_over_distance: Floats
) -> StackCovariance:
    """The other arguments say where each partner lies."""
    pair = np.repeat(np.arange(len(stacks)), [len(stack.log_f) for stack in stacks])
    same_pair = pair[:, None] == pair
    events_shared = 1 + same_pair
    log_f = np.concatenate([stack.log_f for stack in stacks])
    lag = np.abs(log_f[:, None] - log_f)
    column = np.round(log_f / BIN_WIDTH)

    records = np.unique(np.concatenate([stack.records for stack in stacks]))
    share = np.zeros((len(pair), len(records)))
    for i, stack in enumerate(stacks):
        share[np.ix_(pair == i, np.searchsorted(records, stack.records))] = (stack.used / stack.used.sum(axis=0)).T
    wiggles = _RECORD_CORRELATED_SHARE * np.exp(-lag / _RECORD_LENGTH)
    wiggles += (1 - _RECORD_CORRELATED_SHARE) * (column[:, None] == column)
    stations = _record_variance(stacks) * events_shared * wiggles * (share @ share.T)
    stations += np.diag(np.concatenate([stack.noise_variance for stack in stacks]))

    # What is left of the paths. The change with depth has one sign for all the partners.
    decay = np.pi * np.exp(log_f) * np.array([stack.t_star_s for stack in stacks])[pair]
    by_depth = decay * deeper_km[pair] / _DEPTH_SCALE_KM
    by_place = decay * separation_over_distance[pair] * _PATH_DOUBT
    common = _SOURCE_SIGMA**2 * events_shared * np.exp(-lag / _SOURCE_LENGTH)
    common += np.outer(by_depth, by_depth) + same_pair * np.outer(by_place, by_place)
    return StackCovariance(stations, common)


def _record_variance(stacks: Sequence[RatioStack]) -> float:
    squares = sum(np.sum(stack.departures**2) / 2 for stack in stacks)  # a ratio holds two records
    freedom = sum(max(stack.used.sum() - sum(stack.used.shape) + 1, 0) for stack in stacks)
    return float((squares + _RECORD_SIGMA_WEIGHT * _RECORD_SIGMA**2) / (freedom + _RECORD_SIGMA_WEIGHT))
