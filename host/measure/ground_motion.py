"""Recordings as ground velocity, to be played into an emulated instrument."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy import fft

from host.arrays import Floats
from host.measure.calibration import CalibratedChannel
from host.model.samples import Span


def ground_velocity(channels: Sequence[CalibratedChannel], to_zne: Floats, span: Span, rate_hz: float) -> Floats:
    """Remove the responses within their usable band, and resample. The result is (3, samples), in m/s.

    Gaps are bridged by straight lines, and the outer 0.25 s is tapered.
    """
    recorded = channels[0].samples.rate_hz
    ratio = Fraction(rate_hz / recorded).limit_denominator(2000)
    count = round(span.length_s * recorded)
    size = ratio.denominator * fft.next_fast_len(-(-(count + count // 4) // ratio.denominator))
    f = fft.rfftfreq(size, 1 / recorded)
    ramp = np.clip(np.minimum(np.arange(count), np.arange(count)[::-1]) / min(0.25 * recorded, count / 20), 0, 1)
    spectra = []
    for channel in channels:
        data, at = channel.samples.cut(*span), np.arange(count)
        known = np.isfinite(data)
        data = np.interp(at, at[known], data[known]) if known.any() else np.zeros(count)
        data = (data - np.polyval(np.polyfit(at, data, 1), at)) * np.sin(np.pi / 2 * ramp) ** 2
        low, high = channel.response.band_hz
        top = min(recorded, rate_hz) / 2
        passed = np.clip(2 * f / low - 1, 0, 1) * np.clip((top - f) / (top - min(high, 0.9 * top)), 0, 1)
        passed *= np.clip((1.2 * high - f) / (0.2 * high), 0, 1)
        late_s = channel.samples.start_s - span.start_s + channel.samples.index(span.start_s) / recorded
        inverse = np.sin(np.pi / 2 * passed) ** 2 * 2j * np.pi * f / channel.response.at(f)
        spectra.append(fft.rfft(data, size) * inverse * np.exp(-2j * np.pi * f * late_s))
    resampled = fft.irfft(to_zne @ np.array(spectra), size * ratio.numerator // ratio.denominator) * float(ratio)
    return resampled[:, : round(span.length_s * rate_hz)]
