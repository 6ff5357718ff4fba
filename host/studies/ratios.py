"""Tsujiura's (1966) method: Q and a depth discriminant from the ratios of an analyser's channels."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.ground import Clip, Ground
from firmware_sim.profile import Profile
from host.arrays import Floats
from host.formats.tables import read_table
from host.measure.ground_motion import ground_velocity
from host.measure.records import PhaseRecord
from host.measure.through import fitting_gain
from host.measure.windows import Span
from host.model.regression import Regression, regress
from host.model.rejections import Rejection

LOWER_BOUND = (
    "Each Q is a lower bound. Farther events must be larger to be recorded, larger events are poorer in high "
    "frequencies, and the method takes that for attenuation."
)
SHALLOW_KM = 35.0
_FEWEST_EVENTS = 6
_UNUSUAL_SIGMAS = 3.0
_MIN_SNR = 3.0
_NOISE_S, _SETTLE_S, _WINDOW_S = 4.0, 4.0, 10.0


@dataclass(frozen=True, eq=False)
class ChannelPeaks:
    """The largest ground velocity of the P group in each channel: NaN where it is lost in the noise."""

    event_id: str
    station: str
    s_minus_p_s: float
    depth_km: float
    peaks_m_per_s: Floats
    traces: NDArray[np.int32] | None = None  # the original and the channels, from the noise on


@dataclass(frozen=True)
class RatioQ:
    """One row of `q.csv`."""

    ratio: str
    records: int
    q: float  # NaN where the ratio does not fall with distance
    q_sigma: float
    line: Regression = dataclasses.field(repr=False)


@dataclass(frozen=True)
class DepthRatio:
    """One row of `depths.csv`."""

    event_id: str
    depth_km: float
    ch2_over_ch1: float
    expected: float  # at that depth
    unusual: bool  # shallow, and far richer in high frequencies than expected


@dataclass(frozen=True, kw_only=True)
class Ratios:
    readings: list[ChannelPeaks]
    q: list[RatioQ]
    depths: list[DepthRatio]
    rejected: list[Rejection]
    warnings: list[str]


def q_from_ratios(s_minus_p_s: Floats, peaks: Floats, profile: Profile, p_time_per_lag: float) -> list[RatioQ]:
    """Equation 5: the log ratio of two neighbouring channels falls by π Δf log e / Q for each second of travel."""
    found = []
    for (low, lower), (high, higher) in itertools.pairwise(enumerate(profile.analyser.channels)):
        if line := regress(s_minus_p_s, np.log10(peaks[:, high] / peaks[:, low])):
            fall = math.log10(math.e) * math.pi * p_time_per_lag * (higher.centre_hz - lower.centre_hz)
            q = -fall / line.slope if line.slope < 0 else math.nan
            found.append(
                RatioQ(
                    f"CH{high + 1}/CH{low + 1}",
                    line.count,
                    q,
                    q * line.slope_sigma / max(abs(line.slope), 1e-300),
                    line,
                )
            )
    return found


def depth_discriminant(readings: Sequence[ChannelPeaks]) -> list[DepthRatio]:
    """Fit log CH2/CH1 against depth by Theil and Sen's median slope, which a few explosions cannot pull."""
    by_event: dict[tuple[str, float], list[float]] = {}
    for r in readings:
        if math.isfinite(ratio := r.peaks_m_per_s[1] / r.peaks_m_per_s[0]) and math.isfinite(r.depth_km):
            by_event.setdefault((r.event_id, r.depth_km), []).append(math.log10(ratio))
    if len(by_event) < _FEWEST_EVENTS:
        return []
    depth, ratio = np.array([(km, np.mean(logs)) for (_, km), logs in by_event.items()]).T
    some = slice(None, None, 1 + len(depth) // 2000)
    apart = np.subtract.outer(depth[some], depth[some])
    slope = np.median(np.subtract.outer(ratio[some], ratio[some])[apart > 0] / apart[apart > 0]) if apart.any() else 0.0
    expected = slope * depth + np.median(ratio - slope * depth)
    sigma = max(1.4826 * np.median(np.abs(ratio - expected)), 0.05)
    unusual = (depth <= SHALLOW_KM) & (ratio - expected > _UNUSUAL_SIGMAS * sigma)
    return list(
        map(
            DepthRatio,
            (name for name, _ in by_event),
            depth.tolist(),
            (10**ratio).tolist(),
            (10**expected).tolist(),
            unusual.tolist(),
        )
    )


def play(profile: Profile, velocity: Floats, seed: int = 0) -> tuple[Profile, NDArray[np.int32]]:
    """Return the profile at a gain that fits, and its vertical followed by its analyser's channels."""
    gain = 0.6 * fitting_gain(profile, velocity, components=slice(1))  # a channel can overshoot its input
    profile = profile.updated({"amplifier": {"gain": max(gain, 1e-6)}, "trigger": {"enabled": False}})
    device = Device(profile, Ground(clips=[Clip(0, lambda _: velocity)]), seed=seed)
    device.step(velocity.shape[1] // profile.oversample)
    return profile, np.delete(device._recorder.latest, [1, 2], axis=0)


def _read_record(profile: Profile, record: PhaseRecord) -> ChannelPeaks:
    signal, timing = record.windows.signal, record.timing
    span = Span(signal.start_s - _NOISE_S - _SETTLE_S, _SETTLE_S + _NOISE_S + 2.5 * signal.length_s + 1)
    profile, traces = play(profile, ground_velocity(record.channels, record.to_zne, span, profile.analog_rate_hz))
    traces, onset = traces[:, profile.samples(_SETTLE_S) :], profile.samples(_NOISE_S)
    noise = np.abs(traces[1:, :onset]).max(axis=1)
    peaks = np.abs(traces[1:, onset : onset + profile.samples(signal.length_s)]).max(axis=1)
    centres = np.array([channel.centre_hz for channel in profile.analyser.channels])
    held = (peaks > _MIN_SNR * noise) & (centres >= record.band_hz[0]) & (1.25 * centres <= record.band_hz[1])
    velocity = np.where(held, peaks / np.abs(profile.response(centres)), np.nan)
    return ChannelPeaks(
        timing.event_id,
        timing.station,
        timing.s_s - timing.p_s,
        timing.depth_km,
        velocity,
        traces[:, ::2].astype(np.int16 if profile.adc.bits <= 16 else np.int32),
    )


def _peak_columns(count: int) -> list[str]:
    return [f"ch{number}_m_per_s" for number in range(1, count + 1)]


def _read_channels(path: Path, count: int) -> list[ChannelPeaks]:
    readings: list[ChannelPeaks] = []
    for rows in read_table(path, ("event_id",), ("station", "s_minus_p_s", "depth_km", *_peak_columns(count))):
        peaks = np.column_stack([rows.within(name, 1e-30, 1e30, ", or empty") for name in _peak_columns(count)])
        lags, depths = rows.within("s_minus_p_s", 0, 2000), rows.within("depth_km", -10, 800)
        readings += map(
            ChannelPeaks,
            rows.text("event_id", required=True),
            rows.text("station"),
            lags.tolist(),
            depths.tolist(),
            peaks,
        )
    # A spreadsheet's row of totals is no event, and nor is a row without amplitudes.
    readings = [r for r in readings if r.event_id.lower() != "total" and np.isfinite(r.peaks_m_per_s).any()]
    if not readings:
        raise InputError(f"{path}: holds no amplitudes; give columns such as {', '.join(_peak_columns(2))}")
    return readings
