"""Tests across frequency and between channels."""

import math

import numpy as np

from host.arrays import Complexes, Floats
from host.link.assembly import COMPONENTS
from host.studies.digitizer import needs, proof, signals
from host.studies.digitizer.bench import Bench, Capture
from host.studies.digitizer.errors import UnsupportedError
from host.studies.digitizer.findings import Curve, Evidence, Finding, Plot, allowing, within
from host.studies.digitizer.needs import PERIOD
from host.studies.digitizer.signals import FAINT, LEAST_RATIO, decibels

_NARROWEST_SWEEP = 2  # its highest frequency over its lowest
_ROUNDING_COUNTS = 0.3  # by which rounding can move an amplitude
_DB_PER_SHARE = 8.7  # for a small change: 20 / ln 10

_DELAY_STEPS = 64  # in one sample
_PHASE_GROUPS = 10

_SEGMENT = PERIOD // 8  # samples
_SELF_NOISE_TOP = 0.9  # of the pass band
_BLUR_SIGMAS = 4


def _farthest_from_zero(values: Floats) -> float:
    return float(values[np.argmax(np.abs(values))])


def amplitude_response(bench: Bench) -> Evidence:
    """Stepped sines against the profile's filters, and the phase between channels."""
    steps = sorted(bench.captures(needs.stepped_sines(bench)), key=lambda step: step.stimulus.frequency_hz)
    f = np.array([step.stimulus.frequency_hz for step in steps])
    volts = np.array([step.stimulus.volts for step in steps])
    if f[-1] < _NARROWEST_SWEEP * f[0]:
        raise UnsupportedError("it needs sines in the pass band that lie an octave or more apart")
    reached = []
    for c in bench.channels:
        # One step is proof enough. If another is missing, that is the response.
        if absent := proof.too_little(c, max(proof.share_seen(bench, step, c) for step in steps), proof.TRACE):
            yield absent
        else:
            reached.append(c)
    if not reached:
        return
    first = reached[0]
    phasors = np.array([_phasors(bench, step, first) for step in steps])  # by step and channel
    model_db = 20 * np.log10(np.abs(bench.response(f)))
    generator_db = -decibels(1 - bench.profile.generator.amplitude_tolerance)
    curves = [Curve("profile", f, model_db, "reference")]
    yield Finding("lowest frequency", "", f[0], "Hz")
    yield Finding("highest frequency", "", f[-1], "Hz")
    for c in reached:
        name = COMPONENTS[c]
        gain_db = 20 * np.log10(np.abs(phasors[:, c]) * bench.volts_per_count(c) / volts + LEAST_RATIO)
        # A weak channel's rounding limits what can be seen.
        blur = _ROUNDING_COUNTS * bench.volts_per_count(c) / volts.min()
        limit_db = max(bench.spec.amplitude_db, _DB_PER_SHARE * blur)
        ripple = Finding("amplitude ripple", name, float(np.ptp(gain_db - model_db) / 2), "dB", high=limit_db)
        yield allowing(ripple, generator_db)
        if c != first:
            lag_deg = _farthest_from_zero(np.degrees(np.angle(phasors[:, c] * np.conj(phasors[:, first]))))
            yield within(f"phase against {COMPONENTS[first]}", name, lag_deg, "°", bench.spec.phase_deg)
        curves.append(Curve(name, f, gain_db, "dots"))
    yield Plot("amplitude-response", "Amplitude response.", "Frequency (Hz)", "Gain re nominal (dB)", curves, log="x")


def _phasors(bench: Bench, capture: Capture, leader: int) -> list[complex]:
    """Each channel's answer to a sine, at the frequency that one of them shows."""
    fit = signals.fit_sine(capture.counts[leader], capture.stimulus.frequency_hz / bench.rate_hz)
    return [signals.phasor(row, fit.cycles_per_sample) for row in capture.counts]


def phase_response(bench: Bench) -> Evidence:
    """Phase against the profile's filters, apart from a delay, which cannot be known without a shared clock."""
    if bench.decimates and bench.profile.decimation.phase == "minimum":
        raise UnsupportedError("the phase of a minimum-phase filter depends on its coefficients, which are not known")
    capture = bench.capture(needs.broadband(bench))
    sent = np.fft.rfft(needs.multisine(bench.profile).points)
    harmonics = np.flatnonzero(np.abs(sent) > 0.5 * np.abs(sent).max())  # each is either full or absent
    f = harmonics * bench.rate_hz / PERIOD
    model = bench.high_pass(f) if bench.spec.linear_phase else bench.response(f)
    periods = capture.counts.shape[1] // PERIOD
    curves = []
    for c in bench.channels:
        if absent := proof.absent(bench, capture, c):
            yield absent
            continue
        mean_period = capture.counts[c, : periods * PERIOD].reshape(periods, PERIOD).mean(axis=0)
        ratio = np.fft.rfft(mean_period)[harmonics] / (sent[harmonics] * model)
        middle_hz, phase_deg = _phase_less_delay(ratio, harmonics, f)
        yield within("phase error", COMPONENTS[c], _farthest_from_zero(phase_deg), "°", bench.spec.phase_deg)
        curves.append(Curve(COMPONENTS[c], middle_hz, phase_deg))
    caption = "Phase less the profile's, with the best delay taken out."
    yield Plot("phase-response", caption, "Frequency (Hz)", "Phase (°)", curves)


def _phase_less_delay(ratio: Complexes, harmonics: np.ndarray, f: Floats) -> tuple[Floats, Floats]:
    """The frequency and the phase in degrees of groups of tones, without the delay that fits them best."""
    impulse = np.fft.irfft(np.r_[0, ratio], _DELAY_STEPS * PERIOD)  # the zero stands for 0 Hz
    delay = np.argmax(impulse) / len(impulse)  # in periods
    aligned = ratio * np.exp(2j * np.pi * harmonics * delay)
    # Neighbouring tones are averaged, to take the noise out of the largest departure.
    groups = np.array_split(np.arange(len(f)), min(_PHASE_GROUPS, len(f)))
    middle_hz = np.array([f[group].mean() for group in groups])
    phase_deg = np.degrees([np.angle(np.sum(aligned[group])) for group in groups])
    # What is left of the delay is a line through the origin.
    return middle_hz, phase_deg - middle_hz * (middle_hz @ phase_deg) / (middle_hz @ middle_hz)


def crosstalk(bench: Bench) -> Evidence:
    """With one channel driven and the others terminated, how much of the tone they show."""
    if len(bench.channels) < 2:
        raise UnsupportedError("the device sends one channel")
    # Each channel is driven in its turn, which also proves that it could have shown a leak.
    for driven in bench.channels:
        capture = bench.capture(needs.one_driven(bench, driven))
        if absent := proof.absent(bench, capture, driven):
            yield absent
            continue
        amplitudes = np.abs(_phasors(bench, capture, driven))
        for c in bench.channels:
            if c == driven:
                continue
            floor = signals.noise_line(bench.noise_limit(c), capture.counts.shape[1]) / amplitudes[driven]
            limit_db = bench.spec.crosstalk_db or decibels(max(floor, FAINT))
            leak_db = decibels(amplitudes[c] / amplitudes[driven])
            yield Finding(f"crosstalk from {COMPONENTS[driven]}", COMPONENTS[c], leak_db, "dB", high=limit_db)


def self_noise(bench: Bench) -> Evidence:
    """Each channel's own noise while all three carry one signal, scaled to the whole band."""
    if len(bench.channels) < len(COMPONENTS):
        raise UnsupportedError("it needs three channels")
    capture = bench.capture(needs.broadband(bench))
    counts = capture.counts
    if absent := list(filter(None, (proof.absent(bench, capture, c, proof.TRACE) for c in bench.channels))):
        yield from absent
        return
    if len(np.unique(counts, axis=0)) < len(COMPONENTS):
        raise UnsupportedError("two channels agree to the last count, and the method needs independent noise")
    f, density = signals.self_noise(counts, bench.rate_hz, _SEGMENT)
    # Taking out each segment's mean spoils the two lowest bins.
    band = (f > f[1]) & (f < _SELF_NOISE_TOP * needs.response_top_hz(bench.profile))
    estimates = band.sum() * (counts.shape[1] // _SEGMENT)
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
    crowding = max(1.0, bench.rate_hz / 2 / profile.top_hz)
    total = profile.noise_counts(channel) ** 2
    white = profile.adc.noise_counts**2 + 1 / 12
    denser = (white + crowding * (total - white)) / total
    return bench.noise_limit(channel) * math.sqrt(denser + blur)
