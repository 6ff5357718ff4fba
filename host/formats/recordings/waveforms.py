"""Index waveforms by their headers, and load from them only what one event needs."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import obspy

from host.formats.finding.discovery import File, literal
from host.formats.recordings.headers import codes_of, header_of, rate_of
from host.formats.recordings.miniseed_damage import FAILED_CHECK, is_cut_short, salvage
from host.formats.recordings.segments import RawTrace, Segment
from host.formats.recordings.splicing import Piece, join
from host.formats.remarks import brief, obspy_warnings, pass_on, remark
from host.model.display import counted
from host.model.rejections import UnusableError
from host.model.samples import Codes, Loss, Samples

MAX_RATE_HZ = 1e6
_ONE_READER = threading.Lock()  # ObsPy's readers share state, and a Dask worker runs tasks in threads
_REAL_NUMBERS = "iuf"  # NumPy's kinds; a log channel holds text
_SAC_HEADER_BYTES = 632
_CUT_SHORT = ("Unexpected end of file", "Last record only has")  # ObsPy's warnings of it

Loaded = dict[tuple[Codes, float], Samples]  # by codes and rate


def index_file(file: File) -> list[Segment]:
    """List a file's channels, one entry for each however many gaps it has."""
    segments: dict[tuple[Codes, float], Segment] = {}
    file = file._replace(path=file.path.absolute())  # a cluster's workers have working folders of their own
    stream, said = _read(file, headonly=True)
    others = set()
    for trace in stream:
        if segment := _segment(file, trace.stats):
            key = segment.codes, segment.rate_hz
            earlier = segments.get(key, segment)
            start_s = min(segment.start_s, earlier.start_s)
            segments[key] = replace(segment, start_s=start_s, end_s=max(segment.end_s, earlier.end_s))
        else:
            others.add(codes_of(trace.stats))
    if not segments:
        raise UnusableError("unreadable file: it holds no samples")
    for codes in sorted(others - {codes for codes, _ in segments}):
        remark(file.label, f"channel {codes[3]} holds no time series, and was not used.")
    if is_cut_short(stream, file.path.stat().st_size) or _not_of_the_end(said) != said:
        remark(file.label, "the file is cut short within a record, so its end is missing; fetch it again.")
    pass_on(file.label, _not_of_the_end(said))
    return list(segments.values())


def index_traces(traces: Iterable[obspy.Trace], label: str) -> list[Segment]:
    """List traces in memory, one entry for each. Their samples are not copied."""
    segments = []
    for trace in traces:
        if len(trace.data) and trace.data.dtype.kind in _REAL_NUMBERS:
            segments.append(_segment(_raw(trace, label), trace.stats))
    if not any(segments):
        raise UnusableError("no waveforms: it holds no samples")
    return [segment for segment in segments if segment]


def load(segments: Sequence[Segment], start_s: float, end_s: float) -> tuple[Loaded, dict[str, str]]:
    """Read and join the segments' samples. Also return why any file failed or was contradicted, by its label."""
    pieces: dict[tuple[Codes, float], list[Piece]] = {(s.codes, s.rate_hz): [] for s in segments}
    sources: dict[File | RawTrace, dict[tuple[Codes, float], Segment]] = {}  # each file once
    for segment in segments:
        sources.setdefault(segment.source, {})[segment.stored_as or segment.codes, segment.rate_hz] = segment
    failed = {}
    for source, wanted in sources.items():
        try:
            for codes, part in _parts(next(iter(wanted.values())), start_s, end_s):
                if (owner := wanted.get((codes, part.rate_hz))) and len(part.data):
                    pieces[owner.codes, owner.rate_hz].append(Piece(source.label, part))
        except UnusableError as reason:
            failed[source.label] = str(reason)
    loaded = {}
    for key, parts in pieces.items():
        if parts:
            loaded[key], conflicts = join(".".join(key[0]), parts)
            failed = conflicts | failed
    return loaded, failed


def load_pieces(segment: Segment, start_s: float, end_s: float) -> list[Samples]:
    """A segment's traces within a span, unjoined, so that each keeps its own time to a fraction of a sample."""
    wanted = segment.stored_as or segment.codes, segment.rate_hz
    parts = _parts(segment, start_s, end_s)
    return [part for codes, part in parts if (codes, part.rate_hz) == wanted and len(part.data)]


def read_stream(file: File, **options: Any) -> Any:
    """Read a whole file, and refuse one that fails an integrity check."""
    stream, said = _read(file, **options)
    if any(map(FAILED_CHECK.search, said)):
        raise UnusableError("damaged data: a record fails its Steim integrity check")
    pass_on(file.label, said)
    return stream


def _read(file: File, **options: Any) -> tuple[Any, list[str]]:
    """The stream, and ObsPy's warnings."""
    if file.fault:
        raise UnusableError(f"unreadable file: {file.fault}")
    try:
        with file.path.open("rb") as stream:
            if b"obspy.core.stream" in stream.read(100):
                raise UnusableError("unreadable file: a pickle can run code, so it is not opened; save it as miniSEED")
        with _ONE_READER, obspy_warnings() as said:
            traces = obspy.read(literal(file.path), check_compression=False, **options)
    except UnusableError:
        raise
    except TypeError:
        raise UnusableError("unreadable file: it is in no format that ObsPy knows") from None
    except Exception as error:  # ObsPy's readers raise anything, bare Exception included
        raise UnusableError(f"unreadable file: {brief(error)}") from None
    return traces, said


def _not_of_the_end(said: list[str]) -> list[str]:
    return [message for message in said if not any(words in message for words in _CUT_SHORT)]


def _segment(source: File | RawTrace, stats: Any) -> Segment | None:
    """None for what is no time series."""
    rate_hz = rate_of(stats)
    if not 0 < rate_hz <= MAX_RATE_HZ or stats.npts < 2:
        return None
    start_s = stats.starttime.timestamp
    end_s = start_s + stats.npts / rate_hz
    return Segment(source, stats.get("_format", ""), codes_of(stats), rate_hz, start_s, end_s, header_of(stats))


def _raw(trace: obspy.Trace, label: str) -> RawTrace:
    return RawTrace(label, trace.data, trace.stats.starttime.timestamp, rate_of(trace.stats))


def _parts(segment: Segment, start_s: float, end_s: float) -> Iterator[tuple[Codes, Samples]]:
    """What each trace of the segment's source has of that span, under the codes that it is stored with."""
    source = segment.source
    if isinstance(source, RawTrace):
        yield segment.stored_as or segment.codes, source.between(start_s, end_s).samples()
        return
    if segment.format == "SAC":
        yield _read_sac(source, start_s, end_s)
        return
    lost: list[Any] = []
    if segment.format == "MSEED":
        span = {"starttime": obspy.UTCDateTime(start_s), "endtime": obspy.UTCDateTime(end_s)}
        stream, lost, said = _read_miniseed(source, span)
    else:
        stream, said = _read(source, format=segment.format)
    failed_checks = [message for message in said if FAILED_CHECK.search(message)]
    pass_on(source.label, _not_of_the_end(said))
    for trace in stream:
        if trace.data.dtype.kind in _REAL_NUMBERS:
            samples = _raw(trace, source.label).between(start_s, end_s).samples()
            damaged = any(trace.id.replace(".", "_") in message for message in failed_checks)
            yield codes_of(trace.stats), replace(samples, damaged=damaged)
    for stats in lost:
        if stats.starttime.timestamp < end_s and stats.endtime.timestamp > start_s and rate_of(stats) > 0:
            yield codes_of(stats), _lost_samples(stats, source.label)


def _read_sac(file: File, start_s: float, end_s: float) -> tuple[Codes, Samples]:
    """Read only the span. ObsPy would read the whole file, and cut at the wrong sample where it rounds the rate."""
    (trace,), said = _read(file, format="SAC", headonly=True)  # which also checks the file's length
    pass_on(file.label, said)
    empty = _raw(trace, file.label)
    first, last = (min(sample, trace.stats.npts) for sample in empty.covering(start_s, end_s))
    stored = trace.data.dtype  # in the file's byte order
    try:
        data = np.fromfile(file.path, stored, max(last - first, 0), offset=_SAC_HEADER_BYTES + first * stored.itemsize)
    except OSError as error:
        raise UnusableError(f"unreadable file: {brief(error)}") from None
    return codes_of(trace.stats), replace(empty, data=data, skipped=first).samples()


def _read_miniseed(file: File, span: Mapping[str, Any]) -> tuple[Any, list[Any], list[str]]:
    """The stream, the headers of the damaged records that were left out of it, and ObsPy's warnings."""
    failure = None
    try:
        stream, said = _read(file, format="MSEED", **span)
        if not any(map(FAILED_CHECK.search, said)):
            return stream, [], said
    except UnusableError as reason:
        failure = reason
    with _ONE_READER:
        saved = salvage(file.path, span)
    if saved:
        records = counted(saved.damaged_records, "record")
        remark(file.label, f"{records} failed the Steim integrity check and went unused; fetch the file again.")
        return saved.sound, saved.lost, saved.said
    if failure:
        raise failure
    return stream, [], said


def _lost_samples(stats: Any, label: str) -> Samples:
    gap = Samples(np.full(stats.npts, np.nan), stats.starttime.timestamp, rate_of(stats))
    cause = f"a record of {label} fails its Steim integrity check; fetch the file again"
    return replace(gap, losses=(Loss(gap.start_s, gap.end_s, "damaged data", cause),))
