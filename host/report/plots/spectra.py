"""Plots of how well the model fits the spectra."""

import numpy as np

from host.inversion.fitting.fit import Fit
from host.report import series
from host.report.page import Chart
from host.report.palette import GREY, PHASE_COLOURS
from host.report.plots.parts import INK, dots, line, nth_colour, plot

_MOST_FITS = 40
_MOST_RESIDUALS = 1500


def spectra_plots(fit: Fit, phase: str) -> list[Chart]:
    return [_fits(fit, phase), _normalised(fit, phase), *_residuals(fit, phase)]


def _fits(fit: Fit, phase: str) -> Chart:
    table, records = fit.observations.table, series.some_records(fit, _MOST_FITS)
    traces = []
    for i, (_, rows) in enumerate(records):
        f, observed, colour = table.frequency_hz[rows], table.displacement_m_s[rows], nth_colour(i)
        traces += [dots(f, observed, colour), line(f, observed * np.exp(-fit.residual[rows]), colour, width=0.8)]
    share = f"{len(records)} of {len(fit.observations.event)} records"
    caption = f"Band amplitudes (dots) and the model seen through the same bands (lines), for {share}."
    return plot(traces, f"{phase}: fits", "Frequency (Hz)", "Displacement (m·s)", caption, log="xy")


def _normalised(fit: Fit, phase: str) -> Chart:
    x, y = series.normalised(fit)
    along = np.geomspace(x.min(), x.max(), 100)
    traces = [
        dots(x, y, PHASE_COLOURS[phase], opacity=min(0.8, 0.1 + 200 / len(x))),
        line(along, series.shape(fit, along)),
    ]
    caption = "Spectra corrected for path, site, band shape and any high cut. They share one curve if the model holds."
    return plot(traces, f"{phase}: normalised spectra", "Frequency / corner", "Amplitude / level", caption, log="xy")


def _residuals(fit: Fit, phase: str) -> list[Chart]:
    frequency_hz, residual = fit.observations.table.frequency_hz, fit.residual / np.log(10)
    some = np.random.default_rng(0).permutation(len(residual))[:_MOST_RESIDUALS]
    high = frequency_hz > np.median(frequency_hz)
    reach = 1.3 * float(np.quantile(np.abs(residual), 0.99)) + 1e-3
    caption = "Residuals and their medians. A line that leaves zero shows something that the model lacks."
    plots = []
    for label, (x, log) in series.residual_axes(fit).items():
        traces = [dots(x[some], residual[some], GREY, size=3, opacity=0.4)]
        for half, colour, name in ((~high, INK, "lower bands"), (high, PHASE_COLOURS[phase], "higher bands")):
            traces.append(line(*series.medians(x[half], residual[half]), colour, name) | {"mode": "lines+markers"})
        title = f"{phase}: residuals by {label.split()[0].lower()}"
        plots.append(plot(traces, title, label, "Residual (log₁₀)", caption, log=log, yaxis={"range": [-reach, reach]}))
    return plots
