"""Band amplitudes of a record as an emulated instrument would have measured them."""

import dataclasses
import zlib

import numpy as np

from firmware_sim.bank import Window
from firmware_sim.device import Device
from firmware_sim.frontend import FrontEnd
from firmware_sim.ground import Clip, Ground
from firmware_sim.profile import Profile
from firmware_sim.recorder import scan
from host.arrays import Floats
from host.link.client import Client
from host.measure.calibration import CalibratedChannel
from host.measure.channels import channel_spectrum
from host.measure.fourier import fourier_spectrum
from host.measure.ground_motion import ground_velocity
from host.measure.readings import measure_phase
from host.measure.records import PhaseRecord
from host.model.channel_view import ChannelView
from host.model.medium import Medium
from host.model.rejections import UnusableError
from host.model.response import Response
from host.model.samples import Samples, Span
from host.model.spectra import Spectra
from host.model.spectra_options import SpectraOptions

HEADROOM = 0.9  # of the clip level, at which a chosen gain puts the peak
_SETTLE_S = 1.0


def fitting_gain(
    profile: Profile, velocity: Floats, part: slice = slice(None), components: slice = slice(None)
) -> float:
    """The gain that just keeps part of this ground motion on scale."""
    volts = np.abs(FrontEnd(profile).sense(velocity)[:, part]).max(axis=1) * profile.gains / profile.amplifier.gain
    limit_v = min(abs(count - profile.adc.offset_counts) for count in profile.clip_counts) * profile.volts_per_count
    return float(np.clip(HEADROOM * limit_v / max(volts[components].max(), 1e-30), 1e-6, 1e9))


def replayed_spectrum(
    record: PhaseRecord, profile: Profile, medium: Medium, options: SpectraOptions
) -> tuple[Spectra, ChannelView, list[str]]:
    """Play the record into the instrument, trigger it at P, and ask for the same window over the link.

    Also return notes on what the instrument could measure but the recording does not hold.
    """
    arrival, signal, memory_s = record.arrival, record.windows.signal, profile.memory.pre_event_s
    noise_end = min([span.end_s for span in record.windows.noise[:1]] + [signal.start_s])
    data_start = max(channel.samples.start_s for channel in record.channels)
    first = min(max(noise_end - memory_s, data_start + 0.25), signal.start_s)  # of the device's record
    span = Span(first - _SETTLE_S, signal.end_s - first + 2 * _SETTLE_S)
    velocity = ground_velocity(record.channels, record.to_zne, span, profile.analog_rate_hz)

    if options.gain and record.spare_vertical:
        velocity += ground_velocity([record.spare_vertical], np.eye(3, 1), span, profile.analog_rate_hz)

    inside = slice(*(round((t - span.start_s) * profile.analog_rate_hz) for t in (signal.start_s, signal.end_s)))
    gain = options.gain or fitting_gain(profile, velocity, inside, slice(1) if arrival.phase == "P" else slice(1, 3))
    after_s = max(signal.end_s - first - memory_s + 0.5, profile.trigger.window_s)
    profile = profile.updated(
        {"amplifier": {"gain": gain}, "trigger": {"enabled": False}, "memory": {"post_event_s": after_s, "records": 1}}
    )
    seed = zlib.crc32(f"{arrival.event_id} {arrival.station}".encode())
    device = Device(profile, Ground(clips=[Clip(0, lambda _: velocity)]), seed=seed)
    window = Window(
        start=profile.samples(signal.start_s - first),
        length=max(1, profile.samples(signal.length_s)),
        taper=profile.samples(record.windows.taper_s),
        noise_length=max(0, profile.samples(noise_end - first)) if record.windows.noise else 0,
    )
    with Client(device) as client:
        before = device.step(profile.samples(_SETTLE_S + memory_s))[0]
        client.trigger()
        vertical = np.r_[before, device.step(profile.samples(after_s) + 1)[0]]
        (info,) = client.records()
        measurements = measure_phase(client, info, window, arrival)
        view = ChannelView(arrival, profile, client.fetch(info), measurements[0].window)
    # At a fixed gain the instrument must have been able to notice the event, where the recording lets it try.
    if options.gain and velocity[0].any() and noise_end - first > 0.99 * memory_s and not scan(profile, vertical):
        raise UnusableError("not triggered: the vertical never reaches the trigger's ratio")
    if device._front_end.sensor_stops:
        raise UnusableError("clipped: the sensor's mass hits its stops")
    free_surface = medium.free_surface(arrival.phase, arrival.emergence_deg)
    spectra = channel_spectrum(
        arrival, profile, measurements, free_surface, "peak" if options.method == "peak" else "energy"
    )
    if options.method not in (None, "energy", "peak"):
        spectra = fourier_spectrum(_as_recorded(record, view, first, noise_end), free_surface, options)

    low, high = record.band_hz
    f = spectra.frequency_hz
    held = (f >= max(low, options.fmin_hz or 0)) & (f <= min(high, options.fmax_hz or np.inf))
    if not held.any():
        raise UnusableError(f"too few bands: the recording holds only {low:.3g} to {high:.3g} Hz")
    notes = []
    if f[0] < low or f[-1] > high:
        notes.append("the profile has bands beyond what the recording holds, and those were left out")
    if _quieter_than_recording(profile, record, f[held]):
        notes.append("the profile is quieter than the recording's own rounding, so it seems noisier than it would be")
    return spectra.select(held), view, notes


def _as_recorded(record: PhaseRecord, view: ChannelView, first_s: float, noise_end_s: float) -> PhaseRecord:
    """The same record with the instrument's counts in place of the original's, for a Fourier method."""
    profile, rate = view.profile, view.profile.adc.rate_hz
    rows = [0] if record.arrival.phase == "P" else [1, 2]
    response = Response.tabulate(
        lambda f: 2j * np.pi * f * profile.response(f, rows[0]), rate, 1 + profile.sensor.accelerometer
    )
    channels = [
        CalibratedChannel(record.channels[0].component, Samples(view.counts[row] * 1.0, first_s, rate), response)
        for row in rows
    ]
    noise_s = min(noise_end_s - first_s, record.windows.signal.length_s)
    noise = [Span(noise_end_s - noise_s, noise_s)] if record.windows.noise and noise_s * rate > 8 else []
    return dataclasses.replace(
        record, channels=channels, to_zne=np.eye(3)[:, rows], windows=record.windows._replace(noise=noise)
    )


def _quieter_than_recording(profile: Profile, record: PhaseRecord, frequency_hz: Floats) -> bool:
    channel, component = record.channels[0], int(record.arrival.phase != "P")
    steps = np.diff(np.unique(channel.samples.data[np.isfinite(channel.samples.data)]))
    rounding = steps.min() / np.sqrt(6 * channel.samples.rate_hz) / np.abs(channel.response.at(frequency_hz))
    own = (
        profile.noise_counts(component)
        / np.sqrt(profile.adc.rate_hz / 2)
        / np.abs(profile.response(frequency_hz, component))
    )
    sensor = profile.sensor.noise_m_per_s2_per_root_hz / (2 * np.pi * frequency_hz)
    return bool(np.any(np.hypot(own, sensor) / (2 * np.pi * frequency_hz) < rounding))
