"""Simulated waves as recordings with a catalogue, so that they take the same route as a user's data."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import obspy
from obspy.core import event as qml

from host.arrays import Floats
from host.model.medium import Medium
from host.synthetic.pulses import Wave

_NETWORK = "XX"
_RATE_HZ = 250.0
_OVERSAMPLING = 4
_TAPERED = 0.1  # the share of the band, below Nyquist, that the anti-alias filter takes
_START_S = 1_704_067_200.0
_SPACING_S = 2000.0
_BEFORE_S = 40.0  # the origin
_NOISE = 1e-5  # of the peak
# The free surface doubles a wave. S shares its power equally between the horizontals.
_COMPONENTS = {"P": {"Z": 2.0}, "S": {"N": math.sqrt(2), "E": math.sqrt(2)}}


class StationWave(NamedTuple):
    event_id: str
    station: str
    distance_km: float
    wave: Wave


def simulate_recordings(
    waves: Sequence[StationWave], phase: str, medium: Medium, seed: int
) -> tuple[obspy.Stream, obspy.Catalog]:
    """Return ground velocity in m/s, and events with picks.

    The events have no location, so distances follow from the travel times and rays are vertical.
    """
    rock = medium.at_station()
    rng = np.random.default_rng(seed)
    stream = obspy.Stream()
    events: dict[str, qml.Event] = {}
    for event_id, station, distance_km, wave in waves:
        if event_id not in events:
            origin = qml.Origin(time=obspy.UTCDateTime(_START_S + _SPACING_S * len(events)))
            events[event_id] = qml.Event(resource_id=f"smi:local/event/{event_id}", origins=[origin])
        event = events[event_id]
        origin_time = event.origins[0].time
        for picked in "PS":
            time = origin_time + distance_km / rock.velocity_km_per_s(picked)
            event.picks.append(
                qml.Pick(time=time, phase_hint=picked, waveform_id=qml.WaveformStreamID(_NETWORK, station))
            )
        header = {"network": _NETWORK, "station": station, "sampling_rate": _RATE_HZ}
        for component, gain in _COMPONENTS[phase].items():
            own_train = dataclasses.replace(wave, seed=int(rng.integers(2**32)))
            samples = _samples(own_train, gain, rng)
            stream += obspy.Trace(samples, header | {"channel": f"HH{component}", "starttime": origin_time - _BEFORE_S})
    return stream, obspy.Catalog(list(events.values()))


def _samples(wave: Wave, gain: float, rng: np.random.Generator) -> Floats:
    """Make the wave at a higher rate, keep the part of its spectrum below Nyquist, and add noise."""
    fine_hz = _OVERSAMPLING * _RATE_HZ
    motion = wave.velocity(fine_hz) * gain
    padded = np.pad(motion, (round(fine_hz * (_BEFORE_S + wave.travel_time_s)), 0))
    count = len(padded) // (2 * _OVERSAMPLING) * 2  # an even number
    bins = count // 2 + 1
    anti_alias = np.clip(np.linspace(1 / _TAPERED, 0, bins), 0, 1)
    spectrum = np.fft.rfft(padded[: _OVERSAMPLING * count])[:bins] * anti_alias
    return np.fft.irfft(spectrum) / _OVERSAMPLING + rng.normal(0, _NOISE * np.abs(motion).max(), count)
