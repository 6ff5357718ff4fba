"""Run an instrument's trigger and channels on the host, for a device that sends only samples."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.bank import Measurement, Window, measure
from firmware_sim.errors import InputError, warn
from firmware_sim.ground import Site
from firmware_sim.profile import Profile, load_profile
from firmware_sim.recorder import Record, Recorder, RecordInfo
from firmware_sim.wire.codec import Chunk, Received
from host.formats.archive import StoredRecord
from host.formats.epochs import Stations
from host.link.assembly import COMPONENTS, AlignedBlock, Assembler
from host.measure.readings import take_readings
from host.model.events import Event
from host.model.medium import Medium
from host.model.stations import VAULT_DEPTH_M

DEFAULT_PROFILE = "modern-24"
_HELD_RECORDS = 8  # few enough to fit the store at any rate
_LONGEST_STATION_CODE = 5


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
    """Turns a stream into measured records. Its `profile` and `site` are settled by the first samples."""

    def __init__(
        self,
        events: Sequence[Event],
        medium: Medium,
        stations: Stations,
        *,
        profile: str | None,
        rate_hz: float | None,
        station: str | None,
    ) -> None:
        self._events = events
        self._medium = medium
        self._stations = stations
        self._profile_assumed = not profile
        self._begun = False
        self._depth_m = 0.0
        self._recorder: Recorder | None = None
        self.profile = load_profile(profile or DEFAULT_PROFILE)
        self.site = self._site_named(station) if station else None
        self.assembler = Assembler(rate_hz or self.profile.adc.rate_hz)
        self.seconds = 0.0  # of samples that have passed the trigger

    def feed(self, received: Sequence[Received], *, last: bool = False) -> tuple[list[Chunk], list[Triggered]]:
        """Return the chunks that belong to the chosen streams, and the records that they complete."""
        chunks, blocks = self.assembler.feed(received, last=last)
        if chunks and not self._begun:
            self._fit_profile()
            self.site = self.site or self._site_named(_station_of_unit(self.assembler.unit))
            self._begun = True
        records = []
        for block in blocks:
            records += self._record(block)
        if last:
            records += self._end_record()
        return chunks, records

    def _fit_profile(self) -> None:
        """To the rate of the stream that has turned up."""
        profile, rate_hz = self.profile, self.assembler.rate_hz
        if self._profile_assumed:
            warn(f"no --profile is given, so amplitudes assume the sensor and gain of {DEFAULT_PROFILE}")
        if rate_hz == profile.adc.rate_hz:
            return
        try:
            self.profile = profile.updated({"memory": {"records": _HELD_RECORDS}}).at_rate(rate_hz)
        except InputError as error:
            raise InputError(f"{profile.name} does not fit a device at {rate_hz:g} Hz: {error}") from None
        warn(
            f"the device runs at {rate_hz:g} Hz and {profile.name} at {profile.adc.rate_hz:g} Hz, "
            "so its filters were scaled to fit"
        )

    def _site_named(self, name: str) -> Site:
        network, _, station = name.upper().rpartition(".")
        site = Site(network=network or "XX", station=station)
        self._depth_m = self._stations.depth_m(network, station)
        if self._depth_m > VAULT_DEPTH_M:
            warn(f"{site.code} is {self._depth_m:g} m down a borehole, so its free-surface factor fades with frequency")
        if place := self._stations.place(network, station):
            return dataclasses.replace(site, latitude=place.latitude, longitude=place.longitude)
        return site

    def _record(self, block: AlignedBlock) -> list[Triggered]:
        """No record spans a gap: one that is under way ends there, and the delay memory fills again."""
        ended = []
        if self._recorder is None or not block.continues:
            ended = self._end_record()
            self._recorder = Recorder(self.profile, block.start_ns)
        self._recorder.feed(block.counts)
        self.seconds += block.counts.shape[1] / self.profile.adc.rate_hz
        return ended + self._take_records(self._recorder)

    def _end_record(self) -> list[Triggered]:
        if self._recorder is None:
            return []
        self._recorder.flush()
        return self._take_records(self._recorder)

    def _take_records(self, recorder: Recorder) -> list[Triggered]:
        assert self.site
        taken = []
        for held in recorder.records.values():
            channels = _HostChannels(self.profile, held)
            readings = take_readings(
                channels, self.site, self.profile, held.info, self._events, self._medium, self._depth_m
            )
            taken.append(Triggered(StoredRecord(self.site, self.profile, held.info, readings), held.counts))
        recorder.records.clear()
        return taken


def _station_of_unit(unit: str) -> str:
    """NET.STA from a SEED name, or else as much of the unit's own name as a station code can hold."""
    if "." in unit:
        return ".".join(unit.split(".")[:2])
    return re.sub(r"[^A-Za-z0-9]", "", unit)[:_LONGEST_STATION_CODE] or "STA"
