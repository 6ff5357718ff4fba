"""The folder that `pull` fills.

Each record is a miniSEED file and a JSON file in `records/`. The JSON file is written last, so it marks
a record as whole. The tables and the StationXML at the top are derived, and can always be rebuilt.
"""

import dataclasses
import functools
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.bank import Measurement, Window
from firmware_sim.errors import InputError
from firmware_sim.ground import Site
from firmware_sim.profile import Profile, profile_from_table
from firmware_sim.recorder import RecordInfo
from firmware_sim.settings import as_table, build
from host.formats.files import read_json, write_json
from host.formats.seed import read_miniseed, write_miniseed
from host.formats.times import iso_time
from host.model.channel_view import ChannelView
from host.model.timing import Arrival

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Reading:
    """One phase of a record, as the channels measured it."""

    arrival: Arrival
    onset_s: float  # since 1970
    free_surface: float
    measurements: Sequence[Measurement]


@dataclass(frozen=True)
class StoredRecord:
    site: Site
    profile: Profile  # with this record's gain
    info: RecordInfo
    readings: Sequence[Reading]


def file_stamp(time_ns: int) -> str:
    return iso_time(time_ns / 1e9)[:23].replace(":", "").replace("-", "")


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder / "records"

    def waveform_path(self, site: Site, info: RecordInfo) -> Path:
        """The name depends on the record's time and content alone, so a second pull finds it."""
        return self.folder / f"{site.code}.{file_stamp(info.start_ns)}.{info.crc:08x}.mseed"

    def holds(self, site: Site, info: RecordInfo) -> bool:
        path = self.waveform_path(site, info)
        return path.exists() and path.with_suffix(".json").exists()

    def store(self, record: StoredRecord, counts: NDArray[np.int32], components: str = "ZNE") -> None:
        path = self.waveform_path(record.site, record.info)
        runs = [(component, record.info.start_ns, counts["ZNE".index(component)]) for component in components]
        runs += [(str(number), record.info.start_ns, row) for number, row in enumerate(counts[3:], 1)]
        write_miniseed(path, record.site, record.profile, runs)
        table = {
            "format_version": FORMAT_VERSION,
            "site": as_table(record.site),
            "profile": as_table(record.profile),
            "info": dataclasses.asdict(record.info),
            "readings": [dataclasses.asdict(reading) for reading in record.readings],
        }
        write_json(path.with_suffix(".json"), table)

    def views(self) -> list[ChannelView]:
        """For each phase, the strongest reading that stayed on scale."""
        strongest: dict[str, tuple[int, StoredRecord, Reading]] = {}
        for record in self.load():
            for reading in record.readings:
                if reading.measurements and not any(m.clipped for m in reading.measurements):
                    energy, phase = sum(reading.measurements[0].energy), reading.arrival.phase
                    if phase not in strongest or energy >= strongest[phase][0]:
                        strongest[phase] = energy, record, reading
        return [
            ChannelView(reading.arrival, record.profile, read_miniseed(path), reading.measurements[0].window)
            for _, (_, record, reading) in sorted(strongest.items())
            if (path := self.waveform_path(record.site, record.info)).exists()
        ]

    def load(self) -> Iterator[StoredRecord]:
        return map(_load, sorted(self.folder.glob("*.json")))


def stored_profile(table: dict[str, Any]) -> Profile:
    """Files with the same profile share one object, so that a long archive takes little memory."""
    return _parsed_profile(json.dumps(table))


@functools.lru_cache(maxsize=16)
def _parsed_profile(text: str) -> Profile:
    return profile_from_table(json.loads(text))


def _load(path: Path) -> StoredRecord:
    table = read_json(path, FORMAT_VERSION, "a pulled record")
    try:
        return StoredRecord(
            build(Site, table["site"]),
            stored_profile(table["profile"]),
            RecordInfo(**table["info"]),
            [_reading(**reading) for reading in table["readings"]],
        )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: damaged ({error}); restore it, or move it out of the folder") from None


def _reading(arrival: dict[str, Any], measurements: list[dict[str, Any]], **rest: float) -> Reading:
    def tuples(table: dict[str, Any]) -> dict[str, Any]:
        return {key: tuple(value) if isinstance(value, list) else value for key, value in table.items()}

    known: dict[str, Any] = {key: math.nan if value is None else value for key, value in arrival.items()}
    return Reading(
        arrival=Arrival(**known),
        measurements=[Measurement(**tuples(m | {"window": Window(**tuples(m["window"]))})) for m in measurements],
        **rest,
    )
