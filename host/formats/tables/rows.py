"""Tables: read as people and spreadsheets save them, and written as CSV so that text stays text."""

import contextlib
import csv
import dataclasses
import itertools
import operator
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.errors import InputError
from firmware_sim.text import read_text
from host.arrays import Floats
from host.formats.files import replacing
from host.formats.tables.cells import EMPTY, cell_number, cell_text, decimal_mark, format_cell
from host.formats.tables.footers import Line, without_footers
from host.formats.tables.headings import Columns, heading_key, is_row_of_units
from host.formats.tables.workbooks import is_workbook, read_sheets

MAX_TABLE_BYTES = 1_000_000_000
_HEADER_WITHIN = 100  # lines
_CHUNK_ROWS = 20_000
_DELIMITERS = ",;\t|"
_TRUTH = {"true": True, "yes": True, "y": True, "1": True, "false": False, "no": False, "n": False, "0": False}
_LONGEST_HEADER = 100_000  # characters
_QUOTED = 60  # characters of a cell, in a message


class NoHeaderError(InputError):
    """No line of a file names the columns that are needed, so it may be no table at all."""


class _Table(NamedTuple):
    columns: Columns
    line: int  # of the header
    header: list[str]
    lines: Iterator[Line]  # below it
    delimiter: str | None  # a workbook has none


@dataclass
class Rows:
    """A run of rows from one table, by column."""

    path: Path
    lines: list[int]
    cells: dict[str, Sequence[str]]
    decimal: str | None  # the decimal mark, where the file shows which it uses
    unread: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the other columns, by heading

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, column: str, problem: str) -> InputError:
        value = self.cells[column][row].strip()[:_QUOTED]
        return InputError(f"{self.path}: line {self.lines[row]}: {column} is {value!r}; {problem}")

    def require(self, column: str, good: NDArray[np.bool_], problem: str) -> None:
        if not good.all():
            raise self.error(int(np.argmin(good)), column, problem)

    def text(self, column: str, *, required: bool = False) -> list[str]:
        cells = self.cells.get(column, [""] * len(self))
        cleaned = {cell: sys.intern(cell_text(cell)) for cell in set(cells)}
        values = [cleaned[cell] for cell in cells]
        if required and "" in cleaned.values():
            raise self.error(values.index(""), column, "fill it in or delete the row")
        return values

    def numbers(self, column: str) -> Floats:
        """Return a column as numbers, with NaN where a cell is empty or the column absent."""
        if column not in self.cells:
            return np.full(len(self), np.nan)
        cells = self.cells[column]
        if self.decimal != ",":
            try:
                return np.array(cells, float)
            except ValueError:
                pass
        values: dict[str, float] = {}
        for row, cell in enumerate(cells):
            if cell not in values:
                try:
                    values[cell] = cell_number(cell, self.decimal)
                except ValueError as error:
                    raise self.error(row, column, str(error)) from None
        return np.array([values[cell] for cell in cells])

    def within(self, column: str, low: float, high: float, advice: str = "") -> Floats:
        """Return a column's numbers, which must lie in that range or be empty."""
        values = self.numbers(column)
        self.require(column, ~((values < low) | (values > high)), f"it must be from {low:g} to {high:g}{advice}")
        return values

    def flags(self, column: str) -> NDArray[np.bool_]:
        words = ["0" if word.lower() in EMPTY else word.lower() for word in self.text(column)]
        self.require(column, np.array([word in _TRUTH for word in words]), "write true or false")
        return np.array([_TRUTH[word] for word in words])


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), aliases: Mapping[str, str] | None = None
) -> Iterator[Rows]:
    """Yield the named columns of a text table or a workbook, a run of rows at a time.

    The header is the first line that names every required column, in any letter case and with any common
    delimiter. Lines above it, empty rows, comments, repeats of the header and footers are passed over.
    """
    return _runs(path, [Columns(required, optional, aliases or {})], _CHUNK_ROWS)


def read_whole_table(path: Path, *layouts: Columns) -> Rows:
    """Read all rows at once, in the first layout that the header fits, for columns that are judged as a whole."""
    runs = list(_runs(path, layouts, None))
    return runs[0] if runs else Rows(path, [], {}, None)


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(map(format_cell, row) for row in rows)


def append_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    earlier: list[list[Any]] = []
    if path.exists():
        for run in read_table(path, header):
            earlier += map(_numeric, zip(*map(run.text, header), strict=True))
    write_table(path, header, itertools.chain(earlier, rows))


def _numeric(row: Iterable[str]) -> list[Any]:
    """Keep a negative number that was read as text from being guarded as a formula."""
    return [float(cell) if re.fullmatch(r"-[\d.]+", cell) else cell for cell in row]


def _runs(path: Path, layouts: Sequence[Columns], size: int | None) -> Iterator[Rows]:
    table = _open_workbook(path, layouts) if is_workbook(path) else _open_text(path, layouts)
    names = table.columns.names(table.header)
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{path}: line {table.line}: two columns stand for {name}; remove or rename one")
    rows = _body(path, table, names)
    decimal = None
    while chunk := list(itertools.islice(rows, size)):
        columns = list(zip(*(cells for _, cells in chunk), strict=True))
        cells: dict[str, Sequence[str]] = {n: column for n, column in zip(names, columns, strict=True) if n}
        unread = {heading.strip(): columns[i] for i, heading in enumerate(table.header) if not names[i]}
        if table.delimiter:
            decimal = decimal or decimal_mark(cells.values(), table.delimiter)
        yield Rows(path, [line for line, _ in chunk], cells, decimal, unread)


class _HeaderSearch:
    """Tries lines as the header, and remembers the one that came nearest."""

    def __init__(self, layouts: Sequence[Columns]) -> None:
        self._layouts = layouts
        self._missing = list(layouts[0].required)

    def fit(self, cells: list[str]) -> Columns | None:
        for layout in self._layouts:
            names = layout.names(cells)
            absent = [name for name in layout.required if name not in names]
            if not absent:
                return layout
            if layout is self._layouts[0]:
                self._missing = min(self._missing, absent, key=len)
        return None

    def failure(self, path: Path) -> NoHeaderError:
        needed = ", ".join(self._layouts[0].required)
        return NoHeaderError(
            f"{path}: no column {', '.join(self._missing)}; the table needs a header row with {needed}"
        )


def _open_text(path: Path, layouts: Sequence[Columns]) -> _Table:
    text = read_text(path, max_bytes=MAX_TABLE_BYTES)
    lines = (match.group() for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    search = _HeaderSearch(layouts)
    for number, line in enumerate(itertools.islice(lines, _HEADER_WITHIN), 1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:_LONGEST_HEADER]], delimiter=delimiter, skipinitialspace=True), [])
            if columns := search.fit(cells):
                return _Table(columns, number, cells, _split(path, lines, delimiter, number), delimiter)
    raise search.failure(path)


def _split(path: Path, lines: Iterator[str], delimiter: str, above: int) -> Iterator[Line]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield above + reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}: line {above + reader.line_num}: {error}; look for an unclosed quote") from None


def _open_workbook(path: Path, layouts: Sequence[Columns]) -> _Table:
    search = _HeaderSearch(layouts)
    sheets = read_sheets(path)

    def rest(lines: Iterator[Line]) -> Iterator[Line]:
        with contextlib.closing(sheets):
            yield from lines

    for sheet in sheets:
        lines = enumerate(sheet, 1)
        for number, cells in itertools.islice(lines, _HEADER_WITHIN):
            if columns := search.fit(cells):
                return _Table(columns, number, cells, rest(lines), None)
    raise search.failure(path)


def _body(path: Path, table: _Table, names: Sequence[str | None]) -> Iterator[Line]:
    width = len(table.header)
    named = max(i for i, name in enumerate(table.header) if name.strip()) + 1
    # Only in text can a delimiter inside a cell push the others along.
    may_run_on = table.delimiter is None or table.columns.is_open_ended(table.header[:named])
    read = [i for i, name in enumerate(names) if name]
    required = [i for i in read if names[i] in table.columns.required]
    for line, cells in without_footers(path, _filled_lines(table), named, read, required):
        if line == table.line + 1 and is_row_of_units(cells):
            raise InputError(f"{path}: line {line} holds units; delete it, and give the units that the manual names")
        if len(cells) > named and not may_run_on and "".join(cells[named:]).strip():
            raise InputError(
                f"{path}: line {line} has {len(cells)} cells under {named} headings; "
                "quote any cell that holds the delimiter, such as a number with a decimal comma"
            )
        yield line, cells if len(cells) == width else (cells + [""] * width)[:width]


def _filled_lines(table: _Table) -> Iterator[Line]:
    """Pass over empty rows, comments and repeats of the header."""
    header = table.header
    keys = list(map(heading_key, header))
    for line, cells in table.lines:
        # A quick look passes nearly every row. U+FEFF begins a second file that was joined to the first.
        ordinary = len(cells) == len(header) and cells[0].strip() and cells[0][0] not in "#\ufeff" and cells != header
        if not ordinary:
            filled = [i for i, cell in enumerate(cells) if cell.strip()]
            comment = filled == [0] and cells[0].startswith("#")
            if not filled or comment or list(map(heading_key, cells)) == keys:
                continue
        yield line, cells


def write_dataclasses(path: Path, kind: type, rows: Sequence[Any]) -> None:
    names = [each.name for each in dataclasses.fields(kind)]
    write_table(path, names, map(operator.attrgetter(*names), rows))
