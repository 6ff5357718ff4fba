"""Where and when each event of a result happened, as far as that is known."""

import math

import numpy as np

from firmware_sim.errors import InputError
from host.formats.tables.times import parse_time
from host.inversion.result import Result
from host.model.events import Event
from host.model.spectra import Spectra

Epicentres = dict[str, tuple[float, float]]  # longitude and latitude, by event


def origins(result: Result, spectra: Spectra) -> dict[str, Event]:
    """By event. The catalogue adds those that left no band amplitudes."""
    firsts = np.flatnonzero(np.r_[True, spectra.event_id[1:] != spectra.event_id[:-1]])
    found = {
        spectra.event_id[row]: Event(
            spectra.event_id[row],
            origin_s=_seconds(spectra.origin_time[row]),
            latitude=spectra.event_latitude[row],
            longitude=spectra.event_longitude[row],
            depth_km=spectra.depth_km[row],
            magnitude=spectra.magnitude[row],
        )
        for row in firsts
    }
    return found | {event.id: event for event in result._events}


def _seconds(origin_time: str) -> float:
    try:
        return parse_time(origin_time, "origin_time") if origin_time else math.nan
    except InputError:  # a table that was made in Python may hold any text
        return math.nan


def epicentres(events: dict[str, Event]) -> Epicentres:
    """Of the events that are located."""
    located = (event for event in events.values() if math.isfinite(event.longitude + event.latitude))
    return {event.id: (event.longitude, event.latitude) for event in located}
