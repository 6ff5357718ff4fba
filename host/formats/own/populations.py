"""A table of magnitudes and hypocentral distances."""

from pathlib import Path

import numpy as np

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.formats.tables.rows import read_table

_COLUMNS = ("magnitude", "distance_km")
_ALIASES = dict.fromkeys(("mw", "mag", "ml"), "magnitude")


def read_population(path: Path) -> Floats:
    """A row for each event: its magnitude, and its distance in km. An empty cell is NaN."""
    try:
        tables = list(read_table(path, _COLUMNS, aliases=_ALIASES))
    except InputError as error:
        raise InputError(f"{error}. For a catalogue of epicentres, give --site LAT,LON") from None
    rows = [row for table in tables for row in zip(*map(table.numbers, _COLUMNS), strict=True)]
    return np.reshape(rows, (-1, len(_COLUMNS)))
