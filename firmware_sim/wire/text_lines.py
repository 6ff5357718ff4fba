"""What the numbers in a device's lines of text are: which is a time, and which channel each of the others is."""

import dataclasses
import re
from collections import defaultdict
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from firmware_sim.wire.codec import COMPONENTS, Chunk, numbered_chunk

LONGEST_LINE = 200

_FIELD = re.compile(
    rb"(?:([A-Za-z]\w{0,15})\s*[:=]\s*|([XYZNExyzne])\s+)?"
    rb"([-+]?(?:\d{1,19}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?)"
    rb"(?:\s*[,;|]\s*|\s+|\Z)"
)
_STAMP = re.compile(rb"(\d{4}-\d\d-\d\d[T ])?(\d\d:\d\d:\d\d(?:\.\d+)?)Z?(?:\s*(?:[,;]|->)\s*|\s+)")
_REMARK = re.compile(rb"\s*(?:[#$*%>\[]|//|.*[A-Za-z]{2}|[A-Za-z]\s*[:=]\s*[-+]?[\d.]+\s*\D*\Z)")
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x1f]")
_STAMP_LABEL = "stamp"
_TIME_LABELS = {"t", "ts", "time", "timestamp", "ms", "us", "millis", "micros", _STAMP_LABEL}
_AXIS = re.compile(r"(?:a|acc|accel|geo|[behs][hn])?_?([xyzne])")
_COMPONENT_OF_AXIS = {"z": "Z", "n": "N", "e": "E", "x": "1", "y": "2"}  # X and Y point who knows where
_LEAST_SHARE = 0.5  # of the commonest kind of line; a rarer kind is status text
_TICK_JITTER = 0.4  # of the usual step of a time column
_STEADY_SHARE = 0.8
_MOST_MISSED = 10**6


class NumberLine(NamedTuple):
    labels: tuple[str, ...]  # in lower case; empty where a number has none
    values: list[float]


def parse_line(text: bytes) -> NumberLine | None:
    """Read a line that holds only numbers, with or without labels, after an optional time of day."""
    if len(text) > LONGEST_LINE:
        return None
    text = text.strip()
    labels: list[str] = []
    values: list[float] = []
    at = 0
    if stamp := _STAMP.match(text):
        try:
            moment = datetime.fromisoformat(((stamp[1] or b"1970-01-01T") + stamp[2]).decode())
        except ValueError:
            return None
        labels, values, at = [_STAMP_LABEL], [moment.replace(tzinfo=UTC).timestamp()], stamp.end()
    while at < len(text):
        if not (field := _FIELD.match(text, at)):
            return None
        labels.append((field[1] or field[2] or b"").decode().lower())
        values.append(float(field[3]))
        at = field.end()
    return NumberLine(tuple(labels), values) if values else None


def is_remark(text: bytes) -> bool:
    """Whether a line was meant as words, and is not a damaged sample."""
    return bool(_REMARK.match(text)) and not _CONTROL.search(text)


@dataclasses.dataclass
class LineLayout:
    """Of one kind of line."""

    channels: dict[int, Chunk]  # by column, without samples
    tick_column: int | None = None
    tick: float = 0.0  # the step of that column from line to line, in its own unit
    _last_tick: float | None = None

    def missed_before(self, line: NumberLine) -> int:
        """How many lines the time column shows to be missing. One that wraps or restarts shows none."""
        if self.tick_column is None:
            return 0
        last, self._last_tick = self._last_tick, line.values[self.tick_column]
        missed = 0 if last is None else round((self._last_tick - last) / self.tick) - 1
        return missed if 0 < missed < _MOST_MISSED else 0


def learn_layouts(lines: list[NumberLine]) -> dict[tuple[str, ...], LineLayout]:
    """The kinds of line that carry samples, by their labels."""
    kinds: dict[tuple[str, ...], list[list[float]]] = defaultdict(list)
    for line in lines:
        kinds[line.labels].append(line.values)
    commonest = max(kinds, key=lambda labels: len(kinds[labels]))
    if all(commonest):  # labelled channels may take turns, a line each
        least = _LEAST_SHARE * len(kinds[commonest])
        kinds = {labels: rows for labels, rows in kinds.items() if all(labels) and len(rows) > least}
    else:
        kinds = {commonest: kinds[commonest]}
    layouts = {labels: _find_time(labels, rows) for labels, rows in kinds.items()}
    columns = [(labels, column) for labels in kinds for column in _sample_columns(labels, layouts[labels])]
    axes = [_AXIS.fullmatch(labels[column]) for labels, column in columns]
    by_axis = len({axis[1] for axis in axes if axis}) == len(axes)
    for index, ((labels, column), axis) in enumerate(zip(columns, axes, strict=True)):
        channel = numbered_chunk("", index, np.zeros(0, np.int32))
        if axis and by_axis:
            channel = dataclasses.replace(channel, component=_COMPONENT_OF_AXIS[axis[1]], location="")
        layouts[labels].channels[column] = dataclasses.replace(channel, label=labels[column] or channel.label)
    return layouts if columns else {}


def _find_time(labels: tuple[str, ...], rows: list[list[float]]) -> LineLayout:
    """The first column counts time if its label says so, or if it rises evenly and is not one of three."""
    steps = np.diff([row[0] for row in rows])
    tick = float(np.median(steps)) if len(steps) else 0.0
    steady = tick > 0 and np.mean(np.abs(steps - tick) < _TICK_JITTER * tick) >= _STEADY_SHARE
    may_be_time = labels[0] in _TIME_LABELS or (not labels[0] and len(labels) != len(COMPONENTS))
    if steady and may_be_time and len(labels) > 1:
        return LineLayout({}, 0, tick)
    return LineLayout({})


def _sample_columns(labels: tuple[str, ...], layout: LineLayout) -> range:
    timed = layout.tick_column is not None or (labels[0] in _TIME_LABELS and len(labels) > 1)
    return range(1 if timed else 0, len(labels))
