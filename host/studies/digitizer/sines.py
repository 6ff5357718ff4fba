"""Tests with one sine near full scale: resolution, distortion, codes and the clock."""

import math

import numpy as np

from host.link.assembly import COMPONENTS
from host.studies.digitizer import needs, proof, signals
from host.studies.digitizer.bench import Bench, Capture
from host.studies.digitizer.errors import UnsupportedError
from host.studies.digitizer.findings import (
    Curve,
    Evidence,
    Finding,
    Plot,
    allowing,
    doubted,
    excused,
    generator_doubt,
    within,
)
from host.studies.digitizer.signals import FAINT, LEAST_RATIO, TINY, SineFit, decibels

_AMPLITUDE_COUNTS = 0.2  # by which rounding can bias a fitted amplitude
_ROUNDING_LINE_COUNTS = 0.3  # the strongest line that rounding alone makes
_NOISE_LINE = 16  # the strongest of thousands of noise lines, in units of σ / √samples
_LINE_BINS = 5  # on each side, into which the flat-top window spreads a line or an offset
_HARMONICS_IN_BAND = 3
_INL_BINS = 32  # of level
_INL_LSB = 1.0
_INL_SIGMAS = 4.8  # of the mean of a bin, at worst
_LOW_CODES = 128
_LEVELS_PER_CODE = 16  # so that chance leaves none unused
_SWEPT = 0.9  # of the levels between a sine's peaks
_STATED_RATE_TOLERANCE = 1e-6
_JITTER_NOISE = 0.6  # the share of σ that jitter may add
_STEEPER = 2.0  # the fast sine's slope over the slow one's, at least
_CHANCE_SIGMAS = 4


def _fit(bench: Bench, capture: Capture, channel: int) -> SineFit:
    return signals.fit_sine(capture.counts[channel], capture.stimulus.frequency_hz / bench.rate_hz)


def _by_channel(bench: Bench, harmonics: int = 1) -> dict[int, Capture]:
    captures = [bench.capture(needs.sine(bench, group, harmonics=harmonics)) for group in bench.groups]
    return {c: capture for group, capture in zip(bench.groups, captures, strict=True) for c in group}


def sine_fit(bench: Bench) -> Evidence:
    """Gain, SINAD and effective bits, by a four-parameter fit."""
    bits = bench.profile.adc.bits
    for c, capture in _by_channel(bench).items():
        if absent := proof.absent(bench, capture, c, proof.TRACE):
            yield absent
            continue
        name, fit, expected = COMPONENTS[c], _fit(bench, capture, c), bench.expected_counts(capture.stimulus, c)
        yield Finding("level", name, 100 * capture.stimulus.volts / bench.full_scale_v(c), "% of full scale")
        tolerance = max(bench.spec.gain_tolerance, _AMPLITUDE_COUNTS / expected)
        gain_error = within("AC gain error", name, 100 * (fit.amplitude / expected - 1), "%", 100 * tolerance)
        yield allowing(gain_error, 100 * bench.profile.generator.amplitude_tolerance)
        yield Finding("SINAD", name, decibels(fit.amplitude / math.sqrt(2) / max(fit.nad, TINY)), "dB")

        least = bench.spec.enob or signals.effective_bits(bench.noise_limit(c), bits)
        enob = Finding("ENOB", name, signals.effective_bits(fit.nad, bits), "bits", low=least)
        if foreign := bench.generator_harmonics(capture.stimulus) * fit.amplitude / math.sqrt(2):
            # The generator can be blamed for harmonics, but not for the noise between them.
            best = signals.effective_bits(max(fit.noise, fit.nad - foreign), bits)
            worst = signals.effective_bits(fit.nad + foreign, bits)
            enob = excused(enob, best >= least, generator_doubt(f"from {worst:.1f} to {best:.1f} bits"))
        yield enob


def distortion(bench: Bench) -> Evidence:
    """THD, SFDR, and INL from the fit's residual against level, which needs no histogram."""
    spectra, shapes = [], []
    for c, capture in _by_channel(bench, _HARMONICS_IN_BAND).items():
        if absent := proof.absent(bench, capture, c):
            yield absent
            continue
        name, fit, count = COMPONENTS[c], _fit(bench, capture, c), capture.counts.shape[1]
        foreign = bench.generator_harmonics(capture.stimulus)
        yield from _spurious_lines(bench, c, fit, foreign)
        lines_db = 20 * np.log10(signals.line_spectrum(fit.residual) / fit.amplitude + LEAST_RATIO)
        spectra.append(Curve(name, np.fft.rfftfreq(count, 1 / bench.rate_hz), lines_db))

        third_harmonic = abs(fit.phasors[2])  # x − εx³ makes it ε A³ / 4
        yield Finding("cubic term", name, 4 * third_harmonic * bench.half_range**2 / fit.amplitude**3, "")

        bins = np.array_split(np.argsort(fit.fundamental), _INL_BINS)
        level, error = np.array([(fit.fundamental[each].mean(), fit.residual[each].mean()) for each in bins]).T
        chance = _INL_SIGMAS * bench.noise_limit(c) / math.sqrt(count / _INL_BINS)
        limit = bench.spec.inl_lsb or max(_INL_LSB, chance, FAINT * bench.half_range)
        inl = Finding("best-fit INL", name, float(np.abs(error).max()), "LSB", high=limit)
        yield allowing(inl, signals.harmonic_peak(foreign) * fit.amplitude)
        shapes.append(Curve(name, level, error))
    yield Plot("distortion", "What is left of the sine after the fit.", "Frequency (Hz)", "dB re the tone", spectra)
    yield Plot("best-fit-inl", "The mean residual against level.", "Level (counts)", "Residual (LSB)", shapes)


def _spurious_lines(bench: Bench, channel: int, fit: SineFit, foreign: float) -> Evidence:
    """THD and SFDR. `foreign` is the share of the sine that the generator's harmonics may have."""
    name, count = COMPONENTS[channel], len(fit.residual)
    noise_line = _NOISE_LINE * bench.noise_limit(channel) / math.sqrt(count)
    allowed_db = decibels(max(_ROUNDING_LINE_COUNTS, noise_line, FAINT * fit.amplitude) / fit.amplitude)

    harmonics = float(np.linalg.norm(fit.phasors[1:])) / fit.amplitude
    most_db = bench.spec.thd_db or allowed_db
    thd = Finding("THD", name, decibels(harmonics), "dB", high=most_db)
    bound = generator_doubt(f"up to {decibels(harmonics + foreign):.1f} dB")
    yield excused(thd, decibels(harmonics - foreign) <= most_db, bound)

    lines = signals.line_spectrum(fit.residual) / fit.amplitude
    lines[:_LINE_BINS] = 0
    harmonic_bins = [count * signals.folded(order * fit.cycles_per_sample) for order in range(2, signals.ALL_HARMONICS)]
    at_harmonic = np.abs(np.arange(len(lines))[:, None] - harmonic_bins).min(axis=1) <= _LINE_BINS
    least_db = bench.spec.sfdr_db or -allowed_db
    sfdr = Finding("SFDR", name, -decibels(lines.max()), "dB", low=least_db)
    bound = generator_doubt(f"at least {-decibels(lines.max() + foreign):.1f} dB down")
    yield excused(sfdr, -decibels((lines - foreign * at_harmonic).max()) >= least_db, bound)


def codes(bench: Bench) -> Evidence:
    """That every bit changes, and that the low bits take every value. This works at any width."""
    for group in bench.groups:
        captures = bench.captures(needs.sine(bench, group))
        for c in group:
            if absent := proof.absent(bench, captures[0], c):
                yield absent
                continue
            name, counts = COMPONENTS[c], np.hstack([capture.counts[c] for capture in captures]).astype(int)
            stuck = [bit for bit in range(bench.profile.adc.bits) if np.ptp((counts >> bit) & 1) == 0]
            yield Finding("stuck bits", name, len(stuck), "", high=0)
            if stuck:
                yield Finding("lowest stuck bit", name, stuck[0], "")
            if span := _codes_swept(bench, captures, c):
                yield Finding("unused low codes", name, span - len(np.unique(counts % span)), f"of {span}", high=0)


def _codes_swept(bench: Bench, captures: list[Capture], channel: int) -> int:
    """How many values of the low bits a perfect converter would be sure to use; 0 if the sines repeat too soon."""
    ideal = np.hstack([np.rint(_fit(bench, capture, channel).fundamental) for capture in captures])
    levels = len(np.unique(ideal))
    dense = levels > _SWEPT * np.ptp(ideal) and len(ideal) > _LEVELS_PER_CODE * levels
    sure = levels / 2 if dense else levels / _LEVELS_PER_CODE
    return min(_LOW_CODES, 2 ** int(math.log2(sure))) if sure >= 2 else 0


def clock(bench: Bench) -> Evidence:
    """The sample rate against the generator's frequency, and samples that are lost without notice."""
    group = bench.groups[0]
    capture = bench.capture(needs.sine(bench, group, longer=2))
    low_hz, high_hz = bench.rate_hz * (1 - _STATED_RATE_TOLERANCE), bench.rate_hz * (1 + _STATED_RATE_TOLERANCE)
    yield Finding("stated rate", "", bench.stated_rate_hz, "Hz", low_hz, high_hz)
    if absent := proof.absent(bench, capture, group[0]):
        yield absent
        return
    counts, fit = capture.counts[group[0]], _fit(bench, capture, group[0])
    nominal, found = capture.stimulus.frequency_hz / bench.rate_hz, fit.cycles_per_sample
    error = within("rate error", "", 1e6 * (nominal / found - 1), "ppm", bench.spec.rate_ppm)
    # The least scatter that a fitted frequency can have, by the bound of Cramér and Rao.
    scatter = math.sqrt(24 / len(counts) ** 3) * bench.noise_limit(group[0]) / (2 * np.pi * found * fit.amplitude)
    chance_ppm = 1e6 * _CHANCE_SIGMAS * scatter
    if chance_ppm > bench.spec.rate_ppm and abs(error.value) < chance_ppm + bench.spec.rate_ppm:
        raise UnsupportedError(f"so weak or short a sine gives the rate only to {chance_ppm:.0f} ppm")
    yield allowing(error, bench.profile.generator.rate_ppm)
    yield Finding("slipped samples", "", signals.slipped_samples(counts, found), f"of {len(counts)}", high=0)


def jitter(bench: Bench) -> Evidence:
    """Timing noise, from how much more noise a fast sine has than a slow one."""
    for group in bench.groups:
        slow = min(bench.captures(needs.sine(bench, group)), key=_slope)
        fast = max(bench.captures(needs.sine(bench, group, high=True)), key=_slope)
        if _slope(fast) < _STEEPER * _slope(slow):
            raise UnsupportedError(f"it needs two sines, one of them {_STEEPER:g} times as steep as the other")
        for c in group:
            absent = proof.absent(bench, slow, c) or proof.absent(bench, fast, c)
            yield absent or _jitter(bench, c, _fit(bench, slow, c), _fit(bench, fast, c))


def _slope(capture: Capture) -> float:
    return capture.stimulus.volts * capture.stimulus.frequency_hz


def _jitter(bench: Bench, channel: int, slow: SineFit, fast: SineFit) -> Finding:
    def rms_slope(fit: SineFit) -> float:
        """In counts a second."""
        return 2 * np.pi * fit.cycles_per_sample * bench.rate_hz * fit.amplitude / math.sqrt(2)

    extra_slope = math.sqrt(max(rms_slope(fast) ** 2 - rms_slope(slow) ** 2, TINY**2))
    jitter_s = math.sqrt(max(fast.noise**2 - slow.noise**2, 0)) / extra_slope
    limit_s = bench.spec.jitter_s or _JITTER_NOISE * bench.noise_limit(channel) / extra_slope
    finding = Finding("jitter", COMPONENTS[channel], jitter_s, "s rms", high=limit_s)

    # Two measurements of the same noise power differ by chance.
    chance = _CHANCE_SIGMAS * math.sqrt(2 / len(slow.residual) + 2 / len(fast.residual))
    hidden_s = slow.noise * math.sqrt(chance) / extra_slope
    doubt = f"the noise on both sines hides jitter of up to {hidden_s:.2g} s"
    return excused(doubted(finding, doubt if hidden_s > limit_s else ""), jitter_s <= hidden_s, doubt)
