"""The part of `pull` for a device that sends only samples: listen, and store what comes."""

import time
from dataclasses import dataclass
from typing import Annotated

from firmware_sim.device import Device
from firmware_sim.errors import warn
from firmware_sim.ground import Site
from firmware_sim.settings import Range, Settings
from firmware_sim.wire.codec import SECOND_NS, Chunk, Message, Received
from host.commands.outputs import Outputs
from host.commands.stream_files import write_clock, write_gaps, write_samples, write_status
from host.formats.files import uninterrupted
from host.formats.own.archive import Archive, StoredRecord
from host.formats.tables.times import iso_time, parse_time
from host.link.arrival_clock import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, ArrivalClock
from host.link.assembly import Gap
from host.link.choice import stream_name
from host.link.clock_watch import ClockEvent, ClockWatch
from host.link.streams import SampleSource, open_source
from host.link.transport import LinkError
from host.measure.digitizer.stream_records import StreamRecorder
from host.model.display import counted
from host.progress import Progress

_FILE_S = 300.0  # of samples in each continuous file
_MOST_HELD = 100_000  # chunks and messages
_OVERRUN_S = 120.0  # of any stream beyond the duration, while the chosen ones lag or are missing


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
        inventory: The path of station metadata that gives its position, and the azimuths of its channels.
        channel: A pattern for a stream of the sensor to analyse, such as `EN?`, `00.HH?` or `6018Z3`. By default
            it is the profile's kind of sensor, nearest to its rate. Every stream is stored in any case.
        fix_rollover: Whether to add 1,024 weeks to dates that are that far behind this computer's.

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
    channel: str | None = None
    fix_rollover: bool = False


class Acquisition:
    """One spell of listening. Without outputs, the records are kept in `records` and the samples are dropped."""

    def __init__(self, recorder: StreamRecorder, options: StreamOptions, outputs: Outputs | None) -> None:
        self._recorder = recorder
        self._options = options
        self._outputs = outputs
        self._since_s = parse_time(options.since, "--since") if options.since else None
        live_now_ns = time.time_ns() if self._since_s is None or options.fix_rollover else None
        self._watch = ClockWatch(live_now_ns, fix_rollover=options.fix_rollover)
        self._arrival_clock: ArrivalClock | None = None  # for a protocol that has no clock
        self._chunks: list[Chunk] = []  # these two have yet to be written
        self._messages: list[Message] = []
        self._flushed_s = 0.0
        self._streams: dict[tuple[str, ...], Chunk] = {}  # the first of each
        self._choice_told = False
        self.records: list[StoredRecord] = []
        self.gaps: list[Gap] = []
        self.clock_events: list[ClockEvent] = []
        self.damaged = 0

    @property
    def stored(self) -> list[str]:
        """The names of all streams, as NET.STA.LOC.CHA."""
        return sorted(map(self._stored_name, self._streams.values()))

    @property
    def analysed(self) -> list[str]:
        return sorted(self._stored_name(chunk) for chunk in self._streams.values() if self._recorder.analyses(chunk))

    def run(self, port: str | Device, protocol: str, baud: int | None, progress: Progress) -> None:
        options, recorder = self._options, self._recorder
        source = open_source(port, protocol, recorder.profile, baud, options.station, self._since_s, options.channel)
        try:
            try:
                while not self._has_enough():
                    received = source.read()
                    with uninterrupted():
                        self._take(self._timed(source, received))
                    progress("Receiving (seconds of samples)", int(recorder.seconds), int(options.duration_s or 0))
            finally:
                with uninterrupted():
                    self.damaged = source.health.damaged
                    self._take(self._timed(source, source.close(), last=True), last=True)
        except LinkError:
            if not self._has_enough():  # with what was being held back
                raise

    def _has_enough(self) -> bool:
        duration_s = self._options.duration_s
        if duration_s is None:
            return False
        seconds = self._arrival_clock.seconds if self._arrival_clock else self._recorder.seconds
        return round(max(seconds, self._watch.seconds - _OVERRUN_S), 6) >= duration_s

    def _timed(self, source: SampleSource, received: list[Received], *, last: bool = False) -> list[Received]:
        untimed = any(isinstance(event, Chunk) and event.start_ns is None for event in received)
        if untimed and self._arrival_clock is None:
            epoch_ns = time.time_ns() - round(source.now() * SECOND_NS)
            nominal_hz = self._recorder.profile.adc.rate_hz
            self._arrival_clock = ArrivalClock(source.name, epoch_ns, nominal_hz, self._options.rate_hz)
        if self._arrival_clock:
            received = self._arrival_clock.stamp(received, source.now(), last=last)
        return self._watch.watch(received)

    def _take(self, received: list[Received], *, last: bool = False) -> None:
        """The samples are stored even if they cannot be analysed."""
        for event in received:
            if isinstance(event, Chunk):
                self._chunks.append(event)
                self._streams.setdefault(event.stream, event)
            elif isinstance(event, Message):
                self._messages.append(event)
        try:
            for record, counts in self._recorder.feed(received, last=last):
                if self._outputs:
                    Archive(self._outputs.folder).store(record, counts)
                else:
                    self.records.append(record)
            self._tell_choice()
        finally:
            full = len(self._chunks) + len(self._messages) > _MOST_HELD
            if last or full or self._watch.seconds - self._flushed_s >= _FILE_S:
                self._flush()

    def _tell_choice(self) -> None:
        """Once, as soon as there is a stream that is not analysed."""
        if self._choice_told or not 0 < len(self._recorder.assembler.followed) < len(self._streams):
            return
        self._choice_told = True
        names: dict[bool, list[str]] = {True: [], False: []}
        for chunk in self._streams.values():
            names[self._recorder.analyses(chunk)].append(stream_name(chunk))
        if names[True]:
            why = "as --channel asks" if self._options.channel else "as the profile suggests; see --channel"
            warn(f"analysing {', '.join(names[True])}, {why}. Not analysed: {', '.join(names[False])}")

    def _stored_name(self, chunk: Chunk) -> str:
        channel = self._recorder.channel(chunk)
        return f"{self._recorder.names.site(chunk).code}.{channel.location}.{channel.code}"

    def _new_gaps(self) -> list[tuple[Site, Gap, float]]:
        """Each with its station and rate."""
        gaps = []
        for chunk, late_ns in self._watch.breaks:
            rate_hz = chunk.rate_hz or 1.0
            name = chunk.component if self._recorder.analyses(chunk) else self._stored_name(chunk)
            if samples := round(late_ns * rate_hz / SECOND_NS):
                gap = Gap(name, (chunk.start_ns or 0) - late_ns, samples)
                gaps.append((self._recorder.names.site(chunk), gap, rate_hz))
        return gaps

    def _flush(self) -> None:
        gaps = self._new_gaps()
        if outputs := self._outputs:
            if self._chunks:
                write_samples(outputs, self._recorder, self._chunks)
                write_gaps(outputs, gaps)
            if self._messages:
                write_status(outputs, self._messages)
            if self._watch.events:
                write_clock(outputs, self._watch.events)
        if gaps:
            where = "gaps.csv" if self._outputs else "the result's gaps"
            first = iso_time(gaps[0][1].start_ns / SECOND_NS)[: len("YYYY-MM-DDThh:mm:ss")]
            warn(f"{counted(len(gaps), 'gap')} from {first} on; see {where}")
        self.gaps += [gap for _, gap, _ in gaps]
        self.clock_events += self._watch.events
        for written in (self._watch.breaks, self._watch.events, self._chunks, self._messages):
            written.clear()
        self._recorder.assembler.gaps.clear()
        self._flushed_s = self._watch.seconds
