"""Figures of a huddle test."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from host.arrays import Floats
from host.report.palette import BLUE, GREEN, GREY, RED
from host.report.plotting import captioned, label, legend, new_figure, plain
from host.studies.huddle.results import ACCELERATION, PETERSON_TOP_HZ, Huddle
from host.synthetic.noise import peterson_db

_COLOURS = (BLUE, RED, GREEN)
_WIDE_GAINS = 5  # the ratio of greatest to least, beyond which the scale is logarithmic
_DOTS = {"marker": ".", "markersize": 3, "linewidth": 1}  # so that a band between two empty ones shows


def huddle_response(found: Huddle) -> Figure:
    """Each channel's gain, phase and coherence against the reference.

    Args:
        found: From `huddle`.
    """
    figure, ((gain, shared), (phase, left)) = new_figure(2, 2, height=6.4, sharex=True)
    compared = [pair for pair in zip(found.channels, _COLOURS, strict=False) if pair[0].channel != found.reference]
    for each, colour in compared:
        f = each.frequency_hz
        error = each.relative_gain * each.gain_error
        gain.fill_between(f, each.relative_gain - error, each.relative_gain + error, color=colour, alpha=0.2, lw=0)
        gain.plot(f, each.relative_gain, color=colour, **_DOTS)
        shared.plot(f, each.coherence, color=colour, label=f" {plain(each.channel)}", **_DOTS)
        phase.plot(f, each.relative_phase_deg, ".", color=colour, markersize=4)
        left.plot(f, each.phase_less_offset_deg, ".", color=colour, markersize=4)
    gains = np.concatenate([each.relative_gain[np.isfinite(each.relative_gain)] for each, _ in compared])
    wide = gains.size and gains.max() > _WIDE_GAINS * gains.min()
    shared.set_ylim(0, 1.03)
    label(gain, y="Relative gain", log="xy" if wide else "x")
    label(shared, y="Coherence", log="x")
    label(phase, "Frequency (Hz)", "Phase lead as recorded (°)", log="x")
    label(left, "Frequency (Hz)", "Less offset and reversal (°)", log="x")
    legend(shared)
    basis = "with the responses removed" if found.units == ACCELERATION else "in counts"
    return captioned(
        figure, f"Against {found.reference}, {basis}. Shading is the gain's error. Bands that cannot tell are left out."
    )


def huddle_noise(found: Huddle) -> Figure:
    """Each channel's spectrum and self-noise, against Peterson's models if the responses are known.

    Args:
        found: From `huddle`.
    """
    figure, axes = new_figure(height=5, wide=True)
    if found.units == ACCELERATION:
        _peterson(axes, found.channels[0].frequency_hz)
    for each, colour in zip(found.channels, _COLOURS, strict=False):
        f, name = each.frequency_hz, plain(each.channel)
        axes.plot(f, each.psd_db, color=colour, linewidth=0.8, alpha=0.6, label=f" {name}, recorded")
        if np.isfinite(each.self_noise_db).any():
            axes.plot(f, each.self_noise_db, ".-", color=colour, linewidth=1.8, markersize=4, label="   self-noise")
        bound_db = np.where(np.isnan(each.self_noise_db), each.noise_at_most_db, np.nan)
        if np.isfinite(bound_db).any():
            axes.plot(f, bound_db, "v", color=colour, markersize=4, fillstyle="none", label="   noise at most")
    label(axes, "Frequency (Hz)", f"dB re 1 {found.units}", log="x")
    legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
    return captioned(
        figure, "What each channel recorded, and its own noise. Triangles are upper bounds, where no more can be told."
    )


def _peterson(axes: Axes, bands_hz: Floats) -> None:
    if bands_hz[0] < PETERSON_TOP_HZ:
        f = np.geomspace(bands_hz[0], min(bands_hz[-1], PETERSON_TOP_HZ), 300)
        low, high = peterson_db("low", f), peterson_db("high", f)
        axes.fill_between(f, low, high, color=GREY, alpha=0.2, linewidth=0, label="Peterson's low to high")
