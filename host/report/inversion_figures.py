"""Figures of a whole inversion."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.collections import LineCollection

from host.arrays import Floats
from host.inversion.fit import Fit
from host.inversion.model import CORNER, LEVEL, Model
from host.inversion.result import Result
from host.model.events import Event
from host.model.stations import Place
from host.model.terms import SharedTerms
from host.report.page import Picture, picture
from host.report.plotting import GREY, PHASE_COLOURS, RED, label, legend, new_figure, plain, station_colour

_MOST_RECORDS = 300
_MOST_BARS = 300


def _some_records(fit: Fit, most: int = _MOST_RECORDS) -> list[tuple[int, slice]]:
    data = fit.observations
    chosen = np.unique(np.linspace(0, len(data.event) - 1, most).astype(int))
    return [(int(data.event[i]), slice(*data.first_row[i : i + 2])) for i in chosen]


def source_spectrum(fit: Fit, event: int, frequency_hz: Floats) -> Floats:
    """The fitted spectrum of an event with no attenuation, over its level."""
    parameters = fit.events[event]
    return np.exp(fit.model.log_amplitude(frequency_hz, 0.0, parameters, fit.shared) - parameters[LEVEL])


def _shape(fit: Fit, over_corner: Floats) -> Floats:
    return np.exp(Model(1.0).log_amplitude(over_corner, 0.0, np.zeros(2), fit.shared))


def fits(phase: str, fit: Fit) -> Picture:
    figure, axes = new_figure()
    table, records = fit.observations.table, _some_records(fit, 40)
    for i, (_, rows) in enumerate(records):
        f, observed = table.frequency_hz[rows], table.displacement_m_s[rows]
        axes.plot(f, observed, ".", color=station_colour(i), markersize=4)
        axes.plot(f, observed * np.exp(-fit.residual[rows]), color=station_colour(i), linewidth=0.8)
    label(axes, "Frequency (Hz)", "Displacement (m·s)", log="xy", title=f"{phase}: fits")
    share = f"{len(records)} of {len(fit.observations.event)} records"
    return picture(figure, f"Band amplitudes (dots) and the model seen through the same bands (lines), for {share}.")


def normalised(phase: str, fit: Fit) -> Picture:
    figure, axes = new_figure()
    records, x, y = _some_records(fit), [], []
    for event, rows in records:
        f = fit.observations.table.frequency_hz[rows]
        x.append(f / np.exp(fit.events[event, CORNER]))
        y.append(_shape(fit, x[-1]) * np.exp(fit.residual[rows]))
    ratio = np.concatenate(x)
    axes.plot(
        ratio, np.concatenate(y), ".", color=PHASE_COLOURS[phase], markersize=4, alpha=min(0.8, 0.1 + 200 / len(ratio))
    )
    line = np.geomspace(ratio.min(), ratio.max(), 100)
    axes.plot(line, _shape(fit, line), "k", linewidth=1)
    label(axes, "Frequency / corner", "Amplitude / level", log="xy", title=f"{phase}: normalised spectra")
    return picture(
        figure,
        "Spectra corrected for path, site, band shape and any high cut. They share one curve if the model holds.",
    )


def quality(result: Result) -> Picture:
    figure, axes = new_figure()
    for phase, terms in result.phases.items():
        observed = result._fits[phase].observations.table.frequency_hz
        f = np.geomspace(observed.min(), observed.max(), 50)
        q, sigma = terms.q_at(f)
        # The error is symmetric in 1 / Q, so Q may have no upper bound.
        low, high = q / (1 + 1.96 * sigma), q / np.maximum(1 - 1.96 * sigma, 0.1)
        if sigma.min() > 2:
            axes.plot(f, low, "--", color=PHASE_COLOURS[phase], label=f"{phase}: lower bound only")
            continue
        axes.plot(f, q, color=PHASE_COLOURS[phase], label=f"{phase}: {terms.q.value:.0f} f^{terms.n.value:.2f}")
        axes.fill_between(f, low, high, color=PHASE_COLOURS[phase], alpha=0.18, linewidth=0)
    label(axes, "Frequency (Hz)", "Q", log="xy", title="Attenuation")
    legend(axes)
    return picture(figure, "Q(f) with its 95 % band, which is cut off at ten times Q.")


def level_against_corner(result: Result, radius_times_corner: Mapping[str, float]) -> Picture:
    """Moment against corner, with lines of equal stress drop; or the level, where moments are not known."""
    figure, axes = new_figure()
    moments = any(source.m0_n_m for source in result.sources)
    for phase in result.phases:
        for resolved in (True, False):
            points = [
                (s.fc_hz, s.fc_low_hz, s.fc_high_hz, level)
                for s in result.sources
                if s.phase == phase
                and s.fc_hz
                and s.fc_resolved == resolved
                and (level := s.m0_n_m if moments else s.omega0_m_s)
            ]
            if points:
                fc, low, high, levels = np.array(points).T
                few, colour = len(points) <= _MOST_BARS, PHASE_COLOURS[phase]
                axes.errorbar(
                    levels, fc, (fc - low, high - fc) if few else None, fmt="o", color=colour, linewidth=0.7,
                    markersize=4 if few else 1.5, markerfacecolor=colour if resolved else "white",
                    label=phase if resolved else f"{phase}, unresolved",
                )  # fmt: skip
    axes.set(xscale="log", yscale="log")
    caption = "Corner against level, with 95 % intervals."
    if moments:
        phase = list(result.phases)[-1]
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        left, right, bottom, top = left / 1.5, right * 1.5, bottom / 1.4, top * 1.4
        m0 = np.geomspace(left, right, 60)
        for stress_mpa in 10.0 ** np.arange(-3, 4):
            fc = radius_times_corner[phase] * (16e6 * stress_mpa / (7 * m0)) ** (1 / 3)
            axes.plot(m0, fc, color=GREY, linewidth=0.7, linestyle="--")
            if (inside := np.flatnonzero((fc < top / 1.1) & (fc > bottom * 1.1))).size > 8:
                axes.annotate(f"{stress_mpa:g} MPa", (m0[inside[1]], fc[inside[1]]), fontsize=7, color="#566270")
        axes.set(xlim=(left, right), ylim=(bottom, top))
        caption = f"Corner against moment, with 95 % intervals. The dashed lines are stress drops for {phase}."
    label(
        axes,
        "Moment (N·m)" if moments else "Level Ω₀ (m·s)",
        "Corner frequency (Hz)",
        log="xy",
        title="Level against corner",
    )
    legend(axes)
    return picture(figure, caption)


def p_against_s(result: Result) -> Picture:
    figure, axes = new_figure()
    ratios, mean = result.corner_ratios(), result.mean_corner_ratio()
    assert mean
    p = np.array([s.fc_hz for s in result.sources if s.phase == "P" and s.event_id in ratios], float)
    shear = p / np.array(list(ratios.values()))
    axes.plot(shear, p, "o", color=PHASE_COLOURS["P"], markersize=4)
    line = np.array([shear.min() / 1.3, shear.max() * 1.3])
    axes.plot(line, line, color=GREY, linewidth=0.8, linestyle="--", label="equal")
    axes.plot(line, mean.value * line, "k", linewidth=1, label=f"mean ratio {mean.value:.2f}")
    label(axes, "S corner (Hz)", "P corner (Hz)", log="xy", title="P against S corners")
    legend(axes)
    return picture(figure, "Each event with both corners resolved.")


def site_curves(phase: str, terms: SharedTerms, stations: Sequence[str]) -> Picture:
    figure, axes = new_figure()
    if len(terms.sites) > 12:
        lines = [np.column_stack([c.frequency_hz, c.amplification]) for c in terms.sites.values()]
        axes.add_collection(LineCollection(lines, colors=PHASE_COLOURS[phase], linewidths=0.6, alpha=0.5))
    else:
        for name, curve in terms.sites.items():
            colour, spread = (station_colour(stations.index(name) if name in stations else 7), np.exp(curve.log_sigma))
            axes.plot(curve.frequency_hz, curve.amplification, color=colour, linewidth=1.2, label=f" {plain(name)}")
            axes.fill_between(
                curve.frequency_hz,
                curve.amplification / spread,
                curve.amplification * spread,
                color=colour,
                alpha=0.12,
                linewidth=0,
            )
    label(axes, "Frequency (Hz)", "Amplification", log="xy", title=f"{phase}: site terms")
    legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
    reference = "all stations" if len(terms.reference) == len(terms.sites) else ", ".join(terms.reference)
    return picture(figure, f"Site amplification ± 1σ, relative to the geometric mean of {reference}.")


def station_map(events: Sequence[Event], places: Mapping[str, Place]) -> Picture:
    figure, axes = new_figure()
    centre = next(iter(places.values()))

    def east(longitude: float) -> float:  # continuous across the date line
        return centre.longitude + (longitude - centre.longitude + 180) % 360 - 180

    axes.plot(
        [east(e.longitude) for e in events],
        [e.latitude for e in events],
        "o",
        color=RED,
        markersize=4,
        alpha=0.6,
        label="events",
    )
    axes.plot(
        [east(p.longitude) for p in places.values()], [p.latitude for p in places.values()], "k^", label="stations"
    )
    for name, place in places.items() if len(places) <= 40 else ():
        axes.annotate(
            plain(name), (east(place.longitude), place.latitude), (4, 3), textcoords="offset points", fontsize=7
        )
    axes.margins(0.12)
    axes.set_aspect(1 / max(math.cos(math.radians(centre.latitude)), 0.05), adjustable="datalim")
    axes.ticklabel_format(useOffset=False)
    label(axes, "Longitude (°)", "Latitude (°)", title="Events and stations")
    legend(axes)
    return picture(figure, "Epicentres, and the stations whose position is known.")
