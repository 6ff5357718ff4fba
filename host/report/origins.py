"""Where and when each event of a result happened, as far as that is known."""

import math

import numpy as np

from host.inversion.result import Result
from host.model.events import Event
from host.model.spectra import Spectra

Epicentres = dict[str, tuple[float, float]]  # longitude and latitude, by event


def origins(result: Result, spectra: Spectra) -> dict[str, Event]:
    """By event. Without a catalogue, the table of band amplitudes may still give depth and magnitude."""
    firsts = np.flatnonzero(np.r_[True, spectra.event_id[1:] != spectra.event_id[:-1]])
    columns = spectra.event_id[firsts], spectra.depth_km[firsts].tolist(), spectra.magnitude[firsts].tolist()
    found = {name: Event(name, depth_km=km, magnitude=size) for name, km, size in zip(*columns, strict=True)}
    return found | {event.id: event for event in result._events}


def epicentres(events: dict[str, Event]) -> Epicentres:
    """Of the events that are located."""
    located = (event for event in events.values() if math.isfinite(event.longitude + event.latitude))
    return {event.id: (event.longitude, event.latitude) for event in located}
