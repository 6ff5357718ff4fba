"""What the band-ratio method finds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from host.model.channel_peaks import ChannelPeaks, peak_columns
from host.model.display import Summarised, Table, counted, data_frame, rows_as_frame
from host.model.regression import Points, Regression
from host.model.rejections import Rejection

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class RatioQ:
    """One row of `q.csv`.

    Attributes:
        ratio: The two channels, as in `CH4/CH3`.
        records: How many have both above the noise.
        q: A lower bound on the quality factor. NaN where the ratio does not fall with distance.
        q_sigma: Its standard error.
        line: log₁₀ of the ratio against S − P time in s.
    """

    ratio: str
    records: int
    q: float
    q_sigma: float
    line: Regression = field(repr=False)
    _points: Points = field(repr=False, compare=False)


@dataclass(frozen=True)
class DepthRatio:
    """One row of `depths.csv`.

    Attributes:
        event_id: The event.
        depth_km: Its depth, in km.
        ch2_over_ch1: The ratio of the two lowest channels' peaks, as the geometric mean over stations.
        expected: The ratio that the other events suggest at that depth.
        unusual: Whether it is shallow, and far richer in high frequencies than expected.
    """

    event_id: str
    depth_km: float
    ch2_over_ch1: float
    expected: float
    unusual: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class Ratios(Summarised):
    """What `band_ratios` finds.

    Attributes:
        readings: The channels' peaks, for each record.
        q: For each neighbouring pair of channels that three records have.
        depths: For each event, given six with a depth.
        rejected: The records that were left out, and why.
        warnings: Cautions, as sentences.
        profile: The instrument whose analyser was used.
    """

    readings: list[ChannelPeaks]
    q: list[RatioQ]
    depths: list[DepthRatio]
    rejected: list[Rejection]
    warnings: list[str]
    profile: Profile

    def to_dataframe(self, table: str = "q") -> "pandas.DataFrame":
        """Return one of the tables, with the columns of its CSV file. It needs the `pandas` extra.

        Args:
            table: `q`, `readings` (which is `channels.csv`), `depths` or `rejected`.
        """
        match table:
            case "q":
                return data_frame(q_columns(self.q))
            case "readings":
                return data_frame(peak_columns(self.readings))
            case "depths":
                return rows_as_frame(DepthRatio, self.depths)
            case "rejected":
                return rows_as_frame(Rejection, self.rejected)
        raise InputError(f"table {table!r} is not known; choose from q, readings, depths, rejected")

    def _summary(self) -> list[str | Table]:
        return [*overview(self), *(f"warning: {warning}" for warning in self.warnings)]


def overview(ratios: Ratios) -> list[str | Table]:
    return [headline(ratios), q_table(ratios), unusual_events(ratios)]


def headline(ratios: Ratios) -> str:
    return f"{counted(len(ratios.readings), 'record')} through {ratios.profile.name}, after Tsujiura (1966)."


def q_columns(q: Sequence[RatioQ]) -> dict[str, list[Any]]:
    return {name: [getattr(each, name) for each in q] for name in ("ratio", "records", "q", "q_sigma")}


def q_table(ratios: Ratios) -> Table:
    rows = []
    for each in ratios.q:
        q = f"{each.q:.0f} ± {each.q_sigma:.0f}" if math.isfinite(each.q) else "no loss seen"
        rows.append((each.ratio, str(each.records), q))
    return Table(("Ratio", "Records", "Q ± 1σ"), rows)


def unusual_events(ratios: Ratios) -> str:
    """A sentence, which is empty if there is no discriminant."""
    if not ratios.depths:
        return ""
    names = ", ".join(event.event_id for event in ratios.depths if event.unusual)
    return f"Shallow and unusually rich in high frequencies: {names or 'none'}."
