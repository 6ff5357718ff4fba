"""The report of an inversion."""

import dataclasses
import json
from collections.abc import Iterator, Mapping
from typing import Any

from host.inversion import summary
from host.inversion.result import Result
from host.model.display import Table
from host.model.rejections import summarise
from host.model.review import LONGEST_WINDOW_S
from host.model.spectra import Spectra
from host.progress import Progress
from host.report.event_data import EventData
from host.report.origins import epicentres
from host.report.page import Fold, Item, Notes, Page, Panel, Section, Workbench
from host.report.plots.channels import channel_plots
from host.report.plots.path import path_plots
from host.report.plots.sources import source_plots
from host.report.plots.spectra import spectra_plots

_STAGE = "Writing the report"
_LINKS = "Click a row or a point to open its event. A box or lasso from a plot's toolbar filters the table."
_TRACES = (
    "Each trace is the station's strongest component, with its window in orange, its noise in grey and a window of "
    "yours in green. Picks are solid, and predicted arrivals dashed. Drag to zoom, and double-click to zoom out."
)
_NO_TRACES = (
    "There are no traces, since a table of band amplitudes was inverted. To see them or move a window, use analyze."
)
_REVIEW = (
    "Decisions change no number on this page. Save them as review.csv, and run the same command again with "
    "--review review.csv. The file also holds those that this run applied."
)


def analysis_page(
    result: Result, spectra: Spectra, settings: Mapping[str, Mapping[str, Any]], data_folder: str, progress: Progress
) -> Page:
    """`spectra` is the table that was inverted. The page may write `data_folder` beside itself."""
    progress(_STAGE, 0, 0)
    lead = (
        f"{summary.headline(result.residuals, result.rejected)} "
        f"Model: {result._options.model}; radius after {result._options.source_model.title()}."
    )
    events = EventData(result, spectra)
    sources = source_plots(result, epicentres(events.origins))
    sections = [
        Section("Cautions", [Notes(result.warnings)] if result.warnings else []),
        Section("Sources", [Panel("table"), f"{summary.ERRORS} A blank could not be known. {_LINKS}", *sources]),
        Section("Event", [_TRACES if result._traces else _NO_TRACES, Panel("event")]),
        Section("Review", [_REVIEW, Panel("review")]),
        Section("Path and site", [summary.terms_table(result.phases), *result._path_sentences(), *path_plots(result)]),
        Section("Spectra", [plot for phase in result.phases for plot in spectra_plots(result._fits[phase], phase)]),
        Section("Instrument", _instrument(result)),
        Section("Left out", _left_out(result)),
        Section("Settings", [Fold("As used; a blank is chosen from the data", [_settings(settings)])]),
    ]
    data = {
        "table": events.table(),
        "review": [dataclasses.asdict(decision) for decision in result.review],
        "longestWindow": LONGEST_WINDOW_S,
    }
    return Page("Source parameters", lead, sections, Workbench(data, _details(events, progress), data_folder))


def _details(events: EventData, progress: Progress) -> Iterator[dict[str, Any]]:
    for done, source in enumerate(events.sources, 1):
        yield events.detail(source)
        progress(_STAGE, done, len(events.sources))


def _instrument(result: Result) -> list[Item]:
    views = filter(None, map(result._view, result.phases))
    return [*result.changes, *(plot for view in views for plot in channel_plots(view))]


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
