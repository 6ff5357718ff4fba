"""The table of band amplitudes, in which every route meets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_sim.errors import InputError
from host.arrays import Floats

PHASES = ("P", "S", "SH")
REQUIRED = ("event_id", "station", "phase", "frequency_hz", "displacement_m_s", "travel_time_s")
OPTIONAL = ("distance_km", "depth_km", "magnitude", "noise_m_s", "noise_log_sigma", "band_shape", "clipped")
_TEXT = ("event_id", "station", "phase", "band_shape")


@dataclass(frozen=True, init=False, eq=False)
class Spectra:
    """One row for each band of each record, as equal-length arrays. An unknown number is NaN.

    The columns are those of `spectra.csv`. A scalar stands for a whole column.
    """

    event_id: NDArray[np.object_]
    station: NDArray[np.object_]
    phase: NDArray[np.object_]
    frequency_hz: Floats
    displacement_m_s: Floats
    travel_time_s: Floats
    distance_km: Floats
    depth_km: Floats
    magnitude: Floats
    noise_m_s: Floats
    noise_log_sigma: Floats
    band_shape: NDArray[np.object_]
    clipped: NDArray[np.bool_]

    def __init__(self, **columns: ArrayLike) -> None:
        if missing := [name for name in REQUIRED if name not in columns]:
            raise InputError(f"spectra need the columns {', '.join(missing)}")
        if unknown := [name for name in columns if name not in REQUIRED + OPTIONAL]:
            raise InputError(f"{', '.join(unknown)} is not a column; choose from {', '.join(OPTIONAL)}")
        size = np.size(columns["frequency_hz"])
        for name in REQUIRED + OPTIONAL:
            kind, blank = (object, "") if name in _TEXT else (bool, False) if name == "clipped" else (float, np.nan)
            values = np.asarray(columns.get(name, blank), kind)
            if values.shape not in ((), (size,)):
                raise InputError(f"{name} has {values.size} values and frequency_hz has {size}; make them equal")
            object.__setattr__(self, name, np.broadcast_to(values, size))

    def __len__(self) -> int:
        return len(self.frequency_hz)

    def columns(self) -> dict[str, NDArray[Any]]:
        """The columns by name, as `pandas.DataFrame` takes them."""
        return {name: getattr(self, name) for name in REQUIRED + OPTIONAL}

    def select(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return type(self)(**{name: column[rows] for name, column in self.columns().items()})

    @classmethod
    def join(cls, parts: Iterable["Spectra"]) -> Self:
        tables = [part.columns() for part in parts]
        if not tables:
            return cls(**{name: [] for name in REQUIRED})
        return cls(**{name: np.concatenate([table[name] for table in tables]) for name in tables[0]})


def factorise(values: Sequence[Any] | NDArray[Any]) -> tuple[list[Any], NDArray[np.intp]]:
    """Return the distinct values in order of appearance, and each value's place among them."""
    places = {value: i for i, value in enumerate(dict.fromkeys(values))}
    return list(places), np.fromiter(map(places.__getitem__, values), np.intp, len(values))
