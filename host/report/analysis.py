"""The report of an inversion."""

import json
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from firmware_sim.settings import as_table
from host.inversion import summary
from host.inversion.result import Result
from host.measure.recordings import SKETCHED_EVENTS
from host.model.channel_view import ChannelView
from host.model.display import Table
from host.model.options import Options
from host.model.physics import radius_times_corner_m_per_s
from host.model.rejections import summarise
from host.progress import Progress
from host.report import inversion_figures, record_figures
from host.report.charts import fitted_points
from host.report.page import Fold, Item, Notes, Page, Section

if TYPE_CHECKING:
    from host.measure.recordings import Measurements


def analysis_page(
    result: Result, options: Options, measured: "Measurements | None", views: Sequence[ChannelView], progress: Progress
) -> Page:
    progress("Drawing the report", 0, 0)
    stations = sorted({residual.station for residual in result.residuals})
    lead = (
        f"{summary.headline(result)} Model: {options.inversion.model}; radius after "
        f"{options.inversion.source_model.title()}."
    )
    sections = [
        Section("Cautions", [Notes(result.warnings)] if result.warnings else []),
        Section(
            "Sources",
            [
                _sources_table(result),
                "Ranges are 95 % intervals. A blank could not be known.",
                *_scaling(result, options),
            ],
        ),
        Section("Path and site", _path(result, measured, stations)),
        Section(
            "Spectra",
            [
                draw(phase, fit)
                for phase, fit in result._fits.items()
                for draw in (inversion_figures.fits, inversion_figures.normalised)
            ],
        ),
        Section("Instrument", [*result.changes, *map(record_figures.channels_at_work, views)]),
        Section("Events", _events(result, measured, stations, progress)),
        Section("Left out", _left_out(result)),
        Section(
            "Settings", [Fold("As used; a blank is chosen from the data", [_settings(options, measured is not None)])]
        ),
    ]
    return Page("Source parameters", lead, sections)


def _sources_table(result: Result) -> Table:
    rows = [summary.source_cells(source) for source in result.sources]
    shown = [i for i, column in enumerate(zip(*rows, strict=True)) if any(column)]
    return Table([summary.SOURCE_HEADER[i] for i in shown], [[row[i] for i in shown] for row in rows], "sources.csv")


def _scaling(result: Result, options: Options) -> list[Item]:
    depths = sorted(
        d
        for fit in result._fits.values()
        for d in fit.observations.table.depth_km[:: 1 + len(fit.residual) // 999]
        if d == d
    )
    rock = options.medium.at_source(depths[len(depths) // 2] if depths else math.nan)
    constants = {
        phase: radius_times_corner_m_per_s(options.inversion.source_model, phase, rock) for phase in result.phases
    }
    items: list[Item] = (
        [inversion_figures.level_against_corner(result, constants)] if any(s.fc_hz for s in result.sources) else []
    )
    for phase in result.phases:
        if line := result.stress_against_fmax(phase):
            items.append(
                fitted_points(
                    {phase: (result._fmax_and_stress(phase), line)},
                    "fmax (Hz)",
                    "Stress drop (MPa)",
                    "xy",
                    line.describe("log Δσ", "log fmax"),
                )
            )
    return items + ([inversion_figures.p_against_s(result)] if result.corner_ratios() else [])


def _path(result: Result, measured: "Measurements | None", stations: Sequence[str]) -> list[Item]:
    items: list[Item] = [Table(summary.TERMS_HEADER, [summary.terms_cells(*pair) for pair in result.phases.items()])]
    if all(math.isfinite(terms.q.value) for terms in result.phases.values()):
        items.append(inversion_figures.quality(result))
    items += [
        inversion_figures.site_curves(phase, terms, stations) for phase, terms in result.phases.items() if terms.sites
    ]
    if measured and measured._places:
        items.append(inversion_figures.station_map(measured._events, measured._places))
    return items


def _events(result: Result, measured: "Measurements | None", stations: Sequence[str], progress: Progress) -> list[Item]:
    sketched = [m for m in measured._measured if m.sketch is not None] if measured else []
    with_traces = {m.event_id for m in sketched}
    by_size = sorted(result.sources, key=lambda s: (s.event_id not in with_traces, -(s.m0_n_m or s.omega0_m_s or 0)))
    shown = list(dict.fromkeys(source.event_id for source in by_size))[:SKETCHED_EVENTS]
    chosen = sorted(
        (source for source in result.sources if source.event_id in shown), key=lambda s: shown.index(s.event_id)
    )
    items: list[Item] = []
    if len(chosen) < len(result.sources):
        items.append(f"The {len(shown)} largest events. To draw another, analyse it alone with --terms result.json.")
    for done, source in enumerate(chosen, 1):
        traces = [m for m in sketched if (m.event_id, m.phase) == (source.event_id, source.phase)]
        size = f": Mw {source.mw:.2f}" if source.mw is not None else ""
        detail = record_figures.event_detail(source, result._fits[source.phase], traces, stations)
        items.append(Fold(f"{source.event_id}, {source.phase}{size}", [detail], open=done == 1))
        progress("Drawing the report", done, len(chosen))
    return items


def _left_out(result: Result) -> list[Item]:
    if not result.rejected:
        return []
    rows = [(r.event_id, r.station, r.phase, r.reason) for r in result.rejected]
    return [f"{summarise(result.rejected)}.", Table(("Event", "Station", "Phase", "Reason"), rows, "rejected.csv")]


def _settings(options: Options, measured: bool) -> Table:
    rows = [
        (f"{section}.{key}", json.dumps(value, ensure_ascii=False) if value not in (None, ()) else "")
        for section, table in as_table(options).items()
        for key, value in table.items()
        if measured or section != "spectra"
    ]
    return Table(("Setting", "Value"), rows)
