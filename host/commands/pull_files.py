"""The files at the top of the folder that `pull` fills, which all derive from the stored records."""

import functools
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from host.commands.file_sets import PULLED, STREAMED
from host.commands.outputs import Outputs
from host.formats.files import PathLike, make_folder, sweep_scratch
from host.formats.own.archive import Archive, StoredRecord
from host.formats.own.continuous import continuous_epochs
from host.formats.own.rejections import write_rejections
from host.formats.own.seed import write_stationxml
from host.formats.own.spectra import write_spectra_table
from host.formats.tables.rows import append_table, write_table
from host.formats.tables.times import iso_time
from host.measure.digitizer.device_records import RecordSpectra, record_spectra


def prepare_folder(output: PathLike, reading: Iterable[object], *, streamed: bool) -> tuple[Outputs, int]:
    """Make or tidy the folder, and count its records, so that a damaged one is found before anything is pulled."""
    folder = Path(output)
    archive = Archive(folder)

    remake = functools.partial(remake_stationxml, folder)
    outputs = Outputs(folder, [*PULLED, *(STREAMED if streamed else ())], reading=reading, remake=remake)
    for each in (make_folder(archive.folder), folder / "continuous"):
        sweep_scratch(each, "*")
    return outputs, sum(1 for _ in archive.load())


def remake_stationxml(folder: Path, scratch: Path) -> None:
    """Write into `scratch` the StationXML that a folder's records give."""
    if epochs := [*(record.epoch for record in Archive(folder).load()), *continuous_epochs(folder)]:
        write_stationxml(scratch / "stations.xml", epochs)


def append_rows(outputs: Outputs, name: str, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with outputs.writing() as scratch:
        if (outputs.folder / name).exists():
            shutil.copyfile(outputs.folder / name, scratch / name)
        append_table(scratch / name, header, rows)


def write_derived(outputs: Outputs, method: str, *, continued: bool) -> tuple[RecordSpectra, int]:
    """Rebuild the tables and the StationXML. Also return how many records there are.

    If the pull `continued` an archive, results from its earlier records are incomplete but not wrong, and stay.
    """
    with outputs.writing(keep_results=continued) as scratch:
        return _write_derived(outputs.folder, scratch, method)


def _write_derived(folder: Path, scratch: Path, method: str) -> tuple[RecordSpectra, int]:
    archive = Archive(folder)
    epochs = []
    analysed = []

    def noting_each() -> Iterator[StoredRecord]:
        """One pass serves for everything, so a long archive is never in memory whole."""
        for record in archive.load():
            epochs.append(record.epoch)
            if record.profile.analyser.channels:
                analysed.append(record)
            yield record

    found = record_spectra(noting_each(), method)
    write_spectra_table(scratch / "spectra.csv", found.spectra)
    write_rejections(scratch / "rejected.csv", found.rejected)
    onsets = ((*key, iso_time(onset_s)) for key, onset_s in found.onsets_s.items())
    write_table(scratch / "onsets.csv", ("event_id", "station", "phase", "time"), onsets)
    if every_epoch := [*epochs, *continuous_epochs(folder)]:
        write_stationxml(scratch / "stations.xml", every_epoch)
    if analysed:
        from host.report.oscillograph import oscillograph_page

        oscillograph_page(archive, analysed).write(scratch / "oscillograph.html")
    return found, len(epochs)
