"""From a user's recordings to the table of band amplitudes."""

import contextlib
import dataclasses
import math
import tempfile
import warnings
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from firmware_sim.errors import InputError, InputWarning
from host.formats.dataset import Dataset, open_dataset
from host.formats.files import PathLike
from host.formats.inputs import CatalogInput, InventoryInput, WaveformInput
from host.formats.own.review import read_review
from host.formats.remarks import Remark, collecting, sentences
from host.formats.tables.times import iso_time
from host.measure.cache import Cache, run_resumably
from host.measure.event import measure_event
from host.measure.planning import event_tasks
from host.measure.selection import selected
from host.measure.task import EventMeasurements, Extra, Task
from host.measure.unused import Usage, unmatched_codes
from host.model.channel_view import ChannelView
from host.model.display import Summarised, Table, counted, significant
from host.model.events import Event
from host.model.measured import Measured, Sketch
from host.model.medium import Medium
from host.model.rejections import Rejection, nothing_left
from host.model.review import Decision, RecordName, Review, records_in, without
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions
from host.model.stations import Place
from host.parallel import check_jobs
from host.progress import Progress, silent


class Inputs(NamedTuple):
    waveforms: WaveformInput
    inventory: "InventoryInput | None" = None
    events: "CatalogInput | None" = None
    picks: "CatalogInput | None" = None


class Opened(NamedTuple):
    """A data set, and what was said while it was opened."""

    dataset: Dataset
    caught: list[warnings.WarningMessage]
    remarks: list[Remark]


class Work(NamedTuple):
    """How the work is done, which changes no result."""

    jobs: int | None = None
    scheduler: str | None = None
    cache: PathLike | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Measurements(Summarised):
    """The band amplitudes of a set of recordings, and what was left out or assumed.

    Attributes:
        spectra: A row for each band of each record, ready for `invert` or `write_spectra`.
        rejected: The records and files that could not be used, each with its reason.
        warnings: Sentences that say what was assumed or estimated.
    """

    spectra: Spectra
    rejected: list[Rejection]
    warnings: list[str]
    _measured: list[Measured]
    _unused: list[Sketch]
    _events: list[Event]
    _places: dict[str, Place]
    _views: list[ChannelView]
    _extras: list[Any]
    _hashes: dict[str, str]
    _review: Sequence[Decision] = ()

    def _summary(self) -> list[str | Table]:
        records: dict[tuple[str, str], set[str]] = {}
        bands: dict[tuple[str, str], list[float]] = {}
        table = self.spectra
        for event, phase, station, frequency_hz in zip(
            table.event_id, table.phase, table.station, table.frequency_hz, strict=True
        ):
            records.setdefault((event, phase), set()).add(station)
            bands.setdefault((event, phase), []).append(frequency_hz)
        rows = [
            [*key, str(len(stations)), significant(min(bands[key])), significant(max(bands[key]))]
            for key, stations in records.items()
        ]
        events = counted(len(set(table.event_id)), "event")
        stations = counted(len(set(table.station)), "station")
        causes = Counter(rejection.reason.partition(":")[0] for rejection in self.rejected)
        left_out = ", ".join(f"{cause} ({count})" for cause, count in causes.most_common())
        return [
            f"Measured {counted(len(self._measured), 'record')} of {events} at {stations}.",
            Table(["Event", "Phase", "Stations", "From (Hz)", "To (Hz)"], rows),
            f"Left out: {left_out}." if left_out else "",
            *self.warnings,
        ]


def measure_recordings(
    waveforms: WaveformInput,
    *,
    inventory: "InventoryInput | None" = None,
    events: "CatalogInput | None" = None,
    picks: "CatalogInput | None" = None,
    review: PathLike | None = None,
    options: SpectraOptions | None = None,
    medium: Medium | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: PathLike | None = None,
    progress: Progress = silent,
) -> Measurements:
    """Measure the band amplitudes of each event at each station. Nothing is written but the `cache`, if one is given.

    Metadata that is not given is looked for among the waveform files, and then in the traces' headers.
    ObsPy objects are left unchanged.

    Args:
        waveforms: Files, folders, patterns or archives; an ObsPy `Stream` or `Trace`; or a list of any of these.
        inventory: Responses and positions: StationXML, dataless SEED, RESP, SAC poles and zeros or a CSV table,
            as a file or folder; an ObsPy `Inventory`; or a list of these. A response that is attached to a trace
            serves where this has none.
        events: Origins, with any picks: a catalogue that ObsPy reads, a CSV table, an ObsPy `Catalog` or `Event`,
            or a list of these.
        picks: Picks in the same forms, which take precedence over those of `events`.
        review: A review file, of records to exclude and windows to move.
        options: The phases, windows and bands. By default S, with the rest chosen from the data.
        medium: The velocities from which missing arrivals and the free surface's effect are found.
        jobs: How many processes measure events at once. By default one for each core.
        scheduler: The address of a Dask scheduler, whose workers are then used instead.
        cache: A folder in which finished events are kept, and reused while their inputs and settings stay the same.
        progress: Called with the name of a stage, the steps done and the steps in all.

    Returns:
        The table of band amplitudes, with the records that were left out and the warnings.

    Raises:
        InputError: If an input cannot be read, or no record is usable.

    ObsPy's example recording, with an origin and picks that are made up to fit it:

    >>> import obspy
    >>> from obspy.core.event import Event, Origin, Pick, WaveformStreamID
    >>> from host import measure_recordings
    >>> stream = obspy.read()
    >>> start, station = stream[0].stats.starttime, WaveformStreamID("BW", "RJOB")
    >>> picks = [
    ...     Pick(time=start + 4.7, phase_hint="P", waveform_id=station),
    ...     Pick(time=start + 6.2, phase_hint="S", waveform_id=station),
    ... ]
    >>> event = Event(resource_id="smi:local/quake", origins=[Origin(time=start + 2.6)], picks=picks)
    >>> measured = measure_recordings(stream, inventory=obspy.read_inventory(), events=event)
    >>> print(*set(measured.spectra.station), len(measured.rejected))
    BW.RJOB 0
    """
    inputs = Inputs(waveforms, inventory, events, picks)
    work = Work(jobs, scheduler, cache)
    return measure_all(
        inputs, options or SpectraOptions(), medium or Medium(), progress, work=work, review=read_review(review)
    )


def measure_all(
    inputs: Inputs,
    options: SpectraOptions,
    medium: Medium,
    progress: Progress = silent,
    extra: Extra | None = None,
    work: Work | None = None,
    review: Review | None = None,
) -> Measurements:
    work = work or Work()
    with open_recordings(inputs, options.rename, progress, work.jobs) as opened:
        return measure_opened(opened, options, medium, progress, extra=extra, work=work, review=review)


@contextlib.contextmanager
def open_recordings(inputs: Inputs, rename: str | None, progress: Progress, jobs: int | None) -> Iterator[Opened]:
    """Unpack, index and hash the inputs, which can then be measured in several ways."""
    check_jobs(jobs)
    with tempfile.TemporaryDirectory(prefix="seisrig-") as scratch:
        with warnings.catch_warnings(record=True) as caught, collecting() as remarks:
            warnings.simplefilter("always", InputWarning)
            dataset = open_dataset(*inputs, Path(scratch), progress, jobs, rename)
        yield Opened(dataset, caught, remarks)


def measure_opened(
    opened: Opened,
    options: SpectraOptions,
    medium: Medium,
    progress: Progress,
    *,
    extra: Extra | None = None,
    work: Work,
    review: Review | None = None,
) -> Measurements:
    dataset, review = opened.dataset, review or Review()
    with warnings.catch_warnings(record=True) as caught, collecting() as remarks:
        warnings.simplefilter("always", InputWarning)
        caught += opened.caught
        remarks += opened.remarks
        if not dataset.events:
            problem = "no event is described; give --events (QuakeML or CSV) or --picks, or fill in the SAC headers"
            raise _with_notes(problem, _said(caught))
        everything = dataset
        try:
            dataset = selected(everything, options)
        except InputError as error:
            raise _with_notes(str(error), _said(caught)) from None
        progress("Measuring events", 0, len(dataset.events))
        outcomes = []
        usage = Usage(dataset)
        tasks = usage.watching(event_tasks(dataset, options, medium, extra, review))
        with contextlib.closing(_outcomes(tasks, work, dataset.hashes)) as running:
            for outcome in running:
                if outcome.spectra:  # one table takes far less memory than one for each record
                    outcome.spectra = [Spectra.join(outcome.spectra)]
                outcomes.append(outcome)
                remarks += outcome.remarks
                progress("Measuring events", len(outcomes), len(dataset.events))
    said = [*_said(caught), *sentences(remarks), *unmatched_codes(everything), *usage.warnings()]
    return _reviewed(_gathered(dataset, outcomes, usage.rejections(outcomes), said), review)


def _reviewed(found: Measurements, review: Review) -> Measurements:
    """Take out the excluded records, whose traces the report still shows, and count the notes of the rest."""
    records = {RecordName(each.event_id, each.station, each.phase): each for each in found._measured}
    excluded = review.exclusions(records, "records")
    rejected = [*found.rejected, *dict.fromkeys(excluded.values())]
    said = [*review.unmatched([*records, *records_in(found.rejected)]), *found.warnings]
    if len(excluded) == len(records):
        raise _with_notes(nothing_left(rejected), said)
    kept = [each for record, each in records.items() if record not in excluded]
    return dataclasses.replace(
        found,
        spectra=without(found.spectra, excluded),
        rejected=rejected,
        warnings=[*said, *_count_notes(kept)],
        _measured=kept,
        _unused=[*found._unused, *(records[record].sketch for record in excluded)],
        _hashes={**found._hashes, **review.hashes},
        _review=review.decisions,
    )


def _said(caught: Iterable[warnings.WarningMessage]) -> list[str]:
    return list(dict.fromkeys(str(warning.message) for warning in caught if warning.category is InputWarning))


def _with_notes(problem: str, said: Sequence[str]) -> InputError:
    """A run that fails has no result to carry its warnings, and they may hold the cause."""
    return InputError("\n".join([problem, *(f"note: {sentence}" for sentence in said)]))


def _gathered(
    dataset: Dataset, outcomes: Sequence[EventMeasurements], unused: list[Rejection], said: list[str]
) -> Measurements:
    rejected = list(dataset.rejected)
    events = []
    places: dict[str, Place] = {}
    for event, outcome in zip(dataset.events, outcomes, strict=True):
        rejected += outcome.rejected
        if not outcome.measured and not outcome.rejected:
            rejected.append(Rejection(event.id, "", "", _unrecorded(event, dataset)))
        events.append(dataclasses.replace(event, origin_s=outcome.origin_s))
        places |= outcome.places
    measured = [record for outcome in outcomes for record in outcome.measured]
    rejected += unused
    if not measured:
        raise _with_notes(nothing_left(rejected), said)
    shown = [each for outcome in outcomes for each in outcome.views.values()]
    return Measurements(
        spectra=Spectra.join([table for outcome in outcomes for table in outcome.spectra]),
        rejected=rejected,
        warnings=said,
        _measured=measured,
        _unused=[sketch for outcome in outcomes for sketch in outcome.unused],
        _events=events,
        _places=places,
        _views=[each.view for each in sorted(shown, key=lambda each: -each.strong_bands)],
        _extras=[extra for outcome in outcomes for extra in outcome.extras],
        _hashes=dataset.hashes,
    )


def _outcomes(tasks: Iterable[Task], work: Work, hashes: Mapping[str, str]) -> Generator[EventMeasurements, None, None]:
    """Each task's outcome, in order: recalled if it can be, and otherwise measured and kept."""
    cache = Cache(Path(work.cache), hashes) if work.cache is not None else None
    yield from run_resumably(
        _measure,
        tasks,
        work.jobs,
        work.scheduler,
        cache=cache,
        kind=EventMeasurements,
        worth_keeping=lambda outcome: outcome.all_read,
    )
    if cache:
        cache.prune()


def _measure(task: Task) -> EventMeasurements:
    """Remarks on the files travel with the outcome, so that neither a worker nor the cache loses them."""
    with collecting() as remarks:
        outcome = measure_event(task)
    outcome.remarks = list(dict.fromkeys(remarks))
    return outcome


def _unrecorded(event: Event, dataset: Dataset) -> str:
    if math.isnan(event.first_time_s):
        return "no arrival time: the event has neither an origin time nor a pick"
    first = min(segment.start_s for segment in dataset.segments)
    last = max(segment.end_s for segment in dataset.segments)
    return (
        f"no waveforms: none covers {iso_time(event.first_time_s)[:19]}; they lie between "
        f"{iso_time(first)[:19]} and {iso_time(last)[:19]}, and all times are UTC"
    )


def _count_notes(measured: Sequence[Measured]) -> list[str]:
    counts = Counter(note for record in measured for note in record.notes)
    return [f"In {count} of {len(measured)} records, {note}." for note, count in counts.items()]
