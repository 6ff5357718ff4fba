"""General charts: points with their fitted lines, and plain curves."""

from collections.abc import Mapping

import numpy as np

from host.arrays import Floats
from host.model.regression import Regression
from host.report.page import Picture, picture
from host.report.plotting import label, legend, new_figure, plain, station_colour


def fitted_points(
    series: Mapping[str, tuple[Floats, Regression | None]], x_label: str, y_label: str, log: str, caption: str
) -> Picture:
    """Each series is points shaped (count, 2), and a line that is straight on these axes, in log₁₀ where they are."""
    figure, axes = new_figure()
    for i, (name, (points, line)) in enumerate(series.items()):
        points = points[np.isfinite(points).all(axis=1)]
        axes.plot(*points.T, "o", color=station_colour(i), markersize=4, label=f" {plain(name)}")
        if line:
            x = np.array([points[:, 0].min(), points[:, 0].max()])
            y = line.intercept + line.slope * (np.log10(x) if "x" in log else x)
            axes.plot(x, 10**y if "y" in log else y, color=station_colour(i), linewidth=1)
    if not any(len(line.get_xydata()) for line in axes.lines):
        log = ""
    label(axes, x_label, y_label, log=log)
    if 1 < len(series) <= 10:
        legend(axes)
    return picture(figure, caption)


def curves(series: Mapping[str, tuple[Floats, Floats]], x_label: str, y_label: str, log: str, caption: str) -> Picture:
    """A name that begins with S is drawn dashed, in the colour of the one before."""
    figure, axes = new_figure()
    colour = -1
    for name, (x, y) in series.items():
        colour += not name.startswith("S")
        axes.plot(x, y, "--" if name.startswith("S") else "-", color=station_colour(colour), linewidth=1, label=name)
    label(axes, x_label, y_label, log=log)
    legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
    return picture(figure, caption)
