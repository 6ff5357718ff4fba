"""The commands `spectra`, `invert` and `analyze`: each runs its stages and writes their files."""

import contextlib
import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firmware_sim.errors import InputError, warn
from firmware_sim.settings import as_table
from host.commands.file_sets import INVERTED, MEASURED, REPORT, REPORT_DATA, beside
from host.commands.outputs import Outputs, listed
from host.commands.result_files import write_result
from host.commands.reviewing import review_table
from host.commands.spectra_files import write_measurements
from host.formats.files import PathLike, sha256
from host.formats.inputs import CatalogInput, InventoryInput, WaveformInput
from host.formats.own.rejections import read_rejections
from host.formats.own.review import read_review
from host.formats.own.spectra import read_spectra
from host.formats.own.terms import load_terms, result_file
from host.formats.tables.rows import write_dataclasses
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

# ObsPy takes seconds to import, so the stages that need it are imported where they run.


def analyze(
    waveforms: WaveformInput,
    output: PathLike | None = None,
    *,
    inventory: "InventoryInput | None" = None,
    events: "CatalogInput | None" = None,
    picks: "CatalogInput | None" = None,
    options: Options | None = None,
    terms: TermsInput | None = None,
    review: PathLike | None = None,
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
        review: A review file, of records to exclude and windows to move.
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
    from host.formats.catalogs.quakeml import write_quakeml
    from host.measure.recordings import Inputs, Work, measure_opened, open_recordings
    from host.studies.comparison import Shift, compare

    options = _with_model_defaults(options or Options())
    saved, hashes = _saved_terms(terms)
    waveforms, inventory, events, picks = listed(waveforms), listed(inventory), listed(events), listed(picks)
    names = [*MEASURED, *INVERTED, "magnitudes.xml"]
    if options.spectra.through:
        names.append("comparison.csv")
    if report:
        names.append(REPORT)
    reading = [waveforms, inventory, events, picks, review, *_inversion_inputs(options, hashes)]
    outputs = None if output is None else Outputs(output, names, reading=reading)

    reviewed = read_review(review)

    def run(spectra: SpectraOptions) -> tuple["Measurements", Result]:
        route = "through" if spectra.through else "direct"
        work = Work(jobs, scheduler, outputs.folder / ".cache" / route if outputs else None)
        measured = measure_opened(opened, spectra, options.medium, progress, work=work, review=reviewed)
        result = invert(
            measured.spectra,
            options.inversion,
            options.medium,
            terms=saved,
            rejected=measured.rejected,
            progress=progress,
        )
        return measured, _with_recordings(result, measured)

    with open_recordings(Inputs(waveforms, inventory, events, picks), options.spectra.rename, progress, jobs) as opened:
        measured, result = run(options.spectra)
        comparison = None
        if options.spectra.through:
            with contextlib.suppress(InputError):  # the instrument's result stands even if the direct one fails
                comparison = compare(run(_direct(options.spectra))[1], result)
                result.changes.extend(comparison.sentences())
    if outputs is None:
        return result

    with outputs.writing() as scratch:
        if comparison:
            write_dataclasses(scratch / "comparison.csv", Shift, comparison.shifts)
        write_measurements(scratch / "spectra.csv", measured)
        write_result(scratch, result, as_table(options), measured._hashes | hashes | _ground_hashes(options))
        write_quakeml(scratch / "magnitudes.xml", result.to_catalog())
    if report:
        _write_report(outputs, result, measured.spectra, as_table(options), progress)
    return result


def invert_file(
    spectra: PathLike | Spectra,
    output: PathLike | None = None,
    *,
    options: Options | None = None,
    terms: TermsInput | None = None,
    review: PathLike | None = None,
    report: bool = True,
    progress: Progress = silent,
) -> Result:
    """Invert a table of band amplitudes, as the `invert` command does.

    Args:
        spectra: A `spectra.csv`, the folder that holds one, or the table itself.
        output: A folder for the tables and report. With None, nothing is written.
        options: The medium, and how to invert.
        terms: An earlier `result.json`, or a result's `phases`, to be applied and not solved again.
        review: A review file, of records to exclude. Its windows need the recordings.
        report: Whether to write `report.html`.
        progress: Called with a stage's name, the steps done and the steps in all.
    """
    options = options or Options()
    saved, hashes = _saved_terms(terms)
    decided = read_review(review)
    hashes |= decided.hashes
    path, rejected = None, []
    if not isinstance(spectra, Spectra):
        path = spectra_file(spectra)
        progress("Reading spectra", 0, 1)
        spectra, rejected = read_spectra(path), _rejected_before(path)
        progress("Reading spectra", 1, 1)
        hashes = {str(path): sha256(path)} | hashes
    names = [*INVERTED, "rejected.csv", *([REPORT] if report else [])]
    outputs = None if output is None else Outputs(output, names, reading=_inversion_inputs(options, hashes))
    spectra, rejected, said = review_table(decided, spectra, rejected, path)
    try:
        result = invert(spectra, options.inversion, options.medium, terms=saved, rejected=rejected, progress=progress)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None
    result = dataclasses.replace(result, review=list(decided.decisions), warnings=said + result.warnings)
    if path and path.name == "spectra.csv" and (path.parent / "records").is_dir():
        from host.formats.own.archive import Archive

        result = dataclasses.replace(result, _views=Archive(path.parent).views())
    if outputs:
        _write_inversion(outputs, result, options, hashes)
    if outputs and report:
        _write_report(outputs, result, spectra, inversion_settings(options), progress)
    return result


def inversion_settings(options: Options) -> dict[str, Any]:
    """The settings that bear on a table which has been measured already."""
    return {name: part for name, part in as_table(options).items() if name != "spectra"}


def spectra_file(given: PathLike) -> Path:
    return Path(given) / "spectra.csv" if Path(given).is_dir() else Path(given)


def _with_model_defaults(options: Options) -> Options:
    """The fmax model is measured as its paper does, unless the user has chosen another way."""
    if options.inversion.model != "fmax":
        return options
    method = options.spectra.method or (None if options.spectra.through else "parzen")
    return options.updated({"spectra": {"method": method, "horizontals": options.spectra.horizontals or "geometric"}})


def _direct(options: SpectraOptions) -> SpectraOptions:
    method = None if options.method in ("energy", "peak") else options.method
    return dataclasses.replace(options, through=None, gain=None, method=method)


def _rejected_before(spectra: Path) -> list[Rejection]:
    """The records that were left out on the way to a table."""
    path = beside(spectra, "rejected")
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
        review=list(measured._review),
        _events=measured._events,
        _places=measured._places,
        _traces=measured._measured,
        _unused_traces=measured._unused,
        _views=measured._views,
    )


def _inversion_inputs(options: Options, hashes: Mapping[str, str]) -> list[str | None]:
    """The tables of the ground, and the files whose hashes have been taken."""
    return [options.inversion.amplification, options.inversion.vs30_table, *hashes]


def _renew_magnitudes(outputs: Outputs, scratch: Path, result: Result) -> None:
    """Give the events of an earlier analysis their new magnitudes. Failing that, the file goes as out of date."""
    if outputs.owns("magnitudes.xml"):
        from host.formats.catalogs.quakeml import renewed_magnitudes, write_quakeml

        if catalog := renewed_magnitudes(outputs.folder / "magnitudes.xml", result.sources, result.residuals):
            write_quakeml(scratch / "magnitudes.xml", catalog)


def _write_inversion(outputs: Outputs, result: Result, options: Options, hashes: Mapping[str, str]) -> None:
    table = outputs.folder / "spectra.csv"
    of_this_table = table.is_file() and sha256(table) in hashes.values()
    with outputs.writing() as scratch:
        write_result(scratch, result, inversion_settings(options), {**hashes, **_ground_hashes(options)})
        if of_this_table:  # another table may use the same names for other events
            _renew_magnitudes(outputs, scratch, result)
    if not of_this_table and outputs.owns(table.name):
        warn(f"{table}: is not the table that the results beside it come from; result.json names their inputs")


def _write_report(
    outputs: Outputs, result: Result, spectra: Spectra, settings: Mapping[str, Any], progress: Progress
) -> None:
    from host.report.analysis import analysis_page

    with outputs.writing() as scratch:
        analysis_page(result, spectra, settings, REPORT_DATA, progress).write(scratch / REPORT)
