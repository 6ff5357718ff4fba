"""Figures of the path and sites that an inversion found."""

import math

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from firmware_sim.errors import InputError
from host.inversion.result import Result
from host.report.plotting import PHASE_COLOURS, RED, captioned, label, legend, new_figure, plain, station_colour

__all__ = ["attenuation", "site_curves", "station_map"]

_UNBOUNDED_LOG_SIGMA = 2.0  # of Q; beyond it only a lower bound is drawn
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
        observed, colour = result._fits[phase].observations.table.frequency_hz, PHASE_COLOURS[phase]
        f = np.geomspace(observed.min(), observed.max(), 50)
        q, sigma = terms.q_at(f)
        # The error is symmetric in 1 / Q, so Q may have no upper bound.
        low, high = q / (1 + 1.96 * sigma), q / np.maximum(1 - 1.96 * sigma, 0.1)
        if sigma.min() > _UNBOUNDED_LOG_SIGMA:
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

    def east(longitude: float) -> float:  # continuous across the date line
        return centre.longitude + (longitude - centre.longitude + 180) % 360 - 180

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
