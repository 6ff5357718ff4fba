"""What all plots share."""

import html
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from host.report.page import Chart

Trace = dict[str, Any]

INK = "#1d2733"
_COLOURS = (
    "#1f77b4",
    "#ff7f0e",
    "#2ca02c",
    "#d62728",
    "#9467bd",
    "#8c564b",
    "#e377c2",
    "#7f7f7f",
    "#bcbd22",
    "#17becf",
)


def plot(traces: list[Trace], title: str, x: str, y: str, caption: str, *, log: str = "", **layout: Any) -> Chart:
    """`log` holds x, y or both. The entries of `xaxis` and `yaxis` are added to those axes."""
    for name, text in (("x", x), ("y", y)):
        axis = {"title": {"text": text}, "type": "log" if name in log else "linear"}
        layout[f"{name}axis"] = axis | layout.get(f"{name}axis", {})
    return Chart(title, caption, traces, layout)


def line(
    x: ArrayLike, y: ArrayLike, colour: str = INK, name: str = "", *, dash: str = "solid", width: float = 1.5
) -> Trace:
    return _trace(x, y, name) | {"mode": "lines", "line": {"color": colour, "dash": dash, "width": width}}


def dots(x: ArrayLike, y: ArrayLike, colour: str, name: str = "", **marker: Any) -> Trace:
    return _trace(x, y, name) | {"mode": "markers", "marker": {"color": colour, "size": 4} | marker}


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> Trace:
    outline = line(np.r_[x, np.flip(x)], np.r_[low, np.flip(high)], colour, width=0)
    return outline | {"fill": "toself", "fillcolor": colour, "opacity": 0.16, "hoverinfo": "skip"}


def shade(start: float, end: float, colour: str) -> dict[str, Any]:
    """A shape that spans the plot's height."""
    box = {"type": "rect", "x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1}
    return box | {"fillcolor": colour, "opacity": 0.18, "line": {"width": 0}}


def numbers(values: ArrayLike) -> list[float]:
    """Rounded, to keep the page small. None becomes NaN."""
    return [float(f"{value:.7g}") for value in np.asarray(values, float).tolist()]


def plain(text: str) -> str:
    """Keep Plotly from reading a user's text as markup."""
    return html.escape(text, quote=False)


def nth_colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def _trace(x: ArrayLike, y: ArrayLike, name: str) -> Trace:
    hover = "x+y+name" if name else "x+y"
    return {"x": numbers(x), "y": numbers(y), "name": plain(name), "showlegend": bool(name), "hoverinfo": hover}
