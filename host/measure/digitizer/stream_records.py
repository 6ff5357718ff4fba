"""Run an instrument's trigger and channels on the host, for a device that sends only samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.bank import measure
from firmware_sim.errors import InputError, warn
from firmware_sim.profile import Profile, load_profile
from firmware_sim.recorder import Record, Recorder, RecordInfo
from firmware_sim.window import Measurement, Window
from firmware_sim.wire.codec import Chunk, Received
from host.formats.own.archive import StoredRecord
from host.formats.own.stored_channels import StoredChannel
from host.formats.stations.epochs import Stations
from host.link.assembly import COMPONENTS, AlignedBlock, Assembler
from host.link.choice import ROWS, is_ground_motion, stream_name, suits
from host.measure.digitizer.readings import take_readings
from host.measure.digitizer.stream_names import StreamNames
from host.model.events import Event
from host.model.medium import Medium
from host.model.stations import VAULT_DEPTH_M

DEFAULT_PROFILE = "modern-24"
_HELD_RECORDS = 8  # few enough to fit the store at any rate
_FEWEST_COUNTS = 1.0  # over which floating-point samples must range, to pass for counts
_NOMINAL_AZIMUTHS_DEG = {1: 0.0, 2: 90.0}  # of the horizontal rows


class Triggered(NamedTuple):
    record: StoredRecord
    counts: NDArray[np.int32]


@dataclass(frozen=True)
class _HostChannels:
    profile: Profile
    held: Record

    def measure(self, record: RecordInfo, window: Window | None = None) -> Measurement:
        if window is None:
            return self.held.p_wave
        return measure(self.profile, self.held.counts[: len(COMPONENTS)], window)


class StreamRecorder:
    """Turns one sensor's streams into measured records. Its `profile` is fitted to their rate."""

    def __init__(
        self,
        events: Sequence[Event],
        medium: Medium,
        stations: Stations,
        *,
        profile: str | None,
        rate_hz: float | None,
        station: str | None,
        channel: str | None = None,
    ) -> None:
        self._events = events
        self._medium = medium
        self._profile_assumed = not profile
        self._given_profile = self.profile = load_profile(profile or DEFAULT_PROFILE)
        self._analysing: bool | None = None  # until a sensor is chosen
        self._recorder: Recorder | None = None
        self._warned: set[str] = set()
        self.names = StreamNames(stations, station)
        self.assembler = Assembler(rate_hz or self.profile.adc.rate_hz, channel, self.profile)
        self.seconds = 0.0  # of the chosen sensor's samples

    def feed(self, received: Sequence[Received], *, last: bool = False) -> list[Triggered]:
        """Return the records that are now complete."""
        chunks, blocks = self.assembler.feed(received, last=last)
        if chunks and self._analysing is None:
            self._begin(chunks[0])
        records = []
        for block in blocks:
            self.seconds += block.counts.shape[1] / block.rate_hz
            if self._analysing:
                records += self._record(block)
        if last:
            records += self._end_record()
        return records

    def analyses(self, chunk: Chunk) -> bool:
        return bool(self._analysing) and self.assembler.follows(chunk)

    def channel(self, chunk: Chunk) -> StoredChannel:
        """How to store a stream. Only one that is analysed is given the profile's response."""
        row = COMPONENTS.index(ROWS[chunk.component]) if self.analyses(chunk) else None
        channel = self.names.channel(chunk, self._given_profile, row)
        if chunk.component.isdigit() and is_ground_motion(chunk) and channel.azimuth_deg is None:
            use = "; it is analysed as the vertical" if row == 0 else ""
            self._warn_once(f"the azimuth of {stream_name(chunk)} is unknown{use}; --inventory can give it")
        if chunk.extra_bits:
            self._warn_once(f"the samples use all 32 bits, and are stored so: {2**chunk.extra_bits} to a count")
        return channel

    def _begin(self, chunk: Chunk) -> None:
        profile = self.profile
        self.names.main_unit = chunk.unit
        self._analysing = suits(chunk, profile)
        if not self._analysing:
            own, other = "a seismometer", "an accelerometer"
            if profile.sensor.accelerometer:
                own, other = other, own
            warn(
                f"{stream_name(chunk)} is from {other} and {profile.name} describes {own}, so it is stored but not "
                "analysed; give its own --profile"
            )
            return
        if self._profile_assumed:
            warn(f"no --profile is given, so amplitudes assume the sensor and gain of {DEFAULT_PROFILE}")
        if (depth_m := self.names.depth_m(chunk)) > VAULT_DEPTH_M:
            code = self.names.site(chunk).code
            warn(f"{code} is {depth_m:g} m down a borehole, so its free-surface factor fades with frequency")
        if chunk.counts.dtype.kind == "f" and np.ptp(chunk.counts.astype(float)) < _FEWEST_COUNTS:
            warn(f"{stream_name(chunk)} varies by less than a count, but amplitudes assume that it is in counts")
        rate_hz = chunk.rate_hz or profile.adc.rate_hz
        self._fit_profile(rate_hz)
        if rate_hz != profile.adc.rate_hz:
            warn(
                f"the device runs at {rate_hz:g} Hz and {profile.name} at {profile.adc.rate_hz:g} Hz, "
                "so its filters were scaled to fit"
            )

    def _fit_profile(self, rate_hz: float) -> None:
        given = self._given_profile
        if rate_hz == given.adc.rate_hz:
            self.profile = given
            return
        try:
            self.profile = given.updated({"memory": {"records": _HELD_RECORDS}}).at_rate(rate_hz)
        except InputError as error:
            self._analysing = False
            raise InputError(f"{given.name} does not fit a device at {rate_hz:g} Hz: {error}") from None

    def _record(self, block: AlignedBlock) -> list[Triggered]:
        """No record spans a gap: one that is under way ends there, and the delay memory fills again."""
        ended = []
        if self._recorder is None or not block.continues:
            ended = self._end_record()
            if block.rate_hz != self.profile.adc.rate_hz:
                self._fit_profile(block.rate_hz)
            self._recorder = Recorder(self.profile, block.start_ns)
        self._recorder.feed(np.ascontiguousarray(self._within_range(block.counts), np.int32))
        return ended + self._take_records(self._recorder)

    def _within_range(self, counts: NDArray[np.int32]) -> NDArray[np.int32]:
        bits = self.profile.adc.bits
        clipped = np.clip(counts, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
        if not np.array_equal(clipped, counts):
            self._warn_once(
                f"counts exceed the {bits} bits of {self.profile.name}: they are whole in continuous/, "
                "but clipped in records; give a profile with the device's [adc] bits"
            )
        return clipped

    def _end_record(self) -> list[Triggered]:
        if self._recorder is None:
            return []
        self._recorder.flush()
        return self._take_records(self._recorder)

    def _take_records(self, recorder: Recorder) -> list[Triggered]:
        return [self._measured(held) for held in recorder.take()]

    def _measured(self, held: Record) -> Triggered:
        profile = self.profile
        followed = [self.assembler.followed[row] for row in COMPONENTS if row in self.assembler.followed]
        site = self.names.site(followed[0])
        channels = tuple(self.channel(chunk)._replace(rate_hz=profile.adc.rate_hz) for chunk in followed)
        oriented = all(each.azimuth_deg == _NOMINAL_AZIMUTHS_DEG[each.row] for each in channels if each.row)
        depth_m = self.names.depth_m(followed[0])
        bank = _HostChannels(profile, held)
        readings = take_readings(bank, site, profile, held.info, self._events, self._medium, depth_m, oriented=oriented)
        return Triggered(StoredRecord(site, profile, held.info, readings, channels), held.counts)

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message)
