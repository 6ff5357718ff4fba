"""Where a log's stimuli lie in the recordings, whose clock may be wrong by anything."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import signal

from host.arrays import Floats
from host.formats.own.stimulus_log import MAX_DAYS
from host.formats.recordings.card import Card
from host.link.assembly import COMPONENTS
from host.studies.digitizer import needs, proof, signals
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.settling import without_high_pass
from host.studies.digitizer.spans import LoggedSpan

_FEWEST_IN_BIN = 10  # samples, where a second holds fewer
_BINS_AT_ONCE = 3600
_NEAR_S = 600.0  # the search begins with errors up to this
_MATCH = 0.85  # as a correlation
_SURE_MATCH = 0.98
_AS_GOOD = 0.002
_QUIET = 0.05  # of the logged levels, below which recordings match nothing

_EDGE_S = 30.0  # how far outside its span a stimulus is followed
_MOST_EDGES = 12  # of spans
_FITTED_S = 2.0
_FITTED_CYCLES = 2
_LOWEST_TIMED_HZ = 0.2
_FEWEST_IN_CYCLE = 8  # samples
_DEPARTED = 0.3  # of the level
_CLEAR_SIGMAS = 8


def rough_shift_s(bench: Bench, card: Card, spans: Sequence[LoggedSpan]) -> float | None:
    """How far the recordings are ahead of the log, by the pattern of levels; None if that is nowhere in them."""
    per_bin = max(round(card.rate_hz), _FEWEST_IN_BIN)
    bin_s = per_bin / card.rate_hz
    first_s, last_s = spans[0].start_s, spans[-1].end_s
    expected, known = _logged_levels(bench, spans, bin_s)
    energy = float(np.sum(known * expected**2))
    if not energy:
        return None
    best_match, best_s = 0.0, 0.0
    for start_s, end_s in _places(card, first_s, last_s):
        seen = _recorded_levels(bench, card, start_s, math.ceil((end_s - start_s) / bin_s), per_bin)
        shared = sum(signal.correlate(*pair, method="fft") for pair in zip(seen, known * expected, strict=True))
        own = sum(signal.correlate(*pair, method="fft") for pair in zip(seen**2, known, strict=True))
        match = shared / np.sqrt(energy * (np.abs(own) + _QUIET**2 * energy))
        shifts_s = start_s - first_s + bin_s * signal.correlation_lags(seen.shape[1], expected.shape[1])
        if match.max() > best_match + _AS_GOOD:
            # A log that leaves time between its spans fits a range of shifts. The least is believed.
            best_match = match.max()
            best_s = min(shifts_s[match > best_match - _AS_GOOD].tolist(), key=abs)
        if best_match > _SURE_MATCH:
            break
    return best_s if best_match > _MATCH else None


def _places(card: Card, first_s: float, last_s: float) -> list[tuple[float, float]]:
    """Where the log says, and then the rest of the recordings, nearest first."""
    places = [(first_s - _NEAR_S, last_s + _NEAR_S)]
    reach_s = MAX_DAYS * 86_400
    for start_s, end_s in sorted(card.stretches(), key=lambda stretch: abs(stretch[0] - first_s)):
        beyond = start_s < places[0][0] or end_s > places[0][1]
        if beyond and end_s - start_s <= reach_s:
            places.append((start_s, end_s))
            reach_s -= math.ceil(end_s - start_s)
    return places


def _logged_levels(bench: Bench, spans: Sequence[LoggedSpan], bin_s: float) -> tuple[Floats, Floats]:
    """The three levels of `_recorded_levels` that the log implies, and 1 where it implies any."""
    first_s, full_v = spans[0].start_s, max(map(bench.full_scale_v, bench.channels))
    expected = np.zeros((3, math.ceil((spans[-1].end_s - first_s) / bin_s)))
    known = np.zeros_like(expected)
    for start_s, end_s, stimulus in spans:
        bins = slice(round((start_s - first_s) / bin_s), round((end_s - first_s) / bin_s))
        volts = float(np.clip(stimulus.volts, -full_v, full_v))
        if bench.in_band(stimulus) and stimulus.frequency_hz * bin_s >= 0.5:
            rms = volts / math.sqrt(2) * abs(bench.profile.filter_response(stimulus.frequency_hz))
            expected[:2, bins] = [[rms], [rms * math.sin(math.pi * stimulus.frequency_hz / bench.rate_hz)]]
        elif needs.is_steady(stimulus):
            expected[2, bins] = volts
        elif stimulus.volts and stimulus.frequency_hz < bench.stop_hz:
            continue
        known[:, bins] = 1
    if expected[0].any():  # the mean is a last resort, since a high-pass takes it away
        known[2] = 0
    return expected, known


def _recorded_levels(bench: Bench, card: Card, start_s: float, bins: int, per_bin: int) -> Floats:
    """In volts, for each bin: the rms, half the rms step between samples, which tells frequency, and the mean."""
    levels = np.zeros((3, bins))
    bin_s = per_bin / card.rate_hz
    weights = np.array([[bench.volts_per_count(c)] for c in card.rows])
    for first in range(0, bins, _BINS_AT_ONCE):
        count = min(_BINS_AT_ONCE, bins - first)
        counts = card.between(start_s + first * bin_s, start_s + (first + count + 1) * bin_s).counts
        volts = (weights * counts[card.rows, : count * per_bin]).reshape(len(card.rows), count, per_bin)
        by_channel = np.nan_to_num([volts.std(axis=2), np.diff(volts).std(axis=2) / 2, volts.mean(axis=2)])
        strongest = np.abs(by_channel).argmax(axis=1)[:, None]
        levels[:, first : first + count] = np.take_along_axis(by_channel, strongest, axis=1)[:, 0]
    return levels


def edge_errors_s(bench: Bench, card: Card, spans: Sequence[LoggedSpan], shift_s: float) -> list[list[float]]:
    """How much later than logged the stimuli begin in the recordings, and how much later they end."""

    def can_be_timed(span: LoggedSpan) -> bool:
        if needs.is_steady(span.stimulus):
            return not bench.high_pass_hz
        brisk = _LOWEST_TIMED_HZ <= span.stimulus.frequency_hz <= bench.rate_hz / _FEWEST_IN_CYCLE
        return brisk and bench.in_band(span.stimulus)

    timed = list(filter(can_be_timed, spans))[:_MOST_EDGES]
    errors = [[_edge_error_s(bench, card, span, shift_s, at_end) for span in timed] for at_end in (False, True)]
    return [[error for error in side if error is not None] for side in errors]


def _edge_error_s(bench: Bench, card: Card, span: LoggedSpan, shift_s: float, at_end: bool) -> float | None:
    """Fit the stimulus well within its span, and follow it outwards until the samples depart from it."""
    stimulus = span.stimulus
    fitted_s = max(_FITTED_S, _FITTED_CYCLES / (stimulus.frequency_hz or math.inf))
    inside_s = span.guard_s + fitted_s
    driven = [c for c in card.rows if COMPONENTS[c] in stimulus.driven]
    if inside_s + span.guard_s > span.length_s or not driven:
        return None
    logged_s = span.end_s if at_end else span.start_s
    before_s, after_s = (inside_s, _EDGE_S) if at_end else (_EDGE_S, inside_s)
    start_s, counts = card.between(logged_s + shift_s - before_s, logged_s + shift_s + after_s)
    outwards = slice(None, None, 1 if at_end else -1)
    times_s = (start_s + np.arange(counts.shape[1]) / card.rate_hz)[outwards]
    fitted = round(fitted_s * card.rate_hz)
    for c in driven:
        row = counts[c, outwards]
        row = row[: np.argmax(np.isnan(np.r_[row, np.nan]))]
        if len(row) <= fitted:
            continue
        row = without_high_pass(row[outwards], bench.high_pass_hz, card.rate_hz)[outwards]
        model, level = _extended(row, fitted, stimulus.frequency_hz / card.rate_hz)
        expected = abs(stimulus.volts) / bench.volts_per_count(c)
        if level < max(proof.TRACE * expected, _CLEAR_SIGMAS * bench.noise_limit(c) / _DEPARTED):
            continue
        departed = np.flatnonzero(np.abs(row - model) > _DEPARTED * level)
        if len(departed) and departed[0] >= fitted:
            return float(times_s[departed[0]] - logged_s)
    return None


def _extended(row: Floats, fitted: int, cycles_per_sample: float) -> tuple[Floats, float]:
    """The sine or steady level in the first samples, carried on over the rest; and its size."""
    if not cycles_per_sample:
        level = float(row[:fitted].mean())
        return np.full(len(row), level), abs(level)
    (phasor,), offset = signals.tones(row[:fitted], np.array([cycles_per_sample]))
    time = np.arange(len(row)) - (fitted - 1) / 2
    return offset + (phasor * np.exp(2j * np.pi * cycles_per_sample * time)).real, float(abs(phasor))
