"""Figures that test an inversion: its residuals, and the trends of its stress drops."""

import numpy as np
from matplotlib.figure import Figure

from firmware_sim.errors import InputError
from host.inversion.result import Result
from host.report import series
from host.report.palette import GREY, PHASE_COLOURS
from host.report.plotting import captioned, label, new_figure

__all__ = ["residuals", "stress_trends"]

_MOST_POINTS = 3000


def residuals(result: Result, phase: str | None = None) -> Figure:
    """Draw what the fit leaves over against distance, depth, azimuth and frequency, as far as those are known.

    Args:
        result: Of an inversion.
        phase: P, S or SH. By default the last that was inverted.
    """
    phase = result._phase(phase)
    fit = result._fits[phase]
    table, residual = fit.observations.table, fit.residual / np.log(10)
    panels = series.residual_axes(fit)
    figure, _ = new_figure(len(panels), height=3.0, sharey=True)
    some = np.random.default_rng(0).permutation(len(residual))[:_MOST_POINTS]
    # An event's level takes up its mean residual, so a fault of the path shows as a difference between the halves.
    high = table.frequency_hz > np.median(table.frequency_hz)
    for axes, (name, (x, log)) in zip(figure.axes, panels.items(), strict=True):
        axes.plot(x[some], residual[some], ".", color=GREY, markersize=2, alpha=0.4)
        axes.plot(*series.medians(x[~high], residual[~high]), ".-", color="k")
        axes.plot(*series.medians(x[high], residual[high]), ".-", color=PHASE_COLOURS[phase])
        label(axes, name, log=log)
    reach = 1.3 * float(np.quantile(np.abs(residual), 0.99)) + 1e-3
    figure.axes[0].set_ylim(-reach, reach)
    figure.axes[0].set_ylabel(f"{phase} residual (log₁₀)", fontsize=9)
    caption = (
        f"Residuals of {phase}, with the medians of the lower bands (black) and the higher ones (coloured). "
        "A line that leaves zero shows something that the model lacks."
    )
    return captioned(figure, caption)


def stress_trends(result: Result, phase: str | None = None) -> Figure:
    """Draw stress drop against moment and depth, with the trends and their errors.

    Args:
        result: Of an inversion whose `trends` hold that phase.
        phase: P, S or SH. By default the last that was inverted.
    """
    phase = result._phase(phase)
    trends = [trend for trend in result.trends if trend.phase == phase]
    if not trends:
        raise InputError(f"{phase} has no trend; it needs eight stress drops over a range of moment or depth")
    _, (stress, moment, depth) = series.trend_points(result, phase)
    figure, _ = new_figure(len(trends), height=3.5, sharey=True)
    for axes, trend in zip(figure.axes, trends, strict=True):
        by_moment = trend.against == "moment"
        x = moment if by_moment else depth
        along, line, spread = series.trend_line(trend, x, stress)
        axes.plot(x, stress, "o", color=PHASE_COLOURS[phase], markersize=4 if len(x) < _MOST_POINTS / 10 else 1.5)
        axes.plot(along, line, "k", linewidth=1)
        axes.fill_between(along, line / spread, line * spread, color=GREY, alpha=0.2, linewidth=0)
        name = "Moment (N·m)" if by_moment else "Depth (km)"
        label(axes, name, "Stress drop (MPa)", log="xy" if by_moment else "y")
    return captioned(figure, " ".join(trend.describe() for trend in trends))
