"""The report of an inversion."""

import json
import math
from collections.abc import Mapping
from typing import Any

from host.inversion import summary
from host.inversion.result import Result
from host.measure.planning import SKETCHED_EVENTS
from host.model.display import Table
from host.model.rejections import summarise
from host.model.sources import Source
from host.progress import Progress
from host.report.figures import checks, path, records, sources
from host.report.page import Fold, Item, Notes, Page, Section, picture

_STAGE = "Drawing the report"


def analysis_page(result: Result, settings: Mapping[str, Mapping[str, Any]], progress: Progress) -> Page:
    progress(_STAGE, 0, 0)
    lead = (
        f"{summary.headline(result.residuals, result.rejected)} "
        f"Model: {result._options.model}; radius after {result._options.source_model.title()}."
    )
    sections = [
        Section("Cautions", [Notes(result.warnings)] if result.warnings else []),
        Section("Sources", _sources(result)),
        Section("Path and site", _path(result)),
        Section("Spectra", _spectra(result)),
        Section("Instrument", _instrument(result)),
        Section("Events", _events(result, progress)),
        Section("Left out", _left_out(result)),
        Section("Settings", [Fold("As used; a blank is chosen from the data", [_settings(settings)])]),
    ]
    return Page("Source parameters", lead, sections)


def _sources(result: Result) -> list[Item]:
    items: list[Item] = [summary.sources_table(result.sources), f"{summary.ERRORS} A blank could not be known."]
    if any(source.fc_hz for source in result.sources):
        items.append(picture(sources.corner_against_moment(result)))
    for phase in result.phases:
        if any(trend.phase == phase for trend in result.trends):
            items.append(picture(checks.stress_trends(result, phase)))
        if result.stress_against_fmax(phase):
            items.append(picture(sources.stress_against_fmax(result, phase)))
    if result.corner_ratios():
        items.append(picture(sources.p_against_s(result)))
    return items


def _path(result: Result) -> list[Item]:
    items: list[Item] = [summary.terms_table(result.phases), *result._path_sentences()]
    items += [picture(path.path_terms(result, phase)) for phase, terms in result.phases.items() if terms.path]
    if all(math.isfinite(terms.q.value) for terms in result.phases.values()):
        items.append(picture(path.attenuation(result)))
    items += [picture(path.site_curves(result, phase)) for phase, terms in result.phases.items() if terms.sites]
    if result._places:
        items.append(picture(path.station_map(result)))
    return items


def _spectra(result: Result) -> list[Item]:
    drawings = (sources.fitted_spectra, sources.normalised_spectra, checks.residuals)
    return [picture(draw(result, phase)) for phase in result.phases for draw in drawings]


def _instrument(result: Result) -> list[Item]:
    phases = [view.arrival.phase for view in result._views if view.arrival.phase in result.phases]
    return [*result.changes, *(picture(records.channels_at_work(result, phase)) for phase in phases)]


def _events(result: Result, progress: Progress) -> list[Item]:
    with_traces = {trace.event_id for trace in result._traces}

    def rank(source: Source) -> tuple[bool, float]:
        return source.event_id not in with_traces, -(source.m0_n_m or source.omega0_m_s or 0)

    shown = list(dict.fromkeys(source.event_id for source in sorted(result.sources, key=rank)))[:SKETCHED_EVENTS]
    chosen = [source for event_id in shown for source in result.sources if source.event_id == event_id]
    items: list[Item] = []
    if len(chosen) < len(result.sources):
        items.append(f"The {len(shown)} largest events. From Python, host.figures.event_spectra draws any other.")
    for done, source in enumerate(chosen, 1):
        size = "" if source.mw is None else f": Mw {source.mw:.2f}"
        flags = f", flagged {source.flags}" if source.flags else ""
        detail = picture(records.event_spectra(result, source.event_id, source.phase))
        items.append(Fold(f"{source.event_id}, {source.phase}{size}{flags}", [detail], open=done == 1))
        progress(_STAGE, done, len(chosen))
    return items


def _left_out(result: Result) -> list[Item]:
    if not result.rejected:
        return []
    rows = [(r.event_id, r.station, r.phase, r.reason) for r in result.rejected]
    return [f"{summarise(result.rejected)}.", Table(("Event", "Station", "Phase", "Reason"), rows, "rejected.csv")]


def _settings(settings: Mapping[str, Mapping[str, Any]]) -> Table:
    rows = [
        (f"{section}.{key}", "" if value in (None, ()) else json.dumps(value, ensure_ascii=False))
        for section, table in settings.items()
        for key, value in table.items()
    ]
    return Table(("Setting", "Value"), rows)
