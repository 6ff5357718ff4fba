"""Every channel's spectrum against every other's, averaged over windows and gathered into bands."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from host.arrays import Complexes, Floats
from host.model.response import NYQUIST_SHARE
from host.studies.huddle.windows import Stretch, window_transforms

_BANDS_PER_OCTAVE = 8
_LOWEST_BIN = 5  # below it, the taper and the removal of the trend distort
_FEWEST_BINS = 3  # in a band
_BLOCK_SAMPLES = 2**20  # transformed at a time
# The squared correlations that a Hann taper leaves between half-overlapping windows, and between neighbouring bins.
_WINDOW_LIKENESS = 1 / 36
_BIN_LIKENESS = (4 / 9, 1 / 36)
_CHANCE = 1e-4  # that unrelated channels pass for coherent in a band


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """`by_bin[a, b, k]` is the mean of conj(X_a) X_b at k / `window_s` hertz."""

    by_bin: Complexes
    window_s: float
    windows: int
    middle_s: float  # the mean time of the windows
    as_recorded: "CrossSpectra | None" = None  # if responses have been removed

    @property
    def bin_hz(self) -> Floats:
        return np.arange(self.by_bin.shape[-1]) / self.window_s

    @cached_property
    def edges(self) -> NDArray[np.int_]:
        """The first bin of each band, and the end of the last."""
        count = self.by_bin.shape[-1]
        edges = [_LOWEST_BIN]
        while edges[-1] + 2 * _FEWEST_BINS <= count:
            edges.append(max(edges[-1] + _FEWEST_BINS, round(edges[-1] * 2 ** (1 / _BANDS_PER_OCTAVE))))
        edges[-1] = count
        if count - edges[-2] < _FEWEST_BINS:
            del edges[-2]
        return np.array(edges)

    def band_means(self, by_bin: NDArray[Any]) -> NDArray[Any]:
        return np.add.reduceat(by_bin, self.edges[:-1], axis=-1) / np.diff(self.edges)

    @cached_property
    def frequency_hz(self) -> Floats:
        return self.band_means(self.bin_hz)

    @cached_property
    def by_band(self) -> Complexes:
        return self.band_means(self.by_bin)

    @property
    def bin_averages(self) -> float:
        """How many independent values a bin is worth."""
        return self.windows / (1 + 2 * _WINDOW_LIKENESS)

    @cached_property
    def band_averages(self) -> Floats:
        bins = np.diff(self.edges)
        alike = sum(2 * likeness * (1 - apart / bins) for apart, likeness in enumerate(_BIN_LIKENESS, 1))
        return self.bin_averages * bins / (1 + alike)

    @property
    def chance_coherence(self) -> Floats:
        """What a band's coherence must pass to mean anything."""
        return 1 - _CHANCE ** (1 / (self.band_averages - 1))

    def corrected(self, gains: Complexes) -> Self:
        """With each channel divided by its response, which is given for each bin."""
        return replace(self, by_bin=self.by_bin / (gains.conj()[:, None] * gains[None]), as_recorded=self)

    def joined(self, other: Self) -> Self:
        windows = self.windows + other.windows
        share = other.windows / windows
        by_bin = (1 - share) * self.by_bin + share * other.by_bin
        middle_s = (1 - share) * self.middle_s + share * other.middle_s
        return replace(self, by_bin=by_bin, windows=windows, middle_s=middle_s)


def coherence(spectra: Complexes, a: int, b: int) -> Floats:
    """Its magnitude squared."""
    return np.minimum(1, np.abs(spectra[a, b]) ** 2 / (spectra[a, a].real * spectra[b, b].real))


def half_spectra(stretches: Sequence[Stretch], offsets_s: Floats, window_s: float) -> tuple[CrossSpectra, CrossSpectra]:
    """The earlier half of the windows and the later. Each channel's are moved by its offset."""
    rates_hz = [run.rate_hz for run in stretches[0].runs]
    bins = math.floor(NYQUIST_SHARE * min(rates_hz) / 2 * window_s)
    block = max(1, int(_BLOCK_SAMPLES / (window_s * max(rates_hz))))
    total = sum(each.window_count(window_s) for each in stretches)
    sums = np.zeros((2, len(rates_hz), len(rates_hz), bins), complex)
    starts_s: list[float] = []
    for stretch in stretches:
        count = stretch.window_count(window_s)
        for first in range(0, count, block):
            into_s = np.arange(first, min(first + block, count)) * window_s / 2
            transforms = np.array([
                window_transforms(run, stretch.start_s - run.start_s + offset_s + into_s, window_s, bins)
                for run, offset_s in zip(stretch.runs, offsets_s, strict=True)
            ])  # fmt: skip
            early = max(0, total // 2 - len(starts_s))
            for half, part in enumerate((transforms[:, :early], transforms[:, early:])):
                sums[half] += np.einsum("awk,bwk->abk", part.conj(), part)
            starts_s.extend(stretch.start_s + into_s)
    halves = zip(sums, np.split(np.array(starts_s) + window_s / 2, [total // 2]), strict=True)
    earlier, later = (CrossSpectra(sum_ / len(times), window_s, len(times), times.mean()) for sum_, times in halves)
    return earlier, later
