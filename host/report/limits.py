"""The report of a study of limits."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colors, patches
from matplotlib.axes import Axes

from host.arrays import Floats
from host.model.display import Table
from host.report import limits_text
from host.report.page import Item, Page, Picture, Section, picture
from host.report.plotting import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    label,
    legend,
    new_figure,
    plain,
    station_colour,
)
from host.studies.limits.options import LimitsOptions
from host.studies.limits.ranges import OCTAVE, operating_range
from host.studies.limits.study import Design, Limits
from host.studies.limits.sweep import STATUSES
from host.synthetic.earthquake import Earthquake
from host.synthetic.noise import peterson_db

_STATUS_COLOURS = (GREEN, "#e3e6ea", "#9fb8cc", "#f3d38b", RED)


def limits_page(limits: Limits) -> Page:
    options, designs = limits.options, limits.designs
    rows = [
        (d.profile.name, *(limits_text.magnitude_ranges(d, options, km) or "none" for km in options.distances_km))
        for d in designs
    ]
    answers: list[Item] = [
        f"{limits_text.at_distance(d, options, 50)} {limits_text.gain_advice(d, options)}" for d in designs
    ]
    table = Table(("Usable Mw at", *(f"{km:g} km" for km in options.distances_km)), rows)
    assumptions = (
        "Each trial is one station with the average radiation, a known onset and the true Q, inverted with "
        "Brune's shape. "
        "A real network adds the scatter of radiation pattern, path and site."
    )
    sections = [
        Section("Answer", [*answers, table, limits_text.tolerance(options), assumptions]),
        Section("Map", [_map(design, options) for design in designs]),
        Section("Operating range", [_range(design, limits) for design in designs]),
        Section("Errors", [_errors(design, options) for design in designs]),
        Section("Gain", [_gains(designs)] if designs[0].gain else []),
        Section("Selection", [_selection(design) for design in designs if design.selection]),
    ]
    return Page("Instrument limits", limits_text.conditions(limits), sections)


def _grid(options: LimitsOptions, values: Sequence[float]) -> Floats:
    return np.reshape(np.array(values, float), (len(options.magnitudes), len(options.distances_km)))


def _label_grid(axes: Axes, options: LimitsOptions, title: str) -> None:
    label(axes, "Hypocentral distance (km)", "Mw", title=title)
    axes.grid(visible=False)
    for setter, values, most in ((axes.set_xticks, options.distances_km, 9), (axes.set_yticks, options.magnitudes, 16)):
        shown = range(0, len(values), -(-len(values) // most))
        setter(list(shown), [f"{values[i]:.3g}" for i in shown])


def _map(design: Design, options: LimitsOptions) -> Picture:
    figure, axes = new_figure(height=4.4)
    codes = _grid(options, [STATUSES.index(cell.status) for cell in design.cells])
    palette = colors.ListedColormap(_STATUS_COLOURS)
    axes.imshow(codes, cmap=palette, vmin=-0.5, vmax=len(STATUSES) - 0.5, origin="lower", aspect="auto")
    _label_grid(axes, options, design.profile.name)
    keys = [
        patches.Patch(color=colour, label=name.replace("_", " "))
        for name, colour in zip(STATUSES, _STATUS_COLOURS, strict=True)
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, fontsize=8, frameon=False)
    return picture(
        figure, f"What limits each magnitude and distance, from {design.cells[0].trials} trials in each cell."
    )


def _errors(design: Design, options: LimitsOptions) -> Picture:
    figure, panels = new_figure(3, 2, height=5.6)
    quantities = (
        ("mw", "", "Mw", 0.3),
        ("fc", "_log10", "log₁₀ fc", 0.2),
        ("stress_drop", "_log10", "log₁₀ stress drop", 0.6),
    )
    for column, (name, unit, title, reach) in zip(panels.T, quantities, strict=True):
        for axes, kind, palette, least in zip(
            column, ("bias", "scatter"), ("RdBu_r", "YlOrBr"), (-reach, 0), strict=True
        ):
            values = _grid(options, [getattr(cell, f"{name}_{kind}{unit}") for cell in design.cells])
            axes.set_facecolor("#d9dde2")
            image = axes.imshow(values, cmap=palette, vmin=least, vmax=reach, origin="lower", aspect="auto")
            figure.colorbar(image, ax=axes).ax.tick_params(labelsize=8)
            _label_grid(axes, options, f"{title}: {kind}")
    return picture(
        figure, f"{design.profile.name}: the median error and the standard deviation. Grey cells gave no value."
    )


def _range(design: Design, limits: Limits) -> Picture:
    figure, axes = new_figure(height=4.4)
    options, profile = limits.options, design.profile
    found = operating_range(profile, 0 if options.phase == "P" else 1)
    f, floor = found.frequency_hz, found.quantisation.min() / 30

    def from_density(level_db: Floats) -> Floats:
        return np.sqrt(10 ** (level_db / 10) * OCTAVE * f)

    axes.fill_between(
        f,
        *(from_density(peterson_db(model, f)) for model in ("low", "high")),
        color=GREY,
        alpha=0.2,
        linewidth=0,
        label="Peterson's models",
    )
    axes.plot(f, from_density(limits._noise.at(f)), color=GREEN, linewidth=1, label="site noise")
    axes.plot(found.clip_frequency_hz, found.clip, color=RED, label="clip level")
    axes.plot(f, np.where(found.self_noise > floor, found.self_noise, np.nan), color=BLUE, label="self-noise")
    axes.plot(f, found.quantisation, ":", color=PURPLE, label="quantisation")
    km, rock = min(options.distances_km, key=lambda each: abs(np.log(each / 20))), options.medium.at_source(0)
    for mw in range(int(np.ceil(options.magnitudes[0])), int(options.magnitudes[-1]) + 1):
        quake = Earthquake(mw=mw, stress_drop_mpa=options.stress_drop_mpa)
        wave = quake.wave(
            options.phase, options.medium, km, km / rock.velocity_km_per_s(options.phase), options.q, options.n
        )
        # The octave's energy, spread over the rupture or over the octave's own shortest pulse.
        rms = (
            2
            * (2 * np.pi * f) ** 2
            * np.exp(wave.log_displacement(f))
            * np.sqrt(2 * OCTAVE * f / (1 / wave.fc_hz + 1 / (OCTAVE * f)))
        )
        axes.plot(f, rms, color=ORANGE, linewidth=0.7)
        axes.annotate(f"{mw}", (f[0], rms[0]), (-8, -2), textcoords="offset points", fontsize=7, color="#8a5a00")
    axes.set(yscale="log", ylim=(min(floor, from_density(peterson_db("low", f)).min()), 100 * found.clip.max()))
    label(axes, "Frequency (Hz)", "Acceleration (m/s² rms in an octave)", log="xy", title=profile.name)
    figure.legend(loc="outside lower center", ncols=3, fontsize=8, frameon=False)
    component = "vertical" if options.phase == "P" else "horizontal"
    return picture(
        figure,
        f"The {component}'s clip level and noise, measured on the emulator. Orange curves are earthquakes at "
        f"{km:g} km, by Mw.",
    )


def _gains(designs: Sequence[Design]) -> Picture:
    figure, axes = new_figure()
    for i, design in enumerate(designs):
        assert design.gain
        advice, colour = design.gain, station_colour(i)
        axes.plot(
            advice.gains, 100 * np.array(advice.usable), ".-", color=colour, label=f" {plain(design.profile.name)}"
        )
        axes.plot(
            advice.present, 100 * advice.share(advice.present), "o", color=colour, markersize=10, fillstyle="none"
        )
    label(axes, "Gain", "Usable (%)", log="x", title="Share of the population")
    legend(axes)
    return picture(
        figure, "Events whose own errors are within the tolerance, at each gain. A ring marks the profile's."
    )


def _selection(design: Design) -> Picture:
    assert design.selection
    figure, axes = new_figure()
    true, found, slope = design.selection.true, design.selection.found, design.selection.slope.value
    axes.plot(*true.T, ".", color=GREY, markersize=3, label="population")
    axes.plot(*found.T, "o", color=BLUE, markersize=3.5, label="as measured")
    if np.isfinite(slope):
        ends, centre = np.array([found[:, 0].min(), found[:, 0].max()]), np.exp(np.log(found).mean(axis=0))
        axes.plot(ends, centre[1] * (ends / centre[0]) ** slope, "k")
    label(axes, "Moment (N·m)", "Stress drop (MPa)", log="xy", title=design.profile.name)
    legend(axes)
    return picture(figure, limits_text.selection_effect(design))
