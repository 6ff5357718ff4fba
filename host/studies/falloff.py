"""Masuda and Takagi's (1978) method: Q from the apparent fall-off, and source parameters averaged over stations."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from firmware_sim.errors import InputError
from host.inversion.joint import invert
from host.measure.records import PhaseRecord
from host.model import physics
from host.model.inversion_options import InversionOptions
from host.model.medium import Medium
from host.model.regression import Regression
from host.model.rejections import Rejection
from host.model.sources import Source
from host.model.spectra import Spectra, factorise

SOURCE_FALL_OFF = {"P": 2.0, "S": 1.5, "SH": 1.5}
DURATION_TERMS = (-2.8, 3.0)  # equation 9, in the middle of the paper's range of stations
_MIN_SNR = 3.0
_LONGEST_CODA_S = 400.0


@dataclass(frozen=True)
class Slope:
    """One row of `slopes.csv`."""

    event_id: str
    station: str
    phase: str
    travel_time_s: float
    apparent_fall_off: float


@dataclass(frozen=True)
class StationQ:
    """One row of `q.csv`. Q is NaN where the spectra fall no faster than the source is assumed to."""

    station: str
    phase: str
    records: int
    q: float
    q_sigma: float


@dataclass(frozen=True)
class Average:
    """One row of `averages.csv`."""

    event_id: str
    phase: str
    stations: int
    m0_n_m: float
    mw: float
    fc_hz: float
    radius_m: float
    stress_drop_mpa: float
    duration_magnitude: float


@dataclass(frozen=True, kw_only=True)
class FallOff:
    slopes: list[Slope]
    q: list[StationQ]
    averages: list[Average]
    moment_on_magnitude: Regression | None  # log₁₀ M0 in N·m against duration magnitude
    rejected: list[Rejection]
    warnings: list[str]
    band_hz: tuple[float, float]


def steepening(band_hz: tuple[float, float]) -> float:
    """Equations 7 and 8: the apparent fall-off is the source's plus this, times travel time over Q."""
    return math.pi * (band_hz[1] - band_hz[0]) / math.log(band_hz[1] / band_hz[0])


def _duration(record: PhaseRecord) -> tuple[tuple[str, str], float]:
    """From P until the coda, over two seconds, first sinks to twice the noise. NaN if the recording ends first."""
    channel = next(
        (c for c in (record.spare_vertical, *record.channels) if c and c.component.vertical), record.channels[0]
    )
    samples, timing, seconds = channel.samples, record.timing, math.nan
    if record.windows.noise and math.isfinite(timing.p_s):
        noise, length = np.mean(np.diff(samples.cut(*record.windows.noise[0])) ** 2), round(2 * samples.rate_hz)
        power = np.convolve(np.diff(samples.cut(timing.p_s, _LONGEST_CODA_S)) ** 2, np.ones(length) / length, "valid")
        first = round(np.nan_to_num(timing.s_s - timing.p_s) * samples.rate_hz)
        ended = first + np.flatnonzero(~(power[first:] > 4 * noise))
        if ended.size and np.isfinite(power[ended[0]]):
            seconds = (ended[0] + length / 2) / samples.rate_hz
    return (timing.event_id, timing.station), seconds


def _duration_magnitudes(durations: Mapping[tuple[str, str], float], terms: tuple[float, float]) -> dict[str, float]:
    """From each event's median duration. A recording that ends first counts as long, or only noisy ones would count."""
    by_event: dict[str, list[float]] = {}
    for (event, _), seconds in durations.items():
        by_event.setdefault(event, []).append(seconds if seconds > 0 else math.inf)
    medians = {event: float(np.median(seconds)) for event, seconds in by_event.items()}
    return {event: terms[0] + terms[1] * math.log10(s) for event, s in medians.items() if s < math.inf}


def _split(spectra: Spectra) -> dict[tuple[str, str, str], Spectra]:
    keys, index = factorise(list(zip(spectra.event_id, spectra.station, spectra.phase, strict=True)))
    order = np.lexsort((spectra.frequency_hz, index))
    return dict(
        zip(keys, map(spectra.select, np.split(order, np.flatnonzero(np.diff(index[order])) + 1)), strict=False)
    )


def _slope(record: Spectra, band_hz: tuple[float, float]) -> Slope | None:
    """A line through all the bands between the two frequencies, which scatters less than the two values alone."""
    f, amplitude = record.frequency_hz, record.displacement_m_s
    inside = (f >= band_hz[0] / 1.07) & (f <= band_hz[1] * 1.07)
    weak = ~(amplitude > 0) | (amplitude < _MIN_SNR * record.noise_m_s) | record.clipped
    if weak[inside].any() or not inside.any() or math.isnan(record.travel_time_s[0]):
        return None
    if f[inside][-1] / f[inside][0] < (band_hz[1] / band_hz[0]) ** 0.6:
        return None
    slope = np.polyfit(np.log(f[inside]), np.log(amplitude[inside]), 1)[0]
    # Attenuation steepens with frequency, so the slope over these bands is referred to that over the nominal band.
    excess = (
        (-slope - SOURCE_FALL_OFF[record.phase[0]])
        * steepening(band_hz)
        / (np.pi * np.polyfit(np.log(f[inside]), f[inside], 1)[0])
    )
    return Slope(
        record.event_id[0],
        record.station[0],
        record.phase[0],
        float(record.travel_time_s[0]),
        SOURCE_FALL_OFF[record.phase[0]] + float(excess),
    )


def _station_q(slopes: Sequence[Slope], band_hz: tuple[float, float]) -> list[StationQ]:
    def key(slope: Slope) -> tuple[str, str]:
        return slope.station, slope.phase

    found = []
    for (station, phase), group in itertools.groupby(sorted(slopes, key=key), key):
        time, excess = np.array([(s.travel_time_s, s.apparent_fall_off - SOURCE_FALL_OFF[phase]) for s in group]).T
        rate = float(time @ excess / max(time @ time, 1e-300))
        q = steepening(band_hz) / rate if rate > 0 else math.nan
        sigma = (
            math.sqrt(np.sum((excess - rate * time) ** 2) / (len(time) - 1) / (time @ time))
            if len(time) > 1 and rate > 0
            else math.nan
        )
        found.append(StationQ(station, phase, len(time), q, q * sigma / rate if rate > 0 else math.nan))
    return found


def _fit_records(
    records: Mapping[tuple[str, str, str], Spectra], q: Sequence[StationQ], medium: Medium, rejected: list[Rejection]
) -> dict[tuple[str, str], list[Source]]:
    """Invert each station's records with its own Q. One that has none gets the median of the others, or no loss."""
    sources: dict[tuple[str, str], list[Source]] = {}
    for station, phase in dict.fromkeys(key[1:] for key in records):
        known = {each.station: each.q for each in q if each.phase == phase and math.isfinite(each.q)}
        own_q = float(np.clip(known.get(station) or np.median(list(known.values()) or 1e9), 1, 1e9))
        options = InversionOptions(gamma=SOURCE_FALL_OFF[phase], a=4, q=own_q, source_model="masuda", radiation=0.6)
        keys = [key for key in records if key[1:] == (station, phase)]
        try:
            result = invert(Spectra.join(records[key] for key in keys), options, medium)
        except InputError as error:
            rejected += [Rejection(*key, f"not fitted: {' '.join(str(error).split())}", "inversion") for key in keys]
            continue
        rejected += result.rejected
        for source in result.sources:
            sources.setdefault((source.event_id, phase), []).append(source)
    return sources


def _average(key: tuple[str, str], sources: Sequence[Source], magnitude: float) -> Average:
    def mean(values: Sequence[float | None]) -> float:
        known = [value for value in values if value is not None]
        return float(np.mean(known)) if known else math.nan

    m0, radius = mean([s.m0_n_m for s in sources]), mean([s.radius_m for s in sources])
    fc = mean([s.fc_hz for s in sources if s.fc_resolved])
    return Average(
        *key, len(sources), m0, physics.moment_magnitude(m0), fc, radius, physics.stress_drop_mpa(m0, radius), magnitude
    )
