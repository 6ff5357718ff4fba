"""Index waveforms by their headers, and load from them only what one event needs."""

import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import obspy

from host.formats.discovery import File, literal
from host.formats.headers import codes_of, header_of, rate_of
from host.formats.segments import RawTrace, Segment
from host.model.rejections import UnusableError
from host.model.samples import Codes, Samples

MAX_RATE_HZ = 1e6
_ONE_READER = threading.Lock()  # ObsPy's readers share state, and a Dask worker runs tasks in threads
_REAL_NUMBERS = "iuf"  # NumPy's kinds; a log channel holds text
_AGREEMENT = 1e-6  # relative, between samples that overlap
_LONGEST_CAUSE = 200  # characters of ObsPy's message

Loaded = dict[tuple[Codes, float], Samples]  # by codes and rate


def index_file(file: File) -> list[Segment]:
    """List a file's channels, one entry for each however many gaps it has."""
    segments: dict[tuple[Codes, float], Segment] = {}
    file = file._replace(path=file.path.absolute())  # a cluster's workers have working folders of their own
    for trace in read_stream(file, headonly=True):
        if segment := _segment(file, trace.stats):
            key = segment.codes, segment.rate_hz
            earlier = segments.get(key, segment)
            start_s = min(segment.start_s, earlier.start_s)
            segments[key] = replace(segment, start_s=start_s, end_s=max(segment.end_s, earlier.end_s))
    if not segments:
        raise UnusableError("unreadable file: it holds no samples")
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
    """Read and join the segments' samples. Also return why any file failed, by its label."""
    pieces: dict[tuple[Codes, float], list[Samples]] = {(s.codes, s.rate_hz): [] for s in segments}
    failed = {}
    for source, segment in {segment.source: segment for segment in segments}.items():  # each file once
        try:
            for codes, trace in _traces(segment, start_s, end_s):
                part = trace.between(start_s, end_s)
                if (codes, trace.rate_hz) in pieces and len(part.data):
                    pieces[codes, trace.rate_hz].append(part.samples())
        except UnusableError as reason:
            failed[source.label] = str(reason)
    return {key: _join(parts) for key, parts in pieces.items() if parts}, failed


def read_stream(file: File, **options: Any) -> Any:
    try:
        with file.path.open("rb") as stream:
            if b"obspy.core.stream" in stream.read(100):
                raise UnusableError("unreadable file: a pickle can run code, so it is not opened; save it as miniSEED")
        with _ONE_READER, warnings.catch_warnings(action="ignore"):
            return obspy.read(literal(file.path), check_compression=False, **options)
    except UnusableError:
        raise
    except TypeError:
        raise UnusableError("unreadable file: it is in no format that ObsPy knows") from None
    except Exception as error:  # ObsPy's readers raise anything, bare Exception included
        cause = " ".join(str(error).split())
        raise UnusableError(f"unreadable file: {cause[:_LONGEST_CAUSE]}") from None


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


def _traces(segment: Segment, start_s: float, end_s: float) -> Iterator[tuple[Codes, RawTrace]]:
    """All the traces of the segment's source, which hold at least what it has of that span."""
    if isinstance(segment.source, RawTrace):
        yield segment.codes, segment.source
        return
    span = {}
    # Only miniSEED can be read in part. ObsPy would cut SAC at the wrong sample where it has rounded the rate.
    if segment.format == "MSEED":
        span = {"starttime": obspy.UTCDateTime(start_s), "endtime": obspy.UTCDateTime(end_s)}
    for trace in read_stream(segment.source, format=segment.format, **span):
        if trace.data.dtype.kind in _REAL_NUMBERS:
            yield codes_of(trace.stats), _raw(trace, segment.source.label)


def _join(parts: list[Samples]) -> Samples:
    """Lay pieces on one time line. Where two overlap and disagree, neither is believed."""
    joined = min(parts, key=lambda part: part.start_s)
    if len(parts) > 1:
        length = max(joined.index(part.start_s) + len(part.data) for part in parts)
        joined = replace(joined, data=np.full(length, np.nan))
        for part in parts:
            first = joined.index(part.start_s)
            there = joined.data[first : first + len(part.data)]
            agreed = np.isnan(there) | np.isclose(there, part.data, rtol=_AGREEMENT, atol=0)
            # Infinity marks a dispute, since a third piece would take NaN for a gap and fill it.
            np.copyto(there, np.where(agreed, part.data, np.inf), where=~np.isnan(part.data))
    joined.data[np.isinf(joined.data)] = np.nan
    return joined
