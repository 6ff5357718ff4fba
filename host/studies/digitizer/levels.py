"""Tests with steady or overdriving inputs: bit weight, clipping, recovery, noise and linearity."""

import math

import numpy as np

from host.arrays import Floats
from host.link.assembly import COMPONENTS
from host.studies.digitizer import signals
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.errors import SpoiltError, UnsupportedError
from host.studies.digitizer.findings import Curve, Evidence, Finding, Plot, within
from host.studies.digitizer.signals import TINY, decibels
from host.studies.digitizer.stimulus import Stimulus
from host.synthetic.noise import peterson_db

_OVERDRIVE = 1.15  # times full scale

_NOISE_SAMPLES = 16_384
_LONGEST_NOISE_S = 120.0
_NOISE_SEGMENT_S = 4
_HIGHEST_NOISE_SHOWN = 0.45  # of the sample rate
_LEAST_POWER_SHOWN = 1e-3  # counts², so that a silent channel has a place on a scale of decibels
_PETERSON_TOP_HZ = 10
_ROUNDING_COUNTS = 12**-0.5  # rms

_STEADY_LEVEL = 0.7  # of the safe range
_STEADY_S = 2
_STEADY_SAMPLES = 400  # or more, at a rate that fits more into that time
_OFFSET_COUNTS = 0.5
_OFFSET_SHARE = 1e-4  # of full scale, where that is more

_CLIPPING_CYCLES = 12
_LINEAR_SHARE = 0.4  # of the peak-to-peak range, each side of its middle
_CLIP_MARGIN = 0.02  # beyond the tolerance of the gain

_HARDEST_OVERLOAD = 3  # times full scale
_SAFETY_MARGIN = 1.001  # keeps rounding from passing the safe input
_OVERLOADED = 0.9  # of full scale
_SETTLED = 0.01  # of full scale
_NOISE_PEAK = 5  # standard deviations
_SHOWN_BEFORE, _SHOWN_AFTER = 10, 30  # samples around a recovery

_DNL_SIGMA_LSB = 0.09  # the statistical error that a histogram aims for, at mid-scale
_FEWEST_HISTOGRAM_SAMPLES = 20_000
_LONGEST_HISTOGRAM_S = 600.0
_ALWAYS_HISTOGRAM_BITS = 8  # a converter this narrow is tested however long it takes
_MISSING_DNL = -0.999
_INL_LSB = 1.0


def _terminated(bench: Bench) -> Floats:
    return bench.capture(Stimulus(), min(_NOISE_SAMPLES / bench.rate_hz, _LONGEST_NOISE_S))


def _overdriven(bench: Bench, group: list[int], seconds: float) -> Floats:
    return bench.capture(Stimulus(_OVERDRIVE * bench.full_scale_v(group[0]), bench.tone_hz()), seconds)


def bit_weight(bench: Bench) -> Evidence:
    """Volts for each count, from steady levels of both signs, and the offset with the input terminated."""
    if not bench.spec.dc_coupled:
        raise UnsupportedError("the device is not DC-coupled; the sine fit gives its gain")
    zero = _terminated(bench).mean(axis=1)
    seconds = max(_STEADY_S, _STEADY_SAMPLES / bench.rate_hz)
    offset_limit = bench.spec.offset_counts or max(_OFFSET_COUNTS, _OFFSET_SHARE * bench.half_range)
    for group in bench.groups:
        volts = _STEADY_LEVEL * bench.reach_v(group[0])
        up = bench.capture(Stimulus(volts), seconds).mean(axis=1)
        down = bench.capture(Stimulus(-volts), seconds).mean(axis=1)
        for c in group:
            name, nominal = COMPONENTS[c], bench.volts_per_count(c)
            ratio = (up[c] - down[c]) * nominal / (2 * volts)
            # Without noise to dither it, each level is known only to half a count.
            tolerance = max(bench.spec.gain_tolerance, nominal / (2 * volts))
            yield Finding("bit weight", name, nominal / ratio if ratio else math.nan, "V")
            yield within("gain error", name, 100 * (ratio - 1), "%", 100 * tolerance)
            yield within("offset", name, zero[c] - bench.profile.adc.offset_counts, "counts", offset_limit)


def clipping(bench: Bench) -> Evidence:
    """Where each polarity saturates under an overdriving sine, and that it does not wrap around."""
    cycle = bench.rate_hz / bench.tone_hz()  # in samples
    shown = round(2 * cycle)
    one_count_and_offset = (1 + abs(bench.profile.adc.offset_counts)) / bench.half_range
    tolerance = bench.spec.gain_tolerance + _CLIP_MARGIN + one_count_and_offset
    curves = []
    for group in bench.groups:
        counts = _overdriven(bench, group, _CLIPPING_CYCLES / bench.tone_hz())
        for c in group:
            row, name, nominal_v = counts[c], COMPONENTS[c], bench.full_scale_v(c)
            applied_v = _OVERDRIVE * nominal_v * abs(bench.profile.anti_alias_response(bench.tone_hz()))
            # The part of the sine that escapes clipping shows how many counts the whole would have spanned.
            linear = np.abs(row - (row.max() + row.min()) / 2) < _LINEAR_SHARE * np.ptp(row)
            (phasor,), offset = signals.tones(row, np.array([1 / cycle]), linear.astype(float))
            low_v, high_v = nominal_v * (1 - tolerance), nominal_v * (1 + tolerance)
            for side, extreme in (("upper", row.max()), ("lower", row.min())):
                level_v = abs(extreme - offset) / max(abs(phasor), TINY) * applied_v
                yield Finding(f"{side} clip level", name, level_v, "V", low_v, high_v)
            jumps = np.abs(np.diff(row)) > bench.half_range
            yield Finding("wrap-arounds", name, int(jumps.sum()), "", high=0)
            curves.append(Curve(name, np.arange(shown) / bench.rate_hz, row[:shown]))
    yield Plot("clipping", f"A sine {100 * (_OVERDRIVE - 1):.0f} % over full scale.", "Time (s)", "Counts", curves)


def recovery(bench: Bench) -> Evidence:
    """How long after an overload ends the output is back within 1 % of full scale of where it rests."""
    if not (bench.stimulator and bench.stimulator.quick):
        raise UnsupportedError("only a generator can end an overload at a known moment")
    rest = _terminated(bench).mean(axis=1)
    curves = []
    for group in bench.groups:
        full = bench.full_scale_v(group[0]) / bench.volts_per_count(group[0])
        counts = _end_of_overload(bench, group[0], rest[group[0]], full)
        for c in group:
            name = COMPONENTS[c]
            away = np.abs(counts[c] - rest[c])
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


def _end_of_overload(bench: Bench, channel: int, rest_counts: float, full_counts: float) -> Floats:
    """Overload a channel as hard as is safe, and return the counts from just before its release."""

    def released(counts: Floats) -> bool:
        return bool(abs(counts[channel, -1] - rest_counts) < _OVERLOADED * full_counts)

    full_v = bench.full_scale_v(channel)
    safe = bench.spec.safe_input_v / bench.spec.attenuation / full_v / _SAFETY_MARGIN
    overload = max(_OVERDRIVE, min(_HARDEST_OVERLOAD, safe))
    bench.apply(Stimulus(overload * full_v))
    bench.command(Stimulus())
    early = bench.watch(released)
    ample_s = 2 + 3 * bench.spec.recovery_s
    return np.hstack([early, bench.take(round(ample_s * bench.rate_hz))])


def noise(bench: Bench) -> Evidence:
    """Noise over the whole band with the input terminated, and the dynamic range that it leaves."""
    counts, profile = _terminated(bench), bench.profile
    f, density = signals.noise_density(counts, bench.rate_hz, round(_NOISE_SEGMENT_S * bench.rate_hz))
    shown = f <= min(profile.anti_alias.corner_hz, _HIGHEST_NOISE_SHOWN * bench.rate_hz)
    curves = []
    for c in bench.channels:
        name, limit = COMPONENTS[c], bench.noise_limit(c)
        rms = float(counts[c].std())
        yield Finding("noise", name, rms, "counts rms", high=limit)

        sine_rms = bench.full_scale_v(c) / bench.volts_per_count(c) / math.sqrt(2)
        # A converter that is too quiet to leave its code still rounds any signal.
        range_db = decibels(sine_rms / max(rms, _ROUNDING_COUNTS))
        least_db = bench.spec.dynamic_range_db or decibels(sine_rms / limit)
        yield Finding("dynamic range", name, range_db, "dB", low=least_db)

        acceleration_per_count = 2 * np.pi * f / np.abs(profile.response(f, c))
        ground = np.maximum(density[c], _LEAST_POWER_SHOWN / bench.rate_hz) * acceleration_per_count**2
        curves.append(Curve(name, f[shown], 10 * np.log10(ground[shown])))
    known = np.geomspace(min(f[0], 1), _PETERSON_TOP_HZ, 100)
    curves += [Curve(f"Peterson {model}", known, peterson_db(model, known), "reference") for model in ("low", "high")]
    caption = "Terminated noise as ground motion, through the profile's sensor."
    yield Plot("noise", caption, "Frequency (Hz)", "dB re 1 (m/s²)²/Hz", curves, log="x")


def linearity(bench: Bench) -> Evidence:
    """DNL, end-point INL and missing codes, from the histogram of an overdriving sine."""
    bits = bench.profile.adc.bits
    if bench.profile.tape.snr_db:
        raise UnsupportedError("the tape's noise smears the converter's codes")
    seconds = max(np.pi * bench.half_range / _DNL_SIGMA_LSB**2, _FEWEST_HISTOGRAM_SAMPLES) / bench.rate_hz
    if seconds > _LONGEST_HISTOGRAM_S and bits > _ALWAYS_HISTOGRAM_BITS:
        raise UnsupportedError(
            f"a histogram of {bits} bits would take {seconds / 3600:.3g} hours; see codes and distortion"
        )
    differential, integral = [], []
    for group in bench.groups:
        counts = _overdriven(bench, group, seconds)
        for c in group:
            name = COMPONENTS[c]
            dnl, inl = signals.histogram_linearity(counts[c], bits)
            yield Finding("DNL", name, float(np.abs(dnl).max()), "LSB", high=bench.spec.dnl_lsb)
            yield Finding("INL", name, float(np.abs(inl).max()), "LSB", high=bench.spec.inl_lsb or _INL_LSB)
            yield Finding("missing codes", name, int(np.sum(dnl < _MISSING_DNL)), "", high=0)
            codes = np.arange(len(inl), dtype=float) + 1 - bench.half_range  # the code above each edge
            differential.append(Curve(name, codes[:-1], dnl))
            integral.append(Curve(name, codes, inl))
    yield Plot("dnl", "Differential nonlinearity.", "Code", "DNL (LSB)", differential)
    yield Plot("inl", "Integral nonlinearity, from the end points.", "Code", "INL (LSB)", integral)
