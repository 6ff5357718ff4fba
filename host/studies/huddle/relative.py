"""One channel's gain and phase against the reference's, in each band. NaN is what the data cannot tell."""

import numpy as np

from host.arrays import Complexes, Floats
from host.studies.huddle.cross_spectra import CrossSpectra, coherence

SIGMAS = 2  # in a stated error
_LARGEST_ERROR = 0.1  # as a share of the gain, or in radians


def phase_against(spectra: CrossSpectra, reference: int, channel: int) -> tuple[Floats, Floats]:
    """The phase by which the channel leads, and its error, in radians. Noise does not bias it."""
    error = _scatter(spectra, reference, channel)
    return _where_known(np.angle(spectra.by_band[reference, channel]), error)


def gain_against(spectra: CrossSpectra, reference: int, channel: int) -> tuple[Floats, Floats]:
    """The gain, and its error as a share: from the pair alone or through a third channel, whichever is surer."""
    bands = spectra.by_band
    gain = np.sqrt(bands[channel, channel].real / bands[reference, reference].real)
    # Two channels cannot tell whose the noise is. This gain lies midway between blaming one and blaming the other.
    error = coherence(bands, reference, channel) ** -0.5 - 1 + _scatter(spectra, reference, channel)
    for third in set(range(len(bands))) - {reference, channel}:
        ratio = bands[third, channel] / bands[third, reference]
        link = coherence(bands, third, reference)
        explained = np.abs(ratio) ** 2 * bands[reference, reference].real * link
        scatter = SIGMAS * np.sqrt(leftover(bands, channel, reference, ratio) / (2 * spectra.band_averages * explained))
        surer = (link > spectra.chance_coherence) & (scatter < error)
        gain, error = np.where(surer, np.abs(ratio), gain), np.where(surer, scatter, error)
    return _where_known(gain, error)


def leftover(spectra: Complexes, channel: int, other: int, ratio: Complexes) -> Floats:
    """The power of a channel, less `ratio` times another."""
    power = spectra[channel, channel] + np.abs(ratio) ** 2 * spectra[other, other] - 2 * ratio * spectra[channel, other]
    return np.maximum(power.real, 0)


def _scatter(spectra: CrossSpectra, a: int, b: int) -> Floats:
    """The random error of a pair's phase, and of the logarithm of its gain (Bendat and Piersol)."""
    shared = coherence(spectra.by_band, a, b)
    return SIGMAS * np.sqrt((1 - shared) / (2 * spectra.band_averages * shared))


def _where_known(value: Floats, error: Floats) -> tuple[Floats, Floats]:
    known = error <= _LARGEST_ERROR
    return np.where(known, value, np.nan), np.where(known, error, np.nan)
