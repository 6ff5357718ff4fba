"""Recordings as ground velocity, to be played into an emulated instrument."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy import fft

from host.arrays import Floats
from host.measure.calibration import CalibratedChannel
from host.model.samples import Span

_LARGEST_DENOMINATOR = 2000  # of the ratio of the two rates
_TAPER_S = 0.25
_ROLL_OFF_FROM = 0.9  # of the lower Nyquist frequency, at the latest
_ROLL_OFF_WIDTH = 0.2  # of the highest usable frequency, above it


def ground_velocity(channels: Sequence[CalibratedChannel], to_zne: Floats, span: Span, rate_hz: float) -> Floats:
    """Remove the responses within their usable band, and resample. The result is (3, samples), in m/s.

    Gaps are bridged by straight lines, and the outer 0.25 s is tapered.
    """
    recorded_hz = channels[0].samples.rate_hz
    ratio = Fraction(rate_hz / recorded_hz).limit_denominator(_LARGEST_DENOMINATOR)
    count = round(span.length_s * recorded_hz)
    # The transform is padded by a quarter, to a length that is a whole number of samples at both rates.
    blocks = fft.next_fast_len(math.ceil((count + count // 4) / ratio.denominator))
    size = blocks * ratio.denominator
    f = fft.rfftfreq(size, 1 / recorded_hz)
    nyquist_hz = min(recorded_hz, rate_hz) / 2
    spectra = []
    for channel in channels:
        data = _tapered(_bridged(channel.samples.cut(*span)), recorded_hz)
        inverse = _pass_band(f, channel.response.band_hz, nyquist_hz) * 2j * np.pi * f / channel.response.at(f)
        on_time = np.exp(-2j * np.pi * f * channel.samples.late_s(span.start_s))
        spectra.append(fft.rfft(data, size) * inverse * on_time)
    resampled = fft.irfft(to_zne @ np.array(spectra), blocks * ratio.numerator) * float(ratio)
    return resampled[:, : round(span.length_s * rate_hz)]


def _bridged(data: Floats) -> Floats:
    at = np.arange(len(data))
    known = np.isfinite(data)
    return np.interp(at, at[known], data[known]) if known.any() else np.zeros(len(data))


def _tapered(data: Floats, rate_hz: float) -> Floats:
    """Without its trend, and with each end tapered over a twentieth of its length at most."""
    at = np.arange(len(data))
    trend = np.polyval(np.polyfit(at, data, 1), at)
    from_end = np.minimum(at, at[::-1])
    ramp = np.clip(from_end / min(_TAPER_S * rate_hz, len(data) / 20), 0, 1)
    return (data - trend) * np.sin(np.pi / 2 * ramp) ** 2


def _pass_band(f: Floats, band_hz: tuple[float, float], nyquist_hz: float) -> Floats:
    """One within the band. It falls smoothly to zero an octave below, just above, and at the Nyquist frequency."""
    low_hz, high_hz = band_hz
    below = np.clip(2 * f / low_hz - 1, 0, 1)
    near_nyquist = np.clip((nyquist_hz - f) / (nyquist_hz - min(high_hz, _ROLL_OFF_FROM * nyquist_hz)), 0, 1)
    above = np.clip(((1 + _ROLL_OFF_WIDTH) * high_hz - f) / (_ROLL_OFF_WIDTH * high_hz), 0, 1)
    return np.sin(np.pi / 2 * (below * near_nyquist * above)) ** 2
