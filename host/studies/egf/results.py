"""What the spectral ratios gave, as data and as text."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.model.display import Summarised, Table, counted, rows_as_frame, significant
from host.model.regression import Regression, regress
from host.model.rejections import Rejection, summarise
from host.studies.egf.rules import EgfRules

if TYPE_CHECKING:
    import pandas

_FEWEST_FOR_TREND = 5


@dataclass(frozen=True, kw_only=True)
class EgfCorner:
    """One event's corner from one phase: a row of `egf.csv`. What cannot be known is None.

    Attributes:
        event_id: The event.
        phase: P, S or SH.
        fc_hz: The corner frequency in Hz, where it is resolved.
        fc_low_hz: The low end of its 95 % interval, or a lower bound where there is no corner.
        fc_high_hz: The high end, or an upper bound.
        pairs: How many pairs it was fitted to.
        smaller_partners: In how many of them it is the larger event.
        stations: How many stations those pairs used.
        band_low_hz: The lowest band of their stacks, in Hz.
        band_high_hz: The highest.
        misfit: The rms of the stacks about the fit, in log₁₀.
        depth_km: The catalogue's depth, in km.
        unresolved: Why there is no corner; otherwise empty.
        joint_fc_hz: The joint inversion's corner in Hz, where that is resolved.
        joint_fc_low_hz: The low end of its 95 % interval.
        joint_fc_high_hz: The high end.
        mw: The joint inversion's moment magnitude.
        stress_drop_mpa: From that moment and `fc_hz`, in MPa.
    """

    event_id: str
    phase: str
    fc_hz: float | None
    fc_low_hz: float | None
    fc_high_hz: float | None
    pairs: int
    smaller_partners: int
    stations: int
    band_low_hz: float
    band_high_hz: float
    misfit: float
    depth_km: float
    unresolved: str
    joint_fc_hz: float | None = None
    joint_fc_low_hz: float | None = None
    joint_fc_high_hz: float | None = None
    mw: float | None = None
    stress_drop_mpa: float | None = None


@dataclass(frozen=True, kw_only=True)
class EgfPair:
    """A stack that went into an event's corner: a row of `egf_pairs.csv`. A pair that serves both events has two.

    Attributes:
        event_id: The event.
        partner_id: Its partner.
        phase: P, S or SH.
        separation_km: The distance between their hypocentres, in km.
        depth_difference_km: How much deeper the partner lies, in km.
        low_band_ratio: The event's spectrum over the partner's, in the three lowest bands.
        stations: How many stations were stacked.
        band_low_hz: The stack's lowest band, in Hz.
        band_high_hz: Its highest.
        partner_fc_hz: The partner's corner in this fit, in Hz, or None if it lies outside the stack's band.
        misfit: The rms of the stack about the fit, in log₁₀.
    """

    event_id: str
    partner_id: str
    phase: str
    separation_km: float
    depth_difference_km: float
    low_band_ratio: float
    stations: int
    band_low_hz: float
    band_high_hz: float
    partner_fc_hz: float | None
    misfit: float


@dataclass(frozen=True, kw_only=True)
class EgfAgreement:
    """How one phase's corners compare with the joint inversion's, over the events that both resolve.

    Attributes:
        count: How many events those are.
        median_ratio: The median of the corner from ratios over the inversion's.
        scatter_log10: The standard deviation of log₁₀ of that ratio; NaN for one event.
        consistent: For how many of the events the two 95 % intervals overlap.
    """

    count: int
    median_ratio: float
    scatter_log10: float
    consistent: int


class RatioCurve(NamedTuple):
    """A stack and its fit, as the event over its partner."""

    partner_id: str
    frequency_hz: Floats
    observed: Floats
    fitted: Floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class EgfResult(Summarised):
    """Corners from spectral ratios. It prints as a summary, and `host.figures` draws it.

    Attributes:
        corners: One for each event and phase that has a pair.
        pairs: The stacks that each was fitted to.
        left_out: The events that have no pair and the records that were not usable, and why.
        rules: The rules that were applied.
        warnings: What could not be done.
    """

    corners: list[EgfCorner]
    pairs: list[EgfPair]
    left_out: list[Rejection]
    rules: EgfRules
    warnings: list[str]
    _curves: Mapping[tuple[str, str], list[RatioCurve]] = field(default_factory=dict)  # by event and phase

    def to_dataframe(self, table: str = "corners") -> "pandas.DataFrame":
        """Return one of the tables, with the columns of its CSV file. It needs the `pandas` extra.

        Args:
            table: `corners`, `pairs` or `left_out`.
        """
        kinds = {"corners": EgfCorner, "pairs": EgfPair, "left_out": Rejection}
        if table not in kinds:
            raise InputError(f"table {table!r} is not known; choose from {', '.join(kinds)}")
        return rows_as_frame(kinds[table], getattr(self, table))

    def agreement(self, phase: str = "S") -> EgfAgreement | None:
        """Compare the corners with the joint inversion's. None if no event has both.

        Args:
            phase: P, S or SH.
        """
        both = self._with_both(phase)
        if not len(both):
            return None
        fc, low, high, joint_fc, joint_low, joint_high = both.T
        return EgfAgreement(
            count=len(both),
            median_ratio=float(np.median(fc / joint_fc)),
            scatter_log10=float(np.log10(fc / joint_fc).std(ddof=1)) if len(both) > 1 else math.nan,
            consistent=int(np.sum((low <= joint_high) & (joint_low <= high))),
        )

    def stress_against_depth(self, phase: str = "S") -> Regression | None:
        """Regress log₁₀ of stress drop in MPa on depth in units of 10 km. None with fewer than five stress drops.

        Args:
            phase: P, S or SH.
        """
        depth_km, stress_mpa = self._depth_and_stress(phase).T
        return regress(depth_km / 10, np.log10(stress_mpa)) if len(depth_km) >= _FEWEST_FOR_TREND else None

    def _phases(self) -> list[str]:
        return list(dict.fromkeys(corner.phase for corner in self.corners))

    def _with_both(self, phase: str) -> Floats:
        """A row for each event: the corner and its interval, and then the inversion's."""
        rows = [
            (c.fc_hz, c.fc_low_hz, c.fc_high_hz, c.joint_fc_hz, c.joint_fc_low_hz, c.joint_fc_high_hz)
            for c in self.corners
            if c.phase == phase.upper() and c.fc_hz and c.joint_fc_hz
        ]
        return np.array(rows, float).reshape(-1, 6)

    def _depth_and_stress(self, phase: str) -> Floats:
        own = (corner for corner in self.corners if corner.phase == phase.upper())
        return np.reshape([(c.depth_km, c.stress_drop_mpa) for c in own if c.stress_drop_mpa], (-1, 2))

    def _summary(self) -> list[str | Table]:
        unpaired = [each for each in self.left_out if not each.station]
        return [
            headline(self),
            corners_table(self),
            *comparisons(self),
            f"Without a pair: {summarise(unpaired)}." if unpaired else "",
            *(f"warning: {warning}" for warning in self.warnings),
        ]


def headline(found: EgfResult) -> str:
    resolved = sum(corner.fc_hz is not None for corner in found.corners)
    pairs = {(pair.phase, *sorted((pair.event_id, pair.partner_id))) for pair in found.pairs}
    return (
        f"{resolved} of {counted(len(found.corners), 'corner')} resolved, from {counted(len(pairs), 'pair')}. "
        "Ranges are 95 % intervals."
    )


def comparisons(found: EgfResult) -> list[str]:
    sentences = []
    for phase in found._phases():
        if both := found.agreement(phase):
            scatter = f", with a scatter of {both.scatter_log10:.3f} in log₁₀" if both.count > 1 else ""
            sentences.append(
                f"{phase}: Over {counted(both.count, 'event')}, the corners are a median {both.median_ratio:.2f} "
                f"times the joint inversion's{scatter}. The intervals overlap for {both.consistent}."
            )
        if line := found.stress_against_depth(phase):
            sentences.append(
                f"{phase}: With the inversion's moments, log₁₀ of stress drop changes by {line.slope:+.2f} "
                f"± {line.slope_sigma:.2f} (1σ) for each 10 km of depth, over {line.count} events."
            )
    return sentences


def corners_table(found: EgfResult) -> Table:
    header = ("Event", "Phase", "Mw", "fc (Hz)", "Joint fc (Hz)", "Pairs", "Band (Hz)", "Not resolved")
    rows = [
        (
            c.event_id,
            c.phase,
            "" if c.mw is None else f"{c.mw:.2f}",
            _with_range(c.fc_hz, c.fc_low_hz, c.fc_high_hz),
            _with_range(c.joint_fc_hz, c.joint_fc_low_hz, c.joint_fc_high_hz),
            str(c.pairs),
            f"{significant(c.band_low_hz, 2)}–{significant(c.band_high_hz, 2)}",
            c.unresolved,
        )
        for c in found.corners
    ]
    return Table(header, rows, "egf.csv")


def _with_range(value: float | None, low: float | None, high: float | None) -> str:
    if low and high:
        return f"{significant(value)} ({significant(low, 2)}–{significant(high, 2)})".strip()
    if low:
        return f"> {significant(low, 2)}"
    return f"< {significant(high, 2)}" if high else ""
