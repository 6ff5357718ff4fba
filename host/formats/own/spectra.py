"""`spectra.csv`: the table of band amplitudes as a file."""

from pathlib import Path
from typing import Any

import numpy as np

from firmware_sim.errors import InputError
from host.formats.files import PathLike
from host.formats.tables.rows import Rows, read_table, write_table
from host.model.band_shapes import parse_shape
from host.model.spectra import OPTIONAL, PHASES, REQUIRED, TEXT_COLUMNS, Spectra, factorise

# Inclusive limits, wide enough for laboratory and teleseismic work.
_LIMITS = {
    "frequency_hz": (1e-5, 1e8),
    "displacement_m_s": (0, 1e20),
    "travel_time_s": (0, 1e4),
    "distance_km": (1e-9, 21_000),
    "depth_km": (-10, 800),
    "magnitude": (-10, 10),
    "azimuth_deg": (-360, 360),
    "sensor_depth_m": (0, 15_000),
    "event_latitude": (-90, 90),
    "event_longitude": (-360, 360),
    "noise_m_s": (0, 1e20),
    "noise_log_sigma": (0, 1e20),
}


def read_spectra(path: PathLike) -> Spectra:
    """Read a table of band amplitudes.

    Args:
        path: A `spectra.csv`.
    """
    return Spectra.join(map(_checked, read_table(Path(path), REQUIRED, OPTIONAL)))


def write_spectra_table(path: Path, spectra: Spectra) -> None:
    columns = spectra.columns()
    if not spectra.clipped.any():
        del columns["clipped"]
    if not np.any(spectra.flags != ""):
        del columns["flags"]
    if not np.any(spectra.sensor_depth_m > 0):
        del columns["sensor_depth_m"]
    if not np.any(spectra.origin_time != ""):
        del columns["origin_time"]
    if np.isnan(spectra.event_latitude).all():
        del columns["event_latitude"], columns["event_longitude"]
    write_table(path, list(columns), zip(*columns.values(), strict=True))


def _checked(rows: Rows) -> Spectra:
    columns: dict[str, Any] = {name: rows.text(name, required=name in REQUIRED) for name in TEXT_COLUMNS}
    labels, index = factorise(columns["phase"])
    rows.require("phase", np.array([label.upper() in PHASES for label in labels])[index], "write P, S or SH")
    columns["phase"] = np.array([label.upper() for label in labels], object)[index]
    for shape in set(columns["band_shape"]):
        try:
            parse_shape(shape)
        except InputError as error:
            raise rows.error(columns["band_shape"].index(shape), "band_shape", str(error)) from None
    for name, (low, high) in _LIMITS.items():
        values = columns[name] = rows.numbers(name)
        good = (values >= low) & (values <= high) | np.isnan(values) & (name != "frequency_hz")
        rows.require(name, good, f"it must be from {low:g} to {high:g}, in the unit that its heading names")
    return Spectra(**columns, clipped=rows.flags("clipped"))
