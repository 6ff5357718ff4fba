"""What an analyser's channels make of one record."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host.arrays import Floats

TRACE_DECIMATION = 2


@dataclass(frozen=True, eq=False)
class ChannelPeaks:
    """One row of `channels.csv`.

    Attributes:
        event_id: The event.
        station: The station.
        s_minus_p_s: The time from P to S, in s.
        depth_km: The source's depth, in km.
        peaks_m_per_s: The P group's largest ground velocity in each channel, in m/s. NaN where it is lost in the noise.
        traces: The vertical and then each channel, in counts at half the instrument's rate, from 4 s before the
            window. None for a row that was read from a table.
    """

    event_id: str
    station: str
    s_minus_p_s: float
    depth_km: float
    peaks_m_per_s: Floats
    traces: NDArray[np.int32] | None = field(default=None, repr=False)


def peak_names(channels: int) -> list[str]:
    return [f"ch{number}_m_per_s" for number in range(1, channels + 1)]


def peak_columns(readings: Sequence[ChannelPeaks]) -> dict[str, Any]:
    """The columns of `channels.csv`, for one reading or more."""
    columns: dict[str, Any] = {}
    for name in ("event_id", "station", "s_minus_p_s", "depth_km"):
        columns[name] = [getattr(reading, name) for reading in readings]
    by_channel = np.transpose([reading.peaks_m_per_s for reading in readings])
    return columns | dict(zip(peak_names(len(by_channel)), by_channel, strict=True))
