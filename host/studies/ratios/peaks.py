"""Play a recording through an analyser, and read each channel's peak."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.analyser import RunningAnalyser
from firmware_sim.device import Device
from firmware_sim.ground import Clip, Ground
from firmware_sim.profile import Profile
from host.arrays import Floats
from host.measure.digitizer.ground_motion import ground_velocity
from host.measure.digitizer.through import fitting_gain
from host.measure.records import PhaseRecord
from host.model.channel_peaks import TRACE_DECIMATION, ChannelPeaks
from host.model.samples import Span

_HEADROOM = 0.6  # of the gain that fits the input, which a channel can overshoot
_LEAST_GAIN = 1e-6
_HORIZONTAL_ROWS = [1, 2]
_MIN_SNR = 3.0
_SETTLE_S = 4.0
_NOISE_S = 4.0
_WINDOWS_PLAYED = 2.5  # so that the oscillograph shows what follows the P group
_TOP_OVER_CENTRE = 1.25  # how far above a channel's centre the recording must reach


def without_horizontals(counts: NDArray[np.int32]) -> NDArray[np.int32]:
    """A record's vertical, followed by its analyser's channels."""
    return np.delete(counts, _HORIZONTAL_ROWS, axis=0)


def play(profile: Profile, velocity: Floats, seed: int = 0) -> tuple[Profile, NDArray[np.int32]]:
    """Return the profile at a gain that fits, and its vertical followed by its analyser's channels."""
    gain = _HEADROOM * fitting_gain(profile, velocity, components=slice(1))
    profile = profile.updated({"amplifier": {"gain": max(gain, _LEAST_GAIN)}, "trigger": {"enabled": False}})
    device = Device(profile, Ground(clips=[Clip(0, lambda _: velocity)]), seed=seed)
    counts = device.step(velocity.shape[1] // profile.oversample)
    analyser = RunningAnalyser(profile.analyser, profile.adc.rate_hz, profile.adc.bits)
    return profile, without_horizontals(analyser.extend(np.ascontiguousarray(counts)))


def measure_peaks(profile: Profile, record: PhaseRecord) -> ChannelPeaks:
    signal = record.windows.signal
    span = Span(signal.start_s - _NOISE_S - _SETTLE_S, _SETTLE_S + _NOISE_S + _WINDOWS_PLAYED * signal.length_s + 1)
    profile, traces = play(profile, ground_velocity(record.channels, record.to_zne, span, profile.analog_rate_hz))
    traces = traces[:, profile.samples(_SETTLE_S) :]

    channels = np.abs(traces[1:])
    onset = profile.samples(_NOISE_S)
    noise = channels[:, :onset].max(axis=1)
    peaks = channels[:, onset : onset + profile.samples(signal.length_s)].max(axis=1)
    centres_hz = np.array([channel.centre_hz for channel in profile.analyser.channels])
    lowest_hz, highest_hz = record.band_hz
    recorded = (centres_hz >= lowest_hz) & (_TOP_OVER_CENTRE * centres_hz <= highest_hz)
    usable = recorded & (peaks > _MIN_SNR * noise)
    return ChannelPeaks(
        event_id=record.timing.event_id,
        station=record.timing.station,
        s_minus_p_s=record.timing.s_s - record.timing.p_s,
        depth_km=record.timing.depth_km,
        peaks_m_per_s=np.where(usable, peaks / np.abs(profile.response(centres_hz)), np.nan),
        traces=traces[:, ::TRACE_DECIMATION].astype(np.int16 if profile.adc.bits <= 16 else np.int32),
    )
