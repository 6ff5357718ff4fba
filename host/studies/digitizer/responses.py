"""Tests across frequency and between channels."""

import functools
import math

import numpy as np

from firmware_sim.profile import Profile
from host.studies.digitizer import signals
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.findings import Curve, Finding, Plot, UnsupportedError, within
from host.studies.digitizer.levels import Report, noise_limit
from host.studies.digitizer.signals import decibels
from host.studies.digitizer.sines import FAINT, LEVEL
from host.studies.digitizer.stimulus import Stimulus, Waveform

_STEPS = 8
_SAMPLES = 2048
_PERIOD = 1024  # samples, of the multisine
_PERIODS = 12
_POINTS_PER_SAMPLE = 16


def _top_hz(profile: Profile) -> float:
    return min(0.35 * profile.adc.rate_hz, 0.8 * profile.anti_alias.corner_hz)


def _least_line(bench: Bench, channel: int, tone_counts: float) -> float:
    """The weakest line, as a share of a tone, that is neither noise nor too faint to matter."""
    return max(9 * noise_limit(bench, channel) / math.sqrt(_SAMPLES) / tone_counts, FAINT)


def amplitude_response(bench: Bench) -> Report:
    """Stepped sines against the profile's anti-alias filter, and the phase between channels."""
    lowest = max(min(bench.profile.bank.low_hz / 2, bench.tone_hz()), 4 * bench.rate_hz / _SAMPLES)
    f = np.array([float(f"{step:.5g}") for step in np.geomspace(lowest, _top_hz(bench.profile), _STEPS)])
    model, first = np.abs(bench.profile.anti_alias_response(f)), bench.channels[0]
    volts = LEVEL * min(map(bench.reach_v, bench.channels))
    phasors = []
    for step in f.tolist():
        counts = bench.capture(Stimulus(volts, step), _SAMPLES / bench.rate_hz)
        found = np.array([signals.fit_sine(counts[first], step / bench.rate_hz).cycles_per_sample])
        phasors.append([signals.tones(row, found)[0][0] for row in counts])
    curves = [Curve("profile", f, 20 * np.log10(model), "reference")]
    for c in bench.channels:
        own = np.array(phasors)[:, c]
        gain = 20 * np.log10(np.abs(own) * bench.volts_per_count(c) / volts + 1e-15)
        error = gain - 20 * np.log10(model)
        # A weak channel's rounding limits what can be seen.
        blur = 0.3 * bench.volts_per_count(c) / volts
        yield Finding(
            "amplitude ripple", "ZNE"[c], float(np.ptp(error) / 2), "dB", high=max(bench.spec.amplitude_db, 8.7 * blur)
        )
        if c != first:
            lag = np.degrees(np.angle(own * np.conj(np.array(phasors)[:, first])))
            yield within(
                f"phase against {'ZNE'[first]}", "ZNE"[c], float(lag[np.argmax(np.abs(lag))]), "°", bench.spec.phase_deg
            )
        curves.append(Curve("ZNE"[c], f, gain, "dots"))
    yield Plot("Amplitude response.", "Frequency (Hz)", "Gain re nominal (dB)", curves, "x")


@functools.cache
def multisine(profile: Profile) -> Waveform:
    """Equal tones at every harmonic of its period up to the top of the pass band, with a low crest."""
    spectrum = np.zeros(_PERIOD * _POINTS_PER_SAMPLE // 2 + 1, complex)
    k = np.arange(1, int(_top_hz(profile) / profile.adc.rate_hz * _PERIOD) + 1)
    spectrum[k] = np.exp(-1j * np.pi * k**2 / len(k))  # Schroeder's phases
    points = np.fft.irfft(spectrum)
    return Waveform("multisine", points / np.abs(points).max(), profile.adc.rate_hz * _POINTS_PER_SAMPLE)


def _multisine(bench: Bench) -> np.ndarray:
    stimulus = Stimulus(0.8 * min(map(bench.reach_v, bench.channels)), waveform=multisine(bench.profile))
    return bench.capture(stimulus, _PERIOD * _PERIODS / bench.rate_hz)


def phase_response(bench: Bench) -> Report:
    """Phase against the profile's filter, apart from a delay, which cannot be known without a shared clock."""
    counts, sent = _multisine(bench), np.fft.rfft(multisine(bench.profile).points)
    k = np.flatnonzero(np.abs(sent) > 0.5 * np.abs(sent).max())
    f, curves = k * bench.rate_hz / _PERIOD, []
    model = 1 if bench.spec.linear_phase else bench.profile.anti_alias_response(f)
    for c in bench.channels:
        ratio = np.fft.rfft(counts[c].reshape(_PERIODS, _PERIOD).mean(axis=0))[k] / (sent[k] * model)
        delay = np.argmax(np.fft.irfft(np.r_[0, ratio], 64 * _PERIOD)) / (64 * _PERIOD)
        # Neighbouring tones are averaged, to take the noise out of the largest departure.
        groups = np.array_split(np.arange(len(k)), min(10, len(k)))
        middle = np.array([f[group].mean() for group in groups])
        phase = np.degrees([np.angle(np.sum((ratio * np.exp(2j * np.pi * k * delay))[group])) for group in groups])
        phase -= middle * (middle @ phase) / (middle @ middle)
        yield within("phase error", "ZNE"[c], float(phase[np.argmax(np.abs(phase))]), "°", bench.spec.phase_deg)
        curves.append(Curve("ZNE"[c], middle, phase))
    yield Plot("Phase less the profile's, with the best delay taken out.", "Frequency (Hz)", "Phase (°)", curves)


def alias_rejection(bench: Bench) -> Report:
    """How far down a tone is that would fold on to the highest band."""
    folded = float(f"{bench.profile.bank.high_hz * 0.993:.5g}")
    expected = float(abs(bench.profile.anti_alias_response(bench.rate_hz - folded)))
    for group in bench.groups:
        volts = LEVEL * bench.reach_v(group[0])
        counts = bench.capture(Stimulus(volts, bench.rate_hz - folded), _SAMPLES / bench.rate_hz)
        for c in group:
            tone = volts / bench.volts_per_count(c)
            found = signals.fit_sine(counts[c], folded / bench.rate_hz).amplitude / tone
            limit = bench.spec.alias_rejection_db or -decibels(1.4 * expected + _least_line(bench, c, tone) * 1.5)
            yield Finding(f"rejection at {bench.rate_hz - folded:.4g} Hz", "ZNE"[c], -decibels(found), "dB", low=limit)


def crosstalk(bench: Bench) -> Report:
    """With one channel driven and the others terminated, how much of the tone they show."""
    if len(bench.channels) < 2:
        raise UnsupportedError("the device sends one channel")
    for driven in bench.channels:
        stimulus = Stimulus(LEVEL * bench.reach_v(driven), bench.tone_hz(), driven="ZNE"[driven])
        counts = bench.capture(stimulus, _SAMPLES / bench.rate_hz)
        fit = signals.fit_sine(counts[driven], bench.tone_hz() / bench.rate_hz)
        tone = max(fit.amplitude, 1e-9)
        for c in (c for c in bench.channels if c != driven):
            leak = abs(signals.tones(counts[c], np.array([fit.cycles_per_sample]))[0][0]) / tone
            limit = bench.spec.crosstalk_db or decibels(_least_line(bench, c, tone))
            yield Finding(f"crosstalk from {'ZNE'[driven]}", "ZNE"[c], decibels(leak), "dB", high=limit)


def self_noise(bench: Bench) -> Report:
    """Each channel's own noise while all three carry one signal, scaled to the whole band."""
    if len(bench.channels) < 3:
        raise UnsupportedError("it needs three channels")
    counts = _multisine(bench)
    if len(np.unique(counts, axis=0)) < 3:
        raise UnsupportedError("two channels agree to the last count, and the method needs independent noise")
    f, density = signals.self_noise(counts, bench.rate_hz, _PERIOD // 8)
    band, curves = (f > f[1]) & (f < 0.9 * _top_hz(bench.profile)), []
    weakest = bench.profile.gains.min()
    for c in bench.channels:
        # The estimate for a sensitive channel is blurred by the noise of the less sensitive ones.
        blur = (bench.profile.gains[c] / weakest) ** 2 * 4 / math.sqrt(band.sum() * _PERIODS * 8)
        # The amplifier's noise lies within the pass band, where it is denser than over the whole band.
        crowding = max(1.0, bench.rate_hz / 2 / bench.profile.anti_alias.corner_hz)
        white = bench.profile.adc.noise_counts**2 + 1 / 12
        denser = (white + crowding * (bench.profile.noise_counts(c) ** 2 - white)) / bench.profile.noise_counts(c) ** 2
        rms = math.sqrt(max(density[c, band].mean(), 0) * bench.rate_hz / 2)
        yield Finding("self-noise", "ZNE"[c], rms, "counts rms", high=noise_limit(bench, c) * math.sqrt(denser + blur))
        curves.append(Curve("ZNE"[c], f[band], density[c, band]))
    yield Plot(
        "Self-noise by the three-channel method. Single values can fall below zero.",
        "Frequency (Hz)",
        "Counts² / Hz",
        curves,
    )
