"""The fall-off method from end to end, on recordings or on band amplitudes."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from firmware_sim.errors import InputError
from host.measure.recordings import Inputs, Work, measure_all
from host.measure.task import Extra
from host.model.medium import Medium
from host.model.regression import regress
from host.model.rejections import Rejection, nothing_left
from host.model.spectra import Spectra, factorise
from host.model.spectra_options import SpectraOptions
from host.progress import Progress, silent
from host.studies.falloff.averages import station_averages
from host.studies.falloff.durations import DURATION_TERMS, LONGEST_CODA_S, duration_magnitudes, measure_duration
from host.studies.falloff.results import Average, FallOff
from host.studies.falloff.slopes import record_slope, station_q

BAND_HZ = (15.0, 30.0)  # the paper's

_CORNER_CLEARANCE = 1.5  # the factor by which a corner should lie below the band


def fall_off_of_recordings(
    inputs: Inputs,
    options: SpectraOptions,
    medium: Medium,
    *,
    band_hz: tuple[float, float] = BAND_HZ,
    duration_terms: tuple[float, float] = DURATION_TERMS,
    jobs: int | None = None,
    progress: Progress = silent,
) -> FallOff:
    """Measure spectra and durations. The method is Goertzel's, unless `options` names another."""
    options = options.updated({"method": options.method or "goertzel"})
    measured = measure_all(inputs, options, medium, progress, Extra(measure_duration, LONGEST_CODA_S), Work(jobs))
    magnitudes = duration_magnitudes(measured._extras, duration_terms)
    found = fall_off_of_spectra(measured.spectra, medium, band_hz, magnitudes, measured.rejected)
    return dataclasses.replace(found, warnings=measured.warnings + found.warnings)


def fall_off_of_spectra(
    spectra: Spectra,
    medium: Medium,
    band_hz: tuple[float, float],
    magnitudes: Mapping[str, float] | None = None,
    rejected: Sequence[Rejection] = (),
) -> FallOff:
    """`magnitudes` are from duration, by event. `rejected` is what an earlier stage left out."""
    magnitudes = magnitudes or {}
    records = _records(spectra)
    slopes = [slope for record in records.values() if (slope := record_slope(record, band_hz))]
    if not slopes:
        raise InputError(
            f"no record has a travel time and signal at both {band_hz[0]:g} and {band_hz[1]:g} Hz; "
            "choose another --band"
        )
    q = station_q(slopes, band_hz)
    averages, not_fitted = station_averages(records, q, medium, magnitudes)
    rejected = [*rejected, *not_fitted]
    if not averages:
        raise InputError(nothing_left(rejected))
    log_moments = _log_moments(averages)
    event_magnitudes = np.array([magnitudes.get(event_id, math.nan) for event_id in log_moments])
    return FallOff(
        slopes=slopes,
        q=q,
        averages=averages,
        moment_on_magnitude=regress(event_magnitudes, np.array(list(log_moments.values()))),
        rejected=rejected,
        warnings=_warnings(averages, band_hz, magnitudes),
        band_hz=band_hz,
        spectra=spectra,
    )


def _records(spectra: Spectra) -> dict[tuple[str, str, str], Spectra]:
    """By event, station and phase, with the bands in rising order."""
    keys, record_of_row = factorise(list(zip(spectra.event_id, spectra.station, spectra.phase, strict=True)))
    order = np.lexsort((spectra.frequency_hz, record_of_row))  # by record, and within it by frequency
    starts = np.flatnonzero(np.diff(record_of_row[order])) + 1  # where the record changes
    return {key: spectra.select(rows) for key, rows in zip(keys, np.split(order, starts), strict=False)}


def _log_moments(averages: Sequence[Average]) -> dict[str, float]:
    """Each event's log₁₀ moment, as the mean over its phases."""
    logs: dict[str, list[float]] = {}
    for average in averages:
        logs.setdefault(average.event_id, []).append(math.log10(average.m0_n_m))
    return {event_id: float(np.mean(values)) for event_id, values in logs.items()}


def _warnings(averages: Sequence[Average], band_hz: tuple[float, float], magnitudes: Mapping[str, float]) -> list[str]:
    warnings = []
    highest_hz = band_hz[0] / _CORNER_CLEARANCE
    if high := sum(average.fc_hz > highest_hz for average in averages):
        warnings.append(
            f"{high} of {len(averages)} corners lie above {highest_hz:.3g} Hz, near or in the band, which "
            "makes Q too high."
        )
    events = {average.event_id for average in averages}
    if missing := len(events.difference(magnitudes)):
        warnings.append(
            f"{missing} of {len(events)} events have no duration magnitude: most of their recordings must last until "
            "the coda is lost in the noise."
        )
    return warnings
