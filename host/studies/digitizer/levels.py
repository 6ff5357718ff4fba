"""Tests with steady or overdriving inputs: bit weight, clipping, noise and linearity."""

import math
from collections.abc import Iterator

import numpy as np

from host.studies.digitizer import signals
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.findings import Curve, Finding, Plot, SpoiltError, UnsupportedError, within
from host.studies.digitizer.signals import decibels
from host.studies.digitizer.stimulus import Stimulus
from host.synthetic.noise import peterson_db

Report = Iterator[Finding | Plot]

NOISE_MARGIN = 1.25
_OVERDRIVE = 1.15
_NOISE_SAMPLES = 16_384
_LONGEST_HISTOGRAM_S = 600.0


def noise_limit(bench: Bench, channel: int) -> float:
    return bench.spec.noise_counts or NOISE_MARGIN * bench.profile.noise_counts(channel)


def _terminated(bench: Bench) -> np.ndarray:
    return bench.capture(Stimulus(), min(_NOISE_SAMPLES / bench.rate_hz, 120))


def bit_weight(bench: Bench) -> Report:
    """Volts for each count, from steady levels of both signs, and the offset with the input terminated."""
    if not bench.spec.dc_coupled:
        raise UnsupportedError("the device is not DC-coupled; the sine fit gives its gain")
    zero = _terminated(bench).mean(axis=1)
    for group in bench.groups:
        volts = 0.7 * bench.reach_v(group[0])
        up, down = (bench.capture(Stimulus(sign * volts), max(2, 400 / bench.rate_hz)).mean(axis=1) for sign in (1, -1))
        for c in group:
            ratio = (up[c] - down[c]) * bench.volts_per_count(c) / (2 * volts)
            # Without noise to dither it, each level is known only to half a count.
            tolerance = max(bench.spec.gain_tolerance, bench.volts_per_count(c) / (2 * volts))
            limit = bench.spec.offset_counts or max(0.5, 1e-4 * bench.half_range)
            yield Finding("bit weight", "ZNE"[c], bench.volts_per_count(c) / ratio if ratio else math.nan, "V")
            yield within("gain error", "ZNE"[c], 100 * (ratio - 1), "%", 100 * tolerance)
            yield within("offset", "ZNE"[c], zero[c] - bench.profile.adc.offset_counts, "counts", limit)


def _overdriven(bench: Bench, group: list[int], seconds: float) -> tuple[float, np.ndarray]:
    volts = _OVERDRIVE * bench.full_scale_v(group[0])
    return volts, bench.capture(Stimulus(volts, bench.tone_hz()), seconds)


def clipping(bench: Bench) -> Report:
    """Where each polarity saturates under an overdriving sine, and that it does not wrap around."""
    curves, cycle = [], bench.rate_hz / bench.tone_hz()
    for group in bench.groups:
        volts, counts = _overdriven(bench, group, 12 / bench.tone_hz())
        for c in group:
            row, name, nominal = counts[c], "ZNE"[c], bench.full_scale_v(c)
            linear = np.abs(row - (row.max() + row.min()) / 2) < 0.4 * np.ptp(row)
            (phasor,), offset = signals.tones(row, np.array([1 / cycle]), linear.astype(float))
            applied = volts * abs(bench.profile.anti_alias_response(bench.tone_hz()))
            tolerance = bench.spec.gain_tolerance + 0.02 + (1 + abs(bench.profile.adc.offset_counts)) / bench.half_range
            for side, extreme in (("upper", row.max()), ("lower", row.min())):
                level = abs(extreme - offset) / max(abs(phasor), 1e-9) * applied
                yield Finding(
                    f"{side} clip level", name, level, "V", nominal * (1 - tolerance), nominal * (1 + tolerance)
                )
            yield Finding("wrap-arounds", name, int(np.sum(np.abs(np.diff(row)) > bench.half_range)), "", high=0)
            curves.append(Curve(name, np.arange(round(2 * cycle)) / bench.rate_hz, row[: round(2 * cycle)]))
    yield Plot("A sine 15 % over full scale.", "Time (s)", "Counts", curves)


def recovery(bench: Bench) -> Report:
    """How long after an overload ends the output is back within 1 % of full scale of where it rests."""
    if not (bench.stimulator and bench.stimulator.quick):
        raise UnsupportedError("only a generator can end an overload at a known moment")
    rest, curves = _terminated(bench).mean(axis=1), []
    for group in bench.groups:
        first, full = group[0], bench.full_scale_v(group[0]) / bench.volts_per_count(group[0])
        overload = max(
            _OVERDRIVE, min(3, bench.spec.safe_input_v / bench.spec.attenuation / bench.full_scale_v(first) / 1.001)
        )
        bench.apply(Stimulus(overload * bench.full_scale_v(first)))
        bench.command(Stimulus())
        early = bench.watch(lambda counts, c=first, full=full: bool(abs(counts[c, -1] - rest[c]) < 0.9 * full))  # type: ignore[misc]
        counts = np.hstack([early, bench.take(round((2 + 3 * bench.spec.recovery_s) * bench.rate_hz))])
        for c in group:
            away = np.abs(counts[c] - rest[c])
            if away[0] < 0.9 * full:
                raise SpoiltError(f"{'ZNE'[c]} did not stay at full scale under an overload")
            released = int(np.argmax(away < 0.9 * full))
            settled = int(np.flatnonzero(away > 0.01 * full + 5 * noise_limit(bench, c))[-1]) + 1
            yield Finding(
                "recovery time", "ZNE"[c], (settled - released) / bench.rate_hz, "s", high=bench.spec.recovery_s
            )
            part = np.arange(max(0, released - 10), min(len(away), 2 * settled - released + 30))
            curves.append(Curve("ZNE"[c], (part - released) / bench.rate_hz, counts[c, part]))
    yield Plot("The end of a steady overload.", "Time (s)", "Counts", curves)


def noise(bench: Bench) -> Report:
    """Noise over the whole band with the input terminated, and the dynamic range that it leaves."""
    counts, profile, curves = _terminated(bench), bench.profile, []
    f, density = signals.noise_density(counts, bench.rate_hz, round(4 * bench.rate_hz))
    band = f <= min(profile.anti_alias.corner_hz, 0.45 * bench.rate_hz)
    for c in bench.channels:
        rms, limit = float(counts[c].std()), noise_limit(bench, c)
        sine_rms = bench.full_scale_v(c) / bench.volts_per_count(c) / math.sqrt(2)
        yield Finding("noise", "ZNE"[c], rms, "counts rms", high=limit)
        # A converter that is too quiet to leave its code still rounds any signal.
        found = decibels(sine_rms / max(rms, 12**-0.5))
        yield Finding(
            "dynamic range", "ZNE"[c], found, "dB", low=bench.spec.dynamic_range_db or decibels(sine_rms / limit)
        )
        ground = np.maximum(density[c], 1e-3 / bench.rate_hz) * (2 * np.pi * f / np.abs(profile.response(f, c))) ** 2
        curves.append(Curve("ZNE"[c], f[band], 10 * np.log10(ground[band])))
    known = np.geomspace(min(f[0], 1), 10, 100)
    curves += [Curve(f"Peterson {model}", known, peterson_db(model, known), "reference") for model in ("low", "high")]
    yield Plot(
        "Terminated noise as ground motion, through the profile's sensor.",
        "Frequency (Hz)",
        "dB re 1 (m/s²)²/Hz",
        curves,
        "x",
    )


def linearity(bench: Bench) -> Report:
    """DNL, end-point INL and missing codes, from the histogram of an overdriving sine."""
    bits = bench.profile.adc.bits
    if bench.profile.tape.snr_db:
        raise UnsupportedError("the tape's noise smears the converter's codes")
    seconds = max(np.pi * bench.half_range / 0.09**2, 20_000) / bench.rate_hz
    if seconds > _LONGEST_HISTOGRAM_S and bits > 8:
        raise UnsupportedError(
            f"a histogram of {bits} bits would take {seconds / 3600:.3g} hours; see codes and distortion"
        )
    differential, integral = [], []
    for group in bench.groups:
        counts = _overdriven(bench, group, seconds)[1]
        for c in group:
            dnl, inl = signals.histogram_linearity(counts[c], bits)
            yield Finding("DNL", "ZNE"[c], float(np.abs(dnl).max()), "LSB", high=bench.spec.dnl_lsb)
            yield Finding("INL", "ZNE"[c], float(np.abs(inl).max()), "LSB", high=bench.spec.inl_lsb or 1.0)
            yield Finding("missing codes", "ZNE"[c], int(np.sum(dnl < -0.999)), "", high=0)
            codes = np.arange(len(inl), dtype=float) + 1 - bench.half_range
            differential.append(Curve("ZNE"[c], codes[:-1], dnl))
            integral.append(Curve("ZNE"[c], codes, inl))
    yield Plot("Differential nonlinearity.", "Code", "DNL (LSB)", differential)
    yield Plot("Integral nonlinearity, from the end points.", "Code", "INL (LSB)", integral)
