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

from firmware_sim.errors import InputError
from firmware_sim.ground import Site
from firmware_sim.profile import Profile, profile_from_table
from firmware_sim.recorder import RecordInfo
from firmware_sim.settings import as_table, build
from firmware_sim.window import Measurement, Window
from host.formats.files import read_json, write_json
from host.formats.own.seed import Epoch, Run, read_miniseed, write_miniseed
from host.formats.own.stored_channels import (
    StoredChannel,
    analyser_channel,
    channel_tables,
    channels_from,
    own_channels,
)
from host.formats.tables.times import iso_time
from host.model.channel_view import ChannelView
from host.model.events import CatalogEntry
from host.model.timing import Arrival

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Reading:
    """One phase of a record, as the channels measured it."""

    arrival: Arrival
    onset_s: float  # since 1970
    free_surface: float | list[float]  # for a borehole sensor, one factor for each band
    measurements: Sequence[Measurement]
    entry: CatalogEntry = dataclasses.field(default_factory=CatalogEntry)


@dataclass(frozen=True)
class StoredRecord:
    site: Site
    profile: Profile  # with this record's gain
    info: RecordInfo
    readings: Sequence[Reading]
    channels: tuple[StoredChannel, ...] = ()  # by default, the profile's own

    @property
    def epoch(self) -> Epoch:
        length_ns = round(1e9 * self.info.samples / self.profile.adc.rate_hz)
        depth_m = max((reading.arrival.sensor_depth_m for reading in self.readings), default=0.0)
        return Epoch(
            self.site, self.profile, self.info.start_ns, self.info.start_ns + length_ns, depth_m, self.channels
        )


def file_stamp(time_ns: int) -> str:
    """A time to the millisecond, as in 20250301T120019.465."""
    return iso_time(time_ns / 1e9)[: len("YYYY-MM-DDThh:mm:ss.sss")].replace(":", "").replace("-", "")


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder / "records"

    def waveform_path(self, site: Site, info: RecordInfo) -> Path:
        """The name depends on the record's time and content alone, so a second pull finds it."""
        return self.folder / f"{site.code}.{file_stamp(info.start_ns)}.{info.crc:08x}.mseed"

    def holds(self, site: Site, info: RecordInfo) -> bool:
        path = self.waveform_path(site, info)
        return path.exists() and path.with_suffix(".json").exists()

    def store(self, record: StoredRecord, counts: NDArray[np.int32]) -> None:
        path = self.waveform_path(record.site, record.info)
        start_ns = record.info.start_ns
        channels = record.channels or own_channels(record.profile)
        runs = [Run(channel, start_ns, counts[channel.row] << channel.extra_bits) for channel in channels]
        for number, row in enumerate(counts[len("ZNE") :], 1):
            runs.append(Run(analyser_channel(record.profile, number), start_ns, row))
        write_miniseed(path, record.site, runs)
        table = {
            "format_version": FORMAT_VERSION,
            "site": as_table(record.site),
            "profile": as_table(record.profile),
            "info": dataclasses.asdict(record.info),
            "readings": [dataclasses.asdict(reading) for reading in record.readings],
            "channels": channel_tables(record.channels),
        }
        write_json(path.with_suffix(".json"), table)

    def views(self) -> list[ChannelView]:
        """For each phase, the strongest reading that stayed on scale."""
        strongest: dict[str, tuple[int, StoredRecord, Reading]] = {}
        for record in self.load():
            for reading in record.readings:
                if not reading.measurements or any(found.clipped for found in reading.measurements):
                    continue
                phase = reading.arrival.phase
                energy = sum(reading.measurements[0].energy)
                if phase not in strongest or energy >= strongest[phase][0]:
                    strongest[phase] = energy, record, reading
        views = []
        for phase in sorted(strongest):
            _, record, reading = strongest[phase]
            path = self.waveform_path(record.site, record.info)
            if path.exists():
                window = reading.measurements[0].window
                views.append(ChannelView(reading.arrival, record.profile, read_miniseed(path, record.channels), window))
        return views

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
            channels_from(table),
        )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: damaged ({error}); restore it, or move it out of the folder") from None


def _reading(
    arrival: dict[str, Any], measurements: list[dict[str, Any]], entry: dict[str, Any] | None = None, **rest: Any
) -> Reading:
    """Older records have no entry from the catalogue."""
    known = _with_nans(arrival)
    # Older records hold only the back azimuth. The two differ from opposite as the meridians converge.
    known.setdefault("azimuth_deg", (known.get("back_azimuth_deg", math.nan) + 180) % 360)
    return Reading(
        arrival=Arrival(**known),
        measurements=list(map(_measurement, measurements)),
        entry=CatalogEntry(**_with_nans(entry or {})),
        **rest,
    )


def _with_nans(table: dict[str, Any]) -> dict[str, Any]:
    """JSON holds them as null."""
    return {key: math.nan if value is None else value for key, value in table.items()}


def _measurement(table: dict[str, Any]) -> Measurement:
    fields = _with_tuples(table)
    fields["window"] = Window(**_with_tuples(table["window"]))
    return Measurement(**fields)


def _with_tuples(table: dict[str, Any]) -> dict[str, Any]:
    """JSON gave them back as lists."""
    return {key: tuple(value) if isinstance(value, list) else value for key, value in table.items()}
