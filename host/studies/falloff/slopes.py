"""Each record's apparent fall-off, and the Q that its growth with travel time gives."""

import math
from collections.abc import Sequence

import numpy as np

from host.model.spectra import Spectra
from host.studies.falloff.results import Slope, StationQ

SOURCE_FALL_OFF = {"P": 2.0, "S": 1.5, "SH": 1.5}

_MIN_SNR = 3.0
_EDGE_MARGIN = 1.07  # a band centred this factor outside the two frequencies still counts
_LEAST_COVERAGE = 0.6  # of the range between them, in logarithms


def steepening(band_hz: tuple[float, float]) -> float:
    """Equations 7 and 8: the apparent fall-off is the source's plus this, times travel time over Q."""
    low, high = band_hz
    return math.pi * (high - low) / math.log(high / low)


def record_slope(record: Spectra, band_hz: tuple[float, float]) -> Slope | None:
    """A line through all the bands between the two frequencies, which scatters less than the two values alone.

    The record's bands must be in rising order.
    """
    low, high = band_hz
    inside = (record.frequency_hz >= low / _EDGE_MARGIN) & (record.frequency_hz <= high * _EDGE_MARGIN)
    travel_time_s = float(record.travel_time_s[0])
    if not inside.any() or math.isnan(travel_time_s):
        return None
    f = record.frequency_hz[inside]
    amplitude = record.displacement_m_s[inside]
    weak = ~(amplitude > 0) | (amplitude < _MIN_SNR * record.noise_m_s[inside]) | record.clipped[inside]
    if weak.any() or f[-1] / f[0] < (high / low) ** _LEAST_COVERAGE:
        return None
    phase = record.phase[0]
    excess = -np.polyfit(np.log(f), np.log(amplitude), 1)[0] - SOURCE_FALL_OFF[phase]
    # Attenuation steepens with frequency, so the slope over these bands is referred to that over the nominal band.
    own_steepening = np.pi * np.polyfit(np.log(f), f, 1)[0]
    fall_off = SOURCE_FALL_OFF[phase] + float(excess * steepening(band_hz) / own_steepening)
    return Slope(record.event_id[0], record.station[0], phase, travel_time_s, fall_off)


def station_q(slopes: Sequence[Slope], band_hz: tuple[float, float]) -> list[StationQ]:
    """One for each station and phase, in their order."""
    groups: dict[tuple[str, str], list[Slope]] = {}
    for slope in slopes:
        groups.setdefault((slope.station, slope.phase), []).append(slope)
    return [StationQ(*key, len(groups[key]), *_q_and_sigma(groups[key], band_hz)) for key in sorted(groups)]


def _q_and_sigma(slopes: Sequence[Slope], band_hz: tuple[float, float]) -> tuple[float, float]:
    """From a line through the origin: with no travel there is no excess over the source's fall-off."""
    time = np.array([slope.travel_time_s for slope in slopes])
    excess = np.array([slope.apparent_fall_off - SOURCE_FALL_OFF[slope.phase] for slope in slopes])
    if not time @ excess > 0:
        return math.nan, math.nan
    rate = float(time @ excess / (time @ time))
    q = steepening(band_hz) / rate
    if len(slopes) == 1:
        return q, math.nan
    variance = np.sum((excess - rate * time) ** 2) / (len(slopes) - 1)
    rate_sigma = math.sqrt(variance / (time @ time))
    return q, q * rate_sigma / rate
