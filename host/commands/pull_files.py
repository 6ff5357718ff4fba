"""The files at the top of the folder that `pull` fills, which all derive from the stored records."""

from collections.abc import Iterator
from pathlib import Path

from host.formats.archive import Archive, StoredRecord
from host.formats.continuous import continuous_epochs
from host.formats.files import PathLike, make_folder, sweep_scratch
from host.formats.rejections import write_rejections
from host.formats.seed import write_stationxml
from host.formats.spectra import write_spectra
from host.formats.tables import write_table
from host.formats.times import iso_time
from host.measure.device_records import RecordSpectra, record_spectra


def prepare_folder(output: PathLike) -> tuple[Path, int]:
    """Make or tidy the folder, and count its records, so that a damaged one is found before anything is pulled."""
    folder = make_folder(output)
    archive = Archive(folder)
    for each in (folder, make_folder(archive.folder), folder / "continuous"):
        sweep_scratch(each)
    return folder, sum(1 for _ in archive.load())


def write_derived(folder: Path, method: str) -> tuple[RecordSpectra, int]:
    """Rebuild the tables and the StationXML. Also return how many records there are."""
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
    write_spectra(folder / "spectra.csv", found.spectra)
    write_rejections(folder / "rejected.csv", found.rejected)
    onsets = ((*key, iso_time(onset_s)) for key, onset_s in found.onsets_s.items())
    write_table(folder / "onsets.csv", ("event_id", "station", "phase", "time"), onsets)
    if every_epoch := [*epochs, *continuous_epochs(folder)]:
        write_stationxml(folder / "stations.xml", every_epoch)
    if analysed:
        from host.report.oscillograph import oscillograph_page

        oscillograph_page(archive, analysed).write(folder / "oscillograph.html")
    return found, len(epochs)
