"""Figures of the path and sites that an inversion found."""

import functools
import math

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.inversion.result import Result
from host.model.path_terms import ATTENUATION_REFERENCE_HZ, PathTerms
from host.model.terms import SharedTerms
from host.report import series
from host.report.palette import BLUE, GREY, PHASE_COLOURS, RED
from host.report.plotting import captioned, label, legend, new_figure, plain, station_colour

__all__ = ["attenuation", "path_terms", "site_curves", "station_map"]

_MOST_NAMED_CURVES = 12
_MOST_NAMED_STATIONS = 40


def attenuation(result: Result) -> Figure:
    """Draw Q against frequency, for each phase.

    Args:
        result: Of an inversion with travel times.
    """
    if not all(math.isfinite(terms.q.value) for terms in result.phases.values()):
        raise InputError("Q is not known without travel times; fill in travel_time_s")
    figure, axes = new_figure()
    for phase, terms in result.phases.items():
        f, q, low, high = series.q_band(result, phase)
        colour = PHASE_COLOURS[phase]
        if q is None:
            axes.plot(f, low, "--", color=colour, label=f"{phase}: lower bound only")
            continue
        axes.plot(f, q, color=colour, label=f"{phase}: {terms.q.value:.0f} f^{terms.n.value:.2f}")
        axes.fill_between(f, low, high, color=colour, alpha=0.18, linewidth=0)
    label(axes, "Frequency (Hz)", "Q", log="xy", title="Attenuation")
    legend(axes)
    return captioned(figure, "Q(f) with its 95 % band, which is cut off at ten times Q.")


def site_curves(result: Result, phase: str | None = None) -> Figure:
    """Draw each station's amplification against frequency.

    Args:
        result: Of an inversion that solved site terms.
        phase: P, S or SH. By default the last that was inverted.
    """
    phase = result._phase(phase)
    terms, stations = result.phases[phase], result._stations()
    if not terms.sites:
        raise InputError(f"{phase} has no site terms; they need stations that record more than one event")
    figure, axes = new_figure()
    if len(terms.sites) > _MOST_NAMED_CURVES:
        lines = [np.column_stack([curve.frequency_hz, curve.amplification]) for curve in terms.sites.values()]
        axes.add_collection(LineCollection(lines, colors=PHASE_COLOURS[phase], linewidths=0.6, alpha=0.5))
    else:
        for name, curve in terms.sites.items():
            colour = station_colour(stations.index(name) if name in stations else len(stations))
            f, middle, spread = curve.frequency_hz, curve.amplification, np.exp(curve.log_sigma)
            axes.plot(f, middle, color=colour, linewidth=1.2, label=f" {plain(name)}")
            axes.fill_between(f, middle / spread, middle * spread, color=colour, alpha=0.12, linewidth=0)
    label(axes, "Frequency (Hz)", "Amplification", log="xy", title=f"{phase}: site terms")
    legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
    reference = "all stations" if len(terms.reference) == len(terms.sites) else ", ".join(terms.reference)
    return captioned(figure, f"Site amplification ± 1σ, relative to the geometric mean of {reference}.")


def station_map(result: Result) -> Figure:
    """Draw the epicentres and stations.

    Args:
        result: Of `analyze`, on recordings whose stations have positions.
    """
    events, places = result._events, result._places
    if not places:
        raise InputError("no station's position is known; use analyze, with an inventory")
    figure, axes = new_figure()
    centre = next(iter(places.values()))
    east = functools.partial(series.east_of, centre.longitude)
    epicentres = [east(event.longitude) for event in events], [event.latitude for event in events]
    stations = {name: (east(place.longitude), place.latitude) for name, place in places.items()}
    axes.plot(*epicentres, "o", color=RED, markersize=4, alpha=0.6, label="events")
    axes.plot(*zip(*stations.values(), strict=True), "k^", label="stations")
    if len(stations) <= _MOST_NAMED_STATIONS:
        for name, point in stations.items():
            axes.annotate(plain(name), point, (4, 3), textcoords="offset points", fontsize=7)
    axes.margins(0.12)
    axes.set_aspect(1 / max(math.cos(math.radians(centre.latitude)), 0.05), adjustable="datalim")
    axes.ticklabel_format(useOffset=False)
    label(axes, "Longitude (°)", "Latitude (°)", title="Events and stations")
    legend(axes)
    return captioned(figure, "Epicentres, and the stations whose position is known.")


def path_terms(result: Result, phase: str | None = None) -> Figure:
    """Draw the common spectrum, the spreading, and Q by depth and distance, as far as they were resolved.

    Args:
        result: Of an inversion that resolved some path term.
        phase: P, S or SH. By default the last that was inverted.
    """
    phase = result._phase(phase)
    terms = result.phases[phase]
    if not terms.path:
        raise InputError(f"no path term of {phase} was resolved; they need a wide range of distances, and --path auto")
    panels = {"kappa": _draw_common, "curve": _draw_common, "spreading": _draw_spreading, "attenuation": _draw_q}
    drawings = list(dict.fromkeys(panels[term] for term in terms.path.resolved))
    figure, _ = new_figure(len(drawings), height=3.5)
    for draw, axes in zip(drawings, list(figure.axes), strict=True):
        draw(axes, terms, terms.path)
    return captioned(figure, f"What the data made of the path of {phase}, beyond q·fⁿ and 1/r. Bands are ± 1σ.")


def _draw_common(axes: Axes, _: SharedTerms, path: PathTerms) -> None:
    f = path.frequency_hz
    loss, sigma = series.common_spectrum(path)
    _draw_band(axes, f, loss + path.log_curve, sigma, "with the common curve")
    axes.plot(f, np.exp(loss), "--", color=GREY, label=f"κ = {1e3 * path.kappa_s:.0f} ms alone")
    label(axes, "Frequency (Hz)", "Amplification", log="xy", title="Common to all stations")
    legend(axes)


def _draw_spreading(axes: Axes, _: SharedTerms, path: PathTerms) -> None:
    _draw_band(axes, path.distance_km, path.log_spreading, path.sigmas()["log_spreading"], "")
    axes.axhline(1, linestyle="--", color=GREY)
    label(axes, "Distance (km)", "Amplitude over that of 1/r", log="xy", title="Spreading")


def _draw_q(axes: Axes, terms: SharedTerms, path: PathTerms) -> None:
    loss = series.loss_by_depth(terms, path)
    colours = mpl.colormaps["viridis"](np.linspace(0.9, 0, len(path.depth_km)))
    for depth_km, row, colour in zip(path.depth_km, loss, colours, strict=True):
        axes.plot(path.attenuation_distance_km, row, ".-", color=colour, label=f"{depth_km:.1f} km")
    title = "Attenuation by source depth"
    label(axes, "Distance (km)", f"1000 / Q at {ATTENUATION_REFERENCE_HZ:g} Hz", log="x", title=title)
    legend(axes, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_band(axes: Axes, x: Floats, log_y: Floats, sigma: Floats, name: str) -> None:
    axes.plot(x, np.exp(log_y), color=BLUE, label=name)
    axes.fill_between(x, np.exp(log_y - sigma), np.exp(log_y + sigma), color=BLUE, alpha=0.18, linewidth=0)
