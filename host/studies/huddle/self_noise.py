"""The noise that a channel does not share with the others, as a density in each band."""

from collections.abc import Callable

import numpy as np

from host.arrays import Complexes, Floats
from host.studies.huddle.cross_spectra import CrossSpectra, coherence
from host.studies.huddle.relative import leftover

_STEADY_COHERENCE = 0.8  # above which a single bin gives a steady estimate
_MOST_BINS = 0.9  # the share of a band's bins that must be so
_CLEAR_SIGMAS = 3  # by which an estimate stands above zero
_LITTLE_SHARED = 0.2  # of a channel's power: to ignore it errs by under 1 dB
_TAPER_SPREAD = 1 / 3  # the variance, in bins², of the frequencies that a Hann taper lets into a bin
_MOST_LEAKED = 0.2  # of an estimate, which is 1 dB
_ROUNDING = 1e-13  # of a channel's power, below which a difference is that of the arithmetic


def noise_at_most(spectra: CrossSpectra, channel: int) -> Floats:
    """What the best of the other channels does not explain. It holds that one's noise too."""

    def unexplained(other: int) -> Floats:
        def formula(cross: Complexes) -> Floats:
            return cross[channel, channel].real * (1 - coherence(cross, channel, other))

        return _in_bands(spectra, formula, (channel, other))

    bound = np.min([unexplained(other) for other in _others(spectra, channel)], axis=0)
    return np.where(bound > _ROUNDING * spectra.by_band[channel, channel].real, bound, np.nan)


def three_channel_noise(spectra: CrossSpectra, channel: int, gains: Floats) -> Floats:
    """By Sleeman, van Wettum and Trampert (2006). NaN where it is lost in the scatter, or in leaked signal.

    `gains` are the channels' usual ones, for the bands in which they share too little to show any.
    """
    i, (j, k) = channel, _others(spectra, channel)
    bands = spectra.by_band
    power = bands[i, i].real

    def formula(cross: Complexes) -> Floats:
        return (cross[i, i] - cross[j, i] * cross[i, k] / cross[j, k]).real

    def leftover_of(other: int, witness: int) -> Floats:
        def power_left(cross: Complexes) -> Floats:
            return leftover(cross, i, other, cross[witness, i] / cross[witness, other])

        return _in_bands(spectra, power_left, (j, k))

    noise = _in_bands(spectra, formula, (j, k))
    # The estimate is the cross-spectrum of what is left once either other channel is taken away.
    sigma = np.sqrt((leftover_of(j, k) * leftover_of(k, j) + noise**2) / (2 * spectra.band_averages))
    floor = np.maximum(_leaked_share(spectra, i) / _MOST_LEAKED, _ROUNDING) * power
    clear = (noise > _CLEAR_SIGMAS * sigma) & (noise > floor)
    measured = clear & (coherence(bands, j, k) > spectra.chance_coherence)
    return np.where(measured, noise, np.where(_is_all_noise(spectra, i, gains), power, np.nan))


def _leaked_share(spectra: CrossSpectra, channel: int) -> Floats:
    """The share of a channel's power that passes for noise, since its response to the others changes within a bin."""
    bands = (spectra.as_recorded or spectra).by_band
    share = np.full(bands.shape[-1], _TAPER_SPREAD)
    for other in _others(spectra, channel):
        response = bands[other, channel] / bands[other, other]
        logarithm = np.log(np.abs(response)) + 1j * np.unwrap(np.angle(response))
        slope = np.gradient(logarithm, spectra.frequency_hz * spectra.window_s)
        share *= np.abs(slope) * np.sqrt(coherence(bands, channel, other))
    return share


def _is_all_noise(spectra: CrossSpectra, channel: int, gains: Floats) -> Floats:
    """Whether the others would have shown any signal that is more than a little of this channel's power."""
    bands = spectra.by_band
    level = np.einsum("aak->ak", bands).real / gains[:, None] ** 2
    others = _others(spectra, channel)
    seen = np.array([np.maximum(coherence(bands, channel, other), spectra.chance_coherence) for other in others])
    hidden = np.sqrt(seen * level[others] / level[channel])
    return (hidden.min(axis=0) < _LITTLE_SHARED) & (seen.max(axis=0) < _LITTLE_SHARED)


def _in_bands(spectra: CrossSpectra, formula: Callable[[Complexes], Floats], pair: tuple[int, int]) -> Floats:
    """Apply a formula to each bin where a pair is coherent, and elsewhere to the band as a whole.

    Under a strong signal, the change of the responses across a band would pass for noise. Under a weak one, single
    bins are unsteady. Either way, fitting the signal uses up one of the averages.
    """
    steady = spectra.band_means(1.0 * (coherence(spectra.by_bin, *pair) > _STEADY_COHERENCE)) >= _MOST_BINS
    bin_by_bin = spectra.band_means(formula(spectra.by_bin)) / (1 - 1 / spectra.bin_averages)
    as_a_whole = formula(spectra.by_band) / (1 - 1 / spectra.band_averages)
    return np.where(steady, bin_by_bin, as_a_whole)


def _others(spectra: CrossSpectra, channel: int) -> list[int]:
    return [other for other in range(len(spectra.by_bin)) if other != channel]
