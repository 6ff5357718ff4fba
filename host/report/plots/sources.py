"""Plots with a point for each source. They are linked to the table."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from host.inversion.result import Result
from host.model.sources import Source
from host.report import series
from host.report.origins import Epicentres
from host.report.page import Chart
from host.report.palette import GREY, PHASE_COLOURS, RED
from host.report.plots.parts import INK, Trace, band, dots, line, numbers, plain, plot

_MOST_BARS = 300
_MOST_NAMED_STATIONS = 40
_LINE_POINTS = 40


def source_plots(result: Result, epicentres: Epicentres) -> list[Chart]:
    plots = [_map(result, epicentres), _corner_against_size(result), _p_against_s(result)]
    for phase in result.phases:
        plots += [*_trends(result, phase), _stress_against_fmax(result, phase)]
    return [each for each in plots if each]


def _linked(
    sources: Sequence[Source], x: ArrayLike, y: ArrayLike, colour: str, name: str = "", symbol: str = "circle"
) -> Trace:
    """The page finds each point's row from `meta`."""
    trace = dots(x, y, colour, name, symbol=symbol, size=8 if len(sources) <= _MOST_BARS else 4, opacity=0.8)
    return trace | {"meta": {"sources": [(source.event_id, source.phase) for source in sources]}}


def _map(result: Result, places: Epicentres) -> Chart | None:
    stations = [(place.longitude, place.latitude) for place in result._places.values()]
    if not (known := [*stations, *places.values()]):
        return None
    longitude, latitude = known[0]

    def positions(points: Sequence[tuple[float, float]]) -> tuple[list[float], list[float]]:
        return [series.east_of(longitude, x) for x, _ in points], [y for _, y in points]

    located = [source for source in result.sources if source.event_id in places]
    named = len(stations) <= _MOST_NAMED_STATIONS
    triangles = dots(*positions(stations), INK, "stations", symbol="triangle-up", size=9)
    triangles |= {"text": list(map(plain, result._places)), "hoverinfo": "text", "textposition": "top center"}
    triangles |= {"mode": "markers+text" if named else "markers", "textfont": {"size": 10}, "cliponaxis": False}
    traces = [_linked(located, *positions([places[s.event_id] for s in located]), RED, "events"), triangles]
    to_scale = {"scaleanchor": "x", "scaleratio": 1 / max(math.cos(math.radians(latitude)), 0.05)}
    caption = "Epicentres, and the stations whose position is known."
    return plot(traces, "Events and stations", "Longitude (°)", "Latitude (°)", caption, yaxis=to_scale)


def _corner_against_size(result: Result) -> Chart | None:
    has_moments = any(source.m0_n_m for source in result.sources)
    size = "m0_n_m" if has_moments else "omega0_m_s"
    drawn = [source for source in result.sources if source.fc_hz and getattr(source, size)]
    if not drawn:
        return None
    traces = []
    for phase, resolved in dict.fromkeys((source.phase, source.fc_resolved) for source in drawn):
        own = [source for source in drawn if (source.phase, source.fc_resolved) == (phase, resolved)]
        level, fc, low, high = np.array([(getattr(s, size), s.fc_hz, s.fc_low_hz, s.fc_high_hz) for s in own], float).T
        name, symbol = (phase, "circle") if resolved else (f"{phase}, unresolved", "circle-open")
        traces.append(_linked(own, level, fc, PHASE_COLOURS[phase], name, symbol))
        if len(own) <= _MOST_BARS:
            bars = {"array": numbers(high - fc), "arrayminus": numbers(fc - low)}
            traces[-1]["error_y"] = bars | {"color": PHASE_COLOURS[phase], "thickness": 0.8, "width": 0}
    label, caption = "Level Ω₀ (m·s)", "Corner against level, with 95 % intervals."
    if has_moments:
        phase = list(result.phases)[-1]
        traces = _stress_lines(result, phase, drawn) + traces
        label = "Moment (N·m)"
        caption = f"Corner against moment, with 95 % intervals. The dashed lines are stress drops for {phase}."
    return plot(traces, "Corner against size", label, "Corner frequency (Hz)", caption, log="xy")


def _stress_lines(result: Result, phase: str, drawn: Sequence[Source]) -> list[Trace]:
    moments, corners = np.array([(source.m0_n_m, source.fc_hz) for source in drawn]).T
    m0 = np.geomspace(moments.min() / 2, moments.max() * 2, _LINE_POINTS)
    at_one_mpa = series.corner_at_stress_hz(result, phase, 1.0, m0)
    traces = []
    for stress_mpa in series.STRESS_LINES_MPA:
        fc = at_one_mpa * stress_mpa ** (1 / 3)
        near = (fc > corners.min() / 2) & (fc < corners.max() * 2)
        if near.sum() > 1:
            label = {"mode": "lines+text", "text": [f"{stress_mpa:g} MPa"], "textposition": "top right"}
            label |= {"hoverinfo": "skip"}
            traces.append(line(m0[near], fc[near], GREY, dash="dash", width=0.8) | label | {"textfont": {"size": 10}})
    return traces


def _trends(result: Result, phase: str) -> list[Chart]:
    plots = []
    for trend in (trend for trend in result.trends if trend.phase == phase):
        own, (stress, moment, depth) = series.trend_points(result, phase)
        x, label, log = (moment, "Moment (N·m)", "xy") if trend.against == "moment" else (depth, "Depth (km)", "y")
        some = np.linspace(0, len(x) - 1, _LINE_POINTS).astype(int)
        along, fitted, spread = (values[some] for values in series.trend_line(trend, x, stress))
        traces = [band(along, fitted / spread, fitted * spread, GREY), line(along, fitted)]
        traces.append(_linked(own, x, stress, PHASE_COLOURS[phase]))
        title = f"{phase}: stress drop against {trend.against}"
        plots.append(plot(traces, title, label, "Stress drop (MPa)", trend.describe(), log=log))
    return plots


def _p_against_s(result: Result) -> Chart | None:
    ratios, mean = result.corner_ratios(), result.mean_corner_ratio()
    if mean is None:
        return None
    own = [source for source in result.sources if source.phase == "P" and source.event_id in ratios]
    p = np.array([source.fc_hz for source in own], float)
    shear = p / [ratios[source.event_id] for source in own]
    ends = np.array([shear.min() / 1.3, shear.max() * 1.3])
    traces = [
        line(ends, ends, GREY, "equal", dash="dash"),
        line(ends, mean.value * ends, INK, f"mean ratio {mean.value:.2f}"),
        _linked(own, shear, p, PHASE_COLOURS["P"]),
    ]
    caption = "Each event with both corners resolved."
    return plot(traces, "P against S corners", "S corner (Hz)", "P corner (Hz)", caption, log="xy")


def _stress_against_fmax(result: Result, phase: str) -> Chart | None:
    if not (fitted := result.stress_against_fmax(phase)):
        return None
    own = [s for s in result.sources if s.phase == phase and s.fmax_hz and s.stress_drop_mpa]
    fmax_hz, stress_mpa = result._fmax_and_stress(phase).T
    ends = np.array([fmax_hz.min(), fmax_hz.max()])
    traces = [
        line(ends, 10**fitted.intercept * ends**fitted.slope),
        _linked(own, fmax_hz, stress_mpa, PHASE_COLOURS[phase]),
    ]
    title, caption = f"{phase}: stress drop against fmax", fitted.describe("log Δσ", "log fmax")
    return plot(traces, title, "fmax (Hz)", "Stress drop (MPa)", caption, log="xy")
