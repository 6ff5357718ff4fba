"""The part of `pull` for a device that sends only samples: listen, and store what comes."""

import math
import time
from dataclasses import dataclass
from typing import Annotated

from firmware_sim.device import Device
from firmware_sim.errors import warn
from firmware_sim.settings import Range, Settings
from firmware_sim.wire.codec import Chunk, Message, Received
from host.commands.outputs import Outputs
from host.commands.pull_files import append_rows
from host.formats.archive import Archive, StoredRecord
from host.formats.continuous import write_continuous
from host.formats.files import uninterrupted
from host.formats.times import iso_time, parse_time
from host.link.arrival_rate import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, measure_rate
from host.link.assembly import Gap, Stamper
from host.link.streams import open_source
from host.measure.stream_records import StreamRecorder
from host.progress import Progress

_FILE_S = 300.0  # of samples in each continuous file
_MOST_HELD_CHUNKS = 100_000


@dataclass(frozen=True, kw_only=True)
class StreamOptions(Settings):
    """What the host must be told about a device that sends only samples.

    Attributes:
        profile: The name or file of the profile that gives its calibration, trigger and bands.
            Without one, `modern-24` is assumed, with a warning.
        duration_s: How many seconds of samples to receive. None goes on until interrupted.
        rate_hz: The sample rate. For `ascii` it is otherwise measured; of several streams, the nearest is taken.
        station: Its name, as `STA` or `NET.STA`, in place of the one in the stream. SeedLink asks for this one.
        since: For SeedLink, a time in ISO 8601 from which to ask for stored data.
        inventory: The path of station metadata that gives its position.

    >>> from host import StreamOptions
    >>> StreamOptions(profile="modern-24", duration_s=60).duration_s
    60.0
    """

    profile: str | None = None
    duration_s: Annotated[float, Range(0.1, 1e9)] | None = None
    rate_hz: Annotated[float, Range(LOWEST_RATE_HZ, HIGHEST_RATE_HZ)] | None = None
    station: str | None = None
    since: str | None = None
    inventory: str | None = None


class Acquisition:
    """One spell of listening. Without outputs, the records are kept in `records` and the samples are dropped."""

    def __init__(self, recorder: StreamRecorder, options: StreamOptions, outputs: Outputs | None) -> None:
        self._recorder = recorder
        self._options = options
        self._outputs = outputs
        self._chunks: list[Chunk] = []  # these two have yet to be written
        self._messages: list[Message] = []
        self._flushed_s = 0.0
        self.records: list[StoredRecord] = []
        self.gaps: list[Gap] = []

    def run(self, port: str | Device, protocol: str, baud: int | None, progress: Progress) -> None:
        options, recorder = self._options, self._recorder
        since_s = parse_time(options.since, "--since") if options.since else None
        source = open_source(port, protocol, recorder.profile, baud, options.station, since_s)
        stamper = Stamper(0, 1)  # idle, unless the protocol has no clock
        try:
            received = source.read()
            if any(isinstance(event, Chunk) and event.start_ns is None for event in received):
                start_ns = time.time_ns() // 1000 * 1000  # whole microseconds, as miniSEED holds
                rate_hz = options.rate_hz
                if rate_hz is None:
                    rate_hz, meanwhile = measure_rate(source, recorder.profile.adc.rate_hz)
                    received += meanwhile
                stamper = Stamper(start_ns, rate_hz)
            while True:
                with uninterrupted():
                    self._take(stamper.stamp(received))
                progress("Receiving (seconds of samples)", int(recorder.seconds), int(options.duration_s or 0))
                if recorder.seconds >= (options.duration_s or math.inf):
                    break
                received = source.read()
        finally:
            with uninterrupted():
                self._take(stamper.stamp(source.close()), last=True)

    def _take(self, received: list[Received], *, last: bool = False) -> None:
        recorder = self._recorder
        chunks, triggered = recorder.feed(received, last=last)
        self._chunks += chunks
        self._messages += [event for event in received if isinstance(event, Message)]
        for record, counts in triggered:
            if self._outputs:
                Archive(self._outputs.folder).store(record, counts, recorder.assembler.components)
            else:
                self.records.append(record)
        if last or recorder.seconds - self._flushed_s >= _FILE_S or len(self._chunks) > _MOST_HELD_CHUNKS:
            self._flush()

    def _flush(self) -> None:
        gaps = self._recorder.assembler.gaps
        if self._outputs:
            self._write(self._outputs, gaps)
        if gaps:
            where = "gaps.csv" if self._outputs else "the result's gaps"
            first = iso_time(gaps[0].start_ns / 1e9)[: len("YYYY-MM-DDThh:mm:ss")]
            warn(f"{len(gaps)} gaps from {first} on; see {where}")
        self.gaps += gaps
        gaps.clear()
        self._chunks.clear()
        self._messages.clear()
        self._flushed_s = self._recorder.seconds

    def _write(self, outputs: Outputs, gaps: list[Gap]) -> None:
        site, profile = self._recorder.site, self._recorder.profile
        if self._messages:
            messages = [(iso_time(message.time_ns / 1e9), message.text) for message in self._messages]
            append_rows(outputs, "status.csv", ("time", "text"), messages)
        if site and self._chunks:
            write_continuous(outputs.folder, site, profile, self._chunks)
            rows = [
                (site.code, gap.component, iso_time(gap.start_ns / 1e9), gap.samples, gap.samples / profile.adc.rate_hz)
                for gap in gaps
            ]
            append_rows(outputs, "gaps.csv", ("station", "component", "start_time", "samples", "length_s"), rows)
