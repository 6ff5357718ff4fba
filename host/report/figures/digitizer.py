"""Figures of digitizer tests."""

from typing import Any

from matplotlib.figure import Figure

from firmware_sim.errors import InputError
from host.report.palette import GREY
from host.report.plotting import captioned, label, legend, new_figure
from host.studies.digitizer.suite import HilResult

__all__ = ["hil_figure"]

_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 0.9},
    "dots": {"marker": "o", "linestyle": "", "markersize": 4},
    "reference": {"color": GREY, "linestyle": "--"},
}


def hil_figure(result: HilResult, name: str) -> Figure:
    """Draw the curves that a digitizer test measured.

    Args:
        result: From `run_hil` or `run_hil_on_recordings`.
        name: A test's name: `noise`, `distortion`, `clipping`, `recovery`, `amplitude-response`,
            `phase-response`, `self-noise`, `filters` or `earthquake`. Or `dnl` or `inl`, from the test of
            linearity, or `best-fit-inl`, from that of distortion.

    Returns:
        The figure, with its caption as its label.
    """
    plots = {plot.name: plot for verdict in result.outcomes for plot in verdict._plots}
    if name not in plots:
        remedy = f"choose from {', '.join(plots)}" if plots else "none of the tests that ran draws one"
        raise InputError(f"this result has no figure {name!r}; {remedy}")
    plot = plots[name]
    figure, axes = new_figure(height=3.2)
    for curve in plot.curves:
        axes.plot(curve.x, curve.y, label=curve.label, **_STYLES[curve.style])
    label(axes, plot.x_label, plot.y_label, log=plot.log)
    legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
    return captioned(figure, plot.caption)
