"""Band amplitudes of a record by Fourier transform."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from host.arrays import Complexes, Floats
from host.measure.bands import band_rows
from host.measure.records import PhaseRecord
from host.measure.windows import patched
from host.model.band_shapes import band_weight, format_shape, parse_shape
from host.model.rejections import UnusableError
from host.model.samples import Span
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions

_CYCLES = 2.0  # of the lowest band in the window
_TIME_BANDWIDTH, _TAPERS = 3.0, 5
_KONNO_OHMACHI_B = 20.0
_PARZEN_WIDTH = 0.1  # of the centre


def fourier_spectrum(record: PhaseRecord, free_surface: float, options: SpectraOptions) -> Spectra:
    """Average the power of the displacement spectrum in log-spaced bands that all records share."""
    signal, method = record.windows.signal, options.method or "fourier"
    step = math.log(10) / (options.bands_per_decade or (20 if method in ("parzen", "goertzel") else 10))
    centres = _centres(record, options, step, _CYCLES * (1 + (method == "multitaper")) / signal.length_s)
    rate = record.channels[0].samples.rate_hz
    width: Floats | float  # of each band, over its centre
    if method == "goertzel":
        # A Hanning lag window averages the power at three frequencies that lie 1 / T apart.
        spacing = float(f"{1 / signal.length_s:.3g}")
        centres = centres[(centres > 1.5 * spacing) & (centres + spacing < rate / 2)]
        if not centres.size:
            raise UnusableError("too few bands: the window is too short for Hanning smoothing")
        shape, width = format_shape("hanning", width=spacing), 2.67 * spacing / centres
        transform = _Transform(record, (centres[:, None] + spacing * np.array([-1, 0, 1])).ravel(), method)
        weights = np.kron(np.eye(len(centres)), [0.25, 0.5, 0.25])
    else:
        shape, width = {
            "konno-ohmachi": (format_shape("konno-ohmachi", b=_KONNO_OHMACHI_B), step),
            "parzen": (format_shape("parzen", width=_PARZEN_WIDTH), _PARZEN_WIDTH),
        }.get(method, (format_shape("boxcar", width=step), step))
        # Padding puts at least four values in the narrowest band.
        size = fft.next_fast_len(math.ceil(rate * max(1.6 * signal.length_s, 4 / (width * centres[0]))), real=True)
        f = fft.rfftfreq(size, 1 / rate)
        lowest, highest = np.searchsorted(f, [centres[0] / 1.5, min(centres[-1] * 1.5, 0.49 * rate)])
        transform = _Transform(record, f[max(lowest, 1) : highest], method)
        weights = np.array([band_weight(*parse_shape(shape), centre, transform.f) for centre in centres])
    weights /= weights.sum(axis=1, keepdims=True) * free_surface**2

    def power(spans: Sequence[Span]) -> Floats:
        parts = np.mean([transform.power(span) for span in spans], axis=0) @ weights.T
        if options.horizontals == "geometric" and record.arrival.phase == "S":
            return 2 * np.sqrt(parts.prod(axis=0))  # doubled, to stand for the sum of both
        return parts.sum(axis=0)

    noise = np.full(len(centres), np.nan)
    if spans := record.windows.noise:
        noise = power(spans) * signal.length_s / spans[0].length_s
        # A short window cannot see the longest periods: assume that the recorded noise rises as 1 / f there.
        seen = centres * spans[0].length_s >= min(_CYCLES / 2, centres[-1] * spans[0].length_s)
        first = int(np.argmax(seen))
        recorded = (centres * np.abs(record.channels[0].response.at(centres))) ** 2
        noise[:first] = np.maximum(noise[:first], noise[first] * recorded[first] / recorded[:first])
    looks = 1 + width * centres * signal.length_s
    return band_rows(record.arrival, centres, power([signal]), noise, looks=looks, shape=shape)


def _centres(record: PhaseRecord, options: SpectraOptions, step: float, lowest_hz: float) -> Floats:
    """The user's limits replace those of the response, but not those of the window and sample rate."""
    low, high = record.band_hz
    low = max(options.fmin_hz, lowest_hz / 2) if options.fmin_hz else max(low, lowest_hz)
    edge = math.exp(step / 2)
    high = min(options.fmax_hz or high / edge, 0.48 * record.channels[0].samples.rate_hz / edge)
    places = np.arange(math.ceil(math.log(low) / step - 1e-6), math.floor(math.log(high) / step + 1e-6) + 1)
    if len(places) < 2:
        raise UnusableError(f"too few bands: the window and response leave only {low:.3g} to {high:.3g} Hz")
    return np.array([float(f"{centre:.6g}") for centre in np.exp(places * step)])


class _Transform:
    def __init__(self, record: PhaseRecord, frequency_hz: Floats, method: str) -> None:
        """The frequencies must be consecutive bins of a transform, unless the method is goertzel."""
        self._record, self.f, self._method = record, frequency_hz, method
        self._rate = record.channels[0].samples.rate_hz
        self._responses = [channel.response.at(self.f) for channel in record.channels]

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
                response = response * (1 - np.exp(-2j * np.pi * self.f / self._rate))
            data = data - np.average(data, weights=taper)
            late_s = samples.start_s - span.start_s + samples.index(span.start_s) / self._rate
            spectrum = self._transform(data * tapers) / self._rate
            spectra.append(spectrum * (np.exp(-2j * np.pi * self.f * late_s) / response))
        return np.sum(np.abs(np.tensordot(self._record.mixing, spectra, 1)) ** 2, axis=1)

    def _transform(self, rows: Floats) -> Complexes:
        if self._method == "goertzel":
            return goertzel(rows, self.f / self._rate)
        spacing = (self.f[-1] - self.f[0]) / (len(self.f) - 1)
        return fft.rfft(rows, round(self._rate / spacing))[:, round(self.f[0] / spacing) :][:, : len(self.f)]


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
