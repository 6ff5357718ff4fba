"""What all figures share."""

from typing import Any

import matplotlib as mpl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def new_figure(
    columns: int = 1, rows: int = 1, *, height: float = 3.9, wide: bool = False, **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(10.6 if wide or columns > 1 else 5.2, height), layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for each in figure.axes:
        each.tick_params(which="both", labelsize=8)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def label(axes: Axes, x: str = "", y: str = "", *, log: str = "", title: str = "") -> None:
    """Name the axes. `log` holds x, y or both. Call it after plotting, when the ranges are known."""
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y, fontsize=9)
    axes.set_title(plain(title), fontsize=10, loc="left")
    for name in log:
        axes.set(**{f"{name}scale": "log"})
        axis = axes.xaxis if name == "x" else axes.yaxis
        low, high = sorted(axis.get_view_interval())
        if low > 1e-4 and high < 1e5:
            steps = (1,) if high / low > 300 else (1, 2, 5) if high / low > 6 else range(1, 10)
            if high / low > 1.5:
                axis.set_major_locator(ticker.LogLocator(subs=tuple(steps)))
            else:
                axis.set_major_locator(ticker.MaxNLocator(5))
            axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(ticker.NullFormatter())
        if high / low > 300:
            axis.set_minor_locator(ticker.NullLocator())
    axes.grid(alpha=0.25, linewidth=0.5)


def captioned(figure: Figure, caption: str) -> Figure:
    """Keep the caption with the figure, as its label, without drawing it."""
    figure.set_label(caption)
    return figure


def legend(axes: Axes, **options: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(**{"fontsize": 8, "frameon": False, **options})


def plain(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return (text if len(text) <= 70 else f"{text[:69]}…").replace("$", r"\$")


def station_colour(index: int) -> Any:
    return mpl.colormaps["tab10"](index % 10)
