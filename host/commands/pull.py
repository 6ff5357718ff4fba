"""The `pull` command: read a digitizer's store, or follow its stream."""

import contextlib
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from firmware_sim.device import Device
from firmware_sim.errors import InputError, warn
from firmware_sim.wire.codec import find_codec
from host.commands.acquisition import Acquisition, StreamOptions
from host.commands.outputs import listed
from host.commands.pull_files import prepare_folder, write_derived
from host.formats.catalogs.catalog import read_catalog
from host.formats.files import PathLike, uninterrupted
from host.formats.inputs import CatalogInput, InventoryInput
from host.formats.own.archive import Archive, StoredRecord
from host.formats.stations.inventory import load_stations
from host.link.assembly import Gap
from host.link.client import DEFAULT_BAUD, Client
from host.link.clock_watch import ClockEvent
from host.link.streams import name_other_protocol
from host.link.transport import LinkError
from host.measure.digitizer.device_records import RecordReader, record_spectra
from host.measure.digitizer.stream_records import StreamRecorder
from host.model.display import Summarised, Table, counted
from host.model.medium import Medium
from host.model.rejections import Rejection, summarise
from host.model.spectra import Spectra
from host.progress import Progress, silent

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, kw_only=True, repr=False)
class Pulled(Summarised):
    """What `pull` brought back. With an output folder, it covers the records of earlier pulls too.

    Attributes:
        spectra: The band amplitudes of every record, ready for `invert`.
        rejected: The phases that gave none, each with its reason.
        new_records: How many records this pull added.
        records: How many there are in all.
        records_lost: How many the device has lost to a full store.
        gaps: The breaks in a stream of samples, during this pull.
        streams: The name of every stream that came, as NET.STA.LOC.CHA.
        analysed: Those of them that the records are made from.
        clock_events: The steps, roll-overs and changes of lock that the stream showed.
        damaged: How many datagrams, lines or stretches of bytes made no sense, and were skipped.
    """

    spectra: Spectra
    rejected: list[Rejection]
    new_records: int
    records: int
    records_lost: int
    gaps: list[Gap]
    streams: list[str] = field(default_factory=list)
    analysed: list[str] = field(default_factory=list)
    clock_events: list[ClockEvent] = field(default_factory=list)
    damaged: int = 0

    def to_dataframe(self) -> "pandas.DataFrame":
        """Tabulate the band amplitudes. This needs pandas.

        Returns:
            A row for each band of each phase, with the columns of `spectra.csv`.
        """
        return self.spectra.to_dataframe()

    def _summary(self) -> list[str | Table]:
        amplitudes = counted(len(self.spectra), "band amplitude")
        parts: list[str | Table] = [f"{counted(self.records, 'record')} ({self.new_records} new), with {amplitudes}."]
        if self.rejected:
            parts.append(f"Left out: {summarise(self.rejected)}.")
        if self.records_lost:
            parts.append(f"The device lost {counted(self.records_lost, 'record')} to a full store.")
        return [*parts, *describe_streams(self)]


def describe_streams(pulled: Pulled) -> list[str]:
    """Sentences on what a device that sends only samples sent."""
    if not pulled.streams:
        return []
    sentences = [f"Analysed {', '.join(pulled.analysed) or 'no stream'}."]
    if others := [name for name in pulled.streams if name not in pulled.analysed]:
        sentences.append(f"Not analysed: {', '.join(others)}.")
    sentences.append(f"The stream had {counted(len(pulled.gaps), 'gap')}.")
    if steps := [event for event in pulled.clock_events if event.kind == "step"]:
        sentences.append(f"Its clock made {counted(len(steps), 'step')}.")
    if pulled.damaged:
        sentences.append(f"Skipped {counted(pulled.damaged, 'malformed piece')} of it.")
    return sentences


@dataclass(frozen=True)
class _Received:
    """`records` holds those that were not stored in a folder."""

    records: list[StoredRecord]
    lost: int


def pull(
    port: str | Device | Client,
    output: PathLike | None = None,
    *,
    protocol: str = "native",
    events: "CatalogInput | None" = None,
    picks: "CatalogInput | None" = None,
    inventory: "InventoryInput | None" = None,
    medium: Medium | None = None,
    method: str = "energy",
    follow: bool = False,
    baud: int | None = None,
    stream: StreamOptions | None = None,
    progress: Progress = silent,
) -> Pulled:
    """Fetch a digitizer's records and channel amplitudes.

    Args:
        port: A serial port, a pyserial URL, `udp://HOST:PORT`, an emulated device, or a connected client.
        output: A folder for the records and tables. The device erases each record once it is safe there.
            Without one, nothing is written and nothing is erased.
        protocol: `native`; or `gcf`, `earthdata`, `sadc`, `ascii`, `shake` or `seedlink`, on which the
            device sends only samples and the host runs the trigger and channels.
        events: A catalogue, as files or an ObsPy `Catalog`. It gives records their event, travel time,
            distance and S window.
        picks: Picks in the same forms, which take precedence over the catalogue's.
        inventory: For a device that sends only samples, metadata that gives its position, as files or an
            ObsPy `Inventory`, in place of `stream.inventory`.
        medium: The velocities for travel times, and for the free surface.
        method: How a channel gives an amplitude: from its `energy`, or from its `peak` and duration.
        follow: Whether to wait for a native device's new records, until interrupted or until an emulator has
            played all its ground motion.
        baud: The line's speed in bit/s. By default it is 115200, or that of the stream's profile.
        stream: What a device that sends only samples is, and how long to listen to it.
        progress: Called with the stage, how much of it is done, and its total or 0.

    Returns:
        The band amplitudes, with a count of the records and what was left out.

    >>> from firmware_sim import Device
    >>> from host import Client, pull
    >>> with Client(Device("myk-1979")) as client:
    ...     client.wait(5)
    ...     _ = client.trigger()
    ...     client.wait(15)
    ...     pull(client).records, client.status().records  # with no output, the device keeps its record
    (1, 1)
    """
    stream = stream or StreamOptions()
    events, picks, inventory = listed(events), listed(picks), listed(inventory)
    _check(port, output, protocol, method, stream, inventory)
    catalog = read_catalog(events, picks)
    medium = medium or Medium()
    with contextlib.ExitStack() as stack:
        # What can be refused is tried before a folder is made.
        source: RecordReader | StreamRecorder
        if protocol == "native":
            client = port if isinstance(port, Client) else stack.enter_context(Client(port, baud or DEFAULT_BAUD))
            try:
                source = RecordReader(client, catalog, medium)
            except LinkError:
                name_other_protocol(client)
                raise
        else:
            if inventory is None:
                inventory = stream.inventory or None
            stations = load_stations(inventory)
            source = StreamRecorder(
                catalog,
                medium,
                stations,
                profile=stream.profile,
                rate_hz=stream.rate_hz,
                station=stream.station,
                channel=stream.channel,
            )
        outputs, earlier = None, 0
        acquisition = None
        if output is not None:
            outputs, earlier = prepare_folder(output, [events, picks, inventory], streamed=protocol != "native")
        try:
            if isinstance(source, RecordReader):
                received = _read_store(source, Archive(outputs.folder) if outputs else None, follow, progress)
            else:
                assert not isinstance(port, Client)
                acquisition = Acquisition(source, stream, outputs)
                acquisition.run(port, protocol, baud, progress)
                received = _Received(acquisition.records, lost=0)
        finally:
            if outputs:
                with uninterrupted():
                    found, records = write_derived(outputs, method, continued=earlier > 0)
    if outputs is None:
        found, records = record_spectra(received.records, method), len(received.records)
    if received.lost:
        remedy = "pull more often, or use --follow" if outputs else "give an output, so that pulled records are erased"
        warn(f"the device's store overflowed and {received.lost} records were lost; {remedy}")
    pulled = Pulled(
        spectra=found.spectra,
        rejected=found.rejected,
        new_records=records - earlier,
        records=records,
        records_lost=received.lost,
        gaps=[],
    )
    if acquisition is None:
        return pulled
    return replace(
        pulled,
        gaps=acquisition.gaps,
        streams=acquisition.stored,
        analysed=acquisition.analysed,
        clock_events=acquisition.clock_events,
        damaged=acquisition.damaged,
    )


def _check(
    port: object, output: PathLike | None, protocol: str, method: str, stream: StreamOptions, inventory: object
) -> None:
    if method not in ("energy", "peak"):
        raise InputError(f"method {method!r} does not apply to a digitizer's channels; choose energy or peak")
    find_codec(protocol)
    if protocol == "native":
        if stream != StreamOptions() or inventory is not None:
            raise InputError(
                "a native device describes itself and stores its records, so it takes no stream options "
                "(--profile, --duration, --rate, --station, --since, --inventory, --channel, --fix-rollover); "
                "leave them out"
            )
    elif isinstance(port, Client):
        raise InputError("a Client speaks only the native protocol; give the port's name")
    elif output is None and stream.duration_s is None:
        raise InputError(
            "with no output and no duration, interrupting the stream would lose all of it; "
            "give an output, or stream=StreamOptions(duration_s=...)"
        )


def _read_store(reader: RecordReader, archive: Archive | None, follow: bool, progress: Progress) -> _Received:
    """A record is erased only once it is in the archive."""
    client = reader.client
    records = []
    for info in reader.listing(follow=follow, progress=progress):
        if archive is None:
            records.append(reader.read(info))
            continue
        if not archive.holds(reader.identity.site, info):
            archive.store(reader.read(info), client.fetch(info))
        client.acknowledge(info)
    return _Received(records, lost=client.status().records_lost)
