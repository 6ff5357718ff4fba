"""Each event's spectrum with path and sites taken out, and no shape imposed."""

import math

import numpy as np

from host.arrays import Floats
from host.inversion.fitting.fit import Fit
from host.model.sources import SourceSpectrum

_MOST_BANDS = 100
_BIN = math.log(10) / 20  # in ln f, where the records do not share their bands


def source_spectra(fit: Fit, moment_per_level: Floats) -> list[SourceSpectrum]:
    """Average the corrected records in the logarithm. `moment_per_level` is each event's, or NaN without distances."""
    data = fit.observations
    record = data.record_of_row
    event = data.event[record]
    # A record that drops out at some frequency must not make a step, so each loses its offset from its event's.
    offset = np.bincount(record, fit.residual) / np.diff(data.first_row)
    offset -= data.mean_by_event(offset)[data.event]
    departure = fit.residual - offset[record]

    frequencies, band = data.frequencies
    bands = np.log(frequencies)
    if len(bands) > _MOST_BANDS:
        bands, binned = np.unique(np.rint(bands / _BIN) * _BIN, return_inverse=True)
        band = binned[band]
    cells, cell, counts = np.unique(event * len(bands) + band, return_inverse=True, return_counts=True)
    cell_event, f = cells // len(bands), np.exp(bands[cells % len(bands)])
    mean = np.bincount(cell, departure) / counts
    squares = np.bincount(cell, (departure - mean[cell]) ** 2)
    log_sigma = np.sqrt(np.where(counts > 1, squares, np.nan) / np.maximum(counts * (counts - 1), 1))
    # The residuals are what the fitted shape left over, so with it they give the data back.
    at_1_km = np.exp(fit.model.log_amplitude(f, 0.0, fit.events[cell_event].T, fit.shared) + mean)
    moments = at_1_km * moment_per_level[cell_event]

    edges = np.searchsorted(cell_event, np.arange(len(fit.events) + 1))
    return [
        SourceSpectrum(name, data.table.phase[0], f[own], moments[own], log_sigma[own], counts[own])
        for name, own in zip(data.event_ids, map(slice, edges, edges[1:]), strict=True)
    ]
