"""Plots of one of a digitizer's records, and of what its filter channels make of it."""

import numpy as np

from host.model.channel_view import ChannelView
from host.report import series
from host.report.page import Chart
from host.report.palette import BLUE, GREY, ORANGE
from host.report.plots.parts import line, plot, shade

_FULL_SCALE = 1 / 2.2  # of the space between two traces


def channel_plots(view: ChannelView) -> list[Chart]:
    return [_counts(view), _filter_outputs(view)]


def _counts(view: ChannelView) -> Chart:
    window, arrival, adc = view.window, view.arrival, view.profile.adc
    time = np.arange(view.counts.shape[1]) / adc.rate_hz
    traces = []
    for i, counts in enumerate(view.counts[:3]):
        traces.append(line(time, _FULL_SCALE * counts / 2 ** (adc.bits - 1) - i, width=0.7))
        traces += [
            line(time[[0, -1]], [limit - i] * 2, GREY, dash="dot", width=0.7) for limit in (-_FULL_SCALE, _FULL_SCALE)
        ]
    shapes = [
        shade(0, window.noise_length / adc.rate_hz, GREY),
        shade(window.start / adc.rate_hz, (window.start + window.length) / adc.rate_hz, ORANGE),
    ]
    title = f"Event {arrival.event_id} at {arrival.station}, {arrival.phase}"
    caption = (
        f"The counts of {view.profile.name} ({adc.bits} bits), with full scale dotted, the noise span in grey "
        "and the window in orange."
    )
    ticks = {"tickvals": [0, -1, -2], "ticktext": list("ZNE")}
    return plot(traces, title, "Time in the record (s)", "", caption, shapes=shapes, yaxis=ticks)


def _filter_outputs(view: ChannelView) -> Chart:
    rate, outputs = view.profile.adc.rate_hz, series.filter_outputs(view)
    traces = [line(np.arange(len(row)) / rate, np.round(row + i, 3), BLUE, width=0.7) for i, row in enumerate(outputs)]
    ticks = {"tickvals": list(range(len(outputs))), "ticktext": [f"{hz:.3g}" for hz in view.profile.centres_hz]}
    labels = "Filter outputs, on one scale", "Time from the start of the window (s)", "Channel (Hz)"
    caption = "The filters ring on after the window closes, and all of that energy is counted."
    return plot(traces, *labels, caption, shapes=[shade(0, view.window.length / rate, ORANGE)], yaxis=ticks)
