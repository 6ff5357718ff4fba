"""Figures of single events and records."""

import functools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from firmware_sim.errors import InputError
from firmware_sim.settings import suggestion
from host.inversion.fitting.fit import Fit
from host.inversion.fitting.model import CORNER
from host.inversion.result import Result
from host.model.channel_view import ChannelView
from host.model.measured import GAP, PEAK, Measured
from host.model.sources import Source
from host.report import series
from host.report.palette import BLUE, GREY, ORANGE
from host.report.plotting import captioned, label, new_figure, plain, station_colour

__all__ = ["channels_at_work", "event_spectra"]

_MOST_TRACES = 16
_MOST_MARKED_BANDS = 14
_FULL_SCALE = 1 / 2.2  # of the space between two traces


def event_spectra(result: Result, event_id: str, phase: str | None = None) -> Figure:
    """Draw one event's corrected spectra and fit, beside its traces and windows where those were kept.

    Args:
        result: Of an inversion.
        event_id: The event, as in `result.sources`.
        phase: P, S or SH. By default the last that was inverted.
    """
    phase = result._phase(phase)
    sources = {source.event_id: source for source in result.sources if source.phase == phase}
    if event_id not in sources:
        raise InputError(f"event {event_id!r} has no {phase} result; {suggestion(event_id, list(sources)[:40])}")
    traces = [trace for trace in result._traces if (trace.event_id, trace.phase) == (event_id, phase)]
    traces = sorted(traces, key=lambda trace: trace.signal.start_s)[:_MOST_TRACES]
    figure, _ = new_figure(2 if traces else 1, height=4.0)
    _draw_spectra(figure.axes[-1], sources[event_id], result._fit_of(event_id, phase), result._stations())
    caption = "Spectra corrected for path and site, their noise (dotted), the fit (black) and its corner."
    if traces:
        _draw_traces(figure.axes[0], traces, result._stations())
        caption = f"The strongest component, with the signal window in orange and the noise in grey. {caption}"
    return captioned(figure, caption)


def channels_at_work(result: Result, phase: str | None = None) -> Figure:
    """Draw one of a digitizer's records, and what its filter channels make of the window.

    Args:
        result: Of `analyze` through an instrument, or of `invert_file` on a pulled folder.
        phase: P, S or SH. By default the last that was inverted.
    """
    phase = result._phase(phase)
    view = result._view(phase)
    if view is None:
        raise InputError(f"no digitizer's record of {phase} was kept; analyse --through one, or invert a pulled folder")
    figure, (left, right) = new_figure(2, height=4.4)
    _draw_counts(left, view)
    _draw_filter_outputs(right, view)
    caption = (
        f"The counts of {view.profile.name} ({view.profile.adc.bits} bits), with full scale dotted, the noise span "
        "in grey and the window in orange. The filters ring on after the window closes, and all of that energy is "
        "counted."
    )
    return captioned(figure, caption)


def _draw_counts(axes: Axes, view: ChannelView) -> None:
    window, arrival, rate = view.window, view.arrival, view.profile.adc.rate_hz
    half_range = 2 ** (view.profile.adc.bits - 1)
    time = np.arange(view.counts.shape[1]) / rate
    for i, counts in enumerate(view.counts[:3]):
        axes.plot(time, _FULL_SCALE * counts / half_range - i, color="k", linewidth=0.5)
        axes.hlines([-_FULL_SCALE - i, _FULL_SCALE - i], 0, time[-1], color=GREY, linewidth=0.5, linestyle=":")
    axes.set_yticks([0, -1, -2], list("ZNE"))
    axes.axvspan(0, window.noise_length / rate, color=GREY, alpha=0.15, linewidth=0)
    axes.axvspan(window.start / rate, (window.start + window.length) / rate, color=ORANGE, alpha=0.25, linewidth=0)
    label(axes, "Time in the record (s)", title=f"Event {arrival.event_id} at {arrival.station}, {arrival.phase}")


def _draw_filter_outputs(axes: Axes, view: ChannelView) -> None:
    profile, window, rate = view.profile, view.window, view.profile.adc.rate_hz
    outputs = series.filter_outputs(view)
    for i, output in enumerate(outputs):
        axes.plot(np.arange(len(output)) / rate, output + i, color=BLUE, linewidth=0.6)
    axes.set_yticks(range(len(outputs)), [f"{centre:.3g}" for centre in profile.centres_hz])
    axes.axvspan(0, window.length / rate, color=ORANGE, alpha=0.12, linewidth=0)
    label(axes, "Time from the start of the window (s)", "Channel (Hz)", title="Filter outputs, on one scale")


def _draw_spectra(axes: Axes, source: Source, fit: Fit, stations: Sequence[str]) -> None:
    data = fit.observations
    event = data.event_ids.index(source.event_id)
    level, unit = series.source_level(source)
    fitted = functools.partial(series.source_curve, fit, event, level)
    for record in range(*data.first_record[event : event + 2]):
        rows = slice(*data.first_row[record : record + 2])
        colour = station_colour(stations.index(data.stations[data.station[record]]))
        f = data.table.frequency_hz[rows]
        corrected = fitted(f) * np.exp(fit.residual[rows])
        noise = corrected * data.table.noise_m_s[rows] / data.table.displacement_m_s[rows]
        axes.plot(f, corrected, color=colour, linewidth=1, marker="." if len(f) <= _MOST_MARKED_BANDS else None)
        axes.plot(f, noise, ":", color=colour, linewidth=0.8)
    f = np.geomspace(data.band_hz[0][event] / 1.2, data.band_hz[1][event] * 1.2, 80)
    axes.plot(f, fitted(f), "k", linewidth=1.8)
    if source.fc_resolved and source.fc_low_hz and source.fc_high_hz:
        axes.axvspan(source.fc_low_hz, source.fc_high_hz, color=GREY, alpha=0.2, linewidth=0)
        axes.axvline(np.exp(fit.events[event, CORNER]), color="k", linewidth=0.6)
    label(axes, "Frequency (Hz)", unit, log="xy", title=f"{source.event_id}, {source.phase}")


def _draw_traces(axes: Axes, traces: Sequence[Measured], stations: Sequence[str]) -> None:
    for i, measured in enumerate(traces):
        sketch = measured.sketch
        zero = np.nan_to_num(measured.timing.p_s, nan=measured.signal.start_s)
        low, high = np.where(sketch.envelope == GAP, np.nan, sketch.envelope / (2.1 * PEAK))
        time = sketch.start_s - zero + sketch.step_s * np.arange(len(low))
        colour = station_colour(stations.index(measured.station)) if measured.station in stations else GREY
        axes.fill_between(time, low - i, high - i, color=colour, linewidth=0.6)
        for spans, shade in (([measured.signal], ORANGE), (measured.noise, GREY)):
            starts = [max(span.start_s - zero, time[0]) for span in spans]
            bars = [(start, max(span.end_s - zero - start, 0)) for start, span in zip(starts, spans, strict=True)]
            axes.broken_barh(bars, (-i - 0.45, 0.9), color=shade, alpha=0.17, linewidth=0)
    axes.set_yticks(-np.arange(len(traces)), [plain(measured.station) for measured in traces])
    label(axes, "Time after P (s)")
