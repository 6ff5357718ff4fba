"""Join what several files say of the same events."""

import dataclasses
import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from firmware_sim.errors import InputError, warn
from host.formats.catalogs.association import FIRST_PICK_WITHIN_S, associate, group_in_time, implied_origin
from host.formats.catalogs.picks import SAME_PICK_S, Listing, Pick, Unused
from host.formats.tables.times import iso_time, time_as_name
from host.model.events import Event

_SAME_ORIGIN_S = 2.0
_SAME_PLACE_DEG = 0.5
_ORIGIN_SLIP_S = 10.0  # by which an event's origin time may be wrong, if nothing else could be meant


def join_listings(catalog: list[Event], listings: Sequence[tuple[str, Listing]]) -> list[Event]:
    """Add the picks of each named source to their events, in place of any that those have."""
    joined = list(catalog)
    counts = [Unused() for _ in listings]
    matched = False
    for (_, listing), unused in zip(listings, counts, strict=True):
        given = _assigned(catalog, listing.events, unused)
        for place, picks in _assigned_loose(catalog, listing.loose, unused).items():
            stated = given.get(place, {})
            unused.add("pick", "superseded by one that names its event", len(picks.keys() & stated.keys()))
            given[place] = {**picks, **stated}
        for place, picks in given.items():
            joined[place] = _with_picks(joined[place], picks, unused)
        matched |= bool(given)
    if listings and not matched:
        raise _no_match(catalog[0], listings[0][1], listings[0][0], counts[0])
    for (source, _), unused in zip(listings, counts, strict=True):
        unused.report(source)
    return joined


def with_spare_picks(catalog: list[Event], picked: list[Event]) -> list[Event]:
    """Add picks to their events where those have none of their own."""
    catalog = list(catalog)
    for event, place in zip(picked, _matches(catalog, picked), strict=True):
        if place is not None:
            catalog[place] = catalog[place].completed_by(Event("", picks=event.picks))
    return catalog


def combine(catalog: list[Event], others: list[Event], source: str, *, quietly: bool = False) -> list[Event]:
    """Add another file's events. One that is there already only gains what it lacked."""
    if not catalog:
        return list(others)
    named = {event.id: i for i, event in enumerate(catalog)}
    origins_s = np.array([_origin_s(event) for event in catalog])

    def twin_of(event: Event) -> int | None:
        if event.id in named:
            return named[event.id] if _is_near(catalog[named[event.id]], event, _ORIGIN_SLIP_S) else None
        close = np.flatnonzero(np.abs(origins_s - _origin_s(event)) < _SAME_ORIGIN_S)
        near = [int(i) for i in close if _is_near(catalog[i], event, _SAME_ORIGIN_S)]
        return min(near, key=lambda i: abs(origins_s[i] - _origin_s(event)), default=None)

    twins = [twin_of(event) for event in others]
    gaps = [
        (event.id not in named, 0.0 if twin is None else abs(origins_s[twin] - _origin_s(event)))
        for event, twin in zip(others, twins, strict=True)
    ]
    combined = list(catalog)
    repeats = 0
    for event, twin in zip(others, _nearest_only(twins, gaps), strict=True):
        if twin is None:
            combined.append(event)
        else:
            combined[twin] = catalog[twin].completed_by(event)
            repeats += 1
    if repeats and not quietly:
        warn(f"{source}: {repeats} of its events are also in an earlier file, whose names and values were kept")
    return combined


def distinct(events: list[Event], source: str) -> list[Event]:
    """Drop exact repeats, and refuse different events under one name."""
    unique = list({repr(event): event for event in events}.values())  # by repr, since NaN does not equal itself
    counts = Counter(event.id for event in unique)
    seen: Counter[str] = Counter()
    for i, event in enumerate(unique):
        seen[event.id] += 1
        if counts[event.id] == 1:
            continue
        if math.isfinite(event.first_time_s) and event.id == time_as_name(event.first_time_s):
            unique[i] = dataclasses.replace(event, id=f"{event.id}-{seen[event.id]}")
        elif event.original is not None:
            unique[i] = dataclasses.replace(event, id=str(event.original.resource_id))
    for name, count in Counter(event.id for event in unique).items():
        if count > 1:
            raise InputError(f"{source}: {count} different events are called {name!r}; rename them")
    return unique


def _origin_s(event: Event) -> float:
    if math.isnan(event.origin_s) and (implied := implied_origin(event.picks)):
        return implied.origin_s
    return event.first_time_s


def _is_near(one: Event, other: Event, within_s: float) -> bool:
    """A number that either lacks is NaN, which is near everything."""
    east_deg = ((one.longitude - other.longitude + 180) % 360 - 180) * math.cos(math.radians(one.latitude))
    apart_deg = math.hypot(one.latitude - other.latitude, east_deg)
    return not (apart_deg > _SAME_PLACE_DEG or abs(one.origin_s - other.origin_s) > within_s)


def _with_picks(event: Event, picks: Mapping[tuple[str, str], float], unused: Unused) -> Event:
    given = Event("", picks=picks)
    replaced = sum(abs(given.pick(*key) - time_s) > SAME_PICK_S for key, time_s in event.picks.items())
    unused.add("pick", "given earlier, which this file supersedes", replaced)
    return dataclasses.replace(event, picks=given.completed_by(event).picks)


def _assigned(catalog: list[Event], picked: list[Event], unused: Unused) -> dict[int, Mapping[tuple[str, str], float]]:
    given: dict[int, Mapping[tuple[str, str], float]] = {}
    for event, place in zip(picked, _matches(catalog, picked), strict=True):
        if place is None:
            unused.add("pick", "of unlisted events, or fitting several in time", len(event.picks), event.id)
        else:
            given[place] = {**given.get(place, {}), **event.picks}
    return given


def _assigned_loose(
    catalog: list[Event], picks: list[Pick], unused: Unused
) -> Mapping[int, Mapping[tuple[str, str], float]]:
    if not picks:
        return {}
    timed = sorted((event.origin_s, i) for i, event in enumerate(catalog) if math.isfinite(event.origin_s))
    if not timed:
        return _assigned(catalog, group_in_time(picks, unused), unused)
    found = associate([origin_s for origin_s, _ in timed], picks, unused)
    return {place: own for (_, place), own in zip(timed, found, strict=True) if own}


def _matches(catalog: list[Event], others: list[Event]) -> list[int | None]:
    """Match by name, or failing that by time, since two files seldom name events alike."""
    named = {event.id.upper(): i for i, event in enumerate(catalog)}
    origins_s = np.array([event.origin_s for event in catalog])
    untimed = [(i, event) for i, event in enumerate(catalog) if math.isnan(event.origin_s)]

    def by_time(event: Event) -> tuple[list[int], float]:
        """The events that fit, and the time to which the best would be nearest."""
        if math.isfinite(event.origin_s):
            return np.flatnonzero(np.abs(origins_s - event.origin_s) < _SAME_ORIGIN_S).tolist(), event.origin_s
        first_s = event.first_time_s
        fits = (origins_s < first_s) & (origins_s > first_s - FIRST_PICK_WITHIN_S)
        aim_s = first_s
        if implied := implied_origin(event.picks):
            aim_s = implied.origin_s
            off_s = np.abs(origins_s - aim_s)
            close = (off_s < implied.error_s) & (origins_s < first_s)
            fits = close if close.any() else fits & (off_s < _ORIGIN_SLIP_S)
        return np.flatnonzero(fits).tolist() or [i for i, own in untimed if _holds(own, first_s)], aim_s

    places: list[int | None] = []
    gaps = []
    for event in others:
        is_named = event.id.upper() in named
        fitting, aim_s = ([named[event.id.upper()]], math.nan) if is_named else by_time(event)
        places.append(fitting[0] if len(fitting) == 1 else None)
        gaps.append((not is_named, abs(origins_s[fitting[0]] - aim_s) if fitting else 0.0))
    return _nearest_only(places, gaps)


def _holds(event: Event, time_s: float) -> bool:
    """Whether a first pick can be that of an event with no origin time."""
    if event.recorded_s:
        return event.recorded_s[0] <= time_s <= event.recorded_s[1]
    return abs(event.first_time_s - time_s) < _SAME_ORIGIN_S


def _nearest_only(places: Sequence[int | None], gaps: Sequence[tuple[bool, float]]) -> list[int | None]:
    """Of several that claim one place, keep those that name it, or else the nearest in time."""
    best: dict[int | None, int] = {}
    for i in sorted(range(len(places)), key=lambda i: gaps[i]):
        best.setdefault(places[i], i)
    return [place if best[place] == i or not gaps[i][0] else None for i, place in enumerate(places)]


def _no_match(listed: Event, listing: Listing, source: str, unused: Unused) -> InputError:
    if listing.events:
        remedy = f"{listing.events[0].id!r} should be like {listed.id!r}, or its picks just after an origin time"
    else:
        remedy = f"one is at {iso_time(listing.loose[0].time_s)}; check that both files are in UTC, or add an event_id"
    return InputError(f"{source}: no pick belongs to a listed event: {unused}; {remedy}")
