"""The `egf` command."""

from collections.abc import Sequence
from pathlib import Path

from firmware_sim.errors import InputError
from host.commands.analyze import spectra_file
from host.commands.file_sets import EGF, REPORT
from host.commands.outputs import Outputs, listed
from host.formats.catalogs.catalog import read_catalog_items
from host.formats.files import PathLike
from host.formats.inputs import CatalogInput, given_items, label_of
from host.formats.own.rejections import write_rejections
from host.formats.own.spectra import read_spectra
from host.formats.tables.rows import write_dataclasses
from host.model.events import Event
from host.model.options import Options
from host.model.rejections import summarise
from host.model.spectra import Spectra
from host.progress import Progress, silent
from host.studies.egf.joint import with_joint_inversion
from host.studies.egf.results import EgfCorner, EgfPair, EgfResult
from host.studies.egf.rules import EgfRules
from host.studies.egf.study import corners_from_ratios, source_shape


def egf_corners(
    spectra: PathLike | Spectra,
    output: PathLike | None = None,
    *,
    events: CatalogInput,
    rules: EgfRules | None = None,
    options: Options | None = None,
    compare: bool = True,
    report: bool = True,
    progress: Progress = silent,
) -> EgfResult:
    """Find corners from the spectral ratios of neighbouring events, which need no model of path or site.

    Args:
        spectra: A `spectra.csv`, the folder that holds one, or the table itself.
        output: A folder for the tables and report. With None, nothing is written.
        events: The hypocentres, as files or an ObsPy `Catalog`. Magnitudes are not needed.
        rules: Which events make a pair, and which corners count as resolved.
        options: The medium, and the inversion's settings. The ratios share its source shape, `min_snr` and band.
        compare: Whether to run the joint inversion too, for its corners and moments.
        report: Whether to write `report.html`.
        progress: Called with a stage's name, the steps done and the steps in all.

    Examples:
        Two events at one place, with corners of 3 and 12 Hz, seen through a resonant site:

        >>> import numpy as np
        >>> from obspy.core.event import Catalog, Event, Origin
        >>> import host
        >>> f = np.geomspace(0.5, 50, 21)
        >>> path = np.exp(-0.1 * f) * (2 + np.sin(3 * np.log(f)))
        >>> table = host.Spectra.join(
        ...     host.Spectra(
        ...         event_id=name, station="A", phase="S", frequency_hz=f, travel_time_s=6,
        ...         displacement_m_s=1e-5 / fc**3 / (1 + (f / fc) ** 2) * path,
        ...     )
        ...     for name, fc in (("large", 3), ("small", 12))
        ... )  # fmt: skip
        >>> place = Origin(latitude=50, longitude=12, depth=9000)
        >>> catalog = Catalog([Event(resource_id=name, origins=[place]) for name in ("large", "small")])
        >>> [round(corner.fc_hz) for corner in host.egf_corners(table, events=catalog).corners]
        [3, 12]
    """
    options = options or Options()
    source_shape(options.inversion)  # refuses a model before anything is read
    events = listed(events)
    path, where = None, ""
    if not isinstance(spectra, Spectra):
        path = spectra_file(spectra)
        where = f"{path}: "
        spectra = read_spectra(path)
    if not len(spectra):
        raise InputError(f"{where}there are no band amplitudes; the table needs records of two events or more")
    catalog = _catalog_of(spectra, events)
    names = [*EGF, *([REPORT] if report else [])]
    outputs = None if output is None else Outputs(output, names, reading=[path, events])
    try:
        found = corners_from_ratios(spectra, catalog, options, rules or EgfRules(), progress)
    except InputError as error:
        raise InputError(f"{where}{error}") from None
    if not found.corners:
        reasons = summarise([each for each in found.left_out if not each.station], examples=True)
        raise InputError(
            f"{where}no two events make a pair; add events, or loosen --max-separation, --max-depth-difference, "
            f"--min-ratio, --min-stations or --min-bandwidth:{reasons}"
        )
    if compare:
        found = with_joint_inversion(found, spectra, options, progress)
    if outputs:
        with outputs.writing() as scratch:
            _write(scratch, found, options, report)
    return found


def _catalog_of(spectra: Spectra, events: CatalogInput) -> Sequence[Event]:
    items = given_items(events, "events")
    if not items:
        raise InputError("pairs are chosen by their hypocentres; give a catalogue as events")
    catalog = read_catalog_items(items, [])
    if {event.id for event in catalog}.isdisjoint(map(str, spectra.event_id)):
        raise InputError(
            f"{label_of(items[0])}: names none of the table's events: it has {catalog[0].id!r} where the table has "
            f"{str(spectra.event_id[0])!r}; give the catalogue that the table was measured with"
        )
    return catalog


def _write(folder: Path, found: EgfResult, options: Options, report: bool) -> None:
    write_dataclasses(folder / "egf.csv", EgfCorner, found.corners)
    write_dataclasses(folder / "egf_pairs.csv", EgfPair, found.pairs)
    write_rejections(folder / "egf_left_out.csv", found.left_out)
    if report:
        from host.report.egf import egf_page  # slow to import

        egf_page(found, options.inversion).write(folder / "report.html")
