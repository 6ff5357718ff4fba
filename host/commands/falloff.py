"""The `falloff` command."""

import math
from pathlib import Path

from firmware_sim.errors import InputError
from host.commands.file_sets import FALL_OFF, REPORT
from host.commands.outputs import Outputs, is_in_place, listed
from host.formats.files import PathLike
from host.formats.finding.discovery import lone_table
from host.formats.inputs import CatalogInput, InventoryInput, WaveformInput
from host.formats.own.rejections import write_rejections
from host.formats.own.spectra import read_spectra, write_spectra_table
from host.formats.tables.rows import write_dataclasses
from host.measure.recordings import Inputs
from host.model.medium import Medium
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions
from host.progress import Progress, silent
from host.studies.falloff.durations import DURATION_TERMS
from host.studies.falloff.results import Average, FallOff, Slope, StationQ
from host.studies.falloff.study import BAND_HZ, fall_off_of_recordings, fall_off_of_spectra

_NARROWEST_BAND = 1.2  # its top over its bottom


def fall_off(
    waveforms: "WaveformInput | Spectra",
    output: PathLike | None = None,
    *,
    inventory: "InventoryInput | None" = None,
    events: "CatalogInput | None" = None,
    picks: "CatalogInput | None" = None,
    options: SpectraOptions | None = None,
    medium: Medium | None = None,
    band_hz: tuple[float, float] = BAND_HZ,
    duration_terms: tuple[float, float] = DURATION_TERMS,
    jobs: int | None = None,
    progress: Progress = silent,
) -> FallOff:
    """Find each station's Q from the spectral slope across a band, then fit each record and average them.

    Args:
        waveforms: Files, folders, patterns or an ObsPy `Stream`. `Spectra` or a `spectra.csv` also serves, but gives
            no durations.
        output: A folder for the tables and report. Without it nothing is written.
        inventory: Station metadata, as files or an ObsPy `Inventory`.
        events: A catalogue, as files or an ObsPy `Catalog`.
        picks: Arrival times that the catalogue lacks, in the same forms.
        options: How recordings are measured. By default P and SH, and by Goertzel's method unless it names another.
        medium: The rock at the source and the station.
        band_hz: The two frequencies between which the slope is taken, in Hz. They should lie above the corners.
        duration_terms: a0 and a1 of the magnitude a0 + a1 log₁₀ t, for a duration t in s.
        jobs: How many processes to use. By default one for each core.
        progress: Called with the stage, the work done and the total.

    Returns:
        Each record's slope, each station's Q, and each event's source parameters.

    Examples:
        A P wave with a corner of 4 Hz, after 10 s through a Q of 500:

        >>> import numpy as np
        >>> from host import Spectra, fall_off
        >>> f = np.geomspace(1, 30, 25)
        >>> amplitude = 1e-7 / np.sqrt(1 + (f / 4) ** 4) * np.exp(-np.pi * f * 10 / 500)
        >>> spectra = Spectra(
        ...     event_id="one", station="A", phase="P", frequency_hz=f, displacement_m_s=amplitude, travel_time_s=10
        ... )
        >>> found = fall_off(spectra)
        >>> round(found.q[0].q, -1), round(found.averages[0].fc_hz, 1)
        (500.0, 4.0)
    """
    two_numbers_each = all(len(pair) == 2 and all(map(math.isfinite, pair)) for pair in (band_hz, duration_terms))
    if not (two_numbers_each and 0 < _NARROWEST_BAND * band_hz[0] <= band_hz[1]):
        raise InputError(
            "the band needs two rising frequencies, as in 15,30, and the duration magnitude two terms, as in -2.8,3"
        )
    medium = medium or Medium()
    waveforms, inventory, events, picks = listed(waveforms), listed(inventory), listed(events), listed(picks)
    table = None if isinstance(waveforms, Spectra) else lone_table(waveforms)
    in_place = is_in_place(table, output, "spectra.csv")
    names = [*FALL_OFF, "rejected.csv", REPORT, *([] if in_place else ["spectra.csv"])]
    reading = [None if isinstance(waveforms, Spectra) else waveforms, inventory, events, picks]
    outputs = None if output is None else Outputs(output, names, reading=reading)
    if isinstance(waveforms, Spectra):
        found = fall_off_of_spectra(waveforms, medium, band_hz)
    elif table:
        found = fall_off_of_spectra(read_spectra(table), medium, band_hz)
    else:
        inputs = Inputs(waveforms, inventory, events, picks)
        options = options or SpectraOptions(phases=("P", "SH"))
        found = fall_off_of_recordings(
            inputs, options, medium, band_hz=band_hz, duration_terms=duration_terms, jobs=jobs, progress=progress
        )
    if outputs:
        with outputs.writing() as scratch:
            if not in_place:
                write_spectra_table(scratch / "spectra.csv", found.spectra)
            _write(scratch, found)
    return found


def _write(folder: Path, found: FallOff) -> None:
    from host.report.falloff import falloff_page  # slow to import

    write_dataclasses(folder / "slopes.csv", Slope, found.slopes)
    write_dataclasses(folder / "q.csv", StationQ, found.q)
    write_dataclasses(folder / "averages.csv", Average, found.averages)
    write_rejections(folder / "rejected.csv", found.rejected)
    falloff_page(found).write(folder / "report.html")
