"""The papers' tables, which the package carries in their printed units."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

_FOLDER = Path(__file__).with_name("tables_of_papers")


def printed_table(name: str) -> dict[str, Any]:
    """Return the columns by name. An empty number is NaN."""
    _credit, *lines = (_FOLDER / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    table = {}
    for column, *cells in zip(*csv.reader(lines), strict=True):
        try:
            table[column] = np.array([cell or "nan" for cell in cells], float)
        except ValueError:
            table[column] = np.array(cells, object)
    return table
