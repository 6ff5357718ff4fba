"""Results as text, HTML and data frames, for terminals, notebooks and reports alike."""

import dataclasses
import html
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas

ROWS_SHOWN = 40


@dataclasses.dataclass(frozen=True)
class Table:
    """Cells that are ready to be read."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    file: str = ""  # that holds every row

    def without_empty_columns(self) -> "Table":
        filled = [i for i in range(len(self.header)) if any(row[i] for row in self.rows)]
        return Table([self.header[i] for i in filled], [[row[i] for i in filled] for row in self.rows], self.file)

    def as_text(self) -> str:
        """Aligned columns. Nothing is cut, however narrow the terminal."""
        table = self.without_empty_columns()
        widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
        rule = ["-" * width for width in widths]
        lines = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in (table.header, rule, *table.rows)]
        return "\n".join(lines) if widths else ""

    def as_html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        table = self.without_empty_columns()
        body = "".join(line("td", row) for row in table.rows)
        return f"<table><thead>{line('th', table.header)}</thead><tbody>{body}</tbody></table>"


class Summarised:
    """A result that prints as sentences and tables. A dataclass needs `repr=False` to keep this."""

    def _summary(self) -> list[str | Table]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return summary_text(self._summary())

    def _repr_html_(self) -> str:
        parts = _shortened(self._summary())
        return "\n".join(part.as_html() if isinstance(part, Table) else f"<p>{html.escape(part)}</p>" for part in parts)


def summary_text(parts: Sequence[str | Table]) -> str:
    """Sentences on lines of their own, and tables set off by empty lines."""
    texts = [f"\n{part.as_text()}\n" if isinstance(part, Table) else part for part in _shortened(parts)]
    return "\n".join(texts).replace("\n\n\n", "\n\n").strip("\n")


def _shortened(parts: Sequence[str | Table]) -> list[str | Table]:
    """The parts that hold something, with long tables cut."""
    shown: list[str | Table] = []
    for part in parts:
        if isinstance(part, Table) and len(part.rows) > ROWS_SHOWN:
            where = f" in {part.file}" if part.file else ""
            shown.append(Table(part.header, part.rows[:ROWS_SHOWN]))
            shown.append(f"… and {len(part.rows) - ROWS_SHOWN} more{where}.")
        elif part.rows if isinstance(part, Table) else part:
            shown.append(part)
    return shown


def data_frame(columns: Mapping[str, Any]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        from firmware_sim.errors import SeisrigError  # not above, since the help imports this module

        raise SeisrigError(
            "a data frame needs pandas; install seisrig with its extra, as in pip install '.[pandas]'"
        ) from None
    return pandas.DataFrame(columns)


def rows_as_frame(kind: type, rows: Sequence[Any]) -> "pandas.DataFrame":
    """A column for each public field of the dataclass `kind`. None becomes NaN."""
    names = [field.name for field in dataclasses.fields(kind) if not field.name.startswith("_")]
    columns = {name: [getattr(row, name) for row in rows] for name in names}
    return data_frame({name: [math.nan if cell is None else cell for cell in cells] for name, cells in columns.items()})


def some_of(names: Sequence[str], most: int = 3) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def significant(value: float | None, digits: int = 3) -> str:
    """A number to so many significant figures, without an exponent unless it is very large or small."""
    if value is None or not math.isfinite(value):
        return ""
    if value and not 1e-3 <= abs(value) < 1e6:
        return f"{value:.{digits - 1}e}"
    places = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}")) or 1))
    return f"{round(value, places):.{max(places, 0)}f}"
