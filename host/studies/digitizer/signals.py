"""The arithmetic of digitizer tests: sine fits, histograms and noise spectra."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from host.arrays import Complexes, Floats

HARMONICS = 6
TINY = 1e-9  # counts, in place of a zero that would be divided by
LEAST_RATIO = 1e-15  # in place of a zero on a scale of decibels
# Below this share of the tone, a line is not held against a device unless its profile says so.
FAINT = 1e-5

ALL_HARMONICS = 24  # that are kept out of the noise
_RESOLVED_CYCLES = 1.0  # over the whole record, by which two lines must differ to be told apart
_NOISE_LINE = 9  # the strongest line that noise makes at one frequency, in units of σ / √samples
_SEARCH = 0.9, 1.1  # about the expected frequency
_PADDING = 8
_MOST_STEPS = 12
_LARGEST_STEP = 0.2  # in cycles over the whole record
_CONVERGED_COUNTS = 1e-3  # a step in cycles, times the amplitude
_VISITED_SHARE = 0.1  # of as many phases as there are samples
_LEAST_SLIP = 0.15  # of a sample; a smaller step in phase is noise


@dataclass(frozen=True)
class SineFit:
    cycles_per_sample: float
    phasors: Complexes  # of the fundamental and its harmonics, with time counted from the middle
    offset: float
    fundamental: Floats  # the fitted sine, without the offset
    residual: Floats  # harmonics included
    remainder: Floats  # without them

    @property
    def amplitude(self) -> float:
        return float(abs(self.phasors[0]))

    @property
    def nad(self) -> float:
        """The rms of noise and distortion."""
        return float(self.residual.std())

    @cached_property
    def noise(self) -> float:
        """The rms of what is no harmonic, even a high one."""
        count = len(self.remainder)
        time = _from_middle(count)
        orders = _resolved_orders(self.cycles_per_sample, count, ALL_HARMONICS)
        angle = 2 * np.pi * self.cycles_per_sample * np.outer(time, orders)
        # The high harmonics have pulled the frequency a little, which the last column puts right.
        by_frequency = time / count * np.sin(angle[:, 0] + np.angle(self.phasors[0]))
        design = np.column_stack([np.cos(angle), np.sin(angle), np.ones(count), by_frequency])
        left = self.remainder - design @ _least_squares(design, self.remainder)
        return math.sqrt(left @ left / (count - design.shape[1]))


def _least_squares(design: Floats, samples: Floats) -> Floats:
    return np.linalg.lstsq(design.T @ design, design.T @ samples, rcond=None)[0]


def folded(cycles_per_sample: float) -> float:
    """The frequency at which a tone shows once it is sampled."""
    return abs(cycles_per_sample - round(cycles_per_sample))


def _resolved_orders(cycles_per_sample: float, count: int, highest: int) -> list[int]:
    """The fundamental, and the harmonics that fold neither on to a lower one nor on to either end of the band."""
    orders, taken = [1], [0, 0.5, folded(cycles_per_sample)]
    for order in range(2, highest + 1):
        place = folded(order * cycles_per_sample)
        if min(abs(place - other) for other in taken) * count > _RESOLVED_CYCLES:
            orders.append(order)
            taken.append(place)
    return orders


def tones(samples: Floats, cycles_per_sample: Floats, used: Floats | None = None) -> tuple[Complexes, float]:
    """Fit sines of known frequencies and an offset, to all samples or to those marked as used."""
    angle = 2 * np.pi * np.outer(_from_middle(len(samples)), cycles_per_sample)
    design = np.column_stack([np.cos(angle), np.sin(angle), np.ones(len(samples))])
    weighted = design if used is None else design * used[:, None]
    terms = np.linalg.lstsq(weighted.T @ design, weighted.T @ samples, rcond=None)[0]
    cosines, sines = np.split(terms[:-1], 2)
    return cosines - 1j * sines, float(terms[-1])


def phasor(samples: Floats, cycles_per_sample: float) -> complex:
    """Of one sine of known frequency."""
    (found,), _ = tones(samples, np.array([cycles_per_sample]))
    return found


def _from_middle(count: int) -> Floats:
    return np.arange(count) - (count - 1) / 2


def fit_sine(samples: Floats, near: float) -> SineFit:
    """Fit amplitude, phase, offset and frequency, for a tone within 10 % of `near` cycles a sample."""
    count = len(samples)
    time = _from_middle(count)
    size = _PADDING * count
    spectrum = np.abs(np.fft.rfft((samples - samples.mean()) * np.hanning(count), size))
    low, high = (round(size * near * share) for share in _SEARCH)
    frequency = (low + int(np.argmax(spectrum[low : high + 1]))) / size
    orders = np.array(_resolved_orders(frequency, count, HARMONICS))
    for _ in range(_MOST_STEPS):  # of Gauss and Newton's method
        found, offset = tones(samples, frequency * orders)
        turns = np.exp(2j * np.pi * frequency * np.outer(time, orders))
        fundamental, remainder = (found[0] * turns[:, 0]).real, samples - offset - (turns @ found).real
        amplitude = max(abs(found[0]), TINY)
        by_frequency = -2 * np.pi * time / count * (turns @ (found * orders)).imag / amplitude
        design = np.column_stack([turns.real, turns.imag, np.ones(count), by_frequency])
        step = _least_squares(design, remainder)[-1] / amplitude
        if abs(step) * amplitude < _CONVERGED_COUNTS:
            break
        frequency += np.clip(step, -_LARGEST_STEP, _LARGEST_STEP) / count
    phasors = np.zeros(HARMONICS, complex)
    phasors[orders - 1] = found
    return SineFit(float(frequency), phasors, offset, fundamental, samples - offset - fundamental, remainder)


def strongest_line(samples: Floats, near: float, reach: float) -> float:
    """The amplitude of the strongest sine within `reach` of `near`, both in cycles a sample."""
    window = np.hanning(len(samples))
    size = _PADDING * len(samples)
    spectrum = np.abs(np.fft.rfft((samples - np.average(samples, weights=window)) * window, size))
    low, high = max(0, math.floor(size * (near - reach))), math.ceil(size * (near + reach))
    return float(2 * spectrum[low : high + 1].max() / window.sum())


def noise_line(sigma: float, count: int) -> float:
    """The amplitude that noise of that rms can lend to one frequency."""
    return _NOISE_LINE * sigma / math.sqrt(count)


def harmonic_peak(rms_sum: float) -> float:
    """The highest peak that the fitted harmonics can reach together, if their amplitudes add in power to this."""
    return math.sqrt(HARMONICS - 1) * rms_sum


def visits_every_phase(cycles_per_sample: float, count: int) -> bool:
    """Whether the samples of a sine spread over its cycle. At a round fraction of the rate they repeat."""
    visited = np.unique(np.floor(cycles_per_sample * np.arange(count) % 1 * count))
    return len(visited) > _VISITED_SHARE * count


def effective_bits(nad_counts: float, bits: int) -> float:
    return float(bits - np.log2(max(nad_counts, TINY) * np.sqrt(12)))


def line_spectrum(samples: Floats) -> Floats:
    """The amplitude of a sine at each frequency of the transform, wherever it falls between them."""
    window = signal.get_window("flattop", len(samples))
    return 2 * np.abs(np.fft.rfft(samples * window)) / window.sum()


def histogram_linearity(counts: Floats, bits: int) -> tuple[Floats, Floats]:
    """DNL of the inner codes, and end-point INL of their edges, from a sine that overdrives both ends."""
    codes = np.clip(counts + 2 ** (bits - 1), 0, 2**bits - 1).astype(int)
    hits = np.bincount(codes, minlength=2**bits)
    # The share of a sine's samples that lie below an edge gives the edge's level.
    edges = -np.cos(np.pi * np.cumsum(hits)[:-1] / len(counts))
    mean_width = (edges[-1] - edges[0]) / (2**bits - 2)
    steps = (edges - edges[0]) / max(mean_width, 1e-12)  # a dead channel has no width
    return np.diff(steps) - 1, steps - np.arange(len(steps))


def slipped_samples(samples: Floats, cycles_per_sample: float) -> int:
    """Count samples that are missing from a sine, or doubled, by the steps in its phase."""
    length = round(2 / cycles_per_sample)
    pieces = samples[: len(samples) // length * length].reshape(-1, length)
    phases = np.unwrap([np.angle(phasor(piece, cycles_per_sample)) for piece in pieces])
    steps = np.diff(phases) / (2 * np.pi * cycles_per_sample)
    steps -= np.median(steps)
    # A slip inside a piece shows partly on each side of it.
    return round(float(np.abs(steps[np.abs(steps) > _LEAST_SLIP]).sum()))


def noise_density(samples: Floats, rate_hz: float, segment: int) -> tuple[Floats, Floats]:
    """Frequencies and the one-sided density, without the half-width bins at 0 Hz and at Nyquist."""
    f, density = signal.welch(samples, rate_hz, nperseg=min(segment, samples.shape[-1]))
    return f[1:-1], density[..., 1:-1]


def self_noise(samples: Floats, rate_hz: float, segment: int) -> tuple[Floats, Floats]:
    """Each of three channels' own noise density, by Sleeman, van Wettum and Trampert's method."""
    # Broadcasting pairs every channel with every other.
    f, cross = signal.csd(samples[:, None], samples[None], rate_hz, nperseg=segment)
    own = [
        cross[i, i] - cross[j, i] * cross[i, k] / (cross[j, k] + 1e-300)
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1))
    ]
    return f, np.real(own)


def decibels(ratio: float) -> float:
    return float(20 * np.log10(max(ratio, LEAST_RATIO)))
