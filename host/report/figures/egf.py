"""Figures of the corners from spectral ratios."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from firmware_sim.errors import InputError
from host.report.palette import GREY, PHASE_COLOURS
from host.report.plotting import captioned, label, legend, new_figure, station_colour
from host.studies.egf.results import EgfCorner, EgfResult

__all__ = ["egf_against_joint", "egf_ratios", "egf_stress_against_depth"]

MOST_PANELS = 12
_COLUMNS = 4


def egf_against_joint(found: EgfResult) -> Figure:
    """Draw each corner from ratios against the joint inversion's, with both 95 % intervals.

    Args:
        found: From `egf_corners`.
    """
    tables = {phase: found._with_both(phase) for phase in found._phases() if found.agreement(phase)}
    if not tables:
        raise InputError("no event has a corner from both the ratios and the joint inversion; draw egf_ratios instead")
    figure, axes = new_figure(height=4.4)
    for phase, table in tables.items():
        fc, low, high, joint, joint_low, joint_high = table.T
        colour = PHASE_COLOURS[phase]
        axes.vlines(joint, low, high, color=colour, alpha=0.35, linewidth=0.8)
        axes.hlines(fc, joint_low, joint_high, color=colour, alpha=0.35, linewidth=0.8)
        axes.plot(joint, fc, "o", color=colour, markersize=4, label=phase)
    every = np.concatenate(list(tables.values()))
    ends = [every.min(), every.max()]
    axes.plot(ends, ends, color=GREY, linewidth=1, zorder=0, label="equal")
    label(axes, "Corner from the joint inversion (Hz)", "Corner from spectral ratios (Hz)", log="xy")
    legend(axes)
    return captioned(figure, "The corners that both methods resolve, with their 95 % intervals.")


def egf_stress_against_depth(found: EgfResult) -> Figure:
    """Draw stress drop against depth, from the ratios' corners and the joint inversion's moments.

    Args:
        found: From `egf_corners`.
    """
    if not any(corner.stress_drop_mpa for corner in found.corners):
        raise InputError("no event has both a corner from ratios and a moment; draw egf_ratios instead")
    figure, axes = new_figure(height=4.4)
    for phase in found._phases():
        depth_km, stress_mpa = found._depth_and_stress(phase).T
        axes.plot(depth_km, stress_mpa, "o", color=PHASE_COLOURS[phase], markersize=4, label=phase)
        if line := found.stress_against_depth(phase):
            ends_km = np.array([depth_km.min(), depth_km.max()])
            axes.plot(ends_km, 10 ** (line.intercept + line.slope * ends_km / 10), color=PHASE_COLOURS[phase])
    label(axes, "Depth (km)", "Stress drop (MPa)", log="y")
    legend(axes, frameon=True)
    return captioned(figure, "Stress drop from the ratios' corners and the joint inversion's moments.")


def egf_ratios(found: EgfResult, event_ids: Sequence[str] | None = None, phase: str | None = None) -> Figure:
    """Draw the stacked ratios of some events with their fits, a panel for each event.

    Args:
        found: From `egf_corners`.
        event_ids: Up to 12 events. By default those with the lowest corners.
        phase: P, S or SH. By default the last that has a pair.
    """
    phase = (phase or found._phases()[-1]).upper()
    corners = {corner.event_id: corner for corner in by_interest(found, phase)}
    if not corners:
        raise InputError(f"phase {phase!r} has no pair; choose from {', '.join(found._phases())}")
    if event_ids is None:
        event_ids = list(corners)[:MOST_PANELS]
    names = [event_ids] if isinstance(event_ids, str) else list(event_ids)
    if not 1 <= len(names) <= MOST_PANELS:
        raise InputError(f"{len(names)} events were asked for; draw from 1 to {MOST_PANELS} at a time")
    if missing := [name for name in names if name not in corners]:
        raise InputError(f"event {missing[0]!r} has no {phase} pair; choose one that is in `corners`")
    columns = min(len(names), _COLUMNS)
    rows = math.ceil(len(names) / columns)
    figure, grid = new_figure(columns, rows, height=max(2.6 * rows, 3.4), squeeze=False)
    for i, name in enumerate(names):
        _draw_event(grid.flat[i], found, corners[name])
        y = "" if i % columns else "Event over partner"
        label(grid.flat[i], "Frequency (Hz)" if i + columns >= len(names) else "", y, log="xy", title=name)
    for axes in grid.flat[len(names) :]:
        axes.remove()
    return captioned(
        figure,
        f"Stacked {phase} ratios (dots) and their fits (lines), a colour for each partner. "
        "The upright line is the event's corner and the shade its interval; a dashed line is a bound.",
    )


def by_interest(found: EgfResult, phase: str) -> list[EgfCorner]:
    """Resolved corners from the lowest up, and then the others."""
    return sorted((c for c in found.corners if c.phase == phase), key=lambda corner: corner.fc_hz or math.inf)


def _draw_event(axes: Axes, found: EgfResult, corner: EgfCorner) -> None:
    for i, curve in enumerate(found._curves[corner.event_id, corner.phase]):
        axes.plot(curve.frequency_hz, curve.observed, "o", color=station_colour(i), markersize=2)
        axes.plot(curve.frequency_hz, curve.fitted, color=station_colour(i), linewidth=0.9)
    if corner.fc_hz and corner.fc_low_hz and corner.fc_high_hz:
        axes.axvspan(corner.fc_low_hz, corner.fc_high_hz, color=GREY, alpha=0.2, linewidth=0)
        axes.axvline(corner.fc_hz, color="black", linewidth=0.9)
        return
    for bound_hz in filter(None, (corner.fc_low_hz, corner.fc_high_hz)):
        axes.axvline(bound_hz, color="black", linewidth=0.9, linestyle="--")
