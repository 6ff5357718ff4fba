"""Tests with one sine near full scale: resolution, distortion, codes and the clock."""

import math

import numpy as np

from host.arrays import Floats
from host.link.assembly import COMPONENTS
from host.studies.digitizer import signals
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.findings import Curve, Evidence, Finding, Plot, within
from host.studies.digitizer.signals import LEAST_RATIO, TINY, SineFit, decibels
from host.studies.digitizer.stimulus import Stimulus

LEVEL = 0.9  # of the safe range
# Below this share of the tone, a line is not held against a device unless its profile says so.
FAINT = 1e-5

_SAMPLES = 8192
_AMPLITUDE_COUNTS = 0.2  # by which rounding can bias a fitted amplitude
_ROUNDING_LINE_COUNTS = 0.3  # the strongest line that rounding alone makes
_NOISE_LINE = 16  # the strongest of thousands of noise lines, in units of σ / √samples
_OFFSET_BINS = 5  # into which the flat-top window spreads an offset
_INL_BINS = 32  # of level
_INL_LSB = 1.0
_INL_NOISE = 0.3  # what is left of σ in the mean of a bin, at worst
_LOW_CODES = 128
_STATED_RATE_TOLERANCE = 1e-6
_JITTER_NOISE = 0.6  # the share of σ that jitter may add


def _sine(bench: Bench, group: list[int], *, high: bool = False, samples: int = _SAMPLES) -> Floats:
    stimulus = Stimulus(LEVEL * bench.reach_v(group[0]), bench.tone_hz(high))
    return bench.capture(stimulus, samples / bench.rate_hz)


def _fits(bench: Bench, *, high: bool = False) -> dict[int, SineFit]:
    """By channel."""
    near = bench.tone_hz(high) / bench.rate_hz
    return {c: signals.fit_sine(_sine(bench, group, high=high)[c], near) for group in bench.groups for c in group}


def sine_fit(bench: Bench) -> Evidence:
    """Gain, SINAD and effective bits, by a four-parameter fit."""
    bits = bench.profile.adc.bits
    tolerance = max(bench.spec.gain_tolerance, _AMPLITUDE_COUNTS / bench.half_range)
    for c, fit in _fits(bench).items():
        name = COMPONENTS[c]
        applied_v = LEVEL * bench.reach_v(c) * abs(bench.profile.anti_alias_response(bench.tone_hz()))
        gain_error = fit.amplitude * bench.volts_per_count(c) / applied_v - 1
        yield within("AC gain error", name, 100 * gain_error, "%", 100 * tolerance)
        yield Finding("SINAD", name, decibels(fit.amplitude / math.sqrt(2) / max(fit.nad, TINY)), "dB")
        least = bench.spec.enob or signals.effective_bits(bench.noise_limit(c), bits)
        yield Finding("ENOB", name, signals.effective_bits(fit.nad, bits), "bits", low=least)


def distortion(bench: Bench) -> Evidence:
    """THD, SFDR, and INL from the fit's residual against level, which needs no histogram."""
    spec = bench.spec
    f = np.fft.rfftfreq(_SAMPLES, 1 / bench.rate_hz)
    spectra, shapes = [], []
    for c, fit in _fits(bench).items():
        name, sigma = COMPONENTS[c], bench.noise_limit(c)
        amplitude = max(fit.amplitude, TINY)
        noise_line = _NOISE_LINE * sigma / math.sqrt(_SAMPLES)
        allowed_db = decibels(max(_ROUNDING_LINE_COUNTS, noise_line, FAINT * amplitude) / amplitude)

        harmonics = float(np.linalg.norm(fit.phasors[1:])) / amplitude
        yield Finding("THD", name, decibels(harmonics), "dB", high=spec.thd_db or allowed_db)
        lines = signals.line_spectrum(fit.residual) / amplitude
        yield Finding("SFDR", name, -decibels(lines[_OFFSET_BINS:].max()), "dB", low=spec.sfdr_db or -allowed_db)
        spectra.append(Curve(name, f, 20 * np.log10(lines + LEAST_RATIO)))

        third_harmonic = abs(fit.phasors[2])  # x − εx³ makes it ε A³ / 4
        yield Finding("cubic term", name, 4 * third_harmonic * bench.half_range**2 / amplitude**3, "")

        by_level = np.argsort(fit.fundamental).reshape(_INL_BINS, -1)  # a row holds the samples of one bin
        level, error = fit.fundamental[by_level].mean(axis=1), fit.residual[by_level].mean(axis=1)
        limit = spec.inl_lsb or max(_INL_LSB, _INL_NOISE * sigma, FAINT * bench.half_range)
        yield Finding("best-fit INL", name, float(np.abs(error).max()), "LSB", high=limit)
        shapes.append(Curve(name, level, error))
    caption = f"What is left of a {bench.tone_hz():.4g} Hz sine after the fit."
    yield Plot("distortion", caption, "Frequency (Hz)", "dB re the tone", spectra)
    yield Plot("best-fit-inl", "The mean residual against level.", "Level (counts)", "Residual (LSB)", shapes)


def codes(bench: Bench) -> Evidence:
    """That every bit changes, and that the low bits take every value. This works at any width."""
    for group in bench.groups:
        counts = _sine(bench, group).astype(int)
        for c in group:
            name = COMPONENTS[c]
            stuck = [bit for bit in range(bench.profile.adc.bits) if np.ptp((counts[c] >> bit) & 1) == 0]
            yield Finding("stuck bits", name, len(stuck), "", high=0)
            if stuck:
                yield Finding("lowest stuck bit", name, stuck[0], "")
            amplitude = LEVEL * bench.reach_v(c) / bench.volts_per_count(c)
            bits_swept = int(math.log2(max(amplitude, 1)))
            span = min(_LOW_CODES, 2**bits_swept)
            used = len(np.unique(counts[c] % span))
            yield Finding("unused low codes", name, span - used, f"of {span}", high=0)


def clock(bench: Bench) -> Evidence:
    """The sample rate against the generator's frequency, and samples that are lost without notice."""
    nominal = bench.tone_hz() / bench.rate_hz  # in cycles a sample
    counts = _sine(bench, bench.groups[0], samples=2 * _SAMPLES)[bench.channels[0]]
    found = signals.fit_sine(counts, nominal).cycles_per_sample
    low_hz, high_hz = bench.rate_hz * (1 - _STATED_RATE_TOLERANCE), bench.rate_hz * (1 + _STATED_RATE_TOLERANCE)
    yield Finding("stated rate", "", bench.assembler.rate_hz, "Hz", low_hz, high_hz)
    yield within("rate error", "", 1e6 * (nominal / found - 1), "ppm", bench.spec.rate_ppm)
    yield Finding("slipped samples", "", signals.slipped_samples(counts, found), f"of {len(counts)}", high=0)


def jitter(bench: Bench) -> Evidence:
    """Timing noise, from how much more noise a fast sine has than a slow one."""

    def rms_slope(fit: SineFit) -> float:
        """In counts a second."""
        return 2 * np.pi * fit.cycles_per_sample * bench.rate_hz * fit.amplitude / math.sqrt(2)

    slow, fast = _fits(bench), _fits(bench, high=True)
    for c in bench.channels:
        extra_slope = math.sqrt(max(rms_slope(fast[c]) ** 2 - rms_slope(slow[c]) ** 2, TINY**2))
        extra_noise = math.sqrt(max(fast[c].noise ** 2 - slow[c].noise ** 2, 0))
        limit_s = bench.spec.jitter_s or _JITTER_NOISE * bench.noise_limit(c) / extra_slope
        yield Finding("jitter", COMPONENTS[c], extra_noise / extra_slope, "s rms", high=limit_s)
