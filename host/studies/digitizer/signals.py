"""The arithmetic of digitizer tests: sine fits, histograms and noise spectra."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from host.arrays import Complexes, Floats

HARMONICS = 6
TINY = 1e-9  # counts, in place of a zero that would be divided by
LEAST_RATIO = 1e-15  # in place of a zero on a scale of decibels

_SEARCH = 0.9, 1.1  # about the expected frequency
_PADDING = 8
_MOST_STEPS = 30
_LARGEST_STEP = 0.2  # in cycles over the whole record
_CONVERGED_STEP = 1e-11
_LEAST_SLIP = 0.15  # of a sample; a smaller step in phase is noise


@dataclass(frozen=True)
class SineFit:
    cycles_per_sample: float
    phasors: Complexes  # of the fundamental and its harmonics, with time counted from the middle
    offset: float
    fundamental: Floats  # the fitted sine, without the offset
    residual: Floats  # harmonics included

    @property
    def amplitude(self) -> float:
        return float(abs(self.phasors[0]))

    @property
    def nad(self) -> float:
        """The rms of noise and distortion."""
        return float(self.residual.std())

    @property
    def noise(self) -> float:
        """The rms that is left when the harmonics are taken out too."""
        return float(np.sqrt(max(self.nad**2 - np.sum(np.abs(self.phasors[1:]) ** 2) / 2, 0)))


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
    for _ in range(_MOST_STEPS):  # of Gauss and Newton's method
        (found,), offset = tones(samples, np.array([frequency]))
        wave = found * np.exp(2j * np.pi * frequency * time)
        by_frequency = -2 * np.pi * time / count * wave.imag
        design = np.column_stack([wave.real, wave.imag, np.ones(count), by_frequency])
        *_, step = np.linalg.lstsq(design, samples - offset - wave.real, rcond=None)[0]
        frequency += np.clip(step, -_LARGEST_STEP, _LARGEST_STEP) / count
        if abs(step) < _CONVERGED_STEP:
            break
    phasors, offset = tones(samples, frequency * np.arange(1, HARMONICS + 1))
    fundamental = (phasors[0] * np.exp(2j * np.pi * frequency * time)).real
    return SineFit(float(frequency), phasors, offset, fundamental, samples - offset - fundamental)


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
