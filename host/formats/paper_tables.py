"""The papers' tables, which the package carries in their printed units."""

from pathlib import Path
from typing import Any

import numpy as np


def printed_table(name: str) -> dict[str, Any]:
    """Return the columns by name. An empty number is NaN."""
    lines = (Path(__file__).with_name("tables_of_papers") / f"{name}.csv").read_text(encoding="utf-8").splitlines()[1:]
    header, *rows = (line.split(",") for line in lines)
    table = {}
    for column, *cells in zip(header, *rows, strict=True):
        try:
            table[column] = np.array([cell or "nan" for cell in cells], float)
        except ValueError:
            table[column] = np.array(cells, object)
    return table
