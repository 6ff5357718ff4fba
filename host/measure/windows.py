"""Choose the signal and noise windows of a record."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from host.arrays import Floats
from host.model.physics import moment_n_m
from host.model.rejections import UnusableError
from host.model.samples import LONGEST_PATCH, Samples, Span
from host.model.timing import Timing

LONGEST_S = 300.0
MIN_SAMPLES = 24
NOISE_WINDOWS = 3

# The nominal length.
_SITE_S = 2.0
_PATH_S_PER_KM = 0.05
_SOURCE_PERIODS = 3  # of the corner that Brune's model gives for the following
_STRESS_DROP_PA = 3e6
_BRUNE_M_PER_S = 0.49 * 3500  # fc over the cube root of stress drop per moment, for vs = 3.5 km/s
_LARGEST_MAGNITUDE = 10

# How long the shaking lasts.
_QUIET_LEAD_S = 5.0  # before P, where the sample of noise begins
_QUIET_LENGTH_S = 4.5
_SETTLED_GROWTH = 0.25  # of the energy

# The signal window.
_P_SHARE_OF_LAG = 0.95  # of S − P, which a P window may fill
_LEAD_SHARE_OF_LAG = 0.6  # by which an S window may open early
_LEAST_SHARE = 0.4  # of the wanted length
_TAPER_SHARE = 0.05  # of the length, at each end
_TAPER_SHARE_OF_LEAD = 0.6

# The noise windows. They end a guard time before P.
_GUARD_SHARE = 0.05  # of the window
_GUARD_S = 0.1
_LONGEST_GUARD_S = 1.0
_LOUDEST = 4  # times the power just before P
_SHORTER_SHARES = [0.8**i for i in range(1, 14)]  # of the window, tried in turn where a whole one does not fit


class WindowRequest(NamedTuple):
    timing: Timing
    phase: str
    length_s: float  # wanted after the onset
    lead_s: float | None  # before it; None leaves that to the taper and the doubt in the onset
    next_event_s: float  # when another earthquake arrives
    given: Span | None = None  # by a review, in place of any choice


class Windows(NamedTuple):
    signal: Span
    taper_s: float  # at each end
    noise: list[Span]
    notes: list[str]


class _Limit(NamedTuple):
    """What ends a window."""

    time_s: float
    problem: str
    cause: str
    particulars: str = ""


def nominal_length_s(timing: Timing, magnitude: float) -> float:
    """Long enough for the scattering near the station, the spread along the path, and the rupture."""
    travel_s = timing.s_s - timing.origin_s
    length_s = min(_SITE_S, travel_s) if travel_s > 0 else _SITE_S
    if math.isfinite(timing.distance_km):
        length_s += _PATH_S_PER_KM * timing.distance_km
    if abs(magnitude) <= _LARGEST_MAGNITUDE:
        corner_hz = _BRUNE_M_PER_S * (_STRESS_DROP_PA / moment_n_m(magnitude)) ** (1 / 3)
        length_s += _SOURCE_PERIODS / corner_hz
    return min(length_s, LONGEST_S)


def shaking_s(channels: Sequence[Samples], timing: Timing) -> float:
    """The first time after S at which waiting as long again adds under a quarter to the energy."""
    if not channels or math.isnan(timing.s_s):
        return math.nan
    shortest_s = nominal_length_s(timing, math.nan) / 4
    length_s = min(LONGEST_S, min(channel.end_s for channel in channels) - timing.s_s)
    if length_s < 2 * shortest_s:
        return math.nan
    rate_hz = channels[0].rate_hz
    energy = np.cumsum(sum(_power_above_noise(channel, timing, length_s) for channel in channels))
    at = np.arange(round(shortest_s * rate_hz), len(energy) // 2)
    settled = at[energy[2 * at] - energy[at] < _SETTLED_GROWTH * np.abs(energy[at])]
    return float(settled[0] / rate_hz) if settled.size else math.nan


def choose_windows(channels: Sequence[Samples], request: WindowRequest) -> Windows:
    """The window stops short of S, the next event and the data's end."""
    onset_s = request.timing.onset_s(request.phase)
    if math.isnan(onset_s):
        lacking = "P" if request.phase == "P" else "S"
        raise UnusableError(
            f"no arrival time: {lacking} has no pick and cannot be estimated; add one, or try another --phase"
        )
    if request.given:
        return _as_given(channels, request.given, request.timing, onset_s)
    length_s, notes = _length_after_onset(channels, request, onset_s)
    taper_s = _TAPER_SHARE * length_s
    data_start_s = max(channel.start_s for channel in channels)
    if data_start_s > onset_s:
        raise UnusableError(f"outside the record: the recording begins {data_start_s - onset_s:.1f} s after the onset")
    lead_s = min(_lead_s(request, taper_s), onset_s - data_start_s)
    signal = Span(onset_s - lead_s, lead_s + length_s)
    for channel in channels:
        if loss := channel.loss_within(signal.start_s, onset_s):
            raise UnusableError(f"{loss.problem}: {loss.cause}")
    noise, noise_notes = _noise(channels, request.timing, signal)
    return Windows(signal, min(taper_s, _TAPER_SHARE_OF_LEAD * lead_s), noise, notes + noise_notes)


def patched(window: Floats) -> Floats:
    """Interpolate across the smallest gaps, and refuse the rest."""
    missing = np.isnan(window)
    if np.count_nonzero(missing) > LONGEST_PATCH:
        raise UnusableError(f"gap: {np.count_nonzero(missing)} samples of the window are missing or disputed")
    at = np.arange(len(window))
    return np.interp(at, at[~missing], window[~missing]) if missing.any() else window


def _as_given(channels: Sequence[Samples], signal: Span, timing: Timing, onset_s: float) -> Windows:
    """It is tapered as a chosen window would be, so that the taper stays clear of an onset within it."""
    rate_hz = channels[0].rate_hz
    first_s = max(channel.start_s for channel in channels)
    last_s = min(channel.end_s for channel in channels)
    half_sample_s = 0.5 / rate_hz
    if signal.start_s < first_s - half_sample_s or signal.end_s > last_s + half_sample_s:
        raise UnusableError(
            "outside the record: the event's recording does not hold the reviewed window; times are UTC"
        )
    if signal.length_s * rate_hz < MIN_SAMPLES:
        raise UnusableError(
            f"window too short: the reviewed window holds under {MIN_SAMPLES} samples at {rate_hz:g} Hz"
        )
    for channel in channels:
        if loss := channel.loss_within(signal.start_s, signal.end_s):
            raise UnusableError(f"{loss.problem}: {loss.cause}")
    taper_s = _TAPER_SHARE * signal.length_s
    if signal.start_s < onset_s < signal.end_s:
        taper_s = min(_TAPER_SHARE * (signal.end_s - onset_s), _TAPER_SHARE_OF_LEAD * (onset_s - signal.start_s))
    noise, notes = _noise(channels, timing, signal)
    return Windows(signal, taper_s, noise, ["the window was set in review", *notes])


def _power_above_noise(channel: Samples, timing: Timing, length_s: float) -> Floats:
    """Of the first differences after S, sample by sample."""
    noise = 0.0
    if math.isfinite(timing.p_s):
        before = np.diff(channel.cut(timing.p_s - _QUIET_LEAD_S, _QUIET_LENGTH_S)) ** 2
        known = before[np.isfinite(before)]
        noise = known.mean() if known.size else 0.0
    return np.nan_to_num(np.diff(channel.cut(timing.s_s, length_s)) ** 2 - noise)


def _length_after_onset(channels: Sequence[Samples], request: WindowRequest, onset_s: float) -> tuple[float, list[str]]:
    rate_hz = channels[0].rate_hz
    length_s = request.length_s
    lag_s = request.timing.s_s - request.timing.p_s
    room_s = _P_SHARE_OF_LAG * lag_s - request.timing.doubt_s("S")
    if request.phase == "P" and room_s < length_s:
        if room_s * rate_hz < MIN_SAMPLES:
            raise UnusableError(f"P window runs into S: they are only {lag_s:.2f} s apart")
        length_s = room_s
    limits = (
        _Limit(_last_sample_s(channels), "outside the record", "the recording ends"),
        min(_next_gap(channel, onset_s) for channel in channels),
        _Limit(request.next_event_s, "overlapping event", "the next event arrives"),
    )
    notes = []
    for limit_s, problem, cause, particulars in limits:
        if limit_s < onset_s + _LEAST_SHARE * length_s:
            raise UnusableError(
                f"{problem}: {cause} {limit_s - onset_s:.1f} s after the onset, of {length_s:.1f} s needed{particulars}"
            )
        if limit_s < onset_s + length_s:
            length_s = limit_s - onset_s
            notes.append(f"the window was shortened because {cause}")
    if length_s * rate_hz < MIN_SAMPLES:
        raise UnusableError(f"window too short: {length_s:.2f} s holds under {MIN_SAMPLES} samples at {rate_hz:g} Hz")
    return length_s, notes


def _lead_s(request: WindowRequest, taper_s: float) -> float:
    if request.lead_s is not None:
        return request.lead_s
    lead_s = 2 * taper_s + request.timing.doubt_s(request.phase)
    clear_of_p_s = _LEAD_SHARE_OF_LAG * (request.timing.s_s - request.timing.p_s)  # NaN without P
    if request.phase != "P" and lead_s > clear_of_p_s:
        return clear_of_p_s
    return lead_s


def _last_sample_s(channels: Sequence[Samples]) -> float:
    return min(channel.end_s for channel in channels) - 1 / channels[0].rate_hz


def _next_gap(channel: Samples, after_s: float) -> _Limit:
    """At the last sample before some go missing, unless they are few enough to patch."""
    first = max(channel.index(after_s), 0)
    missing = first + np.flatnonzero(np.isnan(channel.data[first:]))
    if len(missing) <= LONGEST_PATCH:
        return _Limit(math.inf, "", "")
    time_s = channel.start_s + (missing[0] - 1) / channel.rate_hz
    if loss := channel.loss_within(time_s, time_s + (LONGEST_PATCH + 2) / channel.rate_hz):
        return _Limit(time_s, loss.problem, f"samples are lost to {loss.problem}", f"; {loss.cause}")
    return _Limit(time_s, "gap", "samples go missing or disagree")


def _noise(channels: Sequence[Samples], timing: Timing, signal: Span) -> tuple[list[Span], list[str]]:
    """Whole windows before P; or else a shorter one; or else one from the end of the recording."""
    length_s = signal.length_s

    def power(span: Span) -> float:
        """Of first differences, which ignore the microseism. NaN across a gap."""
        return float(sum(np.mean(np.diff(channel.cut(*span)) ** 2) for channel in channels))

    def clean(spans: list[Span], loudest: float = math.inf) -> list[Span]:
        long_enough = (span for span in spans if span.length_s * channels[0].rate_hz >= MIN_SAMPLES / 2)
        return [span for span in long_enough if 0 < power(span) <= loudest]

    def whole_windows_before(time_s: float) -> list[Span]:
        return [Span(time_s - (i + 1) * length_s, length_s) for i in range(NOISE_WINDOWS)]

    end_s = _noise_end_s(timing, signal)
    # Noise that is much louder than that just before P has died away by then: it was another earthquake.
    latest = clean([Span(end_s - length_s / 4, length_s / 4)])
    loudest = _LOUDEST * power(latest[0]) if latest else math.inf
    whole = clean(whole_windows_before(end_s))
    if quiet := clean(whole, loudest):
        return quiet, [] if quiet[0] == whole[0] else ["another event in the noise window was left out"]
    if shorter := clean([Span(end_s - length_s * share, length_s * share) for share in _SHORTER_SHARES], loudest):
        return shorter[:1], ["the noise window is short, so it was scaled by length"]
    coda_end_s = np.fmax(signal.end_s, timing.s_s + length_s) + length_s
    if late := clean([span for span in whole_windows_before(_last_sample_s(channels)) if span.start_s > coda_end_s]):
        return [min(late, key=power)], ["there is no noise before P, so the end of the recording stood in"]
    return [], ["there is no noise window, so the usable band could not be checked"]


def _noise_end_s(timing: Timing, signal: Span) -> float:
    if not math.isfinite(timing.p_s):
        return signal.start_s - 2 * signal.length_s
    guard_s = min(_GUARD_SHARE * signal.length_s + _GUARD_S, _LONGEST_GUARD_S) + timing.doubt_s("P")
    return min(timing.p_s - guard_s, signal.start_s)
