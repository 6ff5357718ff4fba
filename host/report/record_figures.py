"""Figures of single events and records."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from firmware_sim.bank import UNIT_WEIGHT, FilterBank
from host.inversion.fit import Fit
from host.inversion.model import CORNER
from host.measure.event import Measured
from host.model.channel_view import ChannelView
from host.model.sources import Source
from host.report.inversion_figures import source_spectrum
from host.report.page import Picture, picture
from host.report.plotting import BLUE, GREY, ORANGE, label, new_figure, plain, station_colour

_MOST_TRACES = 16


def channels_at_work(view: ChannelView) -> Picture:
    figure, (left, right) = new_figure(2, height=4.4)
    profile, window, arrival = view.profile, view.window, view.arrival
    rate, full_scale = profile.adc.rate_hz, 2 ** (profile.adc.bits - 1)
    time = np.arange(view.counts.shape[1]) / rate
    for i, counts in enumerate(view.counts[:3]):
        left.plot(time, counts / (2.2 * full_scale) - i, color="k", linewidth=0.5)
        left.hlines(np.array([-1, 1]) / 2.2 - i, 0, time[-1], color=GREY, linewidth=0.5, linestyle=":")
    left.set_yticks([0, -1, -2], list("ZNE"))
    left.axvspan(0, window.noise_length / rate, color=GREY, alpha=0.15, linewidth=0)
    left.axvspan(window.start / rate, (window.start + window.length) / rate, color=ORANGE, alpha=0.25, linewidth=0)
    label(left, "Time in the record (s)", title=f"Event {arrival.event_id} at {arrival.station}, {arrival.phase}")

    motion = np.array(window.weights) @ view.counts[:3] / UNIT_WEIGHT
    motion -= motion[: max(window.noise_length, 1)].mean()
    gated = np.r_[
        motion[window.start :][: window.length], np.zeros(profile.samples(profile.bank.q / 3 / profile.bank.low_hz))
    ]
    outputs = FilterBank(profile, 1).filter(np.rint(gated).astype(np.int32)[None])[0]
    scale = 1.6 * max(np.abs(outputs).max(), 1e-9)
    for i, output in enumerate(outputs):
        right.plot(np.arange(len(output)) / rate, output / scale + i, color=BLUE, linewidth=0.6)
    right.set_yticks(range(len(outputs)), [f"{centre:.3g}" for centre in profile.centres_hz])
    right.axvspan(0, window.length / rate, color=ORANGE, alpha=0.12, linewidth=0)
    label(right, "Time from the start of the window (s)", "Channel (Hz)", title="Filter outputs, on one scale")
    return picture(
        figure,
        f"The counts of {profile.name} ({profile.adc.bits} bits), with full scale dotted, the noise span in grey "
        "and the "
        "window in orange. The filters ring on after the window closes, and all of that energy is counted.",
    )


def event_detail(source: Source, fit: Fit, traces: Sequence[Measured], stations: Sequence[str]) -> Picture:
    traces = sorted(traces, key=lambda m: m.signal.start_s)[:_MOST_TRACES]
    figure, axes = new_figure(2 if traces else 1, height=4.0)
    spectra = axes[1] if traces else axes
    data = fit.observations
    event = data.event_ids.index(source.event_id)
    level = source.m0_n_m or source.omega0_m_s or 1.0
    for record in range(*data.first_record[event : event + 2]):
        rows, colour = (
            slice(*data.first_row[record : record + 2]),
            station_colour(stations.index(data.stations[data.station[record]])),
        )
        f = data.table.frequency_hz[rows]
        corrected = level * source_spectrum(fit, event, f) * np.exp(fit.residual[rows])
        spectra.plot(f, corrected, color=colour, linewidth=1, marker="." if len(f) < 15 else None)
        spectra.plot(
            f,
            corrected * data.table.noise_m_s[rows] / data.table.displacement_m_s[rows],
            ":",
            color=colour,
            linewidth=0.8,
        )
    f = np.geomspace(data.band_hz[0][event] / 1.2, data.band_hz[1][event] * 1.2, 80)
    spectra.plot(f, level * source_spectrum(fit, event, f), "k", linewidth=1.8)
    if source.fc_resolved and source.fc_low_hz and source.fc_high_hz:
        spectra.axvspan(source.fc_low_hz, source.fc_high_hz, color=GREY, alpha=0.2, linewidth=0)
        spectra.axvline(np.exp(fit.events[event, CORNER]), color="k", linewidth=0.6)
    unit = (
        "Moment spectrum (N·m)" if source.m0_n_m else "Displacement (m·s)" if source.omega0_m_s else "Amplitude / level"
    )
    label(spectra, "Frequency (Hz)", unit, log="xy", title=f"{source.event_id}, {source.phase}")
    caption = "Spectra corrected for path and site, their noise (dotted), the fit (black) and its corner."
    if traces:
        _draw_traces(axes[0], traces, stations)
        caption = f"The strongest component, with the signal window in orange and the noise in grey. {caption}"
    return picture(figure, caption)


def _draw_traces(axes: Axes, traces: Sequence[Measured], stations: Sequence[str]) -> None:
    for i, measured in enumerate(traces):
        assert measured.sketch is not None
        time, low, high = measured.sketch
        scale = 2.1 * np.nanmax(np.abs(measured.sketch[1:]))
        colour = station_colour(stations.index(measured.station)) if measured.station in stations else GREY
        axes.fill_between(time, low / scale - i, high / scale - i, color=colour, linewidth=0.6)
        zero = np.nan_to_num(measured.timing.p_s, nan=measured.signal.start_s)
        for spans, shade in (([measured.signal], ORANGE), (measured.noise, GREY)):
            starts = [max(span.start_s - zero, time[0]) for span in spans]
            bars = [(start, max(span.end_s - zero - start, 0)) for start, span in zip(starts, spans, strict=True)]
            axes.broken_barh(bars, (-i - 0.45, 0.9), color=shade, alpha=0.17, linewidth=0)
    axes.set_yticks(-np.arange(len(traces)), [plain(measured.station) for measured in traces])
    label(axes, "Time after P (s)")
