"""Band amplitudes of a record as an emulated instrument would have measured them."""

import dataclasses
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmware_sim.device import Device
from firmware_sim.frontend import FrontEnd
from firmware_sim.ground import Clip, Ground
from firmware_sim.profile import Profile
from firmware_sim.recorder import scan
from firmware_sim.window import Measurement, Window
from host.arrays import Floats
from host.link.client import Client
from host.measure.calibration import CalibratedChannel
from host.measure.digitizer.channels import channel_spectrum
from host.measure.digitizer.ground_motion import ground_velocity
from host.measure.digitizer.readings import measure_phase
from host.measure.fourier import fourier_spectrum
from host.measure.free_surface import free_surface_of
from host.measure.records import PhaseRecord
from host.model.channel_view import ChannelView
from host.model.medium import Medium
from host.model.rejections import UnusableError
from host.model.response import Response
from host.model.samples import Samples, Span
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions

HEADROOM = 0.9  # of the clip level, at which a chosen gain puts the peak
_GAINS = (1e-6, 1e9)  # that a profile allows
_SETTLE_S = 1.0
_TAPERED_S = 0.25  # at the start of a recording, which is not played into the record
_SPARE_S = 0.5  # recorded after the window
_FULL_MEMORY = 0.99  # the share of the delay memory that noise must fill for the trigger to have a fair chance
_FEWEST_NOISE_SAMPLES = 8


class _Times(NamedTuple):
    first_s: float  # of the device's record
    noise_end_s: float

    @property
    def noise_s(self) -> float:
        return self.noise_end_s - self.first_s


def fitting_gain(
    profile: Profile, velocity: Floats, part: slice = slice(None), components: slice = slice(None)
) -> float:
    """The gain that just keeps part of this ground motion on scale."""
    volts = np.abs(FrontEnd(profile).sense(velocity)[:, part]).max(axis=1) * profile.gains / profile.amplifier.gain
    limit_v = min(abs(count - profile.adc.offset_counts) for count in profile.clip_counts) * profile.volts_per_count
    peak_v = max(volts[components].max(), 1e-30)
    return float(np.clip(HEADROOM * limit_v / peak_v, *_GAINS))


def replayed_spectrum(
    record: PhaseRecord, profile: Profile, medium: Medium, options: SpectraOptions
) -> tuple[Spectra, ChannelView, list[str]]:
    """Play the record into the instrument, trigger it at P, and ask for the same window over the link.

    Also return notes on what the instrument could measure but the recording does not hold.
    """
    arrival = record.arrival
    times = _times(record, profile)
    velocity, gain = _motion_and_gain(record, profile, times, options.gain)
    measurements, view = _play(record, profile, times, velocity, gain, must_trigger=bool(options.gain))
    free_surface = free_surface_of(arrival, medium)
    factors = free_surface.factor(view.profile.centres_hz)
    method = "peak" if options.method == "peak" else "energy"
    spectra = channel_spectrum(arrival, view.profile, measurements, factors, method)  # this refuses what clipped
    if options.method not in (None, "energy", "peak"):
        spectra = fourier_spectrum(_as_recorded(record, view, times), free_surface, options)

    low_hz, high_hz = record.band_hz
    f = spectra.frequency_hz
    held = (f >= max(low_hz, options.fmin_hz or 0)) & (f <= min(high_hz, options.fmax_hz or np.inf))
    if not held.any():
        raise UnusableError(f"too few bands: the recording holds only {low_hz:.3g} to {high_hz:.3g} Hz")
    notes = free_surface.notes(f[held])
    if f[0] < low_hz or f[-1] > high_hz:
        notes.append("the profile has bands beyond what the recording holds, and those were left out")
    if _quieter_than_recording(view.profile, record, f[held]):
        notes.append("the profile is quieter than the recording's own rounding, so it seems noisier than it would be")
    return spectra.select(held), view, notes


def _times(record: PhaseRecord, profile: Profile) -> _Times:
    """The delay memory is filled with noise, as far as the recording has any."""
    signal = record.windows.signal
    noise_end_s = min(record.windows.noise[0].end_s, signal.start_s) if record.windows.noise else signal.start_s
    data_start_s = max(channel.samples.start_s for channel in record.channels)
    first_s = max(noise_end_s - profile.memory.pre_event_s, data_start_s + _TAPERED_S)
    return _Times(min(first_s, signal.start_s), noise_end_s)


def _motion_and_gain(record: PhaseRecord, profile: Profile, times: _Times, gain: float | None) -> tuple[Floats, float]:
    """The velocity to play, and the gain: that which is given, or else one that fits the window."""
    signal = record.windows.signal
    rate_hz = profile.analog_rate_hz
    span = Span(times.first_s - _SETTLE_S, signal.end_s - times.first_s + 2 * _SETTLE_S)
    velocity = ground_velocity(record.channels, record.to_zne, span, rate_hz)
    if gain:
        if record.spare_vertical:
            velocity += ground_velocity([record.spare_vertical], np.eye(3, 1), span, rate_hz)
        return velocity, gain
    inside = slice(round((signal.start_s - span.start_s) * rate_hz), round((signal.end_s - span.start_s) * rate_hz))
    return velocity, fitting_gain(profile, velocity, inside, _components(record))


def _play(
    record: PhaseRecord, profile: Profile, times: _Times, velocity: Floats, gain: float, *, must_trigger: bool
) -> tuple[Sequence[Measurement], ChannelView]:
    arrival = record.arrival
    signal = record.windows.signal
    memory_s = profile.memory.pre_event_s
    after_s = max(signal.end_s - times.first_s - memory_s + _SPARE_S, profile.trigger.window_s)
    profile = profile.updated(
        {"amplifier": {"gain": gain}, "trigger": {"enabled": False}, "memory": {"post_event_s": after_s, "records": 1}}
    )
    seed = zlib.crc32(f"{arrival.event_id} {arrival.station}".encode())
    device = Device(profile, Ground(clips=[Clip(0, lambda _: velocity)]), seed=seed)
    window = Window(
        start=profile.samples(signal.start_s - times.first_s),
        length=max(1, profile.samples(signal.length_s)),
        taper=profile.samples(record.windows.taper_s),
        noise_length=max(0, profile.samples(times.noise_s)) if record.windows.noise else 0,
    )
    with Client(device) as client:
        before = device.step(profile.samples(_SETTLE_S + memory_s))
        client.trigger()
        after = device.step(profile.samples(after_s) + 1)
        (info,) = client.records()
        measurements = list(measure_phase(client, info, window, arrival))
        view = ChannelView(arrival, profile, client.fetch(info), measurements[0].window)
    # At a fixed gain the instrument must have been able to notice the event, where the recording lets it try.
    could_try = velocity[0].any() and times.noise_s > _FULL_MEMORY * memory_s
    if must_trigger and could_try and not scan(profile, np.r_[before[0], after[0]]):
        raise UnusableError("not triggered: the vertical never reaches the trigger's ratio")
    if device._front_end.sensor_stops:
        raise UnusableError("clipped: the sensor's mass hits its stops")
    return measurements, view


def _components(record: PhaseRecord) -> slice:
    """Of the instrument's up, north and east, those that measure the phase."""
    return slice(0, 1) if record.arrival.phase == "P" else slice(1, 3)


def _as_recorded(record: PhaseRecord, view: ChannelView, times: _Times) -> PhaseRecord:
    """The same record with the instrument's counts in place of the original's, for a Fourier method."""
    profile = view.profile
    rate_hz = profile.adc.rate_hz
    rows = _components(record)
    order = 2 if profile.sensor.accelerometer else 1
    response = Response.tabulate(lambda f: 2j * np.pi * f * profile.response(f, rows.start), rate_hz, order)
    channels = [
        CalibratedChannel(record.channels[0].component, Samples(counts.astype(float), times.first_s, rate_hz), response)
        for counts in view.counts[rows]
    ]
    noise_s = min(times.noise_s, record.windows.signal.length_s)
    has_noise = record.windows.noise and noise_s * rate_hz > _FEWEST_NOISE_SAMPLES
    windows = record.windows._replace(noise=[Span(times.noise_end_s - noise_s, noise_s)] if has_noise else [])
    return dataclasses.replace(record, channels=channels, to_zne=np.eye(3)[:, rows], windows=windows)


def _quieter_than_recording(profile: Profile, record: PhaseRecord, frequency_hz: Floats) -> bool:
    """Compare the densities of the two noises, as ground displacement."""
    channel = record.channels[0]
    component = _components(record).start
    omega = 2 * np.pi * frequency_hz
    data = channel.samples.data
    step = np.diff(np.unique(data[np.isfinite(data)])).min()
    rounding = step / np.sqrt(6 * channel.samples.rate_hz) / np.abs(channel.response.at(frequency_hz))
    counts_per_root_hz = profile.noise_counts(component) / np.sqrt(profile.adc.rate_hz / 2)
    electronics = counts_per_root_hz / np.abs(profile.response(frequency_hz, component))
    sensor = profile.sensor.noise_m_per_s2_per_root_hz / omega
    return bool(np.any(np.hypot(electronics, sensor) / omega < rounding))
