"""A result of any size, made by repeating a small one, so that nothing large is inverted."""

from dataclasses import replace

import numpy as np

import host
from support.tables import simulate

_DISTINCT = 50  # events


def large_result(events, stations=10, bands=20):
    """The result, and the table that it stands for."""
    small = host.invert(simulate(events=_DISTINCT, stations=stations, bands=bands, scatter=0.05)[0])
    fit, copies = small._fits["S"], events // _DISTINCT
    data, rng = fit.observations, np.random.default_rng(0)

    def renamed(names):
        return [f"{name}-{copy}" for copy in range(copies) for name in names]

    columns = {name: np.tile(column, copies) for name, column in data.table.columns().items()}
    table = host.Spectra(**columns | {"event_id": np.array(renamed(data.table.event_id), object)})
    observations = replace(
        data,
        table=table,
        event_ids=renamed(data.event_ids),
        event=np.repeat(np.arange(events), stations),
        station=np.tile(data.station, copies),
        first_row=np.r_[0, np.cumsum(np.tile(np.diff(data.first_row), copies))],
    )
    fit = replace(
        fit, observations=observations, events=np.tile(fit.events, (copies, 1)), residual=np.tile(fit.residual, copies)
    )
    sources = [
        replace(source, event_id=f"{source.event_id}-{copy}", m0_n_m=source.m0_n_m * rng.lognormal(0, 0.1))
        for copy in range(copies)
        for source in small.sources
    ]
    return replace(small, sources=sources, _fits={"S": fit}), table
