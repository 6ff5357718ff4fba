"""What goes into measuring one event, and what comes out. Both pass between processes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from firmware_sim.profile import Profile
from host.formats.recordings.segments import Segment
from host.formats.remarks import Remark
from host.measure.instruments import Instrument
from host.measure.records import PhaseRecord
from host.model.channel_view import ChannelView
from host.model.events import Event
from host.model.measured import Measured, Sketch
from host.model.medium import Medium
from host.model.rejections import Rejection
from host.model.review import Decision, RecordName, covers, window_of
from host.model.samples import Span
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions
from host.model.stations import Place


class Extra(NamedTuple):
    """Something else to measure on each record, and how much of the recording after S it needs."""

    measure: Callable[[PhaseRecord], Any]
    tail_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Task:
    event: Event
    later: Sequence[Event]  # those that may arrive within its windows
    earlier: Sequence[Event]  # those that may still be shaking the ground
    span_s: tuple[float, float]  # that may hold its windows
    segments: Sequence[Segment]
    instruments: Mapping[str, Sequence[Instrument]]  # by station, best first
    options: SpectraOptions
    medium: Medium
    profile: Profile | None
    keep_view: bool  # whether to keep a digitizer's whole record for the report
    extra: Extra | None = None
    reviewed: Sequence[Decision] = ()  # on this event's records

    def given_window(self, station: str, phase: str) -> Span | None:
        return next(map(window_of, self._decided("window", station, phase)), None)

    def excludes(self, station: str, phase: str) -> bool:
        """Such a record is still measured, for the report, but has no say in the checks of the others."""
        return bool(self._decided("exclude", station, phase))

    def has_reviewed(self, station: str) -> bool:
        """Whether each of its phases has been excluded, or been given a window."""
        return all(self.excludes(station, phase) or self.given_window(station, phase) for phase in self.options.phases)

    def _decided(self, action: str, station: str, phase: str) -> list[Decision]:
        record = RecordName(self.event.id, station, phase)
        return [decision for decision in self.reviewed if decision.action == action and covers(decision, record)]

    def places(self) -> dict[str, Place | None]:
        """Each station's position."""
        return {station: self.place(station) for station in self.instruments}

    def place(self, station: str) -> Place | None:
        """That of the station's first instrument at the surface, or else of its shallowest.

        Picks are taken to be made there. Waves from below reach it last, so no other sensor's window opens late.
        """
        known = [instrument.place for instrument in self.instruments[station] if instrument.place]
        return min(known, key=lambda place: place.borehole_m, default=None)


class Shown(NamedTuple):
    """A digitizer's record that the report may show."""

    strong_bands: int
    view: ChannelView


@dataclass
class EventMeasurements:
    origin_s: float
    spectra: list[Spectra] = field(default_factory=list)
    measured: list[Measured] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    unused: list[Sketch] = field(default_factory=list)  # of stations whose records were rejected
    places: dict[str, Place] = field(default_factory=dict)
    views: dict[str, Shown] = field(default_factory=dict)  # the clearest of each phase
    extras: list[Any] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)  # on the files that were read
    all_read: bool = True  # a file that failed may be readable next time
