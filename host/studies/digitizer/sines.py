"""Tests with one sine near full scale: resolution, distortion, codes and the clock."""

import math

import numpy as np

from host.arrays import Floats
from host.studies.digitizer import signals
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.findings import Curve, Finding, Plot, within
from host.studies.digitizer.levels import Report, noise_limit
from host.studies.digitizer.signals import SineFit, decibels
from host.studies.digitizer.stimulus import Stimulus

LEVEL = 0.9
SAMPLES = 8192
# Below this share of the tone, a line is not held against a device unless its profile says so.
FAINT = 1e-5


def _sine(bench: Bench, group: list[int], high: bool = False, samples: int = SAMPLES) -> Floats:
    stimulus = Stimulus(LEVEL * bench.reach_v(group[0]), bench.tone_hz(high))
    return bench.capture(stimulus, samples / bench.rate_hz)


def _fits(bench: Bench, high: bool = False) -> dict[int, SineFit]:
    near = bench.tone_hz(high) / bench.rate_hz
    return {c: signals.fit_sine(_sine(bench, group, high)[c], near) for group in bench.groups for c in group}


def sine_fit(bench: Bench) -> Report:
    """Gain, SINAD and effective bits, by a four-parameter fit."""
    bits = bench.profile.adc.bits
    for c, fit in _fits(bench).items():
        applied = LEVEL * bench.reach_v(c) * abs(bench.profile.anti_alias_response(bench.tone_hz()))
        tolerance = max(bench.spec.gain_tolerance, 0.2 / bench.half_range)
        yield within(
            "AC gain error",
            "ZNE"[c],
            100 * (fit.amplitude * bench.volts_per_count(c) / applied - 1),
            "%",
            100 * tolerance,
        )
        yield Finding("SINAD", "ZNE"[c], decibels(fit.amplitude / math.sqrt(2) / max(fit.nad, 1e-9)), "dB")
        least = bench.spec.enob or signals.effective_bits(noise_limit(bench, c), bits)
        yield Finding("ENOB", "ZNE"[c], signals.effective_bits(fit.nad, bits), "bits", low=least)


def distortion(bench: Bench) -> Report:
    """THD, SFDR, and INL from the fit's residual against level, which needs no histogram."""
    spec, spectra, shapes = bench.spec, [], []
    for c, fit in _fits(bench).items():
        name, amplitude, sigma = "ZNE"[c], max(fit.amplitude, 1e-9), noise_limit(bench, c)
        # Neither rounding nor the largest of thousands of noise lines is a fault.
        allowed = max(0.3, 16 * sigma / math.sqrt(SAMPLES), FAINT * amplitude) / amplitude
        lines = signals.line_spectrum(fit.residual)
        harmonics = float(np.linalg.norm(fit.phasors[1:])) / amplitude
        yield Finding("THD", name, decibels(harmonics), "dB", high=spec.thd_db or decibels(allowed))
        yield Finding(
            "SFDR", name, -decibels(lines[5:].max() / amplitude), "dB", low=spec.sfdr_db or -decibels(allowed)
        )
        # x − εx³ gives a third harmonic of ε A³ / 4.
        yield Finding("cubic term", name, 4 * abs(fit.phasors[2]) * bench.half_range**2 / amplitude**3, "")
        order = np.argsort(fit.fundamental)
        level, error = (values[order].reshape(32, -1).mean(axis=1) for values in (fit.fundamental, fit.residual))
        limit = spec.inl_lsb or max(1.0, 0.3 * sigma, FAINT * bench.half_range)
        yield Finding("best-fit INL", name, float(np.abs(error).max()), "LSB", high=limit)
        spectra.append(
            Curve(name, np.fft.rfftfreq(SAMPLES, 1 / bench.rate_hz), 20 * np.log10(lines / amplitude + 1e-15))
        )
        shapes.append(Curve(name, level, error))
    yield Plot(
        f"What is left of a {bench.tone_hz():.4g} Hz sine after the fit.", "Frequency (Hz)", "dB re the tone", spectra
    )
    yield Plot("The mean residual against level.", "Level (counts)", "Residual (LSB)", shapes)


def codes(bench: Bench) -> Report:
    """That every bit changes, and that the low bits take every value. This works at any width."""
    for group in bench.groups:
        counts = _sine(bench, group).astype(int)
        for c in group:
            expected = LEVEL * bench.reach_v(c) / bench.volts_per_count(c)
            stuck = [bit for bit in range(bench.profile.adc.bits) if np.ptp(counts[c] >> bit & 1) == 0]
            yield Finding("stuck bits", "ZNE"[c], len(stuck), "", high=0)
            if stuck:
                yield Finding("lowest stuck bit", "ZNE"[c], stuck[0], "")
            span = min(128, 2 ** max(0, int(math.log2(max(expected, 1)))))
            yield Finding("unused low codes", "ZNE"[c], span - len(np.unique(counts[c] % span)), f"of {span}", high=0)


def clock(bench: Bench) -> Report:
    """The sample rate against the generator's frequency, and samples that are lost without notice."""
    c, nominal = bench.channels[0], bench.tone_hz() / bench.rate_hz
    counts = _sine(bench, bench.groups[0], samples=2 * SAMPLES)[c]
    fit = signals.fit_sine(counts, nominal)
    stated = bench.assembler.rate_hz
    yield Finding("stated rate", "", stated, "Hz", bench.rate_hz * (1 - 1e-6), bench.rate_hz * (1 + 1e-6))
    yield within("rate error", "", 1e6 * (nominal / fit.cycles_per_sample - 1), "ppm", bench.spec.rate_ppm)
    yield Finding(
        "slipped samples", "", signals.slipped_samples(counts, fit.cycles_per_sample), f"of {len(counts)}", high=0
    )


def jitter(bench: Bench) -> Report:
    """Timing noise, from how much more noise a fast sine has than a slow one."""
    slow, fast = _fits(bench), _fits(bench, high=True)
    for c in bench.channels:
        slopes = [
            2 * np.pi * fit.cycles_per_sample * bench.rate_hz * fit.amplitude / math.sqrt(2)
            for fit in (slow[c], fast[c])
        ]
        steeper = math.sqrt(max(slopes[1] ** 2 - slopes[0] ** 2, 1e-18))
        found = math.sqrt(max(fast[c].noise ** 2 - slow[c].noise ** 2, 0)) / steeper
        yield Finding(
            "jitter", "ZNE"[c], found, "s rms", high=bench.spec.jitter_s or 0.6 * noise_limit(bench, c) / steeper
        )
