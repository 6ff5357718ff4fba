"""Name picks by station and phase, and match them to their events."""

import dataclasses
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from firmware_sim.errors import InputError, warn
from host.model.events import Event, first_arrival

_SAME_ORIGIN_S = 2.0
_FIRST_PICK_WITHIN_S = 30.0  # of the origin


class Pick(NamedTuple):
    station: str  # as `station_key` gives it
    label: str | None  # such as Pg
    time_s: float


def station_key(network: str | None, station: str | None) -> str:
    """NET.STA or STA. The station may be written with its network, or as a whole channel name."""
    codes = [code for code in (station or "").upper().split(".")[:2] if code]
    if len(codes) < 2:
        codes.insert(0, (network or "").upper().strip("."))
    return ".".join(codes).strip(".")


def earliest_picks(picks: Iterable[Pick]) -> dict[tuple[str, str], float]:
    """The first P and the first S at each station."""
    chosen: dict[tuple[str, str], float] = {}
    for station, label, time_s in picks:
        if (phase := first_arrival(label)) and math.isfinite(time_s):
            chosen[station, phase] = min(time_s, chosen.get((station, phase), math.inf))
    return chosen


def join_picks(catalog: list[Event], picked: list[Event], source: str) -> list[Event]:
    """Add picks to their events, in place of any that those have."""
    catalog = list(catalog)
    strays = []
    for event, place in zip(picked, _matches(catalog, picked), strict=True):
        if place is None:
            strays.append(event.id)
        else:
            catalog[place] = dataclasses.replace(catalog[place], picks={**catalog[place].picks, **event.picks})
    if len(strays) == len(picked):
        raise InputError(f"{source}: no pick belongs to a listed event; {strays[0]!r} should be like {catalog[0].id!r}")
    if strays:
        warn(f"{source}: picks of {len(strays)} unlisted events, such as {strays[0]!r}, were not used")
    return catalog


def with_spare_picks(catalog: list[Event], picked: list[Event]) -> list[Event]:
    """Add picks to their events where those have none of their own."""
    catalog = list(catalog)
    for event, place in zip(picked, _matches(catalog, picked), strict=True):
        if place is not None:
            own = catalog[place]
            spare = {key: time for key, time in event.picks.items() if math.isnan(own.pick(*key))}
            catalog[place] = dataclasses.replace(own, picks={**spare, **own.picks})
    return catalog


def _matches(catalog: list[Event], others: list[Event]) -> list[int | None]:
    """Match by name, or failing that by time, since two files seldom name events alike."""
    places = {event.id.upper(): i for i, event in enumerate(catalog)}
    origins_s = np.nan_to_num([event.origin_s for event in catalog], nan=np.inf)

    def place_of(event: Event) -> int | None:
        if event.id.upper() in places:
            return places[event.id.upper()]
        after_s = event.first_time_s - origins_s
        if math.isfinite(event.origin_s):
            fits = np.abs(after_s) < _SAME_ORIGIN_S
        else:
            fits = (after_s > 0) & (after_s < _FIRST_PICK_WITHIN_S)
        return int(fits.argmax()) if np.count_nonzero(fits) == 1 else None

    return [place_of(event) for event in others]
