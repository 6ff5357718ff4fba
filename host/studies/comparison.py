"""What changes when recordings go through an instrument instead of being analysed directly."""

import math
from dataclasses import dataclass

import numpy as np

from host.inversion.result import Result
from host.model.rejections import Rejection, summarise


@dataclass(frozen=True)
class Shift:
    """One row of `comparison.csv`: the instrument's value less, or over, the direct one."""

    event_id: str
    phase: str
    direct_stations: int
    stations: int
    mw_shift: float
    fc_ratio: float
    stress_drop_ratio: float


@dataclass(frozen=True)
class Comparison:
    shifts: list[Shift]
    lost: list[Rejection]  # records that the direct analysis used
    direct: Result
    through: Result

    def sentences(self) -> list[str]:
        events = sum(shift.stations == 0 for shift in self.shifts)
        causes = f" ({summarise(self.lost)})" if self.lost else ""
        said = [
            f"Against the direct analysis, the instrument loses {len(self.lost)} of {len(self.direct.residuals)} "
            f"records{causes} and {events} of {len(self.shifts)} sources."
        ]
        for phase, terms in self.through.phases.items():
            columns = (
                np.array([(s.mw_shift, s.fc_ratio, s.stress_drop_ratio) for s in self.shifts if s.phase == phase])
                .reshape(-1, 3)
                .T
            )
            forms = ("Mw by {:+.2f}", "fc by a factor of {:.2f}", "stress drop by a factor of {:.2f}")
            parts = [
                form.format(np.nanmedian(column))
                for form, column in zip(forms, columns, strict=True)
                if np.isfinite(column).any()
            ]
            if (direct := self.direct.phases.get(phase)) and math.isfinite(direct.q.value):
                before, after = (float(each.q_at(terms.reference_hz)[0]) for each in (direct, terms))
                parts.append(f"Q at {terms.reference_hz:.3g} Hz from {before:.0f} to {after:.0f}")
            said += [f"For {phase} it shifts {', '.join(parts)} (medians)."] * bool(parts)
        return said


def compare(direct: Result, through: Result) -> Comparison:
    replayed = {(source.event_id, source.phase): source for source in through.sources}
    shifts = []
    for source in direct.sources:
        other = replayed.get((source.event_id, source.phase))
        before, after = (
            np.array([s.mw, s.fc_hz if s.fc_resolved else None, s.stress_drop_mpa] if s else [None] * 3, float)
            for s in (source, other)
        )
        changes = after[0] - before[0], *(after[1:] / before[1:])
        shifts.append(
            Shift(source.event_id, source.phase, source.stations, other.stations if other else 0, *map(float, changes))
        )
    used, kept = ({(r.event_id, r.station, r.phase) for r in result.residuals} for result in (direct, through))
    lost = {key: r for r in reversed(through.rejected) if (key := (r.event_id, r.station, r.phase)) in used - kept}
    return Comparison(shifts, list(lost.values())[::-1], direct, through)
