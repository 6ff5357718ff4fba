"""What a person decided on looking at the records."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np

from host.model.rejections import Rejection
from host.model.samples import Span
from host.model.spectra import Spectra, factorise

EXCLUDED = "excluded in review"
LONGEST_WINDOW_S = 600.0


class RecordName(NamedTuple):
    event_id: str
    station: str
    phase: str


@dataclass(frozen=True)
class Decision:
    """A row of a review file.

    Attributes:
        event_id: The event.
        station: NET.STA or STA, or empty for the whole event.
        phase: P, S or SH, or empty for every phase.
        action: `exclude` or `window`.
        start_time: When a window opens, in ISO form and UTC. It is empty for an exclusion.
        length_s: A window's whole length in s, or None.
        note: The reviewer's own words.
    """

    event_id: str
    station: str
    phase: str
    action: Literal["exclude", "window"]
    start_time: str = ""
    length_s: float | None = None
    note: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, (self.action, self.event_id, self.station, self.phase)))


@dataclass(frozen=True)
class Review:
    """The decisions of one file, and its hash by its name."""

    decisions: Sequence[Decision] = ()
    hashes: Mapping[str, str] = field(default_factory=dict)

    def on_records(self, event_id: str) -> list[Decision]:
        """The decisions on single stations of this event. Their notes are left off, since they change no result."""
        own = (each for each in self.decisions if each.station and _same(each.event_id, event_id))
        return [replace(each, note="") for each in own]

    def unmatched(self, records: Iterable[RecordName]) -> list[str]:
        """A warning for each decision that bears on none of these records."""
        by_event: dict[str, list[RecordName]] = {}
        for record in records:
            by_event.setdefault(record.event_id.casefold(), []).append(record)
        return [
            f"The review's row '{decision}' matches no record; check its event, station and phase."
            for decision in self.decisions
            if not any(covers(decision, record) for record in by_event.get(decision.event_id.casefold(), ()))
        ]

    def exclusions(self, records: Iterable[RecordName], stage: str) -> dict[RecordName, Rejection]:
        """The records to leave out. Those of an excluded event share one rejection."""
        by_event: dict[str, list[Decision]] = {}
        for decision in sorted(self.decisions, key=lambda each: bool(each.station)):  # whole events first
            if decision.action == "exclude":
                by_event.setdefault(decision.event_id.casefold(), []).append(decision)
        return {
            record: _rejection(found[0], record, stage)
            for record in records
            if (found := [each for each in by_event.get(record.event_id.casefold(), ()) if covers(each, record)])
        }


def covers(decision: Decision, record: RecordName) -> bool:
    """Whether a decision bears on a record."""
    return (
        _same(decision.event_id, record.event_id)
        and decision.station.upper() in ("", *_names(record.station))
        and (decision.phase in ("", record.phase) or not record.phase)
    )


def window_of(decision: Decision) -> Span:
    assert decision.length_s
    return Span(datetime.fromisoformat(decision.start_time).timestamp(), decision.length_s)


def records_of(spectra: Spectra) -> list[RecordName]:
    return [
        RecordName(*key) for key in dict.fromkeys(zip(spectra.event_id, spectra.station, spectra.phase, strict=True))
    ]


def records_in(rejected: Iterable[Rejection]) -> list[RecordName]:
    return [RecordName(each.event_id, each.station, each.phase) for each in rejected]


def without(spectra: Spectra, excluded: Mapping[RecordName, Rejection]) -> Spectra:
    if not excluded:
        return spectra
    records, index = factorise(list(zip(spectra.event_id, spectra.station, spectra.phase, strict=True)))
    return spectra.select(np.array([record not in excluded for record in records])[index])


def _same(one: str, other: str) -> bool:
    return one.casefold() == other.casefold()


def _names(station: str) -> list[str]:
    """Its whole name, STA, and NET.STA where a sensor counts as a station."""
    codes = station.upper().split(".")
    return [station.upper(), *codes[1:2], ".".join(codes[:2])]


def _rejection(decision: Decision, record: RecordName, stage: str) -> Rejection:
    reason = f"{EXCLUDED}: {decision.note}" if decision.note else EXCLUDED
    if decision.station:
        return Rejection(*record, reason, stage)
    return Rejection(record.event_id, "", decision.phase, reason, stage)
