"""From the records that a digitizer holds to spectra."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from firmware_sim.device import Device
from firmware_sim.recorder import RecordInfo
from host.formats.own.archive import StoredRecord
from host.link.client import Client
from host.measure.bands import with_event
from host.measure.digitizer.channels import channel_spectrum
from host.measure.digitizer.readings import take_readings
from host.model.events import Event
from host.model.medium import Medium
from host.model.rejections import Rejection, UnusableError
from host.model.spectra import Spectra
from host.progress import Progress, silent

_POLL_S = 0.25


class RecordSpectra(NamedTuple):
    """What a set of records gives."""

    spectra: Spectra
    rejected: list[Rejection]
    onsets_s: dict[tuple[str, str, str], float]  # since 1970, by event, station and P or S


def device_spectra(device: Device, events: Sequence[Event], medium: Medium) -> Spectra:
    """Let an emulated device play all its ground motion, and return the spectra of its records, which it erases."""
    records = []
    with Client(device) as client:
        reader = RecordReader(client, events, medium)
        for info in reader.listing(follow=True):
            records.append(reader.read(info))
            client.acknowledge(info)
    return record_spectra(records).spectra


class RecordReader:
    """Lists a native device's records, and has it measure them. It erases nothing."""

    def __init__(self, client: Client, events: Sequence[Event], medium: Medium) -> None:
        self.client = client
        self._events = events
        self._medium = medium
        self.identity = client.identify()

    def listing(self, *, follow: bool, progress: Progress = silent) -> Iterator[RecordInfo]:
        """Yield each record once. To `follow` is to wait for more, until an emulator has played everything."""
        done = 0
        listed: list[RecordInfo] = []
        while True:
            status = self.client.status()  # before the listing, so that no record can slip between the two
            earlier, listed = listed, self.client.records()
            new = [info for info in listed if info not in earlier]
            total = done + len(new)
            for info in new:
                progress("Pulling records", done, total)
                yield info
                done += 1
            progress("Pulling records", done, total)
            if status.finished or not follow:
                return
            if not new:
                self.client.wait(_POLL_S)

    def read(self, info: RecordInfo) -> StoredRecord:
        """Measure the phases of one record."""
        site = self.identity.site
        profile = self.identity.profile.updated({"amplifier": {"gain": info.gain}})
        readings = take_readings(self.client, site, profile, info, self._events, self._medium)
        return StoredRecord(site, profile, info, readings)


def record_spectra(records: Iterable[StoredRecord], method: str = "energy") -> RecordSpectra:
    """Convert every reading. Of two that hold the same arrival, the earlier is used."""
    parts = []
    rejected = []
    onsets_s: dict[tuple[str, str, str], float] = {}
    for record in records:
        for reading in record.readings:
            arrival = reading.arrival
            key = arrival.event_id, arrival.station, arrival.phase[0]  # SH has the onset of S
            try:
                if key in onsets_s:
                    raise UnusableError("duplicate: an earlier record holds the same arrival")
                onsets_s[key] = reading.onset_s
                if not reading.measurements:
                    raise UnusableError("outside the record: it ends before the window does")
                part = channel_spectrum(arrival, record.profile, reading.measurements, reading.free_surface, method)
                parts.append(with_event(part, reading.entry))
            except UnusableError as reason:
                rejected.append(arrival.rejected(reason))
    return RecordSpectra(Spectra.join(parts), rejected, onsets_s)
