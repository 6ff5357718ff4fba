"""The result of an inversion."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.inversion import summary
from host.inversion.fitting.fit import Fit
from host.model.channel_view import ChannelView
from host.model.display import Summarised, Table, rows_as_frame
from host.model.events import Event
from host.model.inversion_options import InversionOptions
from host.model.measured import Measured, Sketch
from host.model.medium import Medium
from host.model.regression import Regression, regress
from host.model.rejections import Rejection, summarise
from host.model.review import Decision
from host.model.sources import Residual, Source, SourceSpectrum, Trend
from host.model.stations import Place
from host.model.terms import SharedTerms, Value

if TYPE_CHECKING:
    import obspy
    import pandas

    from host.formats.inputs import CatalogInput


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Summarised):
    """What an inversion found. It prints as a summary, and `host.figures` draws it.

    Attributes:
        sources: The parameters of each event and phase.
        phases: The terms that events share, by phase.
        residuals: How each record that was used departs from the fit.
        rejected: The records that were left out, and why.
        warnings: What was assumed, and what the data could not tell.
        changes: After a replay through an instrument, how the result differs from the direct one.
        trends: How stress drop changes with moment and depth, where enough events span them.
        source_spectra: Each source's spectrum, with no shape imposed.
        review: The decisions of the review file, if one was given.
    """

    sources: list[Source]
    phases: dict[str, SharedTerms]
    residuals: list[Residual]
    rejected: list[Rejection]
    warnings: list[str]
    changes: list[str] = field(default_factory=list)
    trends: list[Trend] = field(default_factory=list)
    source_spectra: list[SourceSpectrum] = field(default_factory=list)
    review: list[Decision] = field(default_factory=list)
    _fits: dict[str, Fit] = field(default_factory=dict)
    _flagged_fits: dict[str, Fit] = field(default_factory=dict)  # of the events that were kept out of the terms
    _options: InversionOptions = field(default_factory=InversionOptions)
    _medium: Medium = field(default_factory=Medium)
    # What earlier stages knew of the recordings, for the catalogue and the figures.
    _events: Sequence[Event] = ()
    _places: Mapping[str, Place] = field(default_factory=dict)
    _traces: Sequence[Measured] = ()
    _unused_traces: Sequence[Sketch] = ()
    _views: Sequence[ChannelView] = ()

    def to_dataframe(self, table: str = "sources") -> "pandas.DataFrame":
        """Return one of the tables, with the columns of its CSV file. It needs the `pandas` extra.

        Args:
            table: `sources`, `residuals` or `rejected`.
        """
        kinds = {"sources": Source, "residuals": Residual, "rejected": Rejection}
        if table not in kinds:
            raise InputError(f"table {table!r} is not known; choose from {', '.join(kinds)}")
        return rows_as_frame(kinds[table], getattr(self, table))

    def to_catalog(self, events: "CatalogInput | None" = None) -> "obspy.Catalog":
        """Return copies of the events, each with its new Mw and station magnitudes.

        Args:
            events: A catalogue with the origins. By default the one that was analysed; a table of band
                amplitudes has none, so its events get magnitudes alone.
        """
        from host.formats.catalogs.catalog import read_catalog
        from host.formats.catalogs.quakeml import with_magnitudes

        known = self._events
        if events is not None:
            known = read_catalog(list(events) if isinstance(events, list | tuple) else [events])
        listed = {event.id for event in known}
        unlisted = dict.fromkeys(source.event_id for source in self.sources if source.event_id not in listed)
        return with_magnitudes([*known, *map(Event, unlisted)], self.sources, self.residuals)

    def resolved_terms(self, phase: str) -> list[str]:
        """Return which of `kappa`, `curve`, `spreading`, `attenuation` and `directivity` the fit holds.

        Args:
            phase: P, S or SH.
        """
        phase = self._phase(phase)
        path = self.phases[phase].path
        return [*(path.resolved if path else ()), *(["directivity"] if self._fits[phase].model.directed else [])]

    def corner_ratios(self) -> dict[str, float]:
        """Return fc(P) / fc(S) of each event with both resolved. SH stands in where there is no S."""
        corners = {(s.event_id, s.phase): s.fc_hz for s in self.sources if s.fc_resolved and s.fc_hz}
        return {
            event: fc / shear
            for (event, phase), fc in corners.items()
            if phase == "P" and (shear := corners.get((event, "S")) or corners.get((event, "SH")))
        }

    def mean_corner_ratio(self) -> Value | None:
        """Return the mean of `corner_ratios` and its standard error, or None if there are none."""
        ratios = np.array(list(self.corner_ratios().values()))
        if not ratios.size:
            return None
        error = ratios.std(ddof=1) / math.sqrt(ratios.size) if ratios.size > 1 else math.nan
        return Value(float(ratios.mean()), float(error))

    def stress_against_fmax(self, phase: str) -> Regression | None:
        """Regress log₁₀ of stress drop in MPa on log₁₀ fmax. None with fewer than three events that have both.

        Args:
            phase: P, S or SH.
        """
        return regress(*np.log10(self._fmax_and_stress(phase)).T)

    def _fmax_and_stress(self, phase: str) -> Floats:
        own = (source for source in self.sources if source.phase == phase)
        return np.reshape([(s.fmax_hz, s.stress_drop_mpa) for s in own if s.fmax_hz and s.stress_drop_mpa], (-1, 2))

    def _view(self, phase: str) -> ChannelView | None:
        """The first of a digitizer's records that went into the fit, or else the first of any."""
        views = [view for view in self._views if view.arrival.phase == phase]
        used = {(each.event_id, each.station) for each in self.residuals if views and each.phase == phase}
        return min(views, key=lambda view: (view.arrival.event_id, view.arrival.station) not in used, default=None)

    def _phase(self, phase: str | None) -> str:
        """The phase that was asked for, or else the last."""
        if phase is None:
            return list(self.phases)[-1]
        if phase.upper() not in self.phases:
            raise InputError(f"phase {phase!r} was not inverted; choose from {', '.join(self.phases)}")
        return phase.upper()

    def _fit_of(self, event_id: str, phase: str) -> Fit:
        apart = self._flagged_fits.get(phase)
        return apart if apart and event_id in apart.observations.event_ids else self._fits[phase]

    def _stations(self) -> list[str]:
        return sorted({residual.station for residual in self.residuals})

    def _path_sentences(self) -> list[str]:
        return [summary.path_sentence(phase, self.resolved_terms(phase), self._options) for phase in self.phases]

    def _summary(self) -> list[str | Table]:
        return [*self._findings(), *(f"warning: {warning}" for warning in self.warnings)]

    def _findings(self) -> list[str | Table]:
        parts: list[str | Table] = [
            summary.headline(self.residuals, self.rejected),
            summary.sources_table(self.sources, brief=True),
            summary.ERRORS,
            "Shared terms ± 1σ, with Q(f) = q f^n:",
            summary.terms_table(self.phases),
        ]
        parts += self._path_sentences()
        if ratio := self.mean_corner_ratio():
            parts.append(f"P/S corner ratio: {ratio.value:.2f}, the mean of {len(self.corner_ratios())}.")
        for phase in self.phases:
            if line := self.stress_against_fmax(phase):
                parts.append(f"{phase}: {line.describe('log Δσ (MPa)', 'log fmax')}")
        parts += [trend.describe() for trend in self.trends]
        if self.rejected:
            parts.append(f"Left out: {summarise(self.rejected)}. See rejected.csv.")
        return [*parts, *self.changes]
