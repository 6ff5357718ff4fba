"""General charts: points with their fitted lines, and plain curves."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from host.arrays import Floats
from host.model.regression import Points
from host.report.plotting import label, legend, new_figure, plain, station_colour

_MOST_NAMED_SERIES = 10  # after which the colours repeat


def fitted_points(series: Mapping[str, Points], x_label: str, y_label: str, *, log: str = "") -> Figure:
    """`log` holds x, y or both. Each line was fitted in log₁₀ along those axes, so it is straight on them."""
    figure, axes = new_figure()
    any_known = False
    for i, (name, (x, y, line)) in enumerate(series.items()):
        known = np.isfinite(x) & np.isfinite(y)
        any_known |= bool(known.any())
        # The space keeps in the legend a name that begins with an underscore.
        axes.plot(x[known], y[known], "o", color=station_colour(i), markersize=4, label=f" {plain(name)}")
        if line:
            ends = np.array([x[known].min(), x[known].max()])
            fitted = line.intercept + line.slope * (np.log10(ends) if "x" in log else ends)
            axes.plot(ends, 10**fitted if "y" in log else fitted, color=station_colour(i), linewidth=1)
    label(axes, x_label, y_label, log=log if any_known else "")
    if 1 < len(series) <= _MOST_NAMED_SERIES:
        _legend_beside(axes)
    return figure


def curves(
    series: Mapping[str, tuple[Floats, Floats]], x_label: str, y_label: str, *, log: str = "", paired: bool = False
) -> Figure:
    """If `paired`, every second curve is dashed, in the colour of the one before."""
    figure, axes = new_figure()
    styles = ("-", "--") if paired else ("-",)
    for i, (name, (x, y)) in enumerate(series.items()):
        colour, style = divmod(i, len(styles))
        axes.plot(x, y, styles[style], color=station_colour(colour), linewidth=1, label=name)
    label(axes, x_label, y_label, log=log)
    _legend_beside(axes)
    return figure


def _legend_beside(axes: Axes) -> None:
    """Inside the axes, its markers would pass for data."""
    legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
