"""Find the records of a miniSEED file that cannot be decoded, or that fail the Steim integrity check."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import obspy

from host.formats.remarks import obspy_warnings

FAILED_CHECK = re.compile(r"Data integrity check for Steim\d failed|number of samples indicated in header")
_BLOCK_BYTES = 128  # the shortest record; every other is a multiple
_MOST_DAMAGED = 100  # records in one span; beyond that the file's writer is the likelier fault


class Salvage(NamedTuple):
    sound: Any  # an ObsPy stream of the other records
    lost: list[Any]  # the ObsPy header of each damaged record, where that can be read
    damaged_records: int
    said: list[str]  # ObsPy's warnings about the rest


def salvage(path: Path, span: Mapping[str, Any]) -> Salvage | None:
    """Read a span without its damaged records. None if they cannot be told apart from the others."""
    try:
        data = np.memmap(path, np.uint8, mode="r")
    except (OSError, ValueError):  # gone, or emptied, since it was indexed
        return None
    edges = [*_record_starts(data), len(data)]
    damaged: list[int] = []
    suspects = [(0, len(edges) - 1)]  # runs of records, which are halved until one is left
    while suspects:
        first, last = suspects.pop()
        if first == last or _decoded(data[edges[first] : edges[last]], span):
            continue
        if last - first > 1:
            middle = (first + last) // 2
            suspects += [(middle, last), (first, middle)]
        else:
            damaged.append(first)
        if len(damaged) > _MOST_DAMAGED:
            return None
    runs = zip([0, *(record + 1 for record in damaged)], [*damaged, len(edges) - 1], strict=True)
    rest = _decoded(np.concatenate([data[edges[first] : edges[last]] for first, last in runs]), span)
    if not damaged or not rest or not rest[0]:
        return None
    lost = [stats for record in damaged for stats in _headers(data[edges[record] : edges[record + 1]])]
    return Salvage(rest[0], lost, len(damaged), rest[1])


def is_cut_short(stream: Any, size: int) -> bool:
    """Whether a file of that many bytes ends within a record. ObsPy does not always say so."""
    lengths = [trace.stats.mseed.record_length for trace in stream if "mseed" in trace.stats]
    return bool(lengths) and size % min(lengths) != 0


def _record_starts(data: Any) -> list[int]:
    """A data record begins with a sequence number of six digits, a quality code and a blank."""
    blocks = data[: len(data) // _BLOCK_BYTES * _BLOCK_BYTES].reshape(-1, _BLOCK_BYTES)
    numbered = np.isin(blocks[:, :6], list(b"0123456789 \0")).all(axis=1)
    marked = np.isin(blocks[:, 6], list(b"DRQM")) & np.isin(blocks[:, 7], list(b" \0"))
    return [int(block) * _BLOCK_BYTES for block in np.flatnonzero(numbered & marked)]


def _decoded(records: Any, span: Mapping[str, Any]) -> tuple[Any, list[str]] | None:
    """The stream and ObsPy's warnings. None if a record within the span is damaged."""
    try:
        with obspy_warnings() as said:
            stream = obspy.read(io.BytesIO(records.tobytes()), format="MSEED", **span)
    except Exception:  # ObsPy's readers raise anything, bare Exception included
        return None
    return None if any(map(FAILED_CHECK.search, said)) else (stream, said)


def _headers(record: Any) -> list[Any]:
    try:
        with obspy_warnings():
            return [trace.stats for trace in obspy.read(io.BytesIO(record.tobytes()), format="MSEED", headonly=True)]
    except Exception:  # its header is damaged as well, so it leaves a plain gap
        return []
