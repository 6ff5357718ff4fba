"""How long a recording's coda lasts, and the magnitude that this gives."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from host.measure.records import PhaseRecord

DURATION_TERMS = (-2.8, 3.0)  # equation 9, in the middle of the paper's range of stations
LONGEST_CODA_S = 400.0

_SMOOTHING_S = 2.0
_END_OVER_NOISE = 2.0  # in amplitude


class Duration(NamedTuple):
    event_id: str
    station: str
    seconds: float  # NaN if the recording ends first


def measure_duration(record: PhaseRecord) -> Duration:
    """From P until the coda first sinks to twice the noise."""
    return Duration(record.timing.event_id, record.timing.station, _seconds(record))


def duration_magnitudes(durations: Iterable[Duration], terms: tuple[float, float]) -> dict[str, float]:
    """From each event's median duration. A recording that ends first counts as long, or only noisy ones would count."""
    by_event: dict[str, dict[str, float]] = {}
    for event_id, station, seconds in durations:
        # A station counts once, however many of its phases were measured.
        by_event.setdefault(event_id, {})[station] = seconds if seconds > 0 else math.inf
    intercept, slope = terms
    magnitudes = {}
    for event_id, stations in by_event.items():
        median_s = float(np.median(list(stations.values())))
        if math.isfinite(median_s):
            magnitudes[event_id] = intercept + slope * math.log10(median_s)
    return magnitudes


def _seconds(record: PhaseRecord) -> float:
    timing = record.timing
    if not record.windows.noise or not math.isfinite(timing.p_s):
        return math.nan
    verticals = (each for each in (record.spare_vertical, *record.channels) if each and each.component.vertical)
    samples = next(verticals, record.channels[0]).samples
    # Differences of samples carry neither an offset nor the microseism.
    noise_power = np.mean(np.diff(samples.cut(*record.windows.noise[0])) ** 2)
    coda = np.diff(samples.cut(timing.p_s, LONGEST_CODA_S))
    length = round(_SMOOTHING_S * samples.rate_hz)
    power = np.convolve(coda**2, np.ones(length) / length, "valid")
    s_onset = round(np.nan_to_num(timing.s_s - timing.p_s) * samples.rate_hz)
    loud = power[s_onset:] > _END_OVER_NOISE**2 * noise_power
    if loud.all():
        return math.nan
    end = s_onset + int(np.argmin(loud))  # the first that is not loud
    if not np.isfinite(power[end]):  # it is the recording that has ended
        return math.nan
    return (end + length / 2) / samples.rate_hz
