"""Tests across frequency and between channels."""

import functools
import math

import numpy as np

from firmware_sim.profile import Profile
from host.arrays import Complexes, Floats
from host.link.assembly import COMPONENTS
from host.studies.digitizer import signals
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.errors import UnsupportedError
from host.studies.digitizer.findings import Curve, Evidence, Finding, Plot, within
from host.studies.digitizer.signals import LEAST_RATIO, TINY, decibels
from host.studies.digitizer.sines import FAINT, LEVEL
from host.studies.digitizer.stimulus import Stimulus, Waveform

# The pass band ends at the lower of these two.
_TOP_OF_RATE = 0.35
_TOP_OF_CORNER = 0.8  # of the anti-alias filter's

_SAMPLES = 2048  # of each sine
_STEPS = 8
_FEWEST_CYCLES = 4
_NOISE_LINE = 9  # the strongest line that noise makes at one frequency, in units of σ / √samples
_ROUNDING_COUNTS = 0.3  # by which rounding can move an amplitude
_DB_PER_SHARE = 8.7  # for a small change: 20 / ln 10

_MULTISINE_LEVEL = 0.8  # of the safe range
_PERIOD = 1024  # samples, of the multisine
_PERIODS = 12
_POINTS_PER_SAMPLE = 16
_DELAY_STEPS = 64  # in one sample
_PHASE_GROUPS = 10

_FOLDED_SHARE = 0.993  # of the highest centre, which keeps the tone off any round ratio to the rate
_ALIAS_MARGIN = 1.4  # 3 dB over what the profile's filter lets through
_ALIAS_NOISE_MARGIN = 1.5  # for a line whose frequency is searched for

_SEGMENTS_PER_PERIOD = 8
_SELF_NOISE_TOP = 0.9  # of the pass band
_BLUR_SIGMAS = 4


def _top_hz(profile: Profile) -> float:
    return min(_TOP_OF_RATE * profile.adc.rate_hz, _TOP_OF_CORNER * profile.anti_alias.corner_hz)


def _least_line(bench: Bench, channel: int, tone_counts: float) -> float:
    """The weakest line, as a share of a tone, that is neither noise nor too faint to matter."""
    return max(_NOISE_LINE * bench.noise_limit(channel) / math.sqrt(_SAMPLES) / tone_counts, FAINT)


def _farthest_from_zero(values: Floats) -> float:
    return float(values[np.argmax(np.abs(values))])


def amplitude_response(bench: Bench) -> Evidence:
    """Stepped sines against the profile's anti-alias filter, and the phase between channels."""
    wanted_hz = min(bench.profile.bank.low_hz / 2, bench.tone_hz())
    lowest_hz = max(wanted_hz, _FEWEST_CYCLES * bench.rate_hz / _SAMPLES)
    f = np.array([float(f"{step:.5g}") for step in np.geomspace(lowest_hz, _top_hz(bench.profile), _STEPS)])
    model_db = 20 * np.log10(np.abs(bench.profile.anti_alias_response(f)))
    volts = LEVEL * bench.common_reach_v
    phasors = np.array([_phasors(bench, volts, step) for step in f.tolist()])  # by step and channel
    first = bench.channels[0]
    curves = [Curve("profile", f, model_db, "reference")]
    for c in bench.channels:
        name = COMPONENTS[c]
        gain_db = 20 * np.log10(np.abs(phasors[:, c]) * bench.volts_per_count(c) / volts + LEAST_RATIO)
        # A weak channel's rounding limits what can be seen.
        blur = _ROUNDING_COUNTS * bench.volts_per_count(c) / volts
        limit_db = max(bench.spec.amplitude_db, _DB_PER_SHARE * blur)
        yield Finding("amplitude ripple", name, float(np.ptp(gain_db - model_db) / 2), "dB", high=limit_db)
        if c != first:
            lag_deg = _farthest_from_zero(np.degrees(np.angle(phasors[:, c] * np.conj(phasors[:, first]))))
            yield within(f"phase against {COMPONENTS[first]}", name, lag_deg, "°", bench.spec.phase_deg)
        curves.append(Curve(name, f, gain_db, "dots"))
    yield Plot("amplitude-response", "Amplitude response.", "Frequency (Hz)", "Gain re nominal (dB)", curves, log="x")


def _phasors(bench: Bench, volts: float, frequency_hz: float) -> list[complex]:
    """Each channel's answer to a sine, at the frequency that the first channel shows."""
    counts = bench.capture(Stimulus(volts, frequency_hz), _SAMPLES / bench.rate_hz)
    fit = signals.fit_sine(counts[bench.channels[0]], frequency_hz / bench.rate_hz)
    return [signals.phasor(row, fit.cycles_per_sample) for row in counts]


@functools.cache
def multisine(profile: Profile) -> Waveform:
    """Equal tones at every harmonic of its period up to the top of the pass band, with a low crest."""
    spectrum = np.zeros(_PERIOD * _POINTS_PER_SAMPLE // 2 + 1, complex)
    harmonics = np.arange(1, int(_top_hz(profile) / profile.adc.rate_hz * _PERIOD) + 1)
    spectrum[harmonics] = np.exp(-1j * np.pi * harmonics**2 / len(harmonics))  # Schroeder's phases
    points = np.fft.irfft(spectrum)
    return Waveform("multisine", points / np.abs(points).max(), profile.adc.rate_hz * _POINTS_PER_SAMPLE)


def _under_multisine(bench: Bench) -> Floats:
    stimulus = Stimulus(_MULTISINE_LEVEL * bench.common_reach_v, waveform=multisine(bench.profile))
    return bench.capture(stimulus, _PERIOD * _PERIODS / bench.rate_hz)


def phase_response(bench: Bench) -> Evidence:
    """Phase against the profile's filter, apart from a delay, which cannot be known without a shared clock."""
    counts = _under_multisine(bench)
    sent = np.fft.rfft(multisine(bench.profile).points)
    harmonics = np.flatnonzero(np.abs(sent) > 0.5 * np.abs(sent).max())  # each is either full or absent
    f = harmonics * bench.rate_hz / _PERIOD
    model = 1 if bench.spec.linear_phase else bench.profile.anti_alias_response(f)
    curves = []
    for c in bench.channels:
        mean_period = counts[c].reshape(_PERIODS, _PERIOD).mean(axis=0)
        ratio = np.fft.rfft(mean_period)[harmonics] / (sent[harmonics] * model)
        middle_hz, phase_deg = _phase_less_delay(ratio, harmonics, f)
        yield within("phase error", COMPONENTS[c], _farthest_from_zero(phase_deg), "°", bench.spec.phase_deg)
        curves.append(Curve(COMPONENTS[c], middle_hz, phase_deg))
    caption = "Phase less the profile's, with the best delay taken out."
    yield Plot("phase-response", caption, "Frequency (Hz)", "Phase (°)", curves)


def _phase_less_delay(ratio: Complexes, harmonics: np.ndarray, f: Floats) -> tuple[Floats, Floats]:
    """The frequency and the phase in degrees of groups of tones, without the delay that fits them best."""
    impulse = np.fft.irfft(np.r_[0, ratio], _DELAY_STEPS * _PERIOD)  # the zero stands for 0 Hz
    delay = np.argmax(impulse) / len(impulse)  # in periods
    aligned = ratio * np.exp(2j * np.pi * harmonics * delay)
    # Neighbouring tones are averaged, to take the noise out of the largest departure.
    groups = np.array_split(np.arange(len(f)), min(_PHASE_GROUPS, len(f)))
    middle_hz = np.array([f[group].mean() for group in groups])
    phase_deg = np.degrees([np.angle(np.sum(aligned[group])) for group in groups])
    # What is left of the delay is a line through the origin.
    return middle_hz, phase_deg - middle_hz * (middle_hz @ phase_deg) / (middle_hz @ middle_hz)


def alias_rejection(bench: Bench) -> Evidence:
    """How far down a tone is that would fold on to the highest band."""
    folded_hz = float(f"{bench.profile.bank.high_hz * _FOLDED_SHARE:.5g}")
    applied_hz = bench.rate_hz - folded_hz
    expected = float(abs(bench.profile.anti_alias_response(applied_hz)))
    for group in bench.groups:
        volts = LEVEL * bench.reach_v(group[0])
        counts = bench.capture(Stimulus(volts, applied_hz), _SAMPLES / bench.rate_hz)
        for c in group:
            tone = volts / bench.volts_per_count(c)
            found = signals.fit_sine(counts[c], folded_hz / bench.rate_hz).amplitude / tone
            allowed = _ALIAS_MARGIN * expected + _ALIAS_NOISE_MARGIN * _least_line(bench, c, tone)
            least_db = bench.spec.alias_rejection_db or -decibels(allowed)
            yield Finding(f"rejection at {applied_hz:.4g} Hz", COMPONENTS[c], -decibels(found), "dB", low=least_db)


def crosstalk(bench: Bench) -> Evidence:
    """With one channel driven and the others terminated, how much of the tone they show."""
    if len(bench.channels) < 2:
        raise UnsupportedError("the device sends one channel")
    for driven in bench.channels:
        stimulus = Stimulus(LEVEL * bench.reach_v(driven), bench.tone_hz(), driven=COMPONENTS[driven])
        counts = bench.capture(stimulus, _SAMPLES / bench.rate_hz)
        fit = signals.fit_sine(counts[driven], bench.tone_hz() / bench.rate_hz)
        tone = max(fit.amplitude, TINY)
        for c in bench.channels:
            if c == driven:
                continue
            leak = abs(signals.phasor(counts[c], fit.cycles_per_sample)) / tone
            limit_db = bench.spec.crosstalk_db or decibels(_least_line(bench, c, tone))
            yield Finding(f"crosstalk from {COMPONENTS[driven]}", COMPONENTS[c], decibels(leak), "dB", high=limit_db)


def self_noise(bench: Bench) -> Evidence:
    """Each channel's own noise while all three carry one signal, scaled to the whole band."""
    if len(bench.channels) < len(COMPONENTS):
        raise UnsupportedError("it needs three channels")
    counts = _under_multisine(bench)
    if len(np.unique(counts, axis=0)) < len(COMPONENTS):
        raise UnsupportedError("two channels agree to the last count, and the method needs independent noise")
    f, density = signals.self_noise(counts, bench.rate_hz, _PERIOD // _SEGMENTS_PER_PERIOD)
    # Taking out each segment's mean spoils the two lowest bins.
    band = (f > f[1]) & (f < _SELF_NOISE_TOP * _top_hz(bench.profile))
    estimates = band.sum() * _PERIODS * _SEGMENTS_PER_PERIOD
    curves = []
    for c in bench.channels:
        rms = math.sqrt(max(density[c, band].mean(), 0) * bench.rate_hz / 2)
        yield Finding("self-noise", COMPONENTS[c], rms, "counts rms", high=_self_noise_limit(bench, c, estimates))
        curves.append(Curve(COMPONENTS[c], f[band], density[c, band]))
    caption = "Self-noise by the three-channel method. Single values can fall below zero."
    yield Plot("self-noise", caption, "Frequency (Hz)", "Counts² / Hz", curves)


def _self_noise_limit(bench: Bench, channel: int, estimates: int) -> float:
    """In counts rms, for a mean of that many estimates of the density."""
    profile = bench.profile
    # The estimate for a sensitive channel is blurred by the noise of the less sensitive ones.
    blur = (profile.gains[channel] / profile.gains.min()) ** 2 * _BLUR_SIGMAS / math.sqrt(estimates)
    # The amplifier's noise lies within the pass band, where it is denser than over the whole band.
    crowding = max(1.0, bench.rate_hz / 2 / profile.anti_alias.corner_hz)
    total = profile.noise_counts(channel) ** 2
    white = profile.adc.noise_counts**2 + 1 / 12
    denser = (white + crowding * (total - white)) / total
    return bench.noise_limit(channel) * math.sqrt(denser + blur)
