"""The table of band amplitudes, in which every route meets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.model.display import Summarised, Table, counted, data_frame

if TYPE_CHECKING:
    import pandas

PHASES = ("P", "S", "SH")
REQUIRED = ("event_id", "station", "phase", "frequency_hz", "displacement_m_s", "travel_time_s")
OPTIONAL = (
    "distance_km",
    "depth_km",
    "magnitude",
    "noise_m_s",
    "noise_log_sigma",
    "band_shape",
    "azimuth_deg",
    "sensor_depth_m",
    "flags",
    "clipped",
    "origin_time",
    "event_latitude",
    "event_longitude",
)
TEXT_COLUMNS = ("event_id", "station", "phase", "band_shape", "flags", "origin_time")
# The type and blank of each column that is not a number.
_KINDS: dict[str, tuple[type, Any]] = dict.fromkeys(TEXT_COLUMNS, (object, "")) | {"clipped": (bool, False)}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Spectra(Summarised):
    """Band amplitudes: one row for each band of each record, as equal-length arrays. An unknown number is NaN.

    Args:
        columns: The attributes, by name. The first six are required, and a scalar stands for a whole column.

    Attributes:
        event_id: The event.
        station: The station.
        phase: P, S or SH.
        frequency_hz: The band's centre, in Hz.
        displacement_m_s: The Fourier displacement of the incident wave, in m·s.
        travel_time_s: In s.
        distance_km: The hypocentral distance, in km.
        depth_km: The source's depth, in km.
        magnitude: The catalogue's.
        noise_m_s: The noise, measured in the same way, in m·s.
        noise_log_sigma: The standard deviation that the noise gives to the amplitude's natural logarithm.
        band_shape: Which frequencies the band sums. Empty is a point sample.
        azimuth_deg: From the event to the station, in degrees east of north.
        sensor_depth_m: How far the sensor lies below the ground, in m.
        flags: The cross-checks that the record failed, as codes joined by `;`.
        clipped: Whether the record is to be left out as clipped.
        origin_time: The catalogue's, in ISO form and UTC, or empty.
        event_latitude: The epicentre's, in degrees north.
        event_longitude: In degrees east.

    Examples:
        >>> from host import Spectra
        >>> Spectra(
        ...     event_id="one", station="A", phase="S", frequency_hz=[1, 2], displacement_m_s=1e-7, travel_time_s=6
        ... )
        2 band amplitudes of 1 event at 1 station: S, from 1 to 2 Hz.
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
    azimuth_deg: Floats
    sensor_depth_m: Floats
    flags: NDArray[np.object_]
    clipped: NDArray[np.bool_]
    origin_time: NDArray[np.object_]
    event_latitude: Floats
    event_longitude: Floats

    def __init__(self, **columns: ArrayLike) -> None:
        if missing := [name for name in REQUIRED if name not in columns]:
            raise InputError(f"spectra need the columns {', '.join(missing)}")
        if unknown := [name for name in columns if name not in REQUIRED + OPTIONAL]:
            raise InputError(f"{', '.join(unknown)} is not a column; choose from {', '.join(OPTIONAL)}")
        size = np.size(columns["frequency_hz"])
        for name in REQUIRED + OPTIONAL:
            kind, blank = _KINDS.get(name, (float, np.nan))
            values: NDArray[Any] = np.asarray(columns.get(name, blank), kind)
            if values.shape not in ((), (size,)):
                raise InputError(f"{name} has {values.size} values and frequency_hz has {size}; make them equal")
            object.__setattr__(self, name, _read_only(values, size))

    def __len__(self) -> int:
        return len(self.frequency_hz)

    def columns(self) -> dict[str, NDArray[Any]]:
        """Return the columns by name."""
        return {name: getattr(self, name) for name in REQUIRED + OPTIONAL}

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return the table with the columns of `spectra.csv`. It needs the `pandas` extra."""
        return data_frame({name: column.copy() for name, column in self.columns().items()})

    def _summary(self) -> list[str | Table]:
        if not len(self):
            return ["No band amplitudes."]
        events, stations = counted(len(set(self.event_id)), "event"), counted(len(set(self.station)), "station")
        phases = " and ".join(dict.fromkeys(self.phase))
        band = f"{self.frequency_hz.min():.3g} to {self.frequency_hz.max():.3g} Hz"
        return [f"{counted(len(self), 'band amplitude')} of {events} at {stations}: {phases}, from {band}."]

    def select(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        """Return some of the rows.

        Args:
            rows: A mask, or their places.
        """
        # A column that was given as one value stays so, and takes no memory.
        columns = {
            name: column[rows] if column.strides[0] or not len(self) else column[0]
            for name, column in self.columns().items()
        }
        return type(self)(**columns | {"frequency_hz": self.frequency_hz[rows]})

    @classmethod
    def join(cls, parts: Iterable["Spectra"]) -> Self:
        """Return the rows of several tables as one.

        Args:
            parts: The tables.
        """
        tables = [part.columns() for part in parts]
        if not tables:
            return cls(**{name: [] for name in REQUIRED})
        return cls(**{name: _joined(name, tables) for name in tables[0]})


def _read_only(values: NDArray[Any], size: int) -> NDArray[Any]:
    if not values.ndim:
        return np.broadcast_to(values, size)
    view = values.view()  # which is much quicker than broadcasting
    view.flags.writeable = False
    return view


def _joined(name: str, tables: Sequence[dict[str, NDArray[Any]]]) -> Any:
    """One column of several tables. If it has one value throughout it is given as that, and so takes no memory."""
    column = np.concatenate([table[name] for table in tables])
    if name == "frequency_hz" or not len(column):  # this one gives the length
        return column
    same = np.isnan(column) if column.dtype == float and np.isnan(column[0]) else column == column[0]
    return column[0] if same.all() else column


def factorise(values: Sequence[Any] | NDArray[Any]) -> tuple[list[Any], NDArray[np.intp]]:
    """Return the distinct values in order of appearance, and each value's place among them."""
    if (
        isinstance(values, np.ndarray) and len(values) > 1
    ):  # a table's names come in runs, so each run is looked up once
        starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
        distinct, of_runs = factorise(list(values[starts]))
        return distinct, np.repeat(of_runs, np.diff(starts, append=len(values)))
    places = {value: i for i, value in enumerate(dict.fromkeys(values))}
    return list(places), np.fromiter(map(places.__getitem__, values), np.intp, len(values))
