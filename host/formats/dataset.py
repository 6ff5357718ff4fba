"""Open everything that a user has pointed at: waveforms, station metadata, events and picks."""

import functools
import hashlib
import itertools
import pickle
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import obspy

from firmware_sim.errors import InputError, warn
from host.formats.catalogs.catalog import read_catalog_items
from host.formats.catalogs.header_events import events_in_headers
from host.formats.catalogs.joining import with_spare_picks
from host.formats.files import PathLike, sha256
from host.formats.finding.discovery import File, find_files, find_wanted, kind_of, report_unread
from host.formats.finding.kinds import Kind
from host.formats.inputs import CatalogInput, InMemory, InventoryInput, WaveformInput, given_items, label_of
from host.formats.recordings.segments import Segment
from host.formats.recordings.waveforms import index_file, index_traces
from host.formats.remarks import Remark, collecting, remark
from host.formats.renaming import Renaming, read_renaming
from host.formats.stations.epochs import ANY, Stations
from host.formats.stations.inventory import STATION_KINDS, read_epochs
from host.formats.stations.obspy_stations import attached_responses
from host.model.events import Event
from host.model.rejections import Rejection, UnusableError
from host.parallel import run_tasks
from host.progress import Progress, silent

_BATCH = 64  # files whose headers are read in one task

_Given = Sequence[PathLike | InMemory]
_Found = Sequence[File | InMemory]


@dataclass(frozen=True)
class Dataset:
    segments: list[Segment]
    stations: Stations
    events: list[Event]
    rejected: list[Rejection]  # files that could not be read
    hashes: dict[str, str]  # of every file or object that was read, by its label
    described: frozenset[str] = frozenset()  # the stations of the metadata, as NET.STA or STA


class _Metadata(NamedTuple):
    stations: _Found
    events: _Found
    picks: _Found


class _Indexed(NamedTuple):
    segments: list[Segment]
    hash: str
    remarks: list[Remark]


@dataclass
class _Index:
    segments: list[Segment] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    hashes: dict[str, str] = field(default_factory=dict)

    def add(self, label: str, entry: _Indexed | str) -> None:
        if isinstance(entry, str):
            self.rejected.append(Rejection("", label, "", entry))
        else:
            self.segments += entry.segments
            self.hashes[label] = entry.hash
            for each in entry.remarks:
                remark(*each)


def open_dataset(
    waveforms: WaveformInput,
    inventory: "InventoryInput | None",
    events: "CatalogInput | None",
    picks: "CatalogInput | None",
    scratch: Path,
    progress: Progress = silent,
    jobs: int | None = None,
    rename: str | None = None,
) -> Dataset:
    """Archives are unpacked under `scratch`. Metadata that is not given is looked for among the waveforms.

    `rename` is the path of a table of codes to change.
    """
    renaming = Renaming() if rename is None else read_renaming(Path(rename).expanduser())
    given = given_items(waveforms, "waveforms")
    named = given_items(inventory, "inventory"), given_items(events, "events"), given_items(picks, "picks")
    streams = [item for item in given if isinstance(item, InMemory)]
    files: dict[Kind, list[File]] = defaultdict(list)
    for file in find_files([item for item in given if not isinstance(item, InMemory)], scratch):
        files[kind_of(file)].append(file)

    metadata, spare = _find_metadata(*named, files, scratch)
    read = list(itertools.chain(*metadata))
    if rename is not None:
        read.append(File(Path(rename).expanduser(), rename, named=True))
    report_unread(spare, [*read, *files["waveform"]])

    # The metadata come first, so that a mistake in them is told at once, unless they need the recordings.
    indexed = functools.cache(lambda: _index_all(_without(files["waveform"], read), streams, progress, jobs))
    catalog = read_catalog_items(
        _as_given(metadata.events),
        _as_given(metadata.picks),
        lambda: [(segment.start_s, segment.end_s) for segment in indexed().segments],
        () if metadata.events else events_in_headers(indexed().segments),
    )

    def stations_in_index() -> set[str]:
        return {segment.codes[1].upper() for segment in indexed().segments}

    # A table of codes may give any station's response to any other.
    epochs = renaming.epochs(read_epochs(metadata.stations, stations_in_index if rename is None else None))
    stations = Stations(epochs)
    traces = (trace for stream in streams for trace in _traces(stream))
    stations.extend(attached_responses(traces, stations, renaming.codes))

    index = indexed()
    if not index.segments:
        raise _no_waveforms(given, index.rejected)
    segments = renaming.segments(index.segments)
    recorded = {segment.codes[1].upper() for segment in segments}
    catalog = renaming.events(catalog, recorded)
    if metadata.events and (in_headers := events_in_headers(index.segments)):
        catalog = with_spare_picks(catalog, renaming.events(in_headers, recorded))
    renaming.report_unmatched()
    hashes = {item.label: _hash(item) for item in read if isinstance(item, InMemory) or item.path.is_file()}
    described = frozenset(".".join(epoch.codes[:2]).lstrip("*.") for epoch in epochs if epoch.codes[1] != ANY)
    return Dataset(segments, stations, catalog, index.rejected, hashes | index.hashes, described)


def _without(files: list[File], read: _Found) -> list[File]:
    """A catalogue in a format that is not recognised at sight may lie among the waveforms, and is not one."""
    names = {item.path.name for item in read if isinstance(item, File)}
    taken = {item.path.resolve() for item in read if isinstance(item, File) and not item.fault}
    return [file for file in files if file.fault or file.path.name not in names or file.path.resolve() not in taken]


def _find_metadata(
    inventory: _Given, events: _Given, picks: _Given, beside: Mapping[Kind, list[File]], scratch: Path
) -> tuple[_Metadata, list[File]]:
    """What is named, or else what lies beside the waveforms. Also return the files that may be left over."""
    spare = [file for kind, files in beside.items() if kind != "waveform" for file in files]

    def tables(*names: str) -> list[File]:
        return [file for name in names for file in beside["table"] if file.path.stem.lower() == name]

    def choose(given: _Given, what: str, kinds: Sequence[Kind], at_hand: list[File]) -> _Found:
        if given:
            found, others = find_wanted(given, scratch, what, kinds)
            spare.extend(others)
            return found
        if at_hand:
            more = f" and {len(at_hand) - 1} more" if len(at_hand) > 1 else ""
            warn(f"The {what} were taken from {at_hand[0].label}{more}.")
        return at_hand

    what = "responses" if inventory or beside["inventory"] else "station positions"
    station_files = choose(inventory, what, STATION_KINDS, beside["inventory"] + beside["positions"])
    # An earlier result serves only if it is named and there is nothing else, since a shell's * names it too.
    results = [file for file in beside["own events"] if file.named]
    event_files = choose(events, "events", ["events"], beside["events"] or tables("events", "event") or results)
    if events or beside["events"]:
        picks_at_hand = []  # they need not belong to a catalogue that comes from elsewhere
    elif event_files:
        picks_at_hand = tables("picks")
    else:
        picks_at_hand = tables("picks") or tables("onsets")
    return _Metadata(station_files, event_files, choose(picks, "picks", ["events", "table"], picks_at_hand)), spare


def _as_given(found: _Found) -> _Given:
    for item in found:
        if isinstance(item, File) and item.fault:
            raise InputError(f"{item.label}: {item.fault}")
    return [item.path if isinstance(item, File) else item for item in found]


def _traces(stream: InMemory) -> list[obspy.Trace]:
    return [stream.content] if isinstance(stream.content, obspy.Trace) else list(stream.content)


def _index_all(files: list[File], streams: list[InMemory], progress: Progress, jobs: int | None) -> _Index:
    index = _Index()
    batches = [files[first : first + _BATCH] for first in range(0, len(files), _BATCH)]
    entries = itertools.chain.from_iterable(run_tasks(_index_batch, batches, jobs))
    for done, (file, entry) in enumerate(zip(files, entries, strict=True), 1):
        index.add(file.label, entry)
        progress("Reading headers", done, len(files))
    for stream in streams:
        index.add(stream.label, _index_one(stream))
    return index


def _index_batch(files: Sequence[File]) -> list[_Indexed | str]:
    return [_index_one(file) for file in files]


def _index_one(item: File | InMemory) -> _Indexed | str:
    """Its segments and hash, or why it has none."""
    try:
        with collecting() as remarks:
            segments = index_file(item) if isinstance(item, File) else index_traces(_traces(item), item.label)
    except UnusableError as reason:
        return str(reason)
    return _Indexed(segments, _hash(item), remarks)


def _hash(item: File | InMemory) -> str:
    if isinstance(item, File):
        return sha256(item.path)
    if isinstance(item.content, obspy.Inventory):
        return hashlib.sha256(pickle.dumps(item.content.networks)).hexdigest()
    if not isinstance(item.content, obspy.Stream | obspy.Trace):
        return hashlib.sha256(ascii(read_catalog_items([], [item])).encode()).hexdigest()
    digest = hashlib.sha256()
    for trace in _traces(item):
        digest.update(f"{trace.id} {trace.stats.starttime} {trace.stats.sampling_rate} {trace.data.dtype}".encode())
        digest.update(np.ascontiguousarray(np.ma.filled(trace.data)).data)
    return digest.hexdigest()


def _no_waveforms(given: _Given, rejected: Sequence[Rejection]) -> InputError:
    if not given:
        return InputError("the list of waveforms is empty; give paths, or an ObsPy Stream")
    if all(isinstance(item, InMemory) for item in given):
        return InputError(f"{label_of(given[0])}: holds no samples; give traces with data and a sampling rate")
    if rejected:
        problem = f"{rejected[0].station}: {rejected[0].reason}"
    else:
        problem = f"{label_of(given[0])}: holds no waveform file"
    return InputError(f"{problem}; give miniSEED, SAC or another format that ObsPy reads")
