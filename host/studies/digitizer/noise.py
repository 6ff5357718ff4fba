"""The test of noise, with the input terminated."""

import math

import numpy as np

from host.arrays import Floats
from host.link.assembly import COMPONENTS
from host.studies.digitizer import needs, proof, signals
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.findings import Curve, Evidence, Finding, Plot, doubted
from host.studies.digitizer.signals import decibels
from host.synthetic.noise import peterson_db

_FEWEST_SEGMENTS = 4
_LONGEST_SEGMENT_S = 1000.0
_FEWEST_CYCLES = 2  # in a segment; below that, taking out its mean spoils the density
_BANDS_PER_DECADE = 30
_QUOTED_HZ = 0.01, 0.1, 1, 10
_HALF_OCTAVE = math.sqrt(2)
_HIGHEST_SHOWN = 0.45  # of the sample rate
_LEAST_POWER = 1e-3  # counts², so that a silent channel has a place on a scale of decibels
_PETERSON_TOP_HZ = 10
_ROUNDING_COUNTS = 12**-0.5  # rms


def noise(bench: Bench) -> Evidence:
    """Noise with the input terminated, its density as far down as the time allows, and the dynamic range."""
    counts = bench.capture(needs.terminated(bench)).counts
    f, density = _density(bench, counts)
    yield Finding("time terminated", "", counts.shape[1] / bench.rate_hz, "s")
    curves = []
    for c in bench.channels:
        name, limit = COMPONENTS[c], bench.noise_limit(c)
        if lifeless := proof.lifeless(bench, c):
            yield lifeless
        doubt = lifeless.doubt if lifeless else ""

        # In pieces, so that a night's change of temperature does not count as noise.
        pieces = np.array_split(counts[c], math.ceil(counts.shape[1] / bench.rate_hz / needs.NOISE_S))
        rms = math.sqrt(np.mean([piece.var() for piece in pieces]))
        yield doubted(Finding("noise", name, rms, "counts rms", high=limit), doubt)

        sine_rms = bench.full_scale_v(c) / bench.volts_per_count(c) / math.sqrt(2)
        # A converter that is too quiet to leave its code still rounds any signal.
        range_db = decibels(sine_rms / max(rms, _ROUNDING_COUNTS))
        least_db = bench.spec.dynamic_range_db or decibels(sine_rms / limit)
        yield doubted(Finding("dynamic range", name, range_db, "dB", low=least_db), doubt)

        yield from _quoted_densities(bench, c, f, density[c])
        unstated = 1 if bench.profile.high_pass.corner_hz else bench.high_pass(f)
        acceleration_per_count = 2 * np.pi * f / np.abs(bench.profile.response(f, c) * unstated)
        middle_hz, ground = _in_bands(f, density[c] * acceleration_per_count**2)
        curves.append(Curve(name, middle_hz, 10 * np.log10(ground)))
    known = np.geomspace(min(f[0], 1), _PETERSON_TOP_HZ, 100)
    curves += [Curve(f"Peterson {model}", known, peterson_db(model, known), "reference") for model in ("low", "high")]
    caption = "Terminated noise as ground motion, through the profile's sensor."
    yield Plot("noise", caption, "Frequency (Hz)", "dB re 1 (m/s²)²/Hz", curves, log="x")


def _density(bench: Bench, counts: Floats) -> tuple[Floats, Floats]:
    """Frequencies in the pass band, and each channel's density in counts²/Hz."""
    segment = min(counts.shape[1] // _FEWEST_SEGMENTS, round(_LONGEST_SEGMENT_S * bench.rate_hz))
    f, density = signals.noise_density(counts, bench.rate_hz, segment)
    shown = f <= min(bench.profile.top_hz, _HIGHEST_SHOWN * bench.rate_hz)
    shown[: _FEWEST_CYCLES - 1] = False
    return f[shown], np.maximum(density[:, shown], _LEAST_POWER / bench.rate_hz)


def _quoted_densities(bench: Bench, channel: int, f: Floats, density: Floats) -> Evidence:
    """At the input, averaged over an octave."""
    at_input = density * (bench.volts_per_count(channel) / np.abs(bench.response(f))) ** 2
    for quoted_hz in _QUOTED_HZ:
        if f[0] <= quoted_hz <= f[-1]:
            octave = (f >= quoted_hz / _HALF_OCTAVE) & (f <= quoted_hz * _HALF_OCTAVE)
            level_db = 10 * math.log10(at_input[octave].mean())
            yield Finding(f"density at {quoted_hz:g} Hz", COMPONENTS[channel], level_db, "dB re 1 V²/Hz")


def _in_bands(f: Floats, density: Floats) -> tuple[Floats, Floats]:
    """Means over bands of equal width in log frequency."""
    _, band, members = np.unique(np.floor(_BANDS_PER_DECADE * np.log10(f)), return_inverse=True, return_counts=True)
    return np.bincount(band, f) / members, np.bincount(band, density) / members
