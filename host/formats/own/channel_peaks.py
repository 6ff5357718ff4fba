"""`channels.csv`: the peaks of an analyser's channels as a file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from firmware_sim.errors import InputError, warn
from host.formats.tables.rows import read_table, write_table
from host.model.channel_peaks import ChannelPeaks, peak_columns, peak_names


def read_channel_peaks(path: Path, channels: int) -> list[ChannelPeaks]:
    names = peak_names(channels)
    readings: list[ChannelPeaks] = []
    for rows in read_table(path, ("event_id",), ("station", "s_minus_p_s", "depth_km", *names)):
        peaks = np.column_stack([rows.within(name, 1e-30, 1e30, ", or empty") for name in names])
        lags = rows.within("s_minus_p_s", 0, 2000).tolist()
        depths = rows.within("depth_km", -10, 800).tolist()
        readings += map(ChannelPeaks, rows.text("event_id", required=True), rows.text("station"), lags, depths, peaks)
    readings = [reading for reading in readings if np.isfinite(reading.peaks_m_per_s).any()]
    # A sum of peaks means nothing, so such a row is a footer here even if it does not add up.
    if totals := [reading for reading in readings if reading.event_id.lower() == "total"]:
        warn(f"{path}: the row called {totals[0].event_id} was taken for a footer, and not read")
        readings = [reading for reading in readings if reading.event_id.lower() != "total"]
    if not readings:
        raise InputError(f"{path}: holds no amplitudes; give columns such as {', '.join(peak_names(2))}")
    return readings


def write_channel_peaks(path: Path, readings: Sequence[ChannelPeaks]) -> None:
    columns = peak_columns(readings)
    write_table(path, list(columns), zip(*columns.values(), strict=True))
