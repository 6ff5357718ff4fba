"""The commands `spectra`, `invert` and `analyze`: each runs its stages and writes their files."""

import contextlib
import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from firmware_sim.errors import InputError
from firmware_sim.settings import as_table
from host.commands.result_files import write_result
from host.formats.files import PathLike, make_folder, sha256
from host.formats.rejections import read_rejections, write_rejections
from host.formats.spectra import read_spectra, write_spectra
from host.formats.tables import write_table
from host.formats.terms import load_terms, result_file
from host.formats.times import iso_time
from host.inversion.joint import invert
from host.inversion.result import Result
from host.model.options import Options
from host.model.spectra_options import SpectraOptions
from host.model.terms import SharedTerms
from host.progress import Progress, silent

if TYPE_CHECKING:
    from host.measure.recordings import Measurements

# ObsPy and Matplotlib take seconds to import, so the stages that need them are imported where they run.


def analyze(
    waveforms: PathLike | Sequence[PathLike],
    output: PathLike,
    *,
    inventory: PathLike | None = None,
    events: PathLike | None = None,
    picks: PathLike | None = None,
    options: Options | None = None,
    terms: PathLike | None = None,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Measure recordings, invert them, and write the tables, QuakeML and report to the folder `output`.

    `terms` is an earlier `result.json`, whose path and site terms are applied and not solved again.
    `jobs` and `scheduler` are as for `measure_recordings`. A second run reuses the events that have not changed.
    """
    from host.formats.quakeml import with_magnitudes, write_quakeml
    from host.measure.recordings import measure_recordings
    from host.studies.comparison import compare

    options, folder = _with_model_defaults(options or Options()), make_folder(output)
    saved, hashes = _saved_terms(terms)

    def run(spectra: SpectraOptions) -> tuple["Measurements", Result]:
        measured = measure_recordings(
            waveforms, inventory=inventory, events=events, picks=picks,
            options=spectra, medium=options.medium, jobs=jobs, scheduler=scheduler,
            cache=folder / ".cache" / ("through" if spectra.through else "direct"), progress=progress,
        )  # fmt: skip
        result = invert(
            measured.spectra,
            options.inversion,
            options.medium,
            terms=saved,
            rejected=measured.rejected,
            progress=progress,
        )
        return measured, dataclasses.replace(result, warnings=measured.warnings + result.warnings)

    measured, result = run(options.spectra)
    (folder / "comparison.csv").unlink(missing_ok=True)
    if options.spectra.through:
        with contextlib.suppress(InputError):  # the instrument's result stands even if the direct one fails
            comparison = compare(run(_direct(options.spectra))[1], result)
            comparison.write(folder)
            result.changes.extend(comparison.sentences())
    write_measurements(folder / "spectra.csv", measured)
    write_result(folder, result, as_table(options), measured._hashes | hashes)
    write_quakeml(folder / "magnitudes.xml", with_magnitudes(measured._events, result.sources, result.residuals))
    _clear_report(folder)
    if report:
        from host.report.analysis import analysis_page

        analysis_page(result, options, measured, measured._views, progress).write(folder / "report.html")
    return result


def invert_file(
    spectra: PathLike,
    output: PathLike,
    *,
    options: Options | None = None,
    terms: PathLike | None = None,
    report: bool = True,
    progress: Progress = silent,
) -> Result:
    """Invert a `spectra.csv`, and write the tables and report to the folder `output`."""
    options, path = options or Options(), Path(spectra)
    path = path / "spectra.csv" if path.is_dir() else path
    saved, hashes = _saved_terms(terms)
    progress("Reading spectra", 0, 1)
    table = read_spectra(path)
    progress("Reading spectra", 1, 1)
    earlier = read_rejections(_beside(path, "rejected")) if _beside(path, "rejected").exists() else []
    rejected = [rejection for rejection in earlier if rejection.stage != "inversion"]
    folder = make_folder(output)
    try:
        result = invert(table, options.inversion, options.medium, terms=saved, rejected=rejected, progress=progress)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    settings = {name: part for name, part in as_table(options).items() if name != "spectra"}
    write_result(folder, result, settings, {str(path): sha256(path)} | hashes)
    _clear_report(folder)
    if report:
        from host.formats.archive import Archive
        from host.report.analysis import analysis_page

        views = Archive(path.parent).views() if path.name == "spectra.csv" else []
        analysis_page(result, options, None, views, progress).write(folder / "report.html")
    return result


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


def _saved_terms(path: PathLike | None) -> tuple[Mapping[str, SharedTerms] | None, dict[str, str]]:
    if path is None:
        return None, {}
    file = result_file(path)
    return load_terms(file), {str(file): sha256(file)}


def _clear_report(folder: Path) -> None:
    """An earlier run's report would contradict the tables beside it."""
    (folder / "report.html").unlink(missing_ok=True)
