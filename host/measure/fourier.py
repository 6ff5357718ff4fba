"""Band amplitudes of a record by Fourier transform."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from host.arrays import Complexes, Floats
from host.measure.bands import band_rows
from host.measure.free_surface import FreeSurface
from host.measure.records import PhaseRecord
from host.measure.windows import patched
from host.model.band_shapes import band_weight, format_shape, parse_shape
from host.model.rejections import UnusableError
from host.model.samples import Span
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions

_CYCLES = 2.0  # of the lowest band in the window; Slepian tapers need twice as many
_BANDS_PER_DECADE = 10
_NARROW_BANDS_PER_DECADE = 20
_HIGHEST_EDGE = 0.48  # of the rate
_HIGHEST_BIN = 0.49
_REACH = 1.5  # the factor by which the transform goes beyond the outermost centres
_PADDING = 1.6  # times the window, at the least
_BINS_IN_BAND = 4  # at the least
_TIME_BANDWIDTH = 3.0
_TAPERS = 5
_KONNO_OHMACHI_B = 20.0
_PARZEN_WIDTH = 0.1  # of the centre
_HANNING_WEIGHTS = [0.25, 0.5, 0.25]
_HANNING_WIDTH = 2.67  # spacings: one over the sum of the squared weights
_HANNING_LOWEST = 1.5  # spacings above zero


class _Bands(NamedTuple):
    centres_hz: Floats
    shape: str
    width: Floats | float  # of each band, over its centre
    frequency_hz: Floats  # at which the record is transformed
    weights: Floats  # (bands, frequencies)


def fourier_spectrum(record: PhaseRecord, free_surface: FreeSurface, options: SpectraOptions) -> Spectra:
    """Average the power of the displacement spectrum in log-spaced bands that all records share."""
    signal = record.windows.signal
    method = options.method or "fourier"
    bands = _bands(record, options, method)
    transform = _Transform(record, bands.frequency_hz, method)
    magnified = free_surface.factor(bands.centres_hz)[:, None]
    weights = bands.weights / (bands.weights.sum(axis=1, keepdims=True) * magnified**2)

    def power(spans: Sequence[Span]) -> Floats:
        parts = np.mean([transform.power(span) for span in spans], axis=0) @ weights.T
        if options.horizontals == "geometric" and record.arrival.phase == "S":
            return 2 * np.sqrt(parts.prod(axis=0))  # doubled, to stand for the sum of both
        return parts.sum(axis=0)

    noise = np.full(len(bands.centres_hz), np.nan)
    if spans := record.windows.noise:
        noise = power(spans) * signal.length_s / spans[0].length_s
        _raise_unseen_noise(noise, bands.centres_hz, record)
    looks = 1 + bands.width * bands.centres_hz * signal.length_s
    return band_rows(record.arrival, bands.centres_hz, power([signal]), noise, looks=looks, shape=bands.shape)


def _raise_unseen_noise(noise: Floats, centres_hz: Floats, record: PhaseRecord) -> None:
    """A short window cannot see the longest periods: assume that the recorded noise rises as 1 / f there."""
    cycles = centres_hz * record.windows.noise[0].length_s
    seen = cycles >= min(_CYCLES / 2, cycles[-1])  # the highest band always counts as seen
    first = int(np.argmax(seen))
    recorded = (centres_hz * np.abs(record.channels[0].response.at(centres_hz))) ** 2
    noise[:first] = np.maximum(noise[:first], noise[first] * recorded[first] / recorded[:first])


def _bands(record: PhaseRecord, options: SpectraOptions, method: str) -> _Bands:
    length_s = record.windows.signal.length_s
    rate_hz = record.channels[0].samples.rate_hz
    per_decade = _NARROW_BANDS_PER_DECADE if method in ("parzen", "goertzel") else _BANDS_PER_DECADE
    step = math.log(10) / (options.bands_per_decade or per_decade)
    cycles = 2 * _CYCLES if method == "multitaper" else _CYCLES
    centres_hz = _centres(record, options, step, cycles / length_s)
    if method == "goertzel":
        return _hanning_bands(centres_hz, length_s, rate_hz)
    width = _PARZEN_WIDTH if method == "parzen" else step
    if method == "konno-ohmachi":
        shape = format_shape("konno-ohmachi", b=_KONNO_OHMACHI_B)
    else:
        shape = format_shape("parzen" if method == "parzen" else "boxcar", width=width)
    padded_s = max(_PADDING * length_s, _BINS_IN_BAND / (width * centres_hz[0]))
    f = fft.rfftfreq(fft.next_fast_len(math.ceil(rate_hz * padded_s), real=True), 1 / rate_hz)
    f = f[(f >= centres_hz[0] / _REACH) & (f < min(centres_hz[-1] * _REACH, _HIGHEST_BIN * rate_hz))]
    kind, parameters = parse_shape(shape)
    weights = np.array([band_weight(kind, parameters, centre_hz, f) for centre_hz in centres_hz])
    return _Bands(centres_hz, shape, width, f, weights)


def _hanning_bands(centres_hz: Floats, length_s: float, rate_hz: float) -> _Bands:
    """A Hanning lag window averages the power at three frequencies that lie 1 / T apart."""
    spacing_hz = float(f"{1 / length_s:.3g}")
    centres_hz = centres_hz[(centres_hz > _HANNING_LOWEST * spacing_hz) & (centres_hz + spacing_hz < rate_hz / 2)]
    if not centres_hz.size:
        raise UnusableError("too few bands: the window is too short for Hanning smoothing")
    return _Bands(
        centres_hz=centres_hz,
        shape=format_shape("hanning", width=spacing_hz),
        width=_HANNING_WIDTH * spacing_hz / centres_hz,
        frequency_hz=(centres_hz[:, None] + spacing_hz * np.array([-1, 0, 1])).ravel(),
        weights=np.kron(np.eye(len(centres_hz)), _HANNING_WEIGHTS),  # each band weights its own three
    )


def _centres(record: PhaseRecord, options: SpectraOptions, step: float, lowest_hz: float) -> Floats:
    """The user's limits replace those of the response, but not those of the window and sample rate."""
    low, high = record.band_hz
    low = max(options.fmin_hz, lowest_hz / 2) if options.fmin_hz else max(low, lowest_hz)
    edge = math.exp(step / 2)  # of a band, over its centre
    high = min(options.fmax_hz or high / edge, _HIGHEST_EDGE * record.channels[0].samples.rate_hz / edge)
    # Centres lie whole steps from 1 Hz. One that misses a limit only by rounding is kept.
    first = math.ceil(math.log(low) / step - 1e-6)
    last = math.floor(math.log(high) / step + 1e-6)
    if last <= first:
        raise UnusableError(f"too few bands: the window and response leave only {low:.3g} to {high:.3g} Hz")
    return np.array([float(f"{centre:.6g}") for centre in np.exp(np.arange(first, last + 1) * step)])


class _Transform:
    def __init__(self, record: PhaseRecord, frequency_hz: Floats, method: str) -> None:
        """The frequencies must be consecutive bins of a transform, unless the method is goertzel."""
        self._record = record
        self._f = frequency_hz
        self._method = method
        self._rate = record.channels[0].samples.rate_hz
        self._responses = [channel.response.at(self._f) for channel in record.channels]

    def power(self, span: Span) -> Floats:
        """The squared Fourier displacement of the window, for each of the phase's components."""
        windows = self._record.windows
        count = round(span.length_s * self._rate)
        ramp = max(1.0, windows.taper_s / windows.signal.length_s * count)
        at = np.arange(count) + 0.5
        taper = np.sin(np.pi / 2 * np.minimum(np.minimum(at, count - at) / ramp, 1)) ** 2
        tapers = taper * _slepians(count) if self._method == "multitaper" else taper[None]
        spectra = []
        for channel, response in zip(self._record.channels, self._responses, strict=True):
            samples = channel.samples
            data = patched(samples.cut(*span))
            if channel.response.order == 0:  # a displacement pulse has a mean of its own, which must stay
                data = np.diff(data, prepend=data[0])
                response = response * (1 - np.exp(-2j * np.pi * self._f / self._rate))
            data = data - np.average(data, weights=taper)
            late_s = samples.late_s(span.start_s)
            spectrum = self._transform(data * tapers) / self._rate
            spectra.append(spectrum * (np.exp(-2j * np.pi * self._f * late_s) / response))
        motions = np.tensordot(self._record.mixing, spectra, 1)  # (components, tapers, frequencies)
        return np.sum(np.abs(motions) ** 2, axis=1)

    def _transform(self, rows: Floats) -> Complexes:
        if self._method == "goertzel":
            return goertzel(rows, self._f / self._rate)
        spacing = (self._f[-1] - self._f[0]) / (len(self._f) - 1)
        first = round(self._f[0] / spacing)
        return fft.rfft(rows, round(self._rate / spacing))[:, first : first + len(self._f)]


def goertzel(rows: Floats, cycles_per_sample: Floats) -> Complexes:
    """The Fourier sums of each row at any frequencies, by Goertzel's recurrence, run from the last sample back."""
    omega = 2 * np.pi * cycles_per_sample
    newer = older = np.zeros((len(rows), len(omega)))
    for samples in rows.T[::-1]:
        newer, older = samples[:, None] + 2 * np.cos(omega) * newer - older, newer
    return newer - np.exp(1j * omega) * older


def _slepians(count: int) -> Floats:
    """The middle of tapers half as long again, where their squares sum to nearly one.

    A direct wave lies near the start of its window, and whole tapers would give it too little weight.
    """
    from scipy.signal.windows import dpss  # slow to import, and seldom needed

    margin = count // 4
    tapers = dpss(count + 2 * margin, _TIME_BANDWIDTH, _TAPERS)[:, margin : margin + count]
    return tapers / np.sqrt(np.sum(tapers**2, axis=0))
