"""`rejected.csv`: the records that were left out."""

from collections.abc import Iterable
from dataclasses import astuple, fields
from pathlib import Path

from host.formats.tables.rows import read_table, write_table
from host.model.rejections import Rejection

_COLUMNS = [field.name for field in fields(Rejection)]


def write_rejections(path: Path, rejections: Iterable[Rejection]) -> None:
    write_table(path, _COLUMNS, map(astuple, rejections))


def read_rejections(path: Path) -> list[Rejection]:
    return [
        Rejection(*row) for rows in read_table(path, _COLUMNS) for row in zip(*map(rows.text, _COLUMNS), strict=True)
    ]
