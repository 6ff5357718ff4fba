"""The deviance of a single record under several scatters at once.

A call on one record costs little more than its overhead, so copies of it go through the filter side by side.
"""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from host.arrays import Floats
from host.inversion.fitting.observations import EventBlock
from host.inversion.fitting.priors import Priors
from host.inversion.fitting.scatter import Excess, Scatter, Weights


def deviance_of_copies(
    block: EventBlock, columns: Floats, excess: Excess, priors: Priors, start: Scatter, names: Sequence[str]
) -> Callable[[Floats], Floats]:
    """Return a function from rows of the named parts' logarithms to their deviances.

    It takes one more row than there are names. `columns` are the event's, the free shared terms' and the residual.
    """
    count = len(names) + 1
    copies = dataclasses.replace(
        block,
        event=np.arange(count, dtype=block.event.dtype),
        used=block.used.repeat(count, axis=-1),
        log_f=block.log_f.repeat(count, axis=-1),
        noise_variance=block.noise_variance.repeat(count, axis=-1),
    )
    columns = columns.repeat(count, axis=-1)
    prior = np.diag(np.r_[priors.event_precision[block.events][0], priors.precision[np.flatnonzero(priors.free)], 0])

    def deviances(logs: Floats) -> Floats:
        scatter = dataclasses.replace(start, **dict(zip(names, np.exp(logs).T, strict=True)))
        weights = Weights(copies, scatter, excess)
        sums = weights.products(columns, copies.event).by_group + prior
        normal, pull = sums[:, :-1, :-1], sums[:, :-1, -1:]
        misfit = sums[:, -1, -1] - np.sum(pull * np.linalg.solve(normal, pull), axis=(1, 2))
        return weights.log_determinant + np.linalg.slogdet(normal)[1] + misfit

    return deviances
