"""Simulated waves as a folder of recordings, so that a reproduction takes the same route as a user's data."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import obspy

from host.formats.catalog import write_catalog
from host.model.events import Event
from host.model.medium import Medium
from host.synthetic.pulses import Wave

_RATE_HZ = 250.0
_START_S = 1_704_067_200.0
_SPACING_S = 2000.0
_BEFORE_S = 40.0
_NOISE = 1e-5  # of the peak


def write_recordings(
    folder: Path, waves: Mapping[tuple[str, str], tuple[float, Wave]], phase: str, medium: Medium, seed: int
) -> None:
    """Write ground velocity in m/s with a catalogue and picks.

    `waves` gives the distance in km and the wave, by event and station. The events have no location, so
    distances follow from the travel times and rays are vertical.
    """
    rock, rng, events = medium.at_station(), np.random.default_rng(seed), dict[str, Event]()
    for (name, station), (km, wave) in waves.items():
        event = events.setdefault(name, Event(name, _START_S + _SPACING_S * len(events)))
        for each in "PS":
            event = event.with_pick(f"XX.{station}", each, event.origin_s + km / rock.velocity_km_per_s(each))
        events[name], stream = event, obspy.Stream()
        # S shares its power equally between the horizontals, each with a train of its own.
        for component in "Z" if phase == "P" else "NE":
            own = dataclasses.replace(wave, seed=int(rng.integers(2**32)))
            motion = own.velocity(4 * _RATE_HZ) * (2 if phase == "P" else math.sqrt(2))
            padded = np.pad(motion, (round(4 * _RATE_HZ * (_BEFORE_S + wave.travel_time_s)), 0))
            count = len(padded) // 8 * 2
            spectrum = np.fft.rfft(padded[: 4 * count])[: count // 2 + 1] * np.clip(
                np.linspace(10, 0, count // 2 + 1), 0, 1
            )
            data = np.fft.irfft(spectrum) / 4 + rng.normal(0, _NOISE * np.abs(motion).max(), count)
            header = {"network": "XX", "station": station, "channel": f"HH{component}", "sampling_rate": _RATE_HZ}
            stream += obspy.Trace(data, header | {"starttime": obspy.UTCDateTime(event.origin_s - _BEFORE_S)})
        stream.write(str(folder / f"{name}.{station}.mseed"), "MSEED")
    write_catalog(folder, list(events.values()))
