"""CSV tables: read as people and spreadsheets save them, and written so that text stays text."""

import csv
import dataclasses
import itertools
import operator
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.errors import InputError
from firmware_sim.text import read_text
from host.arrays import Floats
from host.formats.cells import EMPTY, cell_number, cell_text, decimal_mark, format_cell
from host.formats.files import replacing

MAX_TABLE_BYTES = 1_000_000_000
_HEADER_WITHIN = 50  # lines
_CHUNK_ROWS = 20_000
_DELIMITERS = ",;\t|"
_TRUTH = {"true": True, "yes": True, "y": True, "1": True, "false": False, "no": False, "n": False, "0": False}
_LONGEST_HEADER = 100_000  # characters
_QUOTED = 60  # characters of a cell, in a message


@dataclass
class Rows:
    """A run of rows from one table, by column."""

    path: Path
    lines: list[int]
    cells: dict[str, Sequence[str]]
    decimal: str | None  # the decimal mark, where the file shows which it uses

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
    """Yield the named columns, a run of rows at a time.

    The header is the first line that names every required column, in any letter case and with any
    common delimiter. Lines above it, empty rows, comments and repeats of the header are passed over.
    """
    text = read_text(path, max_bytes=MAX_TABLE_BYTES)
    spellings = {_key(name): name for name in (*required, *optional)}
    spellings |= {_key(alias): name for alias, name in (aliases or {}).items()}
    lines = (match.group() for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    above, delimiter, header = _find_header(path, lines, required, spellings)
    names = [spellings.get(_key(cell)) for cell in header]
    for name in filter(None, names):
        if names.count(name) > 1:
            raise InputError(f"{path}: line {above}: two columns stand for {name}; remove or rename one")
    rows = _body(path, csv.reader(lines, delimiter=delimiter, skipinitialspace=True), above, header)
    decimal = None
    while chunk := list(itertools.islice(rows, _CHUNK_ROWS)):
        columns = zip(*(cells for _, cells in chunk), strict=True)
        cells: dict[str, Sequence[str]] = {n: column for n, column in zip(names, columns, strict=True) if n}
        decimal = decimal or decimal_mark(cells.values(), delimiter)
        yield Rows(path, [line for line, _ in chunk], cells, decimal)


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


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def _find_header(
    path: Path, lines: Iterator[str], required: Sequence[str], spellings: Mapping[str, str]
) -> tuple[int, str, list[str]]:
    missing = list(required)
    for number, line in enumerate(itertools.islice(lines, _HEADER_WITHIN), 1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:_LONGEST_HEADER]], delimiter=delimiter, skipinitialspace=True), [])
            named = {spellings.get(_key(cell)) for cell in cells}
            absent = [name for name in required if name not in named]
            if not absent:
                return number, delimiter, cells
            missing = min(missing, absent, key=len)
    raise InputError(f"{path}: no column {', '.join(missing)}; the table needs a header row with {', '.join(required)}")


def _body(path: Path, reader: Any, above: int, header: list[str]) -> Iterator[tuple[int, list[str]]]:
    width = len(header)
    named = max(i for i, name in enumerate(header) if name.strip()) + 1
    try:
        for cells in reader:
            line = above + reader.line_num
            # A quick look passes nearly every row. U+FEFF begins a second file that was joined to the first.
            ordinary = len(cells) == width and cells[0].strip() and cells[0][0] not in "#\ufeff" and cells != header
            if not ordinary:
                filled = [i for i, cell in enumerate(cells) if cell.strip()]
                comment = filled == [0] and cells[0].startswith("#")
                if not filled or comment or list(map(_key, cells)) == list(map(_key, header)):
                    continue
                if filled[-1] >= named:
                    raise InputError(
                        f"{path}: line {line} has {len(cells)} cells under {named} headings; "
                        "quote any cell that holds the delimiter, such as a number with a decimal comma"
                    )
                cells = (cells + [""] * width)[:width]
            yield line, cells
    except csv.Error as error:
        raise InputError(f"{path}: line {above + reader.line_num}: {error}; look for an unclosed quote") from None


def write_dataclasses(path: Path, kind: type, rows: Sequence[Any]) -> None:
    names = [field.name for field in dataclasses.fields(kind)]
    write_table(path, names, map(operator.attrgetter(*names), rows))
