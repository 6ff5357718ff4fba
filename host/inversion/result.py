"""The result of an inversion."""

import math
from dataclasses import dataclass, field

import numpy as np

from host.arrays import Floats
from host.inversion.fit import Fit
from host.model.regression import Regression, regress
from host.model.rejections import Rejection
from host.model.sources import Residual, Source
from host.model.terms import SharedTerms, Value


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    sources: list[Source]
    phases: dict[str, SharedTerms]
    residuals: list[Residual]
    rejected: list[Rejection]
    warnings: list[str]
    changes: list[str] = field(default_factory=list)  # through an instrument: how it differs from direct
    _fits: dict[str, Fit] = field(repr=False)

    def corner_ratios(self) -> dict[str, float]:
        """fc(P) / fc(S) of each event with both resolved. SH stands in where there is no S."""
        corners = {(s.event_id, s.phase): s.fc_hz for s in self.sources if s.fc_resolved and s.fc_hz}
        return {
            event: fc / shear
            for (event, phase), fc in corners.items()
            if phase == "P" and (shear := corners.get((event, "S")) or corners.get((event, "SH")))
        }

    def stress_against_fmax(self, phase: str) -> Regression | None:
        """log₁₀ of stress drop in MPa against log₁₀ fmax. None with fewer than three events that have both."""
        return regress(*np.log10(self._fmax_and_stress(phase)).T)

    def _fmax_and_stress(self, phase: str) -> Floats:
        pairs = [
            (s.fmax_hz, s.stress_drop_mpa) for s in self.sources if s.phase == phase and s.fmax_hz and s.stress_drop_mpa
        ]
        return np.reshape(pairs, (-1, 2))

    def mean_corner_ratio(self) -> Value | None:
        """The mean of `corner_ratios` and its standard error, or None if there are none."""
        ratios = np.array(list(self.corner_ratios().values()))
        if not ratios.size:
            return None
        error = ratios.std(ddof=1) / math.sqrt(ratios.size) if ratios.size > 1 else math.nan
        return Value(float(ratios.mean()), float(error))
