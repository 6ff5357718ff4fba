"""Figures of the sources that an inversion found."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.inversion.result import Result
from host.report import series
from host.report.palette import GREY, PHASE_COLOURS
from host.report.plotting import captioned, label, legend, new_figure, station_colour

__all__ = ["corner_against_moment", "fitted_spectra", "normalised_spectra", "p_against_s", "stress_against_fmax"]

_MOST_FITS = 40
_MOST_BARS = 300


def corner_against_moment(result: Result) -> Figure:
    """Draw corners against moment, with lines of equal stress drop; or against the level, where moments are not known.

    Args:
        result: Of an inversion.
    """
    figure, axes = new_figure()
    has_moments = any(source.m0_n_m for source in result.sources)
    for phase in result.phases:
        for resolved in (True, False):
            points = [
                (s.fc_hz, s.fc_low_hz, s.fc_high_hz, level)
                for s in result.sources
                if s.phase == phase and s.fc_hz and s.fc_resolved == resolved
                if (level := s.m0_n_m if has_moments else s.omega0_m_s)
            ]
            if points:
                _draw_corners(axes, np.array(points), phase, resolved)
    axes.set(xscale="log", yscale="log")
    size, caption = "Level Ω₀ (m·s)", "Corner against level, with 95 % intervals."
    if has_moments:
        phase = list(result.phases)[-1]
        _draw_stress_lines(axes, result, phase)
        size = "Moment (N·m)"
        caption = f"Corner against moment, with 95 % intervals. The dashed lines are stress drops for {phase}."
    label(axes, size, "Corner frequency (Hz)", log="xy", title="Corner against size")
    legend(axes)
    return captioned(figure, caption)


def p_against_s(result: Result) -> Figure:
    """Draw each event's P corner against its S corner.

    Args:
        result: Of an inversion of P, and of S or SH.
    """
    ratios, mean = result.corner_ratios(), result.mean_corner_ratio()
    if mean is None:
        raise InputError("no event has both a P and an S corner; analyse both, as with --phase P,S")
    figure, axes = new_figure()
    p = np.array([s.fc_hz for s in result.sources if s.phase == "P" and s.event_id in ratios], float)
    shear = p / np.array(list(ratios.values()))
    axes.plot(shear, p, "o", color=PHASE_COLOURS["P"], markersize=4)
    line = np.array([shear.min() / 1.3, shear.max() * 1.3])
    axes.plot(line, line, color=GREY, linewidth=0.8, linestyle="--", label="equal")
    axes.plot(line, mean.value * line, "k", linewidth=1, label=f"mean ratio {mean.value:.2f}")
    label(axes, "S corner (Hz)", "P corner (Hz)", log="xy", title="P against S corners")
    legend(axes)
    return captioned(figure, "Each event with both corners resolved.")


def stress_against_fmax(result: Result, phase: str | None = None) -> Figure:
    """Draw stress drop against fmax, with their regression.

    Args:
        result: Of an inversion with the fmax model.
        phase: P, S or SH. By default the last that was inverted.
    """
    phase = result._phase(phase)
    line = result.stress_against_fmax(phase)
    if line is None:
        raise InputError("under three events have both fmax and a stress drop; invert more with --model fmax")
    figure, axes = new_figure()
    fmax_hz, stress_mpa = result._fmax_and_stress(phase).T
    ends = np.array([fmax_hz.min(), fmax_hz.max()])
    axes.plot(fmax_hz, stress_mpa, "o", color=PHASE_COLOURS[phase], markersize=4)
    axes.plot(ends, 10**line.intercept * ends**line.slope, "k", linewidth=1)
    label(axes, "fmax (Hz)", "Stress drop (MPa)", log="xy", title=f"{phase}: stress drop against fmax")
    return captioned(figure, line.describe("log Δσ", "log fmax"))


def fitted_spectra(result: Result, phase: str | None = None) -> Figure:
    """Draw the band amplitudes of some records, and the model through the same bands.

    Args:
        result: Of an inversion.
        phase: P, S or SH. By default the last that was inverted.
    """
    phase = result._phase(phase)
    fit = result._fits[phase]
    figure, axes = new_figure()
    table, records = fit.observations.table, series.some_records(fit, _MOST_FITS)
    for i, (_, rows) in enumerate(records):
        f, observed = table.frequency_hz[rows], table.displacement_m_s[rows]
        axes.plot(f, observed, ".", color=station_colour(i), markersize=4)
        axes.plot(f, observed * np.exp(-fit.residual[rows]), color=station_colour(i), linewidth=0.8)
    label(axes, "Frequency (Hz)", "Displacement (m·s)", log="xy", title=f"{phase}: fits")
    share = f"{len(records)} of {len(fit.observations.event)} records"
    return captioned(figure, f"Band amplitudes (dots) and the model seen through the same bands (lines), for {share}.")


def normalised_spectra(result: Result, phase: str | None = None) -> Figure:
    """Draw the source spectra over their level, against frequency over their corner.

    Args:
        result: Of an inversion.
        phase: P, S or SH. By default the last that was inverted.
    """
    phase = result._phase(phase)
    fit = result._fits[phase]
    figure, axes = new_figure()
    x, y = series.normalised(fit)
    axes.plot(x, y, ".", color=PHASE_COLOURS[phase], markersize=4, alpha=min(0.8, 0.1 + 200 / len(x)))
    line = np.geomspace(x.min(), x.max(), 100)
    axes.plot(line, series.shape(fit, line), "k", linewidth=1)
    label(axes, "Frequency / corner", "Amplitude / level", log="xy", title=f"{phase}: normalised spectra")
    caption = "Spectra corrected for path, site, band shape and any high cut. They share one curve if the model holds."
    return captioned(figure, caption)


def _draw_corners(axes: Axes, points: Floats, phase: str, resolved: bool) -> None:
    fc, low, high, levels = points.T
    few, colour = len(points) <= _MOST_BARS, PHASE_COLOURS[phase]
    axes.errorbar(
        levels,
        fc,
        (fc - low, high - fc) if few else None,
        fmt="o",
        color=colour,
        linewidth=0.7,
        markersize=4 if few else 1.5,
        markerfacecolor=colour if resolved else "white",
        label=phase if resolved else f"{phase}, unresolved",
    )


def _draw_stress_lines(axes: Axes, result: Result, phase: str) -> None:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    left, right, bottom, top = left / 1.5, right * 1.5, bottom / 1.4, top * 1.4
    m0 = np.geomspace(left, right, 60)
    for stress_mpa in series.STRESS_LINES_MPA:
        fc = series.corner_at_stress_hz(result, phase, stress_mpa, m0)
        axes.plot(m0, fc, color=GREY, linewidth=0.7, linestyle="--")
        in_view = np.flatnonzero((fc < top / 1.1) & (fc > bottom * 1.1))
        if in_view.size > 8:
            axes.annotate(f"{stress_mpa:g} MPa", (m0[in_view[1]], fc[in_view[1]]), fontsize=7, color="#566270")
    axes.set(xlim=(left, right), ylim=(bottom, top))
