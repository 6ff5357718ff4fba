"""Figures of what an instrument can measure."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colors, patches
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from firmware_sim.errors import InputError
from firmware_sim.settings import suggestion
from host.arrays import Floats
from host.report import limits_text
from host.report.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from host.report.plotting import captioned, label, legend, new_figure, plain, station_colour
from host.studies.limits.operating_range import octave_rms, pulse_rms
from host.studies.limits.study import Design, Limits, nearest_distance_km
from host.studies.limits.sweep import STATUSES
from host.synthetic.noise import peterson_db

__all__ = ["gain_trade_off", "limits_errors", "limits_map", "operating_range", "selection_trend"]

_STATUS_COLOURS = (GREEN, "#e3e6ea", "#9fb8cc", "#f3d38b", RED)
_NO_VALUE_COLOUR = "#d9dde2"
_DARK_ORANGE = "#8a5a00"
_MOST_DISTANCE_TICKS = 9
_MOST_MAGNITUDE_TICKS = 16
# A title, the fields of a cell that hold the bias and the scatter, and where the colours end.
_ERRORS = (
    ("Mw", "mw_bias", "mw_scatter", 0.3),
    ("log₁₀ fc", "fc_bias_log10", "fc_scatter_log10", 0.2),
    ("log₁₀ stress drop", "stress_drop_bias_log10", "stress_drop_scatter_log10", 0.6),
)
_EARTHQUAKES_KM = 20  # they are drawn at the map's nearest distance to this
_ROOM_BELOW = 30  # times, under the quantisation
_ROOM_ABOVE = 100  # times, over the clip level


def limits_map(limits: Limits, profile: str | None = None) -> Figure:
    """Draw what limits an instrument at each magnitude and distance.

    Args:
        limits: From `find_limits`.
        profile: The name of one of its instruments, such as `myk-1979 bits=12`. By default, the first.

    Returns:
        The figure, with its caption as its label.
    """
    design = _design(limits, profile)
    figure, axes = new_figure(height=4.4)
    codes = _grid(design, [STATUSES.index(cell.status) for cell in design.cells])
    palette = colors.ListedColormap(_STATUS_COLOURS)
    axes.imshow(codes, cmap=palette, vmin=-0.5, vmax=len(STATUSES) - 0.5, origin="lower", aspect="auto")
    _label_grid(axes, design, design.profile.name)
    keys = [
        patches.Patch(color=colour, label=name.replace("_", " "))
        for name, colour in zip(STATUSES, _STATUS_COLOURS, strict=True)
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, fontsize=8, frameon=False)
    trials = design.cells[0].trials
    return captioned(figure, f"What limits each magnitude and distance, from {trials} trials in each cell.")


def limits_errors(limits: Limits, profile: str | None = None) -> Figure:
    """Draw the bias and scatter of Mw, corner frequency and stress drop, at each magnitude and distance.

    Args:
        limits: From `find_limits`.
        profile: The name of one of its instruments. By default, the first.

    Returns:
        The figure, with its caption as its label.
    """
    design = _design(limits, profile)
    figure, (upper, lower) = new_figure(len(_ERRORS), 2, height=5.6)

    def draw(axes: Axes, field: str, title: str, palette: str, least: float, most: float) -> None:
        values = _grid(design, [getattr(cell, field) for cell in design.cells])
        axes.set_facecolor(_NO_VALUE_COLOUR)
        image = axes.imshow(values, cmap=palette, vmin=least, vmax=most, origin="lower", aspect="auto")
        figure.colorbar(image, ax=axes).ax.tick_params(labelsize=8)
        _label_grid(axes, design, title)

    for column, (title, bias, scatter, reach) in enumerate(_ERRORS):
        draw(upper[column], bias, f"{title}: bias", "RdBu_r", -reach, reach)
        draw(lower[column], scatter, f"{title}: scatter", "YlOrBr", 0, reach)
    caption = f"{design.profile.name}: the median error and the standard deviation. Grey cells gave no value."
    return captioned(figure, caption)


def operating_range(limits: Limits, profile: str | None = None) -> Figure:
    """Draw an instrument's noise and clip level, with the site's noise and earthquakes, as rms in octaves.

    Args:
        limits: From `find_limits`.
        profile: The name of one of its instruments. By default, the first.

    Returns:
        The figure, with its caption as its label.
    """
    design, options = _design(limits, profile), limits.options
    found = design.operating_range
    f = found.frequency_hz
    floor = found.quantisation_m_per_s2.min() / _ROOM_BELOW
    quiet, noisy = (octave_rms(peterson_db(model, f), f) for model in ("low", "high"))
    self_noise = np.where(found.self_noise_m_per_s2 > floor, found.self_noise_m_per_s2, np.nan)

    figure, axes = new_figure(height=4.4)
    axes.fill_between(f, quiet, noisy, color=GREY, alpha=0.2, linewidth=0, label="Peterson's models")
    axes.plot(f, found.site_noise_m_per_s2, color=GREEN, linewidth=1, label="site noise")
    axes.plot(found.clip_frequency_hz, found.clip_m_per_s2, color=RED, label="clip level")
    axes.plot(f, self_noise, color=BLUE, label="self-noise")
    axes.plot(f, found.quantisation_m_per_s2, ":", color=PURPLE, label="quantisation")
    km = nearest_distance_km(design, _EARTHQUAKES_KM)
    for mw in range(math.ceil(options.magnitudes[0]), int(options.magnitudes[-1]) + 1):
        rms = pulse_rms(mw, km, options, f)
        axes.plot(f, rms, color=ORANGE, linewidth=0.7)
        axes.annotate(f"{mw}", (f[0], rms[0]), (-8, -2), textcoords="offset points", fontsize=7, color=_DARK_ORANGE)
    axes.set(yscale="log", ylim=(min(floor, quiet.min()), _ROOM_ABOVE * found.clip_m_per_s2.max()))
    label(axes, "Frequency (Hz)", "Acceleration (m/s² rms in an octave)", log="xy", title=design.profile.name)
    figure.legend(loc="outside lower center", ncols=3, fontsize=8, frameon=False)
    component = "vertical" if options.phase == "P" else "horizontal"
    caption = (
        f"The {component}'s clip level and noise, measured on the emulator. "
        f"Orange curves are Brune pulses at {km:g} km, by Mw."
    )
    return captioned(figure, caption)


def gain_trade_off(limits: Limits) -> Figure:
    """Draw the share of the population that each gain keeps usable, for every instrument.

    Args:
        limits: From `find_limits`, without `map_only`.

    Returns:
        The figure, with its caption as its label.
    """
    figure, axes = new_figure()
    for i, design in enumerate(limits.designs):
        advice, colour = design.gain, station_colour(i)
        if advice is None:
            raise InputError("this study tried no gains; run it without map_only")
        # The space keeps Matplotlib from hiding a name that begins with an underscore.
        name = f" {plain(design.profile.name)}"
        axes.plot(advice.gains, 100 * np.array(advice.usable), ".-", color=colour, label=name)
        present = advice.present, 100 * advice.share(advice.present)
        axes.plot(*present, "o", color=colour, markersize=10, fillstyle="none")
    label(axes, "Gain", "Usable (%)", log="x", title="Share of the population")
    legend(axes)
    caption = "Events whose own errors are within the tolerance, at each gain. A ring marks the profile's."
    return captioned(figure, caption)


def selection_trend(limits: Limits, profile: str | None = None) -> Figure:
    """Draw stress drop against moment, for a population with no trend and for what an instrument makes of it.

    Args:
        limits: From `find_limits`, with more than one magnitude and without `map_only`.
        profile: The name of one of its instruments. By default, the first.

    Returns:
        The figure, with its caption as its label.
    """
    design = _design(limits, profile)
    selection = design.selection
    if selection is None:
        raise InputError("this study recorded no population; run it with several magnitudes, and without map_only")
    figure, axes = new_figure()
    axes.plot(*selection.true.T, ".", color=GREY, markersize=3, label="population")
    axes.plot(*selection.found.T, "o", color=BLUE, markersize=3.5, label="as measured")
    if np.isfinite(selection.slope.value):
        moments = selection.found[:, 0]
        ends = np.array([moments.min(), moments.max()])
        # The fitted line passes through the geometric means.
        mean_moment, mean_stress = np.exp(np.log(selection.found).mean(axis=0))
        axes.plot(ends, mean_stress * (ends / mean_moment) ** selection.slope.value, "k")
    label(axes, "Moment (N·m)", "Stress drop (MPa)", log="xy", title=design.profile.name)
    legend(axes)
    return captioned(figure, limits_text.selection_effect(design))


def _design(limits: Limits, profile: str | None) -> Design:
    if profile is None:
        return limits.designs[0]
    by_name = {design.profile.name: design for design in limits.designs}
    if profile not in by_name:
        raise InputError(f"this study has no instrument {profile!r}; {suggestion(str(profile), by_name)}")
    return by_name[profile]


def _grid(design: Design, values: Sequence[float]) -> Floats:
    """A value for each cell, as a row for each magnitude."""
    return np.array(values, float).reshape(len(design.magnitudes), len(design.distances_km))


def _label_grid(axes: Axes, design: Design, title: str) -> None:
    label(axes, "Hypocentral distance (km)", "Mw", title=title)
    axes.grid(visible=False)
    _tick_cells(axes.xaxis, design.distances_km, _MOST_DISTANCE_TICKS)
    _tick_cells(axes.yaxis, design.magnitudes, _MOST_MAGNITUDE_TICKS)


def _tick_cells(axis: Axis, values: Sequence[float], most: int) -> None:
    shown = range(0, len(values), math.ceil(len(values) / most))
    axis.set_ticks(list(shown), [f"{values[i]:.3g}" for i in shown])
