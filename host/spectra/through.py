"""Band amplitudes of a record as an emulated instrument would have measured them."""

import zlib

import numpy as np

from firmware_sim.bank import Window
from firmware_sim.device import Device
from firmware_sim.frontend import FrontEnd
from firmware_sim.ground import Clip, Ground
from firmware_sim.profile import Profile
from host.arrays import Floats
from host.link.client import Client
from host.link.readings import measure_phase
from host.records.motion import ground_velocity
from host.records.prepare import Record
from host.records.windows import Span
from host.rejections import UnusableError
from host.source.medium import Medium
from host.spectra.channels import ChannelView, channel_spectrum
from host.spectra.options import SpectraOptions
from host.spectra.table import Spectra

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
    record: Record, profile: Profile, medium: Medium, options: SpectraOptions
) -> tuple[Spectra, ChannelView]:
    """Play the record into the instrument, trigger it at P, and ask for the same window over the link."""
    arrival, signal, memory_s = record.arrival, record.windows.signal, profile.memory.pre_event_s
    noise_end = min([span.end_s for span in record.windows.noise[:1]] + [signal.start_s])
    data_start = max(channel.samples.start_s for channel in record.channels)
    first = min(max(noise_end - memory_s, data_start + 0.25), signal.start_s)  # of the device's record
    span = Span(first - _SETTLE_S, signal.end_s - first + 2 * _SETTLE_S)
    velocity = ground_velocity(record.channels, record.to_zne, span, profile.analog_rate_hz)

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
        device.run(_SETTLE_S + memory_s)
        client.trigger()
        device.run()
        (info,) = client.records()
        measurements = measure_phase(client, info, window, arrival)
        view = ChannelView(arrival, profile, client.fetch(info), measurements[0].window)
    free_surface = medium.free_surface(arrival.phase, arrival.emergence_deg)
    spectra = channel_spectrum(arrival, profile, measurements, free_surface, options.method or "energy")

    low, high = record.band_hz
    f = spectra.frequency_hz
    held = (f >= max(low, options.fmin_hz or 0)) & (f <= min(high, options.fmax_hz or np.inf))
    if not held.any():
        raise UnusableError(f"too few bands: the recording holds only {low:.3g} to {high:.3g} Hz")
    return spectra.select(held), view
