"""The `falloff` command."""

import math
from collections.abc import Sequence

import numpy as np

from firmware_sim.errors import InputError
from host.formats.discovery import lone_table
from host.formats.files import PathLike, make_folder
from host.formats.rejections import write_rejections
from host.formats.spectra import read_spectra, write_spectra
from host.formats.tables import write_dataclasses
from host.measure.event import Extra
from host.measure.recordings import Inputs, Work, measure_all
from host.model.medium import Medium
from host.model.regression import regress
from host.model.rejections import nothing_left
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions
from host.progress import Progress, silent
from host.studies.falloff import (
    _LONGEST_CODA_S,
    DURATION_TERMS,
    Average,
    FallOff,
    Slope,
    StationQ,
    _average,
    _duration,
    _duration_magnitudes,
    _fit_records,
    _slope,
    _split,
    _station_q,
)


def fall_off(
    waveforms: PathLike | Sequence[PathLike] | Spectra,
    output: PathLike | None = None,
    *,
    inventory: PathLike | None = None,
    events: PathLike | None = None,
    picks: PathLike | None = None,
    options: SpectraOptions | None = None,
    medium: Medium | None = None,
    band_hz: tuple[float, float] = (15.0, 30.0),
    duration_terms: tuple[float, float] = DURATION_TERMS,
    jobs: int | None = None,
    progress: Progress = silent,
) -> FallOff:
    """Find each station's Q from the spectral slope across `band_hz`, then fit each record and average them.

    Recordings are measured by Goertzel's method unless `options` names another. A table of spectra also
    serves, but gives no durations. The magnitude is a0 + a1 log₁₀ of the duration, by `duration_terms`.
    """
    if len(band_hz) != 2 or not 0 < 1.2 * band_hz[0] <= band_hz[1] or len(duration_terms) != 2:
        raise InputError(
            "the band needs two rising frequencies, as in 15,30, and the duration magnitude two terms, as in -2.8,3"
        )
    medium, folder = medium or Medium(), make_folder(output) if output is not None else None
    rejected, notes, magnitudes = [], [], dict[str, float]()
    if isinstance(waveforms, Spectra):
        spectra = waveforms
    elif table := lone_table(waveforms):
        spectra = read_spectra(table)
    else:
        options = options or SpectraOptions(phases=("P", "SH"))
        options = options.updated({"method": options.method or "goertzel"})
        measured = measure_all(
            Inputs(waveforms, inventory, events, picks),
            options,
            medium,
            progress,
            Extra(_duration, _LONGEST_CODA_S),
            Work(jobs),
        )
        spectra, rejected, notes = measured.spectra, measured.rejected, measured.warnings
        magnitudes = _duration_magnitudes(dict(measured._extras), duration_terms)

    records = _split(spectra)
    slopes = [slope for record in records.values() if (slope := _slope(record, band_hz))]
    if not slopes:
        raise InputError(
            f"no record has a travel time and signal at both {band_hz[0]:g} and {band_hz[1]:g} Hz; choose another "
            "--band"
        )
    q = _station_q(slopes, band_hz)
    sources = _fit_records(records, q, medium, rejected)
    if not sources:
        raise InputError(nothing_left(rejected))
    averages = [_average(key, group, magnitudes.get(key[0], math.nan)) for key, group in sources.items()]
    if high := sum(a.fc_hz > band_hz[0] / 1.5 for a in averages):
        notes.append(
            f"{high} of {len(averages)} corners lie above {band_hz[0] / 1.5:.3g} Hz, near or in the band, which "
            "makes Q too high."
        )
    log_m0: dict[str, list[float]] = {}
    for average in averages:
        log_m0.setdefault(average.event_id, []).append(math.log10(average.m0_n_m))
    if missing := len(log_m0.keys() - magnitudes):
        notes.append(
            f"{missing} of {len(log_m0)} events have no duration magnitude: most of their recordings must last until "
            "the coda is lost in the noise."
        )
    line = regress(*np.array([(magnitudes.get(event, math.nan), np.mean(logs)) for event, logs in log_m0.items()]).T)
    found = FallOff(
        slopes=slopes,
        q=q,
        averages=averages,
        moment_on_magnitude=line,
        rejected=rejected,
        warnings=notes,
        band_hz=band_hz,
    )
    if folder:
        from host.report.methods import falloff_page

        write_spectra(folder / "spectra.csv", spectra)
        for name, kind, rows in (("slopes", Slope, slopes), ("q", StationQ, q), ("averages", Average, averages)):
            write_dataclasses(folder / f"{name}.csv", kind, rows)
        write_rejections(folder / "rejected.csv", rejected)
        falloff_page(found).write(folder / "report.html")
    return found
