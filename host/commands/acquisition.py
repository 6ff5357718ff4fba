"""For a device that sends only samples: store them, and run the instrument's trigger and channels on the host."""

import dataclasses
import math
import re
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np

from firmware_sim.bank import Measurement, Window, measure
from firmware_sim.device import Device
from firmware_sim.errors import InputError, warn
from firmware_sim.ground import Site
from firmware_sim.profile import Profile, load_profile
from firmware_sim.recorder import Record, Recorder, RecordInfo
from firmware_sim.settings import Range, Settings, as_table, build
from firmware_sim.wire.codec import SECOND_NS, Chunk, Message, Received
from host.formats.archive import FORMAT_VERSION, Archive, StoredRecord, file_stamp, stored_profile
from host.formats.discovery import find_files
from host.formats.files import make_folder, read_json, uninterrupted, write_json
from host.formats.inventory import Stations, read_stations
from host.formats.seed import Epoch, write_miniseed
from host.formats.tables import append_table
from host.formats.times import iso_time, parse_time
from host.link.assembly import AlignedBlock, Assembler, Gap, Stamper
from host.link.streams import SampleSource, open_source
from host.measure.readings import take_readings
from host.model.events import Event
from host.model.medium import Medium
from host.progress import Progress

DEFAULT_PROFILE = "modern-24"
_FILE_S = 300.0  # of samples in each continuous file
_TIMING_S = 6.0  # over which the rate of a device without a clock is measured


@dataclass(frozen=True, kw_only=True)
class StreamOptions(Settings):
    """What the host must be told about a device that sends only samples."""

    profile: str | None = None  # for its calibration, trigger and bands
    duration_s: Annotated[float, Range(0.1, 1e9)] | None = None  # of samples; None is until interrupted
    rate_hz: Annotated[float, Range(1, 10_000)] | None = None  # for ascii, in place of measuring it
    station: str | None = None  # NET.STA
    since: str | None = None  # for seedlink: a time from which to ask for stored data
    inventory: str | None = None  # for the station's position


@dataclass(frozen=True)
class _HostChannels:
    profile: Profile
    held: Record

    def measure(self, record: RecordInfo, window: Window | None = None) -> Measurement:
        return measure(self.profile, self.held.counts[:3], window) if window else self.held.p_wave


class Acquisition:
    def __init__(self, folder: Path, options: StreamOptions, catalog: Sequence[Event], medium: Medium) -> None:
        self._folder, self._options, self._catalog, self._medium = folder, options, catalog, medium
        self._profile = load_profile(options.profile or DEFAULT_PROFILE)
        self._assembler = Assembler(options.rate_hz or self._profile.adc.rate_hz)
        self._site: Site | None = None
        self._recorder: Recorder | None = None
        self._unwritten: list[Chunk] = []
        self._messages: list[Message] = []
        self._seconds = self._written_s = 0.0
        self.gaps: list[Gap] = []
        with tempfile.TemporaryDirectory(prefix="seisrig-") as scratch:
            self._stations = (
                read_stations(find_files([options.inventory], Path(scratch))) if options.inventory else Stations()
            )
        if options.station:
            self._name_site(options.station)  # a bad name is refused before the port is opened

    def run(self, port: str | Device, protocol: str, baud: int | None, progress: Progress) -> None:
        options = self._options
        since_s = parse_time(options.since, "--since") if options.since else None
        source = open_source(port, protocol, self._profile, baud, options.station, since_s)
        stamper = Stamper(0, 1)
        try:
            events = source.read()
            if any(isinstance(event, Chunk) and event.start_ns is None for event in events):
                start_ns = time.time_ns() // 1000 * 1000
                stamper = Stamper(start_ns, options.rate_hz or self._measure_rate(source, events))
            while True:
                with uninterrupted():
                    self._take(stamper.stamp(events))
                progress("Receiving (seconds of samples)", int(self._seconds), int(options.duration_s or 0))
                if self._seconds >= (options.duration_s or math.inf):
                    break
                events = source.read()
        finally:
            with uninterrupted():
                self._take(stamper.stamp(source.close()), last=True)

    def _measure_rate(self, source: SampleSource, events: list[Received]) -> float:
        """Read on into `events`, and fit the count of samples against the time of arrival."""
        began, arrivals = source.now(), [(source.now(), 0)]
        while source.now() - began < _TIMING_S or len(arrivals) < 8:
            events += (more := source.read())
            arrivals.append(
                (source.now(), arrivals[-1][1] + sum(len(e.counts) if isinstance(e, Chunk) else 1 for e in more))
            )
        # The first arrivals may have been waiting in a buffer.
        seconds, counts = np.transpose([arrival for arrival in arrivals if arrival[0] > began + _TIMING_S / 5])
        rate, nominal = float(np.polyfit(seconds - began, counts, 1)[0]), self._profile.adc.rate_hz
        if not 1 <= rate <= 10_000:
            raise InputError(
                f"{source.name}: samples arrive at {rate:.4g} Hz, outside 1 to 10000; give the true rate with --rate"
            )
        chosen = nominal if abs(rate / nominal - 1) < 0.003 else float(f"{rate:.4g}")
        warn(f"samples arrive at {rate:.4g} Hz, so {chosen:g} Hz is used, with times from this computer's clock")
        return chosen

    def _take(self, events: list[Received], *, last: bool = False) -> None:
        chunks, blocks = self._assembler.feed(events, last=last)
        if chunks and not (self._seconds or self._unwritten):
            self._adapt()
        self._unwritten += chunks
        self._messages += [event for event in events if isinstance(event, Message)]
        for block in blocks:
            self._record(block)
        if last and self._recorder:
            self._recorder.flush()
            self._store_records()
        if last or self._seconds - self._written_s >= _FILE_S or len(self._unwritten) > 100_000:
            self._write_continuous()

    def _adapt(self) -> None:
        """Fit the profile to the stream that has turned up."""
        profile, rate = self._profile, self._assembler.rate_hz
        if not self._options.profile:
            warn(f"no --profile is given, so amplitudes assume the sensor and gain of {DEFAULT_PROFILE}")
        if rate != profile.adc.rate_hz:
            try:
                self._profile = profile.updated({"memory": {"records": 8}}).at_rate(rate)
            except InputError as error:
                raise InputError(f"{profile.name} does not fit a device at {rate:g} Hz: {error}") from None
            warn(
                f"the device runs at {rate:g} Hz and {profile.name} at {profile.adc.rate_hz:g} Hz, so its filters "
                "were scaled to fit"
            )
        if self._site is None:
            parts = self._assembler.unit.split(".")
            self._name_site(
                ".".join(parts[:2]) if len(parts) > 1 else re.sub(r"[^A-Za-z0-9]", "", parts[0])[:5] or "STA"
            )

    def _name_site(self, name: str) -> None:
        network, _, station = name.upper().rpartition(".")
        self._site = Site(network=network or "XX", station=station)
        if place := self._stations.place(network, station):
            self._site = dataclasses.replace(self._site, latitude=place.latitude, longitude=place.longitude)

    def _record(self, block: AlignedBlock) -> None:
        """No record spans a gap: one that is under way ends there, and the delay memory fills again."""
        if self._recorder and not block.continues:
            self._recorder.flush()
            self._store_records()
        if not (self._recorder and block.continues):
            self._recorder = Recorder(self._profile, block.start_ns)
        self._recorder.feed(block.counts)
        self._store_records()
        self._seconds += block.counts.shape[1] / self._profile.adc.rate_hz

    def _store_records(self) -> None:
        assert self._recorder
        assert self._site
        site, profile, archive = self._site, self._profile, Archive(self._folder)
        for record in self._recorder.records.values():
            readings = take_readings(
                _HostChannels(profile, record), site, profile, record.info, self._catalog, self._medium
            )
            archive.store(StoredRecord(site, profile, record.info, readings), record.counts, self._assembler.components)
        self._recorder.records.clear()

    def _write_continuous(self) -> None:
        rate, site, gaps = self._profile.adc.rate_hz, self._site, self._assembler.gaps
        if self._messages:
            append_table(
                self._folder / "status.csv",
                ("time", "text"),
                [(iso_time(m.time_ns / 1e9), m.text) for m in self._messages],
            )
        if site and self._unwritten:
            runs: list[tuple[str, int, list[Chunk]]] = []
            expected_ns = 0.0
            for chunk in sorted(self._unwritten, key=lambda chunk: chunk.component):
                start_ns = chunk.start_ns or 0
                if not runs or runs[-1][0] != chunk.component or abs(start_ns - expected_ns) * rate > SECOND_NS / 2:
                    runs.append((chunk.component, start_ns, []))
                runs[-1][2].append(chunk)
                expected_ns = start_ns + len(chunk.counts) * SECOND_NS / rate
            joined = [(name, start, np.concatenate([chunk.counts for chunk in chunks])) for name, start, chunks in runs]
            first, last = (
                min(run[1] for run in joined),
                max(start + round(len(c) * SECOND_NS / rate) for _, start, c in joined),
            )
            path = make_folder(self._folder / "continuous") / f"{site.code}.{file_stamp(first)}.mseed"
            write_miniseed(path, site, self._profile, joined)
            description = {
                "site": as_table(site),
                "profile": as_table(self._profile),
                "start_ns": first,
                "end_ns": last,
            }
            write_json(path.with_suffix(".json"), {"format_version": FORMAT_VERSION, **description})
            rows = [(site.code, g.component, iso_time(g.start_ns / 1e9), g.samples, g.samples / rate) for g in gaps]
            append_table(self._folder / "gaps.csv", ("station", "component", "start_time", "samples", "length_s"), rows)
        if gaps:
            warn(f"{len(gaps)} gaps from {iso_time(gaps[0].start_ns / 1e9)[:19]} on; see gaps.csv")
        self.gaps += gaps
        self._unwritten, self._messages, self._assembler.gaps, self._written_s = [], [], [], self._seconds


def continuous_epochs(folder: Path) -> list[Epoch]:
    epochs = []
    for path in sorted(folder.glob("continuous/*.json")):
        table = read_json(path, FORMAT_VERSION, "the description of a continuous file")
        try:
            epochs.append(
                Epoch(build(Site, table["site"]), stored_profile(table["profile"]), table["start_ns"], table["end_ns"])
            )
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path}: damaged ({error}); restore it, or move it out of the folder") from None
    return epochs
