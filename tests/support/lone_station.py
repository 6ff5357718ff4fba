"""Stations of the synthetic network in memory, to be spoilt and measured."""

import numpy as np
import obspy
from obspy.core import event as quake
from obspy.core import inventory as inv

import host
from support import field

LONE = "BBB"
SCATTERED = 0.5  # of each wave, which reaches every other component a little later
NOISE_COUNTS = 30


def recording(station=LONE, *, sensor="seismometer", band="HH", **how):
    """As `field.record`, in floats, but with some of each wave on every component."""
    stream = field.record(station, sensor=sensor, band=band, noise=0, **how)
    direct = np.array([trace.data - np.median(trace.data) for trace in stream])
    rng = np.random.default_rng(len(band) + sum(map(ord, station + band)))
    for i, trace in enumerate(stream):
        scattered = sum(np.roll(direct[(i + k) % 3], 30 * k) for k in (1, 2))
        noise = rng.normal(0, NOISE_COUNTS, len(trace)) if isinstance(sensor, str) else 0
        trace.data = direct[i] + SCATTERED * scattered + noise
    return stream


def measure(stream, channels, *, magnitude=None, **options):
    """`channels` is those of the lone station, a mapping by station, or a path."""
    channels = {LONE: channels} if isinstance(channels, list) else channels
    if isinstance(channels, dict):
        stations = [inv.Station(name, *field.STATIONS[name], 0, channels=own) for name, own in channels.items()]
        channels = inv.Inventory([inv.Network("XX", stations)])
    place = {"latitude": field.LATITUDE, "longitude": field.LONGITUDE, "depth": 1e3 * field.DEPTH_KM}
    event = quake.Event(origins=[quake.Origin(time=field.ORIGIN, **place)])
    event.magnitudes = [] if magnitude is None else [quake.Magnitude(mag=magnitude)]
    event.picks = [
        quake.Pick(time=field.arrival(name, phase), phase_hint=phase, waveform_id=quake.WaveformStreamID("XX", name))
        for name in field.STATIONS
        for phase in "PS"
    ]
    options = host.SpectraOptions(**options)
    medium = field.OPTIONS.medium
    return host.measure_recordings(stream, inventory=channels, events=event, options=options, medium=medium, jobs=1)


def network(**how):
    stream = sum((recording(station, **how) for station in field.STATIONS), obspy.Stream())
    return stream, {station: field.channels(station) for station in field.STATIONS}


def level(measured):
    """The geometric mean of the displacement between 3 and 12 Hz."""
    spectra = measured.spectra
    middle = (spectra.frequency_hz > 3) & (spectra.frequency_hz < 12)
    return np.exp(np.log(spectra.displacement_m_s[middle]).mean())


def flags(measured):
    return set(measured.spectra.flags) - {""}


def said(measured, words):
    return any(words in warning for warning in measured.warnings)


def causes(measured):
    return [rejection.reason.partition(":")[0] for rejection in measured.rejected]


def used(measured):
    """The channel codes of the only record."""
    (record,) = measured._measured
    return sorted(name.rpartition(".")[2] for name in record.instrument.split())
