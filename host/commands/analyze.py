"""The commands `spectra`, `invert` and `analyze`: each runs its stages and writes their files."""

import contextlib
import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firmware_sim.errors import InputError
from firmware_sim.settings import as_table
from host.commands.result_files import write_result
from host.formats.files import PathLike, make_folder, sha256
from host.formats.inputs import CatalogInput, InventoryInput, WaveformInput
from host.formats.rejections import read_rejections, write_rejections
from host.formats.spectra import read_spectra, write_spectra
from host.formats.tables import write_dataclasses, write_table
from host.formats.terms import load_terms, result_file
from host.formats.times import iso_time
from host.inversion.joint import invert
from host.inversion.result import Result
from host.model.options import Options
from host.model.rejections import Rejection
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions
from host.model.terms import SharedTerms
from host.progress import Progress, silent

if TYPE_CHECKING:
    from host.measure.recordings import Measurements

TermsInput = PathLike | Mapping[str, SharedTerms]

# ObsPy and Matplotlib take seconds to import, so the stages that need them are imported where they run.


def analyze(
    waveforms: WaveformInput,
    output: PathLike | None = None,
    *,
    inventory: "InventoryInput | None" = None,
    events: "CatalogInput | None" = None,
    picks: "CatalogInput | None" = None,
    options: Options | None = None,
    terms: TermsInput | None = None,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Measure recordings, and invert them for source parameters.

    Args:
        waveforms: Files, folders, patterns or archives, or an ObsPy `Stream`.
        output: A folder for the tables, QuakeML and report. A second run into it reuses the events that have not
            changed. With None, nothing is written.
        inventory: Station metadata, as files or an `Inventory`. By default it is looked for among the waveforms.
        events: A catalogue, as files or a `Catalog`. By default it is looked for there too.
        picks: Picks that are not with the events.
        options: The medium, and how to measure and invert.
        terms: An earlier `result.json`, or a result's `phases`, to be applied and not solved again.
        report: Whether to write `report.html`.
        jobs: How many processes measure events. By default one for each core.
        scheduler: The address of a Dask cluster that measures them instead.
        progress: Called with a stage's name, the steps done and the steps in all.

    Examples:
        The earthquake that ObsPy ships, with two picks:

        >>> import obspy
        >>> from obspy.core.event import Catalog, Event, Pick, WaveformStreamID
        >>> import host
        >>> station = WaveformStreamID("BW", "RJOB")
        >>> p = Pick(time="2009-08-24T00:20:07.70", phase_hint="P", waveform_id=station)
        >>> s = Pick(time="2009-08-24T00:20:08.62", phase_hint="S", waveform_id=station)
        >>> catalog = Catalog([Event(picks=[p, s])])
        >>> result = host.analyze(obspy.read(), inventory=obspy.read_inventory(), events=catalog)
        >>> round(result.to_catalog()[0].magnitudes[0].mag, 1)
        1.4
    """
    from host.formats.quakeml import write_quakeml
    from host.measure.recordings import measure_recordings
    from host.studies.comparison import Shift, compare

    options = _with_model_defaults(options or Options())
    folder = None if output is None else make_folder(output)
    saved, hashes = _saved_terms(terms)

    def run(spectra: SpectraOptions) -> tuple["Measurements", Result]:
        route = "through" if spectra.through else "direct"
        measured = measure_recordings(
            waveforms,
            inventory=inventory,
            events=events,
            picks=picks,
            options=spectra,
            medium=options.medium,
            jobs=jobs,
            scheduler=scheduler,
            cache=folder / ".cache" / route if folder else None,
            progress=progress,
        )
        result = invert(
            measured.spectra,
            options.inversion,
            options.medium,
            terms=saved,
            rejected=measured.rejected,
            progress=progress,
        )
        return measured, _with_recordings(result, measured)

    measured, result = run(options.spectra)
    comparison = None
    if options.spectra.through:
        with contextlib.suppress(InputError):  # the instrument's result stands even if the direct one fails
            comparison = compare(run(_direct(options.spectra))[1], result)
            result.changes.extend(comparison.sentences())
    if folder is None:
        return result

    (folder / "comparison.csv").unlink(missing_ok=True)
    if comparison:
        write_dataclasses(folder / "comparison.csv", Shift, comparison.shifts)
    write_measurements(folder / "spectra.csv", measured)
    write_result(folder, result, as_table(options), measured._hashes | hashes | _ground_hashes(options))
    write_quakeml(folder / "magnitudes.xml", result.to_catalog())
    _renew_report(folder, result, as_table(options), report, progress)
    return result


def invert_file(
    spectra: PathLike | Spectra,
    output: PathLike | None = None,
    *,
    options: Options | None = None,
    terms: TermsInput | None = None,
    report: bool = True,
    progress: Progress = silent,
) -> Result:
    """Invert a table of band amplitudes, as the `invert` command does.

    Args:
        spectra: A `spectra.csv`, the folder that holds one, or the table itself.
        output: A folder for the tables and report. With None, nothing is written.
        options: The medium, and how to invert.
        terms: An earlier `result.json`, or a result's `phases`, to be applied and not solved again.
        report: Whether to write `report.html`.
        progress: Called with a stage's name, the steps done and the steps in all.
    """
    options = options or Options()
    saved, hashes = _saved_terms(terms)
    path, rejected = None, []
    if not isinstance(spectra, Spectra):
        path = spectra_file(spectra)
        progress("Reading spectra", 0, 1)
        spectra, rejected = read_spectra(path), _rejected_before(path)
        progress("Reading spectra", 1, 1)
        hashes = {str(path): sha256(path)} | hashes
    folder = None if output is None else make_folder(output)
    try:
        result = invert(spectra, options.inversion, options.medium, terms=saved, rejected=rejected, progress=progress)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None
    if path and path.name == "spectra.csv" and (path.parent / "records").is_dir():
        from host.formats.archive import Archive

        result = dataclasses.replace(result, _views=Archive(path.parent).views())
    if folder:
        settings = inversion_settings(options)
        write_result(folder, result, settings, hashes | _ground_hashes(options))
        _renew_report(folder, result, settings, report, progress)
    return result


def inversion_settings(options: Options) -> dict[str, Any]:
    """The settings that bear on a table which has been measured already."""
    return {name: part for name, part in as_table(options).items() if name != "spectra"}


def spectra_file(given: PathLike) -> Path:
    return Path(given) / "spectra.csv" if Path(given).is_dir() else Path(given)


def write_measurements(path: Path, measured: "Measurements") -> None:
    """Write a table of band amplitudes, and beside it the records left out and the windows used."""
    write_spectra(path, measured.spectra)
    write_rejections(_beside(path, "rejected"), measured.rejected)
    write_table(
        _beside(path, "windows"),
        ("event_id", "station", "phase", "channels", "start_time", "length_s", "noise_s", "notes"),
        (
            (
                *(m.event_id, m.station, m.phase, m.instrument, iso_time(m.signal.start_s), m.signal.length_s),
                math.fsum(span.length_s for span in m.noise),
                "; ".join(m.notes),
            )
            for m in measured._measured
        ),
    )


def _with_model_defaults(options: Options) -> Options:
    """The fmax model is measured as its paper does, unless the user has chosen another way."""
    if options.inversion.model != "fmax":
        return options
    method = options.spectra.method or (None if options.spectra.through else "parzen")
    return options.updated({"spectra": {"method": method, "horizontals": options.spectra.horizontals or "geometric"}})


def _direct(options: SpectraOptions) -> SpectraOptions:
    method = None if options.method in ("energy", "peak") else options.method
    return dataclasses.replace(options, through=None, gain=None, method=method)


def _beside(spectra: Path, what: str) -> Path:
    return spectra.with_name(f"{what}.csv" if spectra.name == "spectra.csv" else f"{spectra.stem}.{what}.csv")


def _rejected_before(spectra: Path) -> list[Rejection]:
    """The records that were left out on the way to a table."""
    path = _beside(spectra, "rejected")
    return [each for each in read_rejections(path) if each.stage != "inversion"] if path.exists() else []


def _saved_terms(terms: TermsInput | None) -> tuple[Mapping[str, SharedTerms] | None, dict[str, str]]:
    """The terms, and the hash of any file that they came from."""
    if terms is None or isinstance(terms, Mapping):
        return terms, {}
    file = result_file(terms)
    return load_terms(file), {str(file): sha256(file)}


def _ground_hashes(options: Options) -> dict[str, str]:
    files = options.inversion.amplification, options.inversion.vs30_table
    return {name: sha256(Path(name)) for name in files if name}


def _with_recordings(result: Result, measured: "Measurements") -> Result:
    return dataclasses.replace(
        result,
        warnings=measured.warnings + result.warnings,
        _events=measured._events,
        _places=measured._places,
        _traces=[record for record in measured._measured if record.sketch is not None],
        _views=measured._views,
    )


def _renew_report(folder: Path, result: Result, settings: Mapping[str, Any], wanted: bool, progress: Progress) -> None:
    """An earlier run's report goes in any case, since it would contradict the tables beside it."""
    (folder / "report.html").unlink(missing_ok=True)
    if wanted:
        from host.report.analysis import analysis_page

        analysis_page(result, settings, progress).write(folder / "report.html")
