"""From the channels' peaks to Q and the depth discriminant."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from firmware_sim.profile import Profile
from host.arrays import Floats
from host.measure.recordings import Inputs, Work, measure_all
from host.measure.task import Extra
from host.model.channel_peaks import ChannelPeaks
from host.model.medium import Medium
from host.model.regression import Points, regress
from host.model.spectra_options import SpectraOptions
from host.progress import Progress
from host.studies.ratios.peaks import measure_peaks
from host.studies.ratios.results import DepthRatio, RatioQ, Ratios

LOWER_BOUND = (
    "Each Q is a lower bound. Farther events must be larger to be recorded, larger events are poorer in high "
    "frequencies, and the method takes that for attenuation."
)
WINDOW_S = 10.0

_SHALLOW_KM = 35.0
_FEWEST_EVENTS = 6
_UNUSUAL_SIGMAS = 3.0
_LEAST_SIGMA = 0.05  # of log₁₀ CH2/CH1
_MOST_PAIRED_EVENTS = 2000  # the median slope takes every pair


def ratios_of_recordings(
    inputs: Inputs, options: SpectraOptions, profile: Profile, medium: Medium, jobs: int | None, progress: Progress
) -> Ratios:
    extra = Extra(functools.partial(measure_peaks, profile))
    measured = measure_all(inputs, options, medium, progress, extra, Work(jobs))
    ratios = ratios_of_peaks(measured._extras, profile, medium)
    return dataclasses.replace(ratios, rejected=measured.rejected, warnings=measured.warnings + ratios.warnings)


def ratios_of_peaks(readings: list[ChannelPeaks], profile: Profile, medium: Medium) -> Ratios:
    rock = medium.at_source(math.nan)
    p_time_per_lag = 1 / (rock.vp_km_per_s / rock.vs_km_per_s - 1)
    lags = np.array([reading.s_minus_p_s for reading in readings])
    peaks = np.array([reading.peaks_m_per_s for reading in readings])
    q = q_from_ratios(lags, peaks, profile, p_time_per_lag)
    depths = depth_discriminant(readings)
    no_q = "No Q: it needs three records with two channels above the noise, and different S − P times."
    warnings = [LOWER_BOUND if q else no_q]
    if not depths:
        warnings.append(
            f"No depth discriminant: it needs {_FEWEST_EVENTS} events with a depth and channels 1 and 2 above the "
            "noise."
        )
    return Ratios(readings=readings, q=q, depths=depths, rejected=[], warnings=warnings, profile=profile)


def q_from_ratios(s_minus_p_s: Floats, peaks: Floats, profile: Profile, p_time_per_lag: float) -> list[RatioQ]:
    """Equation 5: the log ratio of two neighbouring channels falls by π Δf log e / Q for each second of travel.

    `peaks` is shaped (records, channels), and `p_time_per_lag` is P's travel time over S − P.
    """
    found = []
    for (low, lower), (high, higher) in itertools.pairwise(enumerate(profile.analyser.channels)):
        ratio = peaks[:, high] / peaks[:, low]
        line = regress(s_minus_p_s, np.log10(ratio))
        if line is None:
            continue
        q = q_sigma = math.nan
        if line.slope < 0:
            q = math.log10(math.e) * math.pi * p_time_per_lag * (higher.centre_hz - lower.centre_hz) / -line.slope
            q_sigma = q * line.slope_sigma / -line.slope
        name = f"CH{high + 1}/CH{low + 1}"
        found.append(RatioQ(name, line.count, q, q_sigma, line, Points(s_minus_p_s, ratio, line)))
    return found


def depth_discriminant(readings: Sequence[ChannelPeaks]) -> list[DepthRatio]:
    """Fit log CH2/CH1 against depth by Theil and Sen's median slope, which a few explosions cannot pull."""
    logs: dict[tuple[str, float], list[float]] = {}
    for reading in readings:
        ch1, ch2 = reading.peaks_m_per_s[:2]
        if math.isfinite(ch2 / ch1) and math.isfinite(reading.depth_km):
            logs.setdefault((reading.event_id, reading.depth_km), []).append(math.log10(ch2 / ch1))
    if len(logs) < _FEWEST_EVENTS:
        return []
    from scipy import stats  # slow to import

    depth_km = np.array([km for _, km in logs])
    log_ratio = np.array([np.mean(values) for values in logs.values()])
    some = slice(None, None, 1 + len(logs) // _MOST_PAIRED_EVENTS)
    slope = 0.0
    if np.ptp(depth_km[some]) > 0:
        with np.errstate(invalid="ignore"):  # many ties spoil the slope's interval, which is not used
            slope = stats.theilslopes(log_ratio[some], depth_km[some]).slope
    expected = slope * depth_km + np.median(log_ratio - slope * depth_km)
    excess = log_ratio - expected
    sigma = max(stats.median_abs_deviation(excess, scale="normal"), _LEAST_SIGMA)
    unusual = (depth_km <= _SHALLOW_KM) & (excess > _UNUSUAL_SIGMAS * sigma)
    return [
        DepthRatio(event_id, km, float(10 ** log_ratio[i]), float(10 ** expected[i]), bool(unusual[i]))
        for i, (event_id, km) in enumerate(logs)
    ]
