"""Open everything that a user has pointed at: waveforms, station metadata, events and picks."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from firmware_sim.errors import InputError, warn
from host.formats.catalog import join_picks, read_catalog, with_spare_picks
from host.formats.discovery import File, as_list, find_files, kind_of
from host.formats.files import PathLike, sha256
from host.formats.inventory import Stations, read_stations
from host.formats.waveforms import Segment, events_in_headers, index_file
from host.model.events import Event
from host.model.rejections import Rejection, UnusableError
from host.parallel import run_tasks
from host.progress import Progress, silent

_BATCH = 64  # files whose headers are read in one task


@dataclass(frozen=True)
class Dataset:
    segments: list[Segment]
    stations: Stations
    events: list[Event]
    rejected: list[Rejection]  # files that could not be read
    hashes: dict[str, str]  # of every file that was read, by its label


def open_dataset(
    waveforms: PathLike | Sequence[PathLike],
    inventory: PathLike | None,
    events: PathLike | None,
    picks: PathLike | None,
    scratch: Path,
    progress: Progress = silent,
    jobs: int | None = None,
) -> Dataset:
    paths = as_list(waveforms)
    found: dict[str, list[File]] = {"waveform": [], "inventory": [], "events": [], "table": [], "other": []}
    for file in find_files(paths, scratch):
        found[kind_of(file)].append(file)

    def tables(*names: str) -> list[File]:
        return [file for name in names for file in found["table"] if file.path.stem.lower() == name]

    def chosen(given: PathLike | None, what: str, beside: list[File], wanted: Callable[[File], bool]) -> list[File]:
        if given is None:
            if beside:
                more = f" and {len(beside) - 1} more" if len(beside) > 1 else ""
                warn(f"The {what} were taken from {beside[0].label}{more}.")
            return beside
        files = find_files([given], scratch)
        if not (files := [file for file in files if wanted(file)] or files):
            raise InputError(f"{given}: the folder is empty; give the file or folder that holds the {what}")
        return files

    station_files = chosen(inventory, "responses", found["inventory"], lambda file: kind_of(file) == "inventory")
    event_files = chosen(
        events, "events", found["events"] or tables("events", "event"), lambda file: kind_of(file) == "events"
    )
    # Picks that lie beside the waveforms need not belong to a catalogue that comes from elsewhere.
    beside = [] if events or found["events"] else (tables("picks") or tables("onsets") * (not event_files))
    pick_files = chosen(picks, "picks", beside, lambda file: kind_of(file) in ("events", "table"))
    catalog = read_catalog([file.path for file in event_files], [file.path for file in pick_files])
    stations = read_stations(station_files)

    segments, rejected = [], []
    hashes = {file.label: sha256(file.path) for file in station_files + event_files + pick_files}
    files = found["waveform"]
    batches = [files[first : first + _BATCH] for first in range(0, len(files), _BATCH)]
    indexed = itertools.chain.from_iterable(run_tasks(_index, batches, jobs))
    for done, (file, entry) in enumerate(zip(files, indexed, strict=True), 1):
        if isinstance(entry, str):
            rejected.append(Rejection("", file.label, "", entry))
        else:
            segments += entry[0]
            hashes[file.label] = entry[1]
        progress("Reading headers", done, len(files))
    if not segments:
        where, cause = (
            (rejected[0].station, rejected[0].reason)
            if rejected
            else (paths[0] if paths else "", "holds no waveform file")
        )
        raise InputError(f"{where}: {cause}; give miniSEED, SAC or another format that ObsPy reads")
    in_headers = events_in_headers(segments)
    if not event_files and in_headers:
        catalog = join_picks(in_headers, catalog, str(picks)) if catalog else in_headers
    elif in_headers:
        catalog = with_spare_picks(catalog, in_headers)
    return Dataset(segments, stations, catalog, rejected, hashes)


def _index(files: Sequence[File]) -> list[tuple[list[Segment], str] | str]:
    """Each file's segments and hash, or why it has none."""
    entries: list[tuple[list[Segment], str] | str] = []
    for file in files:
        try:
            entries.append((index_file(file), sha256(file.path)))
        except UnusableError as reason:
            entries.append(str(reason))
    return entries
