"""The stimuli of each test: what is applied to a live device, and what else will do from an operator's log."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy import signal

from firmware_sim.design import sensor_sections
from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from host.link.assembly import COMPONENTS
from host.studies.digitizer.bench import Bench, Need
from host.studies.digitizer.signals import folded
from host.studies.digitizer.stimulus import Stimulus, Waveform
from host.synthetic.pulses import Wave

LEVEL = 0.9  # of the safe range, for a sine
OVERDRIVE = 1.15  # times full scale
CLIPPING_CYCLES = 12
PERIOD = 1024  # samples, of the multisine
NOISE_S = 120.0  # unless more is asked for
MOST_SAMPLES = 10_000_000  # of one stimulus

_STEADY_LEVEL = 0.7
_WAVEFORM_LEVEL = 0.8
_UNCLIPPED = 0.98  # of full scale
_OVERDRIVEN = 1.05, 2.5
_CLEAR_SIGMAS = 10  # a level in a log stands this far above the noise
_FULLY_SETTLED = 0.3  # of σ
_ROUGHLY_SETTLED = 1e-3  # of full scale

_NOISE_SAMPLES = 16_384
_SINE_SAMPLES = 8192
_TONE_SAMPLES = 2048  # where only its amplitude and phase matter
_WITNESS_SAMPLES = 512
_STEADY_S = 2
_STEADY_SAMPLES = 400  # or more, at a rate that fits more into that time
_FEWEST_FOR_NOISE = 512  # samples
_FEWEST_FOR_LEVEL = 64
_FEWEST_SINE_CYCLES = 8
_FEWEST_TONE_CYCLES = 3

_DNL_SIGMA_LSB = 0.09  # the statistical error that a histogram aims for, at mid-scale
_FEWEST_HISTOGRAM_SAMPLES = 20_000
_LONGEST_HISTOGRAM_S = 600.0
_ALWAYS_HISTOGRAM_BITS = 8  # a converter this narrow is tested however long it takes

_STEPS = 8
_LOWEST_STEP_CYCLES = 4
_CLIPPED_HARMONICS = 8  # that must be in the pass band for a clipped sine to have flat tops
# Under a Butterworth filter, the response is tested up to the lower of these two.
_TOP_OF_RATE = 0.35
_TOP_OF_CORNER = 0.8
_TOP_OF_PASS_BAND = 0.999  # of an FIR filter's, so that rounding keeps a tone within it

_FOLDED_SHARE = 0.993  # of the highest centre, which keeps the tone off any round ratio to the rate
_STOP_BAND_EDGE = 1.013  # times the stop band's lowest frequency
_STOP_BAND_TONES = 0.571, 0.683, 0.917, 1.213, 1.777  # times the rate
_CLEAR_OF_ENDS = 0.002  # in cycles a sample, between a folded tone and 0 or half the rate

_PERIODS = 12
_FEWEST_PERIODS = 4
_POINTS_PER_SAMPLE = 16
_LOOP_CYCLES = 60  # the length of the looped earthquake, in periods of its corner frequency
_LOOPS_HEARD = 2.1  # enough to hold a whole one about a peak, wherever the capture begins


def _fits(bench: Bench, stimulus: Stimulus, channels: Sequence[int]) -> bool:
    """Whether it stands clear of the noise and does not clip."""
    return all(
        _CLEAR_SIGMAS * bench.noise_limit(c) * bench.volts_per_count(c)
        <= abs(stimulus.volts)
        <= _UNCLIPPED * bench.full_scale_v(c)
        for c in channels
    )


def _fully_settled(bench: Bench, channels: Sequence[int]) -> float:
    return _FULLY_SETTLED * min(map(bench.noise_limit, channels))


def _roughly_settled(bench: Bench) -> float:
    return max(_ROUGHLY_SETTLED * bench.half_range, _fully_settled(bench, bench.channels))


def check_noise_duration(noise_s: float | None, rate_hz: float) -> None:
    shortest_s, longest_s = _FEWEST_FOR_NOISE / rate_hz, MOST_SAMPLES / rate_hz
    if noise_s is not None and not shortest_s <= noise_s <= longest_s:
        raise InputError(
            f"--noise-duration {noise_s:g} is out of range at {rate_hz:g} Hz; "
            f"give from {math.ceil(shortest_s)} to {math.floor(longest_s)} seconds"
        )


def is_steady(stimulus: Stimulus) -> bool:
    return bool(stimulus.volts) and not (stimulus.frequency_hz or stimulus.waveform)


def terminated(bench: Bench) -> Need:
    seconds = bench.noise_s or min(_NOISE_SAMPLES / bench.rate_hz, NOISE_S)
    return Need(
        what="terminated span",
        planned=[Stimulus()],
        suits=lambda stimulus: not stimulus.volts,
        channels=bench.channels,
        samples=round(seconds * bench.rate_hz),
        fewest_samples=_FEWEST_FOR_NOISE,
        calm_counts=_fully_settled(bench, bench.channels),
        whole=True,
    )


def steady(bench: Bench, group: Sequence[int]) -> Need:
    volts = _STEADY_LEVEL * min(map(bench.reach_v, group))
    return Need(
        what="dc level within full scale",
        planned=[Stimulus(volts), Stimulus(-volts)],
        suits=lambda stimulus: is_steady(stimulus) and _fits(bench, stimulus, group),
        channels=group,
        samples=max(round(_STEADY_S * bench.rate_hz), _STEADY_SAMPLES),
        fewest_samples=_FEWEST_FOR_LEVEL,
    )


def sine(bench: Bench, group: Sequence[int], *, high: bool = False, harmonics: int = 1, longer: int = 1) -> Need:
    """A sine whose residual will be measured. That many of its harmonics must lie in the pass band."""
    top_hz = bench.profile.top_hz / harmonics

    def suits(stimulus: Stimulus) -> bool:
        return bench.in_band(stimulus) and stimulus.frequency_hz <= top_hz and _fits(bench, stimulus, group)

    return Need(
        what=f"sine within full scale at up to {top_hz:.3g} Hz",
        planned=[Stimulus(LEVEL * bench.reach_v(group[0]), bench.tone_hz(high))],
        suits=suits,
        channels=group,
        samples=longer * _SINE_SAMPLES,
        fewest_samples=_FEWEST_FOR_NOISE,
        fewest_cycles=_FEWEST_SINE_CYCLES,
        calm_counts=_fully_settled(bench, group),
    )


def witness(bench: Bench, group: Sequence[int]) -> Need:
    """Anything that shows a path from the generator to the samples."""

    def suits(stimulus: Stimulus) -> bool:
        shows = bench.in_band(stimulus) or (is_steady(stimulus) and not bench.high_pass_hz)
        return shows and _fits(bench, stimulus, group)

    return Need(
        what="sine in the pass band",
        planned=[Stimulus(LEVEL * bench.reach_v(group[0]), bench.tone_hz())],
        suits=suits,
        channels=group,
        samples=_WITNESS_SAMPLES,
        fewest_samples=_FEWEST_FOR_LEVEL,
        fewest_cycles=_FEWEST_TONE_CYCLES,
    )


def overdriven(bench: Bench, group: Sequence[int], samples: int | None = None) -> Need:
    """A sine that clips: for a few cycles, or for no less than that many samples."""
    full_v, top_hz = bench.full_scale_v(group[0]), bench.profile.top_hz / _CLIPPED_HARMONICS
    least, most = _OVERDRIVEN
    return Need(
        what=f"sine of {least:g} to {most:g} times full scale at up to {top_hz:.3g} Hz",
        planned=[Stimulus(OVERDRIVE * full_v, bench.tone_hz())],
        suits=lambda stimulus: (
            least <= stimulus.volts / full_v <= most and 0 < stimulus.frequency_hz <= max(top_hz, bench.tone_hz())
        ),
        channels=group,
        samples=samples or round(CLIPPING_CYCLES * bench.rate_hz / bench.tone_hz()),
        fewest_samples=samples or _FEWEST_FOR_LEVEL,
        fewest_cycles=_FEWEST_TONE_CYCLES,
        calm_counts=_roughly_settled(bench),
    )


def histogram_s(bench: Bench) -> float:
    return max(np.pi * bench.half_range / _DNL_SIGMA_LSB**2, _FEWEST_HISTOGRAM_SAMPLES) / bench.rate_hz


def has_time_for_histogram(bench: Bench) -> bool:
    return histogram_s(bench) <= _LONGEST_HISTOGRAM_S or bench.profile.adc.bits <= _ALWAYS_HISTOGRAM_BITS


def response_top_hz(profile: Profile) -> float:
    if profile.decimation.pass_hz:
        return _TOP_OF_PASS_BAND * profile.decimation.pass_hz
    return min(_TOP_OF_RATE * profile.adc.rate_hz, _TOP_OF_CORNER * profile.anti_alias.corner_hz)


def stepped_sines(bench: Bench) -> Need:
    wanted_hz = min(bench.profile.bank.low_hz / 2, bench.tone_hz(), 2 * (bench.profile.high_pass.corner_hz or math.inf))
    lowest_hz = max(wanted_hz, _LOWEST_STEP_CYCLES * bench.rate_hz / _TONE_SAMPLES)
    steps_hz = np.geomspace(lowest_hz, response_top_hz(bench.profile), _STEPS)
    return Need(
        what="sine in the pass band on all channels",
        planned=[Stimulus(LEVEL * bench.common_reach_v, float(f"{step:.5g}")) for step in steps_hz],
        suits=lambda stimulus: bench.in_band(stimulus) and _fits(bench, stimulus, bench.channels),
        channels=bench.channels,
        samples=_TONE_SAMPLES,
        fewest_samples=_FEWEST_FOR_LEVEL,
        fewest_cycles=_FEWEST_TONE_CYCLES,
        calm_counts=_roughly_settled(bench),
    )


def stop_band(bench: Bench, group: Sequence[int]) -> Need:
    """Tones across an FIR filter's stop band, or the one that a Butterworth filter folds on to the highest band."""

    def rejected(frequency_hz: float) -> bool:
        visible = _CLEAR_OF_ENDS < folded(frequency_hz / bench.rate_hz) < 0.5 - _CLEAR_OF_ENDS
        return frequency_hz >= bench.stop_hz and visible

    if bench.decimates:
        tones_hz = [_STOP_BAND_EDGE * bench.stop_hz, *(share * bench.rate_hz for share in _STOP_BAND_TONES)]
    else:
        tones_hz = [bench.rate_hz - _FOLDED_SHARE * bench.profile.bank.high_hz]
    volts = LEVEL * bench.reach_v(group[0])
    return Need(
        what=f"sine above {bench.stop_hz:g} Hz, within full scale and at no multiple of half the rate",
        planned=[Stimulus(volts, float(f"{tone_hz:.6g}")) for tone_hz in tones_hz if rejected(tone_hz)],
        suits=lambda stimulus: rejected(stimulus.frequency_hz) and _fits(bench, stimulus, group),
        channels=group,
        samples=_TONE_SAMPLES,
        fewest_samples=_FEWEST_FOR_NOISE,
        calm_counts=_fully_settled(bench, group),
    )


def one_driven(bench: Bench, channel: int) -> Need:
    name = COMPONENTS[channel]
    return Need(
        what=f"sine on {name} alone",
        planned=[Stimulus(LEVEL * bench.reach_v(channel), bench.tone_hz(), driven=name)],
        suits=lambda stimulus: (
            stimulus.driven == name and bench.in_band(stimulus) and _fits(bench, stimulus, [channel])
        ),
        channels=[channel],
        samples=_TONE_SAMPLES,
        fewest_samples=_FEWEST_FOR_NOISE,
        fewest_cycles=_FEWEST_SINE_CYCLES,
        calm_counts=_fully_settled(bench, bench.channels),
    )


def _played(bench: Bench, waveform: Waveform, channels: Sequence[int], samples: int, fewest: int) -> Need:
    return Need(
        what=f"span of waveforms/{waveform.name}",
        planned=[Stimulus(_WAVEFORM_LEVEL * min(map(bench.reach_v, channels)), waveform=waveform)],
        suits=lambda stimulus: stimulus.waveform is waveform and _fits(bench, stimulus, channels),
        channels=channels,
        samples=samples,
        fewest_samples=fewest,
        calm_counts=_roughly_settled(bench),
    )


def broadband(bench: Bench) -> Need:
    return _played(bench, multisine(bench.profile), bench.channels, _PERIODS * PERIOD, _FEWEST_PERIODS * PERIOD)


def known_earthquake(bench: Bench) -> Need:
    waveform = earthquake_waveform(bench.profile)
    samples = round(_LOOPS_HEARD * len(waveform.points) / bench.profile.oversample)
    return _played(bench, waveform, [0], samples, samples)


@functools.cache
def multisine(profile: Profile) -> Waveform:
    """Equal tones at every harmonic of its period up to the top of the pass band, with a low crest."""
    spectrum = np.zeros(PERIOD * _POINTS_PER_SAMPLE // 2 + 1, complex)
    harmonics = np.arange(1, int(response_top_hz(profile) / profile.adc.rate_hz * PERIOD) + 1)
    spectrum[harmonics] = np.exp(-1j * np.pi * harmonics**2 / len(harmonics))  # Schroeder's phases
    points = np.fft.irfft(spectrum)
    return Waveform("multisine", points / np.abs(points).max(), profile.adc.rate_hz * _POINTS_PER_SAMPLE)


def earthquake_wave(profile: Profile) -> Wave:
    """A Brune pulse with its corner in the middle of the bank."""
    bank = profile.bank
    return Wave(omega0_m_s=1, fc_hz=math.sqrt(bank.low_hz * bank.high_hz), travel_time_s=1, q=4 * bank.high_hz)


@functools.cache
def earthquake_waveform(profile: Profile) -> Waveform:
    """What the profile's sensor would put out for that pulse, followed by a pause."""
    rate_hz, wave = profile.analog_rate_hz, earthquake_wave(profile)
    length = round(_LOOP_CYCLES / wave.fc_hz * rate_hz)
    pulse = wave.velocity(rate_hz)[: length // 3]
    velocity = np.pad(pulse, (0, length - len(pulse)))
    twice = signal.sosfilt(sensor_sections(profile), np.tile(velocity, 2))
    # The second time round includes the sensor's ringing from the first, so the loop closes smoothly.
    volts = twice[length:]
    return Waveform("earthquake", volts / np.abs(volts).max(), rate_hz)
