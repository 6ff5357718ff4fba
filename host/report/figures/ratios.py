"""Figures of an analyser's channels, and of their ratios."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from host.formats.files import PathLike
from host.formats.own.archive import Archive, StoredRecord
from host.formats.own.seed import read_miniseed
from host.formats.tables.times import iso_time
from host.model.channel_peaks import TRACE_DECIMATION
from host.model.regression import Points, regress
from host.report.charts import fitted_points
from host.report.palette import BLUE
from host.report.plotting import captioned, label, new_figure
from host.studies.ratios.peaks import without_horizontals
from host.studies.ratios.results import Ratios

__all__ = ["oscillograph", "pulled_oscillograph", "ratio_against_depth", "ratios_against_time"]

_TRACE_SPACING = 1.7  # in the largest amplitude


def ratios_against_time(ratios: Ratios) -> Figure:
    """Draw the ratio of each neighbouring pair of channels against S − P time, with the line that gives Q.

    Args:
        ratios: From `band_ratios`.
    """
    if not ratios.q:
        raise InputError("no ratio was fitted; give three records with two channels above the noise")
    figure = fitted_points({each.ratio: each._points for each in ratios.q}, "S − P (s)", "Amplitude ratio", log="y")
    return captioned(figure, "The slope of each line gives Q.")


def ratio_against_depth(ratios: Ratios) -> Figure:
    """Draw each event's CH2/CH1 against its depth, and mark the unusual ones.

    Args:
        ratios: From `band_ratios`.
    """
    if not ratios.depths:
        raise InputError("there is no depth discriminant; give more events with a depth, and channels 1 and 2")
    depth_km = np.array([event.depth_km for event in ratios.depths])
    ratio = np.array([event.ch2_over_ch1 for event in ratios.depths])
    unusual = np.array([event.unusual for event in ratios.depths])
    expected = regress(depth_km, np.log10([event.expected for event in ratios.depths]))  # they lie on the line
    series = {
        "events": Points(depth_km[~unusual], ratio[~unusual], expected),
        "unusual": Points(depth_km[unusual], ratio[unusual]),
    }
    caption = "The ratio also varies with magnitude, distance and region, so a flag is a reason to look and no proof."
    return captioned(fitted_points(series, "Depth (km)", "CH2 / CH1", log="y"), caption)


def oscillograph(ratios: Ratios, index: int = 0) -> Figure:
    """Draw one record's vertical, and under it each channel of the analyser.

    Args:
        ratios: From `band_ratios`, on recordings.
        index: The record's place in `ratios.readings`.
    """
    if not 0 <= index < len(ratios.readings):
        raise InputError(f"index = {index} must be from 0 to {len(ratios.readings) - 1}")
    reading = ratios.readings[index]
    if reading.traces is None:
        raise InputError("a table of peaks holds no traces; give band_ratios the recordings")
    rate_hz = ratios.profile.adc.rate_hz / TRACE_DECIMATION
    return draw_channels(reading.traces, rate_hz, ratios.profile, f"{reading.event_id} at {reading.station}")


def pulled_oscillograph(folder: PathLike, index: int = 0) -> Figure:
    """Draw a record that was pulled from a device with an analyser: its vertical, and under it each channel.

    Args:
        folder: The output of `pull`.
        index: Which record, counting back from 0 for the latest.
    """
    archive = Archive(Path(folder))
    records = drawable_records(archive, archive.load())
    if not records:
        raise InputError(f"{folder}: holds no record of an analyser; pull from a profile such as tsukuba-1966")
    if not 0 <= index < len(records):
        raise InputError(f"index = {index} must be from 0 to {len(records) - 1}")
    return draw_stored_record(archive, records[index])


def drawable_records(archive: Archive, records: Iterable[StoredRecord]) -> list[StoredRecord]:
    """Those with an analyser whose waveform is still there, from the latest back."""
    analysed = [record for record in records if record.profile.analyser.channels]
    kept = [record for record in analysed if archive.waveform_path(record.site, record.info).exists()]
    return sorted(kept, key=lambda record: -record.info.start_ns)


def draw_stored_record(archive: Archive, record: StoredRecord) -> Figure:
    counts = read_miniseed(archive.waveform_path(record.site, record.info))
    to_the_second = iso_time(record.info.start_ns / 1e9)[:19]
    title = f"{record.site.code}, {to_the_second}"
    return draw_channels(without_horizontals(counts), record.profile.adc.rate_hz, record.profile, title)


def draw_channels(counts: NDArray[np.int32], rate_hz: float, profile: Profile, title: str) -> Figure:
    """`counts` has the vertical, and then each channel of the analyser."""
    figure, axes = new_figure(height=4.2, wide=True)
    traces = counts - np.median(counts, axis=1, keepdims=True)
    spacing = _TRACE_SPACING * max(np.abs(traces).max(), 1)
    time_s = np.arange(traces.shape[1]) / rate_hz
    for row, trace in enumerate(traces):
        axes.plot(time_s, trace / spacing - row, color=BLUE if row else "k", linewidth=0.5)
    names = [f"{number}: {channel.centre_hz:g} Hz" for number, channel in enumerate(profile.analyser.channels, 1)]
    axes.set_yticks(-np.arange(len(traces)), ["0: original", *names])
    label(axes, "Time (s)", title=title)
    return captioned(figure, f"The vertical and the channels of {profile.name}, on one scale.")
