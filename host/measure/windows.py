"""Choose the signal and noise windows of a record."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from host.formats.waveforms import Samples
from host.model.physics import moment_n_m
from host.model.rejections import UnusableError
from host.model.timing import Timing

LONGEST_S = 300.0
MIN_SAMPLES = 24
NOISE_WINDOWS = 3
_LONGEST_PATCH = 2  # samples that may be interpolated across


class Span(NamedTuple):
    start_s: float
    length_s: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.length_s


class Windows(NamedTuple):
    signal: Span
    taper_s: float  # at each end
    noise: list[Span]
    notes: list[str]


def nominal_length_s(timing: Timing, magnitude: float) -> float:
    """Long enough for the scattering near the station, the spread along the path, and the rupture."""
    travel_s = timing.s_s - timing.origin_s
    site_s = min(2.0, travel_s) if travel_s > 0 else 2.0
    path_s = 0.05 * timing.distance_km if math.isfinite(timing.distance_km) else 0.0
    # Three periods of the corner that Brune's model gives for 3 MPa.
    source_s = 3 / (0.49 * 3500 * (3e6 / moment_n_m(magnitude)) ** (1 / 3)) if abs(magnitude) <= 10 else 0.0
    return min(site_s + path_s + source_s, LONGEST_S)


def shaking_s(channels: Sequence[Samples], timing: Timing) -> float:
    """The first time after S at which waiting as long again adds under a quarter to the energy."""
    if not channels or math.isnan(timing.s_s):
        return math.nan
    shortest = nominal_length_s(timing, math.nan) / 4
    length_s = min(LONGEST_S, min(channel.end_s for channel in channels) - timing.s_s)
    if length_s < 2 * shortest:
        return math.nan
    power = 0.0
    for channel in channels:
        before = np.diff(channel.cut(timing.p_s - 5, 4.5)) ** 2 if math.isfinite(timing.p_s) else np.zeros(0)
        noise = before[np.isfinite(before)].mean() if np.isfinite(before).any() else 0.0
        power = power + np.nan_to_num(np.diff(channel.cut(timing.s_s, length_s)) ** 2 - noise)
    energy = np.cumsum(power)
    at = np.arange(round(shortest * channels[0].rate_hz), len(energy) // 2)
    settled = at[energy[2 * at] - energy[at] < 0.25 * np.abs(energy[at])]
    return float(settled[0] / channels[0].rate_hz) if settled.size else math.nan


def choose_windows(
    channels: Sequence[Samples], timing: Timing, phase: str, length_s: float, lead_s: float | None, next_event_s: float
) -> Windows:
    """`length_s` is wanted after the onset. The window stops short of S, the next event and the data's end."""
    onset, rate, notes = timing.onset_s(phase), channels[0].rate_hz, []
    if math.isnan(onset):
        lacking = "P" if phase == "P" else "S"
        raise UnusableError(
            f"no arrival time: {lacking} has no pick and cannot be estimated; add one, or try another --phase"
        )
    lag_s = timing.s_s - timing.p_s
    if phase == "P" and (room := 0.95 * lag_s - timing.doubt_s("S")) < length_s:
        length_s = room
        if room * rate < MIN_SAMPLES:
            raise UnusableError(f"P window runs into S: they are only {lag_s:.2f} s apart")
    limits = (
        (min(channel.end_s for channel in channels) - 1 / rate, "outside the record", "the recording ends"),
        (min(_next_gap_s(channel, onset) for channel in channels), "gap", "samples go missing or disagree"),
        (next_event_s, "overlapping event", "the next event arrives"),
    )
    for limit, problem, cause in limits:
        if limit < onset + length_s:
            if limit < onset + 0.4 * length_s:
                raise UnusableError(
                    f"{problem}: {cause} {limit - onset:.1f} s after the onset, of {length_s:.1f} s needed"
                )
            length_s = limit - onset
            notes.append(f"the window was shortened because {cause}")
    if length_s * rate < MIN_SAMPLES:
        raise UnusableError(f"window too short: {length_s:.2f} s holds under {MIN_SAMPLES} samples at {rate:g} Hz")

    taper_s = 0.05 * length_s
    if lead_s is None:
        lead_s = 2 * taper_s + timing.doubt_s(phase)
        if phase != "P" and lead_s > 0.6 * lag_s:
            lead_s = 0.6 * lag_s
    data_start = max(channel.start_s for channel in channels)
    if data_start > onset:
        raise UnusableError(f"outside the record: the recording begins {data_start - onset:.1f} s after the onset")
    lead_s = min(lead_s, onset - data_start)
    signal = Span(onset - lead_s, lead_s + length_s)
    noise, note = _noise(channels, timing, signal)
    return Windows(signal, min(taper_s, 0.6 * lead_s), noise, notes + note)


def patched(window: np.ndarray) -> np.ndarray:
    """Interpolate across the smallest gaps, and refuse the rest."""
    missing = np.isnan(window)
    if np.count_nonzero(missing) > _LONGEST_PATCH:
        raise UnusableError(f"gap: {np.count_nonzero(missing)} samples of the window are missing or disputed")
    at = np.arange(len(window))
    return np.interp(at, at[~missing], window[~missing]) if missing.any() else window


def _next_gap_s(channel: Samples, after_s: float) -> float:
    first = max(channel.index(after_s), 0)
    missing = np.flatnonzero(np.isnan(channel.data[first:]))
    return channel.start_s + (first + missing[0] - 1) / channel.rate_hz if len(missing) > _LONGEST_PATCH else math.inf


def _noise(channels: Sequence[Samples], timing: Timing, signal: Span) -> tuple[list[Span], list[str]]:
    rate, length = channels[0].rate_hz, signal.length_s
    guard = min(0.05 * length + 0.1, 1.0) + timing.doubt_s("P")
    end = min(timing.p_s - guard, signal.start_s) if math.isfinite(timing.p_s) else signal.start_s - 2 * length

    def power(span: Span) -> float:
        """Of first differences, which ignore the microseism. NaN across a gap."""
        return float(sum(np.mean(np.diff(channel.cut(*span)) ** 2) for channel in channels))

    def clean(spans: list[Span], loudest: float = math.inf) -> list[Span]:
        return [span for span in spans if span.length_s * rate >= MIN_SAMPLES / 2 and 0 < power(span) <= loudest]

    # Noise that is much louder than that just before P has died away by then: it was another earthquake.
    latest = clean([Span(end - length / 4, length / 4)])
    loudest = 4 * power(latest[0]) if latest else math.inf
    whole = [Span(end - (i + 1) * length, length) for i in range(NOISE_WINDOWS)]
    if quiet := clean(whole, loudest):
        return quiet, ["another event in the noise window was left out"] * (quiet[0] != clean(whole)[0])
    if shorter := clean([Span(end - length * 0.8**i, length * 0.8**i) for i in range(1, 14)], loudest):
        return shorter[:1], ["the noise window is short, so it was scaled by length"]
    data_end = min(channel.end_s for channel in channels) - 1 / rate
    after = [Span(data_end - (i + 1) * length, length) for i in range(NOISE_WINDOWS)]
    if late := clean([span for span in after if span.start_s > np.fmax(signal.end_s, timing.s_s + length) + length]):
        return [min(late, key=power)], ["there is no noise before P, so the end of the recording stood in"]
    return [], ["there is no noise window, so the usable band could not be checked"]
