"""Decide which windows of a stored record to measure, and have the device measure them."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Protocol

from firmware_sim.ground import Site
from firmware_sim.profile import Profile
from firmware_sim.recorder import RecordInfo
from firmware_sim.window import UNIT_WEIGHT, Measurement, Window
from host.formats.own.archive import Reading
from host.formats.tables.times import iso_time
from host.measure.free_surface import free_surface_of
from host.model.events import CatalogEntry, Event
from host.model.medium import Medium
from host.model.rejections import UnusableError
from host.model.stations import Place
from host.model.timing import Arrival, Timing, time_arrivals

_NEAR_S = 600.0  # events further than this from a trigger are not considered
_UNPLACED_S = 30.0  # how long after its origin an event with no location or pick may trigger
# How far from the trigger P may be expected: by a pick, or by a prediction, whose error grows with travel time.
_PICK_SLACK_S = 0.5
_PREDICTION_SLACK_S = 1
_PREDICTION_SLACK_SHARE = 0.15


class Channels(Protocol):
    """Whatever holds the record and runs the filter bank: a device, or the host in its place."""

    def measure(self, record: RecordInfo, window: Window | None = None) -> Measurement: ...


def measure_phase(client: Channels, info: RecordInfo, window: Window, arrival: Arrival) -> Iterator[Measurement]:
    """Measure the vertical for P, the transverse for SH, and both horizontals for S, each when it is asked for."""
    if arrival.phase == "P":
        weights = [(UNIT_WEIGHT, 0, 0)]
    elif arrival.phase == "SH":
        weights = [Window.transverse(arrival.back_azimuth_deg)]
    else:
        weights = [(0, UNIT_WEIGHT, 0), (0, 0, UNIT_WEIGHT)]
    return (client.measure(info, dataclasses.replace(window, weights=each)) for each in weights)


def take_readings(
    client: Channels,
    site: Site,
    profile: Profile,
    info: RecordInfo,
    events: Sequence[Event],
    medium: Medium,
    depth_m: float = 0.0,
    *,
    oriented: bool = True,
) -> list[Reading]:
    """Read P, and SH or S where the catalogue has a pick for it. The sensor is `depth_m` below the ground.

    SH needs horizontals that are `oriented` north and east.
    """

    def reading(arrival: Arrival, onset_s: float, measured: list[Measurement]) -> Reading:
        arrival = dataclasses.replace(arrival, sensor_depth_m=depth_m)
        surface = free_surface_of(arrival, medium)
        factor = surface.factor(profile.centres_hz).tolist() if surface.buried else surface.at_surface
        entry = next((event.entry for event in events if event.id == arrival.event_id), CatalogEntry())
        return Reading(arrival, onset_s, factor, measured, entry)

    rate = profile.adc.rate_hz
    start_s = info.start_ns / 1e9
    trigger_s = start_s + info.trigger / rate
    own = client.measure(info)
    timing = _match(events, site, depth_m, trigger_s, trigger_s - start_s, medium)
    if timing is None:
        event_id = iso_time(trigger_s)[: len("YYYY-MM-DDThh:mm:ss.sss")]
        arrival = Arrival(event_id, site.code, "P")
        return [reading(arrival, trigger_s, [own])]

    # Positions and lengths are in samples. A window opens one lead before its onset.
    lead = info.trigger - own.window.start
    p_s = timing.p_s if timing.p_picked else trigger_s
    p_at = round((p_s - start_s) * rate)
    s_at = round((timing.s_s - start_s) * rate) if timing.s_picked else None
    noise_length = max(0, min(own.window.noise_length, p_at - 2 * lead))
    template = dataclasses.replace(own.window, noise_length=noise_length)
    own_holds_p = own.window.start + own.window.taper <= p_at <= info.trigger + lead
    p_window = own.window if own_holds_p else dataclasses.replace(template, start=max(0, p_at - lead))
    if s_at is not None and p_window.start + 2 * lead < s_at < p_window.start + p_window.length:
        p_window = dataclasses.replace(p_window, length=s_at - p_window.start)  # P ends where S begins

    arrival = dataclasses.replace(timing.arrival("P"), travel_time_s=max(p_s - timing.origin_s, 0.0))
    measured = [own] if p_window == own.window else _measure_if_held(client, info, p_window, arrival)
    readings = [reading(arrival, p_s, measured)]
    if s_at is not None:
        arrival = timing.arrival("SH" if oriented and math.isfinite(timing.back_azimuth_deg) else "S")
        window = dataclasses.replace(template, start=max(0, s_at - lead))
        measured = _measure_if_held(client, info, window, arrival)
        readings.append(reading(arrival, timing.s_s, measured))
    return readings


def _measure_if_held(client: Channels, info: RecordInfo, window: Window, arrival: Arrival) -> list[Measurement]:
    if window.start + window.length > info.samples:
        return []
    return list(measure_phase(client, info, window, arrival))


def _match(
    events: Sequence[Event], site: Site, depth_m: float, trigger_s: float, memory_s: float, medium: Medium
) -> Timing | None:
    """Find the event whose P wave best explains the trigger."""
    place = None
    if site.latitude is not None and site.longitude is not None:
        place = Place(site.latitude, site.longitude).lowered(depth_m)
    candidates = []  # each with how far off it is, in seconds
    for event in events:
        if not abs(event.first_time_s - trigger_s) < _NEAR_S:
            continue
        try:
            timing = time_arrivals(event, site.code, place, medium)
        except UnusableError:
            if 0 <= trigger_s - event.origin_s <= _UNPLACED_S:
                guess = event.with_pick(site.code, "P", trigger_s)
                candidates.append((trigger_s - event.origin_s, time_arrivals(guess, site.code, None, medium)))
            continue
        if timing.p_picked:  # a late trigger will do, as long as the record holds P
            early_s, late_s = _PICK_SLACK_S, memory_s
        else:
            early_s = late_s = _PREDICTION_SLACK_S + _PREDICTION_SLACK_SHARE * (timing.p_s - timing.origin_s)
        delay_s = trigger_s - timing.p_s
        if -early_s <= delay_s <= late_s:
            candidates.append((abs(delay_s), timing))
    if not candidates:
        return None
    _, best = min(candidates, key=lambda candidate: candidate[0])
    return best
