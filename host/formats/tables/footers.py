"""Tell the rows that close a table, such as totals and notes, from its data."""

import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from firmware_sim.errors import warn
from host.formats.tables.cells import cell_number

Line = tuple[int, list[str]]  # its number, and its cells

_SUMMARY = re.compile(
    r"\s*((grand |sub-?)?totals?|sum|mean|average|median|count|min(imum)?|max(imum)?)( \(?\d+ \w+\)?)?\s*:?\s*",
    re.IGNORECASE,
)
_END = re.compile(r"\s*(STOP|END|EOF)\s*", re.IGNORECASE)
_LABEL = re.compile(f"{_SUMMARY.pattern}|{_END.pattern}", re.IGNORECASE)
_PROSE = re.compile(r"(?=.*[^\W\d]{3}).*\S\s+\S|\s*[-=_*`~]{3,}\s*$|\s*<")
_CLOCK = re.compile(r"\d:\d\d:\d")
_CODE = re.compile(r"(?!TOTAL)[A-Z]{1,5}")  # such as a station called SUM
_SUMMED_ROWS = 20_000
_SUM_TOLERANCE = 1e-3
_QUOTED = 30  # characters of a footer, in a message


def without_footers(
    path: Path, lines: Iterable[Line], width: int, read: Sequence[int], required: Sequence[int]
) -> Iterator[Line]:
    """Yield the rows of data, and say which others were left out.

    Args:
        path: The table, for the warning.
        lines: Its rows below the header, none of them empty.
        width: The number of its headings.
        read: The places of the columns that are read.
        required: The places of those that the table must have.
    """
    above: deque[list[str]] = deque(maxlen=_SUMMED_ROWS)
    notes: list[Line] = []  # footers, unless data follow
    dropped: list[Line] = []
    ended = False
    for line in lines:
        cells = line[1]
        if len(cells) < width or not cells[0] or not cells[-1].strip() or _LABEL.match(cells[0]):
            filled = {i: cell.strip() for i, cell in enumerate(cells) if cell.strip()}
            lacking = any(i not in filled for i in required)
            has_data = any(i in filled for i in read if i > 0)
            if width > 1 and not has_data and _END.fullmatch(cells[0]):
                ended = True
                continue
            if ended and lacking and len(cells) < width:  # a bulletin's credits
                continue
            if above and _is_summary(filled, above, read, lacking):
                dropped.append(line)
                continue
            if width > 1 and _is_note(cells, len(filled), short=lacking and len(cells) < width):
                notes.append(line)
                continue
        if notes:
            yield from notes
            notes.clear()
        above.append(cells)
        yield line
    if dropped := sorted(dropped + notes):
        number, cells = dropped[0]
        start = " ".join(cells).strip()[:_QUOTED].strip()
        more = f" and {len(dropped) - 1} more" if len(dropped) > 1 else ""
        warn(f"{path}: line {number} ({start!r}){more} was taken for a footer, and not read")


def _is_note(cells: list[str], filled: int, short: bool) -> bool:
    if not _PROSE.match(cells[0]):
        return False
    return filled == 1 or (short and not any(_CLOCK.search(cell) for cell in cells[1:]))


def _is_summary(filled: dict[int, str], above: Sequence[list[str]], read: Sequence[int], lacking: bool) -> bool:
    """A label such as Total is not enough, since an event or a station may have that name."""
    first = min(filled)
    label = filled[first]
    if not _SUMMARY.fullmatch(label):
        return False
    numbers = {i: _number(cell) for i, cell in filled.items() if i != first and i in read}
    if any(map(math.isnan, numbers.values())):
        return False
    if lacking or _CODE.fullmatch(label):
        return lacking
    if any(i not in filled and "".join(above[-1][i : i + 1]).strip() for i in read):
        return True
    return all(math.isclose(total, _sum(above, i), rel_tol=_SUM_TOLERANCE) for i, total in numbers.items())


def _sum(rows: Iterable[list[str]], column: int) -> float:
    numbers = (_number(row[column]) for row in rows if column < len(row))
    return sum(number for number in numbers if not math.isnan(number))


def _number(cell: str) -> float:
    try:
        return cell_number(cell, "." if "." in cell else ",")
    except ValueError:
        return math.nan
