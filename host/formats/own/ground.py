"""What a user knows of the ground: tables of amplification, and of Vs30."""

from pathlib import Path

import numpy as np

from firmware_sim.errors import InputError
from host.formats.files import PathLike
from host.formats.tables.rows import Rows, read_table
from host.model.terms import ANY_STATION, SiteCurve

_STATION = {"sta": "station", "station_code": "station", "net": "network"}
_CURVE = {"frequency": "frequency_hz", "freq": "frequency_hz", "f": "frequency_hz", "amp": "amplification"}
_VS30 = {"vs30": "vs30_m_per_s", "vs30_m_s": "vs30_m_per_s"}


def read_amplification(path: PathLike, phase: str) -> dict[str, SiteCurve]:
    """Curves by station, for one phase. Rows with no station make the curve of all the others."""
    points: dict[str, dict[float, float]] = {}
    columns = ("frequency_hz", "amplification"), ("station", "network", "phase")
    for rows in read_table(Path(path), *columns, _STATION | _CURVE):
        frequencies = rows.within("frequency_hz", 1e-5, 1e8)
        factors = rows.within("amplification", 1e-3, 1e3, ", as a factor on amplitude and not in dB")
        rows.require("frequency_hz", np.isfinite(frequencies), "fill it in or delete the row")
        rows.require("amplification", np.isfinite(factors), "fill it in or delete the row")
        cells = zip(_stations(rows), rows.text("phase"), frequencies.tolist(), factors.tolist(), strict=True)
        for row, (station, own_phase, f, factor) in enumerate(cells):
            if own_phase.upper() in ("", phase) and points.setdefault(station, {}).setdefault(f, factor) != factor:
                raise rows.error(row, "frequency_hz", "it has another amplification above; keep one")
    if not points:
        raise InputError(f"{path}: holds no curve for {phase}; add rows of frequency_hz and amplification")
    curves = {station: np.array(sorted(curve.items())).T for station, curve in points.items()}
    return {station: SiteCurve(f, factors, np.zeros(len(f))) for station, (f, factors) in curves.items()}


def read_vs30(path: PathLike) -> dict[str, float]:
    """Vs30 in m/s, by station. A station whose cell is empty is left out."""
    found: dict[str, float] = {}
    for rows in read_table(Path(path), ("station", "vs30_m_per_s"), ("network",), _STATION | _VS30):
        rows.text("station", required=True)
        velocities = rows.within("vs30_m_per_s", 50, 5000, ", in m/s").tolist()
        for row, (station, vs30) in enumerate(zip(_stations(rows), velocities, strict=True)):
            if np.isfinite(vs30) and found.setdefault(station, vs30) != vs30:
                raise rows.error(row, "station", "it has another Vs30 above; keep one")
    if not found:
        raise InputError(f"{path}: holds no Vs30; add rows of station and vs30_m_per_s")
    return found


def _stations(rows: Rows) -> list[str]:
    pairs = zip(rows.text("network"), rows.text("station"), strict=True)
    return [
        f"{network}.{station}".upper() if network and station and "." not in station else station.upper() or ANY_STATION
        for network, station in pairs
    ]
