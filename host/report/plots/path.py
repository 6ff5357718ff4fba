"""Plots of the path and sites that an inversion found."""

import math

import numpy as np

from host.arrays import Floats
from host.inversion.result import Result
from host.model.path_terms import ATTENUATION_REFERENCE_HZ, PathTerms
from host.model.terms import SharedTerms
from host.report import series
from host.report.page import Chart
from host.report.palette import BLUE, GREY, PHASE_COLOURS
from host.report.plots.parts import Trace, band, line, nth_colour, plot

_MOST_NAMED_CURVES = 12


def path_plots(result: Result) -> list[Chart]:
    plots = [each for phase, terms in result.phases.items() if terms.path for each in _terms(phase, terms, terms.path)]
    if all(math.isfinite(terms.q.value) for terms in result.phases.values()):
        plots.append(_attenuation(result))
    return plots + [_sites(phase, terms) for phase, terms in result.phases.items() if terms.sites]


def _attenuation(result: Result) -> Chart:
    traces = []
    for phase, terms in result.phases.items():
        f, q, low, high = series.q_band(result, phase)
        colour = PHASE_COLOURS[phase]
        if q is None:
            traces.append(line(f, low, colour, f"{phase}: lower bound only", dash="dash"))
        else:
            traces += [
                band(f, low, high, colour),
                line(f, q, colour, f"{phase}: {terms.q.value:.0f} f^{terms.n.value:.2f}"),
            ]
    caption = "Q(f) with its 95 % band, which is cut off at ten times Q."
    return plot(traces, "Attenuation", "Frequency (Hz)", "Q", caption, log="xy")


def _sites(phase: str, terms: SharedTerms) -> Chart:
    few = len(terms.sites) <= _MOST_NAMED_CURVES
    traces = []
    for i, (name, curve) in enumerate(terms.sites.items()):
        spread, middle = _with_error(
            curve.frequency_hz, np.log(curve.amplification), curve.log_sigma, nth_colour(i), name
        )
        traces += [spread | {"opacity": 0.1}, middle] if few else [middle]
    reference = "all stations" if len(terms.reference) == len(terms.sites) else ", ".join(terms.reference)
    caption = f"Site amplification{' ± 1σ' if few else ''}, relative to the geometric mean of {reference}."
    return plot(traces, f"{phase}: site terms", "Frequency (Hz)", "Amplification", caption, log="xy", showlegend=few)


def _terms(phase: str, terms: SharedTerms, path: PathTerms) -> list[Chart]:
    plots = []
    if {"kappa", "curve"} & set(path.resolved):
        f, (loss, sigma) = path.frequency_hz, series.common_spectrum(path)
        traces = _with_error(f, loss + path.log_curve, sigma, BLUE, "with the common curve")
        traces.append(line(f, np.exp(loss), GREY, f"κ = {1e3 * path.kappa_s:.0f} ms alone", dash="dash"))
        title, caption = f"{phase}: common to all stations", "The loss beyond q·fⁿ that every record shares, ± 1σ."
        plots.append(plot(traces, title, "Frequency (Hz)", "Amplification", caption, log="xy"))
    if "spreading" in path.resolved:
        traces = _with_error(path.distance_km, path.log_spreading, path.sigmas()["log_spreading"], BLUE)
        traces.append(line(path.distance_km[[0, -1]], [1, 1], GREY, dash="dash"))
        title, caption = f"{phase}: spreading", "How the spreading departs from 1/r, ± 1σ."
        plots.append(plot(traces, title, "Distance (km)", "Amplitude over that of 1/r", caption, log="xy"))
    if "attenuation" in path.resolved:
        rows = enumerate(zip(path.depth_km, series.loss_by_depth(terms, path), strict=True))
        traces = [line(path.attenuation_distance_km, row, nth_colour(i), f"{km:.1f} km") for i, (km, row) in rows]
        title, label = f"{phase}: attenuation by source depth", f"1000 / Q at {ATTENUATION_REFERENCE_HZ:g} Hz"
        plots.append(plot(traces, title, "Distance (km)", label, "A line for each depth of source.", log="x"))
    return plots


def _with_error(x: Floats, log_y: Floats, sigma: Floats, colour: str, name: str = "") -> list[Trace]:
    return [band(x, np.exp(log_y - sigma), np.exp(log_y + sigma), colour), line(x, np.exp(log_y), colour, name)]
