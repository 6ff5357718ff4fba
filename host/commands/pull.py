"""Empty a digitizer's store, or follow its stream, into a folder."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from firmware_sim.device import Device
from firmware_sim.errors import InputError, warn
from firmware_sim.wire.codec import find_codec
from host.commands.acquisition import Acquisition, StreamOptions, continuous_epochs
from host.formats.archive import Archive, StoredRecord
from host.formats.catalog import read_catalog
from host.formats.files import PathLike, make_folder, sweep_scratch, uninterrupted
from host.formats.rejections import write_rejections
from host.formats.seed import Epoch, write_stationxml
from host.formats.spectra import write_spectra
from host.formats.tables import write_table
from host.formats.times import iso_time
from host.link.assembly import Gap
from host.link.client import DEFAULT_BAUD, Client
from host.measure.device_records import RecordReader, record_spectra
from host.model.events import Event
from host.model.medium import Medium
from host.model.rejections import Rejection
from host.model.spectra import Spectra
from host.progress import Progress, silent


@dataclass(frozen=True, kw_only=True)
class Pulled:
    spectra: Spectra  # of every record in the folder
    rejected: list[Rejection]
    new_records: int
    records: int  # in the folder
    records_lost: int  # by the device, to a full store
    gaps: list[Gap]  # in a stream of samples


def pull(
    port: str | Device | Client,
    output: PathLike,
    *,
    protocol: str = "native",
    events: PathLike | None = None,
    picks: PathLike | None = None,
    medium: Medium | None = None,
    method: str = "energy",
    follow: bool = False,
    baud: int | None = None,
    stream: StreamOptions | None = None,
    progress: Progress = silent,
) -> Pulled:
    """Fetch a digitizer's records and channel amplitudes into a folder.

    A catalogue gives records their event, travel time, distance and S window. On the native protocol,
    `follow` waits for new records until interrupted, or until an emulator has played all its ground motion.
    On the others the device sends only samples, and `stream` says what it is and how long to listen.
    """
    if method not in ("energy", "peak"):
        raise InputError(f"method {method!r} does not apply to a digitizer's channels; choose energy or peak")
    find_codec(protocol)
    if protocol == "native" and stream not in (None, StreamOptions()):
        raise InputError(
            "a native device describes itself and stores its records, so it takes no stream options "
            "(--profile, --duration, --rate, --station, --since, --inventory); leave them out"
        )
    catalog, medium = read_catalog([events] if events else [], [picks] if picks else []), medium or Medium()
    with contextlib.ExitStack() as stack:
        if protocol == "native":
            client = port if isinstance(port, Client) else stack.enter_context(Client(port, baud or DEFAULT_BAUD))
            client.identify()
        elif isinstance(port, Client):
            raise InputError("a Client speaks only the native protocol; give the port's name")
        folder = make_folder(output)
        archive, lost, acquisition = Archive(folder), 0, None
        for each in (folder, make_folder(archive.folder), folder / "continuous"):
            sweep_scratch(each)
        before = sum(1 for _ in archive.load())  # a damaged one is found before anything is pulled
        try:
            if protocol == "native":
                lost = _drain(client, archive, catalog, medium, follow, progress)
            else:
                assert not isinstance(port, Client)
                acquisition = Acquisition(folder, stream or StreamOptions(), catalog, medium)
                acquisition.run(port, protocol, baud, progress)
        finally:
            with uninterrupted():
                spectra, rejected, records = write_derived(folder, method)
    if lost:
        message = f"the device's store overflowed and {lost} records were lost; pull more often, or use --follow"
        warn(message)
    return Pulled(
        spectra=spectra,
        rejected=rejected,
        new_records=records - before,
        records=records,
        records_lost=lost,
        gaps=acquisition.gaps if acquisition else [],
    )


def _drain(
    client: Client, archive: Archive, catalog: Sequence[Event], medium: Medium, follow: bool, progress: Progress
) -> int:
    reader = RecordReader(client, catalog, medium)
    for info in reader.listing(follow=follow, progress=progress):
        if not archive.holds(reader.identity.site, info):
            archive.store(reader.read(info), client.fetch(info))
        client.acknowledge(info)
    return client.status().records_lost


def write_derived(folder: Path, method: str) -> tuple[Spectra, list[Rejection], int]:
    """Rebuild the tables and the StationXML from the stored records. Also return how many there are."""
    records = list(Archive(folder).load())
    spectra, rejected, onsets_s = record_spectra(records, method)
    write_spectra(folder / "spectra.csv", spectra)
    write_rejections(folder / "rejected.csv", rejected)
    onsets = ((*key, iso_time(onset_s)) for key, onset_s in onsets_s.items())
    write_table(folder / "onsets.csv", ("event_id", "station", "phase", "time"), onsets)
    if epochs := [*map(_epoch, records), *continuous_epochs(folder)]:
        write_stationxml(folder / "stations.xml", epochs)
    if analysed := [record for record in records if record.profile.analyser.channels]:
        from host.report.methods import oscillograph_page

        oscillograph_page(Archive(folder), analysed).write(folder / "oscillograph.html")
    return spectra, rejected, len(records)


def _epoch(record: StoredRecord) -> Epoch:
    length_ns = round(1e9 * record.info.samples / record.profile.adc.rate_hz)
    return Epoch(record.site, record.profile, record.info.start_ns, record.info.start_ns + length_ns)
