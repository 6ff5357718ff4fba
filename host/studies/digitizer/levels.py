"""Tests with steady or overdriving inputs: bit weight, clipping, recovery and linearity."""

import contextlib
import math

import numpy as np

from host.arrays import Floats
from host.link.assembly import COMPONENTS
from host.studies.digitizer import needs, proof, signals
from host.studies.digitizer.bench import Bench, Capture
from host.studies.digitizer.errors import SpoiltError, UnsupportedError
from host.studies.digitizer.findings import Curve, Evidence, Finding, Plot, allowing, within
from host.studies.digitizer.live import LiveBench, live
from host.studies.digitizer.settling import without_high_pass
from host.studies.digitizer.signals import HARMONICS, TINY
from host.studies.digitizer.stimulus import Stimulus

_OFFSET_COUNTS = 0.5
_OFFSET_SHARE = 1e-4  # of full scale, where that is more

_LINEAR_SHARE = 0.4  # of the peak-to-peak range, each side of its middle
_CLIP_MARGIN = 0.02  # beyond the tolerance of the gain

_HARDEST_OVERLOAD = 3  # times full scale
_SAFETY_MARGIN = 1.001  # keeps rounding from passing the safe input
_OVERLOADED = 0.9  # of full scale
_SETTLED = 0.01  # of full scale
_NOISE_PEAK = 5  # standard deviations
_HELD_SAMPLES = 16  # of an overload, before it ends
_SHOWN_BEFORE, _SHOWN_AFTER = 10, 30  # samples around a recovery

_MISSING_DNL = -0.999
_INL_LSB = 1.0


def _require_dc(bench: Bench, consequence: str) -> None:
    if not bench.spec.dc_coupled:
        raise UnsupportedError(f"the device is not DC-coupled; {consequence}")
    if bench.high_pass_hz:
        raise UnsupportedError(f"the device has a high-pass at {bench.high_pass_hz:.3g} Hz; {consequence}")


def bit_weight(bench: Bench) -> Evidence:
    """Volts for each count, from steady levels, and the offset with the input terminated."""
    by_group = []
    if bench.spec.dc_coupled and not bench.profile.high_pass.corner_hz:  # the levels may yet show a high-pass
        by_group = [(group, bench.captures(needs.steady(bench, group))) for group in bench.groups]
    _require_dc(bench, "the sine fit gives its gain")
    zero = None
    with contextlib.suppress(UnsupportedError):
        zero = bench.capture(needs.terminated(bench))
    offset_limit = bench.spec.offset_counts or max(_OFFSET_COUNTS, _OFFSET_SHARE * bench.half_range)
    for group, levels in by_group:
        if len({level.stimulus.volts for level in levels}) == 1:
            if zero is None:
                raise UnsupportedError("the log needs a second dc level, or a terminated span")
            levels.append(zero)
        volts = np.array([level.stimulus.volts for level in levels])
        for c in group:
            name, nominal = COMPONENTS[c], bench.volts_per_count(c)
            ratio = nominal * np.polyfit(volts, [level.counts[c].mean() for level in levels], 1)[0]
            if absent := proof.too_little(c, abs(ratio), proof.TRACE):
                yield absent
                continue
            # Without noise to dither it, each level is known only to half a count.
            tolerance = max(bench.spec.gain_tolerance, nominal / np.ptp(volts))
            yield Finding("bit weight", name, nominal / ratio, "V")
            error = within("gain error", name, 100 * (ratio - 1), "%", 100 * tolerance)
            yield allowing(error, 100 * bench.profile.generator.amplitude_tolerance)
            if zero:
                offset = zero.counts[c].mean() - bench.profile.adc.offset_counts
                yield within("offset", name, offset, "counts", offset_limit)


def clipping(bench: Bench) -> Evidence:
    """Where each polarity saturates under an overdriving sine, and that it does not wrap around."""
    curves = []
    for group in bench.groups:
        capture = bench.capture(needs.overdriven(bench, group))
        shown = round(2 * bench.rate_hz / capture.stimulus.frequency_hz)
        for c in group:
            row = capture.counts[c]
            if absent := proof.absent(bench, capture, c, proof.TRACE):
                yield absent
                continue
            yield from _clip_levels(bench, capture, c)
            jumps = np.abs(np.diff(row)) > bench.half_range
            yield Finding("wrap-arounds", COMPONENTS[c], int(jumps.sum()), "", high=0)
            curves.append(Curve(COMPONENTS[c], np.arange(shown) / bench.rate_hz, row[:shown]))
    yield Plot("clipping", "A sine that passes full scale.", "Time (s)", "Counts", curves)


def _clip_levels(bench: Bench, capture: Capture, channel: int) -> Evidence:
    frequency_hz, nominal_v = capture.stimulus.frequency_hz, bench.full_scale_v(channel)
    cycle = bench.rate_hz / frequency_hz  # in samples
    cycles = min(needs.CLIPPING_CYCLES, math.floor((capture.counts.shape[1] + 1) / cycle))
    row = capture.counts[channel, : round(cycles * cycle)]
    if bench.high_pass_hz:  # which tilts the flat tops
        row = without_high_pass(row - row.mean(), bench.high_pass_hz, bench.rate_hz)
    applied_v = capture.stimulus.volts * float(np.abs(bench.response(frequency_hz) / bench.high_pass(frequency_hz)))

    # The part of the sine that escapes clipping shows how many counts the whole would have spanned.
    linear = np.abs(row - (row.max() + row.min()) / 2) < _LINEAR_SHARE * np.ptp(row)
    (phasor,), offset = signals.tones(row, np.array([1 / cycle]), linear.astype(float))
    one_count_and_offset = (1 + abs(bench.profile.adc.offset_counts)) / bench.half_range
    tolerance = bench.spec.gain_tolerance + _CLIP_MARGIN + one_count_and_offset
    low_v, high_v = nominal_v * (1 - tolerance), nominal_v * (1 + tolerance)
    generator = bench.profile.generator.amplitude_tolerance + HARMONICS * bench.generator_harmonics(capture.stimulus)
    for side, extreme in (("upper", row.max()), ("lower", row.min())):
        level_v = abs(extreme - offset) / max(abs(phasor), TINY) * applied_v
        finding = Finding(f"{side} clip level", COMPONENTS[channel], level_v, "V", low_v, high_v)
        yield allowing(finding, generator * level_v)


def recovery(bench: Bench) -> Evidence:
    """How long after an overload ends the output is back within 1 % of full scale of where it rests."""
    bench = live(bench)
    if not bench.quick:
        raise UnsupportedError("only a generator can end an overload at a known moment")
    _require_dc(bench, "that takes longer to recover than the converter")
    rest = bench.capture(needs.terminated(bench)).counts.mean(axis=1)
    curves = []
    for group in bench.groups:
        full = bench.full_scale_v(group[0]) / bench.volts_per_count(group[0])
        counts = _end_of_overload(bench, group[0], rest[group[0]], full)
        for c in group:
            name = COMPONENTS[c]
            away = np.abs(counts[c] - rest[c])
            if absent := proof.too_little(c, away[0] / full, proof.TRACE):
                yield absent
                continue
            if away[0] < _OVERLOADED * full:
                raise SpoiltError(f"{name} did not stay at full scale under an overload")
            released = int(np.argmax(away < _OVERLOADED * full))  # the first sample that has come down
            unsettled = np.flatnonzero(away > _SETTLED * full + _NOISE_PEAK * bench.noise_limit(c))
            settled = int(unsettled[-1]) + 1
            samples = settled - released
            yield Finding("recovery time", name, samples / bench.rate_hz, "s", high=bench.spec.recovery_s)
            shown = np.arange(max(0, released - _SHOWN_BEFORE), min(len(away), settled + samples + _SHOWN_AFTER))
            curves.append(Curve(name, (shown - released) / bench.rate_hz, counts[c, shown]))
    yield Plot("recovery", "The end of a steady overload.", "Time (s)", "Counts", curves)


def _end_of_overload(bench: LiveBench, channel: int, rest_counts: float, full_counts: float) -> Floats:
    """Overload a channel as hard as is safe, and return the counts from just before its release."""

    def released(counts: Floats) -> bool:
        return bool(abs(counts[channel, -1] - rest_counts) < _OVERLOADED * full_counts)

    full_v = bench.full_scale_v(channel)
    safe = bench.spec.safe_input_v / bench.spec.attenuation / full_v / _SAFETY_MARGIN
    overload = max(needs.OVERDRIVE, min(_HARDEST_OVERLOAD, safe))
    bench.apply(Stimulus(overload * full_v))
    held = bench.take(_HELD_SAMPLES)
    bench.command(Stimulus())
    early = bench.watch(released, _HELD_SAMPLES)
    ample_s = 2 + 3 * bench.spec.recovery_s
    return np.hstack([held, early, bench.take(round(ample_s * bench.rate_hz))])


def linearity(bench: Bench) -> Evidence:
    """DNL, end-point INL and missing codes, from the histogram of an overdriving sine."""
    bits = bench.profile.adc.bits
    if bench.profile.tape.snr_db:
        raise UnsupportedError("the tape's noise smears the converter's codes")
    seconds = needs.histogram_s(bench)
    if not needs.has_time_for_histogram(bench):
        raise UnsupportedError(
            f"a histogram of {bits} bits would take {seconds / 3600:.3g} hours; see codes and distortion"
        )
    if bench.decimates or bench.high_pass_hz:
        raise UnsupportedError("a digital filter smears the converter's codes; see codes and distortion")
    differential, integral = [], []
    for group in bench.groups:
        capture = bench.capture(needs.overdriven(bench, group, round(seconds * bench.rate_hz)))
        if not signals.visits_every_phase(capture.stimulus.frequency_hz / bench.rate_hz, capture.counts.shape[1]):
            raise UnsupportedError("the sine repeats the same few levels; use no round fraction of the rate")
        bent = signals.harmonic_peak(bench.generator_harmonics(capture.stimulus))
        for c in group:
            name = COMPONENTS[c]
            if absent := proof.absent(bench, capture, c):
                yield absent
                continue
            dnl, inl = signals.histogram_linearity(capture.counts[c], bits)
            worst = Finding("DNL", name, float(np.abs(dnl).max()), "LSB", high=bench.spec.dnl_lsb)
            yield allowing(worst, HARMONICS * bent)
            worst = Finding("INL", name, float(np.abs(inl).max()), "LSB", high=bench.spec.inl_lsb or _INL_LSB)
            yield allowing(worst, bent * bench.expected_counts(capture.stimulus, c))
            yield Finding("missing codes", name, int(np.sum(dnl < _MISSING_DNL)), "", high=0)
            codes = np.arange(len(inl), dtype=float) + 1 - bench.half_range  # the code above each edge
            differential.append(Curve(name, codes[:-1], dnl))
            integral.append(Curve(name, codes, inl))
    yield Plot("dnl", "Differential nonlinearity.", "Code", "DNL (LSB)", differential)
    yield Plot("inl", "Integral nonlinearity, from the end points.", "Code", "INL (LSB)", integral)
