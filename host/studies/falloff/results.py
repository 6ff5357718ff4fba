"""What the fall-off method finds."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from firmware_sim.errors import InputError
from host.model.display import Summarised, Table, rows_as_frame, significant
from host.model.regression import Regression
from host.model.rejections import Rejection
from host.model.spectra import Spectra

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Slope:
    """One row of `slopes.csv`.

    Attributes:
        event_id: The event.
        station: The station.
        phase: P, S or SH.
        travel_time_s: In s.
        apparent_fall_off: γ′, where displacement goes as f^−γ′ across the band.
    """

    event_id: str
    station: str
    phase: str
    travel_time_s: float
    apparent_fall_off: float


@dataclass(frozen=True)
class StationQ:
    """One row of `q.csv`.

    Attributes:
        station: The station.
        phase: P, S or SH.
        records: How many slopes were used.
        q: The quality factor. NaN where the spectra fall no faster than the source is assumed to.
        q_sigma: Its standard error. NaN for a single record.
    """

    station: str
    phase: str
    records: int
    q: float
    q_sigma: float


@dataclass(frozen=True)
class Average:
    """One row of `averages.csv`. What is not known is NaN.

    Attributes:
        event_id: The event.
        phase: P, S or SH.
        stations: How many were fitted.
        m0_n_m: Their mean seismic moment, in N·m.
        mw: The moment magnitude of that mean.
        fc_hz: The mean of the corners that were resolved, in Hz.
        radius_m: The mean source radius, in m.
        stress_drop_mpa: From the mean moment and radius, in MPa.
        duration_magnitude: From the median duration of the event's recordings.
    """

    event_id: str
    phase: str
    stations: int
    m0_n_m: float
    mw: float
    fc_hz: float
    radius_m: float
    stress_drop_mpa: float
    duration_magnitude: float


@dataclass(frozen=True, kw_only=True, repr=False)
class FallOff(Summarised):
    """What `fall_off` finds.

    Attributes:
        slopes: Of each record that has signal across the band.
        q: For each station and phase.
        averages: For each event and phase.
        moment_on_magnitude: log₁₀ of the moment in N·m against duration magnitude, given three events with both.
        rejected: The records that were left out, and why.
        warnings: Cautions, as sentences.
        band_hz: The frequencies between which the slopes were taken, in Hz.
        spectra: The band amplitudes behind it all.
    """

    slopes: list[Slope]
    q: list[StationQ]
    averages: list[Average]
    moment_on_magnitude: Regression | None
    rejected: list[Rejection]
    warnings: list[str]
    band_hz: tuple[float, float]
    spectra: Spectra

    def to_dataframe(self, table: str = "averages") -> "pandas.DataFrame":
        """Return one of the tables, with the columns of its CSV file. It needs the `pandas` extra.

        Args:
            table: `averages`, `q`, `slopes` or `rejected`.
        """
        kinds = {"averages": Average, "q": StationQ, "slopes": Slope, "rejected": Rejection}
        if table not in kinds:
            raise InputError(f"table {table!r} is not known; choose from {', '.join(kinds)}")
        return rows_as_frame(kinds[table], getattr(self, table))

    def _summary(self) -> list[str | Table]:
        return [*overview(self), *(f"warning: {warning}" for warning in self.warnings)]


def overview(found: FallOff) -> list[str | Table]:
    parts: list[str | Table] = [q_table(found), averages_table(found)]
    if found.moment_on_magnitude:
        parts.append(found.moment_on_magnitude.describe("log M0 (N·m)", "m"))
    return parts


def q_table(found: FallOff) -> Table:
    rows = [(each.station, each.phase, str(each.records), _q_text(each)) for each in found.q]
    return Table(("Station", "Phase", "Records", "Q ± 1σ"), rows, "q.csv")


def averages_table(found: FallOff) -> Table:
    rows = []
    for each in found.averages:
        numbers = each.mw, each.fc_hz, each.radius_m, each.stress_drop_mpa, each.duration_magnitude
        rows.append((each.event_id, each.phase, str(each.stations), *map(significant, numbers)))
    header = "Event", "Phase", "Stations", "Mw", "fc (Hz)", "Radius (m)", "Stress drop (MPa)", "Duration magnitude"
    return Table(header, rows, "averages.csv")


def _q_text(station: StationQ) -> str:
    if not math.isfinite(station.q):
        return "no loss seen"
    if not math.isfinite(station.q_sigma):
        return significant(station.q)
    return f"{significant(station.q)} ± {significant(station.q_sigma, 2)}"
