"""One phase's usable amplitudes on a common grid of frequency, and the source model as each band sees it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from host.arrays import Floats
from host.model.band_shapes import quadrature
from host.model.spectra import Spectra, factorise

Indices = NDArray[np.intp]

CORNER_STEP = 0.1  # in ln fc, between the corners at which the model is tabulated
BIN_WIDTH = math.log(10) / 10  # in ln f
_SAME_BAND = 0.005  # in ln f: centres this close share a table
_BEYOND_BAND = math.log(12)  # how far outside the data corners are tried
# The trial values of π f t* in the highest band.
_DECAYS = np.r_[0, np.geomspace(0.2, 60, 31)]
_RECORDS_AT_ONCE = 64


@dataclass(frozen=True)
class BinnedRecords:
    """Records in order of event. Amplitudes are shaped (records, bins), and are NaN where a bin is not usable."""

    event_ids: list[str]
    first_record: Indices  # of each event, with one more entry for the end
    station: Indices
    distance_km: Floats
    depth_km: Floats
    azimuth_deg: Floats
    travel_time_s: Floats
    log_f: Floats
    log_amplitude: Floats
    noise_variance: Floats
    band: Indices  # places in `model`
    log_corners: Floats
    t_stars_s: Floats
    model: Floats  # (bands, t*, corners): ln of a source of unit level, attenuated and summed by the band

    def of_event(self, event: int) -> Indices:
        return np.arange(self.first_record[event], self.first_record[event + 1])


def bin_records(table: Spectra, gamma: float, sharpness: float) -> BinnedRecords:
    """Average each record in tenths of a decade. The table must be sorted by event and station."""
    event_ids, event = factorise(table.event_id)
    _, station = factorise(table.station)
    is_first = np.r_[True, (np.diff(event) != 0) | (np.diff(station) != 0)]
    first = np.flatnonzero(is_first)
    log_f = np.log(table.frequency_hz)
    _, column = np.unique(np.round(log_f / BIN_WIDTH), return_inverse=True)
    shape = (len(first), column.max() + 1)
    cell = np.ravel_multi_index((np.cumsum(is_first) - 1, column), shape)
    count = np.bincount(cell, minlength=math.prod(shape))

    def mean(values: Floats) -> Floats:
        return (np.bincount(cell, values, len(count)) / np.where(count, count, np.nan)).reshape(shape)

    guessed_sigma = 0.5 * table.noise_m_s / table.displacement_m_s
    sigma = np.nan_to_num(np.where(np.isnan(table.noise_log_sigma), guessed_sigma, table.noise_log_sigma))
    binned_log_f = mean(log_f)

    centre = binned_log_f.ravel()[cell]
    keys = np.column_stack([factorise(table.band_shape)[1], np.round(centre / _SAME_BAND)])
    _, examples, row_band = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    band = np.zeros(len(count), np.intp)
    band[cell] = row_band.ravel()
    log_corners = np.arange(log_f.min() - _BEYOND_BAND, log_f.max() + _BEYOND_BAND, CORNER_STEP)
    t_stars_s = _DECAYS / (np.pi * table.frequency_hz.max())
    model = [
        _through_band(table.band_shape[row], math.exp(centre[row]), log_corners, t_stars_s, gamma, sharpness)
        for row in examples
    ]
    return BinnedRecords(
        event_ids=[str(name) for name in event_ids],
        first_record=np.searchsorted(event[first], np.arange(len(event_ids) + 1)),
        station=station[first],
        distance_km=table.distance_km[first],
        depth_km=table.depth_km[first],
        azimuth_deg=table.azimuth_deg[first],
        travel_time_s=table.travel_time_s[first],
        log_f=binned_log_f,
        log_amplitude=mean(np.log(table.displacement_m_s)),
        noise_variance=mean(sigma**2),
        band=band.reshape(shape),
        log_corners=log_corners,
        t_stars_s=t_stars_s,
        model=np.array(model),
    )


def _through_band(
    shape: str, centre_hz: float, log_corners: Floats, t_stars_s: Floats, gamma: float, sharpness: float
) -> Floats:
    offsets, weights = quadrature(shape, centre_hz)
    log_f = math.log(centre_hz) + offsets
    source_power = np.exp(-2 * gamma / sharpness * np.logaddexp(0, sharpness * (log_f[:, None] - log_corners)))
    path_power = np.exp(-2 * np.pi * np.outer(t_stars_s, np.exp(log_f)))
    return 0.5 * np.log((path_power * weights) @ source_power)


def decay_misfits(records: BinnedRecords) -> Floats:
    """How badly each trial t* suits each record, whatever its corner. Shaped (records, t*).

    Attenuation cancels in a ratio, but it decides which frequencies fill a wide band. A rough value serves.
    """
    coarse = records.model[:, :, ::3]
    misfits = []
    for start in range(0, len(records.station), _RECORDS_AT_ONCE):
        part = slice(start, start + _RECORDS_AT_ONCE)
        observed = records.log_amplitude[part, :, None, None]
        used = np.isfinite(observed)
        residual = np.where(used, observed - coarse[records.band[part]], 0)
        squares = np.sum(residual**2, axis=1) - residual.sum(axis=1) ** 2 / used.sum(axis=1)
        misfits.append(squares.min(axis=2))
    return np.concatenate(misfits)
