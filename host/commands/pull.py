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
from host.measure.channels import channel_spectrum
from host.measure.readings import take_readings
from host.model.events import Event
from host.model.medium import Medium
from host.model.rejections import Rejection, UnusableError
from host.model.spectra import Spectra
from host.progress import Progress, silent

_POLL_S = 0.25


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
    identity, done = client.identify(), 0
    while True:
        status = client.status()  # before the listing, so that no record can slip between the two
        listing = client.records()
        total = done + len(listing)
        for info in listing:
            progress("Pulling records", done, total)
            if not archive.holds(identity.site, info):
                profile = identity.profile.updated({"amplifier": {"gain": info.gain}})
                readings = take_readings(client, identity.site, profile, info, catalog, medium)
                archive.store(StoredRecord(identity.site, profile, info, readings), client.fetch(info))
            client.acknowledge(info)
            done += 1
        progress("Pulling records", done, total)
        if status.finished or not follow:
            return client.status().records_lost
        if not listing:
            client.wait(_POLL_S)


def write_derived(folder: Path, method: str) -> tuple[Spectra, list[Rejection], int]:
    """Rebuild the tables and the StationXML from the stored records. Also return how many there are."""
    parts, rejected, picks, spans, analysed = [], [], {}, [], []
    for record in Archive(folder).load():
        spans.append(_epoch(record))
        analysed += [record] if record.profile.analyser.channels else []
        for reading in record.readings:
            arrival = reading.arrival
            key = arrival.event_id, arrival.station, arrival.phase[0]
            try:
                if key in picks:
                    raise UnusableError("duplicate: an earlier record holds the same arrival")
                picks[key] = iso_time(reading.onset_s)
                if not reading.measurements:
                    raise UnusableError("outside the record: it ends before the window does")
                parts.append(
                    channel_spectrum(arrival, record.profile, reading.measurements, reading.free_surface, method)
                )
            except UnusableError as reason:
                rejected.append(arrival.rejected(reason))
    spectra = Spectra.join(parts)
    write_spectra(folder / "spectra.csv", spectra)
    write_rejections(folder / "rejected.csv", rejected)
    write_table(folder / "onsets.csv", ("event_id", "station", "phase", "time"), ((*k, t) for k, t in picks.items()))
    if epochs := [*spans, *continuous_epochs(folder)]:
        write_stationxml(folder / "stations.xml", epochs)
    if analysed:
        from host.report.methods import oscillograph_page

        oscillograph_page(Archive(folder), analysed).write(folder / "oscillograph.html")
    return spectra, rejected, len(spans)


def _epoch(record: StoredRecord) -> Epoch:
    length_ns = round(1e9 * record.info.samples / record.profile.adc.rate_hz)
    return Epoch(record.site, record.profile, record.info.start_ns, record.info.start_ns + length_ns)
