"""When P and S reach a station, and from where. What is missing is estimated, with a note."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from obspy.geodetics import gps2dist_azimuth

from host.model.events import Event
from host.model.flags import Flag
from host.model.medium import Medium
from host.model.rejections import Rejection, UnusableError
from host.model.stations import Place

ASSUMED_DEPTH_KM = 10.0
_LEAST_LAG = 0.4  # of the expected S − P time
# How wrong an estimated onset may be, as a share of its travel time.
_DOUBT_WITH_A_PICK = 0.05
_DOUBT_WITHOUT = 0.1
_LEAST_DISTANCE_KM = 1e-3


@dataclass(frozen=True)
class Arrival:
    """One phase of one event at one station."""

    event_id: str
    station: str
    phase: str
    travel_time_s: float = math.nan
    distance_km: float = math.nan  # hypocentral
    depth_km: float = math.nan
    back_azimuth_deg: float = math.nan
    emergence_deg: float = 0.0  # from the vertical
    azimuth_deg: float = math.nan  # from the event to the station
    sensor_depth_m: float = 0.0  # below the ground

    def rejected(self, reason: object) -> Rejection:
        return Rejection(self.event_id, self.station, self.phase, str(reason))


@dataclass(frozen=True, kw_only=True)
class Timing:
    """Times are seconds since 1970, and NaN where they cannot be known."""

    event_id: str
    station: str
    origin_s: float
    p_s: float
    s_s: float
    p_picked: bool
    s_picked: bool
    distance_km: float
    depth_km: float
    back_azimuth_deg: float
    emergence_deg: float
    azimuth_deg: float = math.nan
    sensor_depth_m: float = 0.0
    notes: tuple[str, ...]
    flags: tuple[Flag, ...] = ()

    def onset_s(self, phase: str) -> float:
        return self.p_s if phase == "P" else self.s_s

    def doubt_s(self, phase: str) -> float:
        """How wrong an estimated onset may be."""
        picked = self.p_picked if phase == "P" else self.s_picked
        if picked:
            return 0.0
        share = _DOUBT_WITH_A_PICK if self.p_picked or self.s_picked else _DOUBT_WITHOUT
        return share * float(np.nan_to_num(self.onset_s(phase) - self.origin_s))

    def arrival(self, phase: str) -> Arrival:
        return Arrival(
            event_id=self.event_id,
            station=self.station,
            phase=phase,
            travel_time_s=self.onset_s(phase) - self.origin_s,
            distance_km=self.distance_km,
            depth_km=self.depth_km,
            back_azimuth_deg=self.back_azimuth_deg,
            emergence_deg=self.emergence_deg,
            azimuth_deg=self.azimuth_deg,
            sensor_depth_m=self.sensor_depth_m,
        )


class RayPath(NamedTuple):
    distance_km: float = math.nan
    azimuth_deg: float = math.nan
    back_azimuth_deg: float = math.nan
    emergence_deg: float = 0.0
    p_time_s: float = math.nan
    s_time_s: float = math.nan


def with_origin(event: Event, places: Mapping[str, Place | None], medium: Medium) -> Event:
    """Estimate a missing origin time from the picks, by travel times or else by S − P."""
    if math.isfinite(event.origin_s):
        return event
    lag_per_p_time = _speed_ratio(event, medium) - 1
    guesses = []
    for station, place in places.items():
        path = trace_ray(event, place, medium)
        p = event.pick(station, "P")
        s = event.pick(station, "S")
        guesses += [p - path.p_time_s, s - path.s_time_s]
        if s > p:
            guesses.append(p - (s - p) / lag_per_p_time)
    known = [guess for guess in guesses if math.isfinite(guess)]
    return dataclasses.replace(event, origin_s=float(np.median(known))) if known else event


def time_arrivals(event: Event, station: str, place: Place | None, medium: Medium) -> Timing:
    origin = with_origin(event, {station: place}, medium).origin_s
    path = trace_ray(event, place, medium)
    ratio = path.s_time_s / path.p_time_s if path.p_time_s > 0 else _speed_ratio(event, medium)
    p, s, notes = _plausible_picks(event, station, origin, path, ratio)
    p_picked = math.isfinite(p)
    s_picked = math.isfinite(s)
    if not p_picked:
        p = origin + ((s - origin) / ratio if s_picked else path.p_time_s)
    if not s_picked:
        s = origin + (p - origin) * ratio
    if math.isnan(p) and math.isnan(s):
        lacking = "the station's position" if place is None else "the event's origin time and location"
        raise UnusableError(f"no arrival time: there is no pick, and {lacking} would be needed to estimate one")
    for phase, onset, picked in (("P", p, p_picked), ("S", s, s_picked)):
        if math.isfinite(onset) and not picked:
            notes.append(f"the {phase} arrival was estimated from the velocities")

    distance = path.distance_km
    if math.isnan(distance) and math.isfinite(p - origin):
        distance = (p - origin) * medium.at_source(event.depth_km).vp_km_per_s
        notes.append("the distance was estimated from the travel time, for lack of coordinates")
    elif math.isfinite(distance) and math.isnan(event.depth_km):
        notes.append(f"the event has no depth, so {ASSUMED_DEPTH_KM:g} km was assumed")
    return Timing(
        event_id=event.id,
        station=station,
        origin_s=origin,
        p_s=p,
        s_s=s,
        p_picked=p_picked,
        s_picked=s_picked,
        distance_km=distance,
        depth_km=_depth_km(event) if math.isfinite(distance) else math.nan,
        back_azimuth_deg=path.back_azimuth_deg,
        emergence_deg=path.emergence_deg,
        azimuth_deg=path.azimuth_deg,
        sensor_depth_m=(place.depth_m or 0.0) if place else 0.0,
        notes=tuple(notes),
    )


def moved_to(sensor: Place, timing: Timing, event: Event, timed_at: Place, medium: Medium) -> Timing:
    """The timing at another of a station's sensors. Its onsets move by the difference in travel time."""
    timing = dataclasses.replace(timing, sensor_depth_m=sensor.depth_m or 0.0)
    if sensor == timed_at or math.isnan(event.latitude + event.longitude):
        return timing
    old, new = trace_ray(event, timed_at, medium), trace_ray(event, sensor, medium)
    notes = timing.notes
    if sensor.borehole_m and (timing.p_picked or timing.s_picked):
        notes += ("the picks were taken to be the shallowest sensor's, and moved to the depth of this one",)
    return dataclasses.replace(
        timing,
        p_s=max(timing.p_s + (new.p_time_s - old.p_time_s), timing.origin_s),
        s_s=max(timing.s_s + (new.s_time_s - old.s_time_s), timing.origin_s),
        distance_km=new.distance_km,
        azimuth_deg=new.azimuth_deg,
        back_azimuth_deg=new.back_azimuth_deg,
        emergence_deg=new.emergence_deg,
        notes=notes,
    )


def _plausible_picks(
    event: Event, station: str, origin_s: float, path: RayPath, speed_ratio: float
) -> tuple[float, float, list[str]]:
    """The P and S picks, NaN where there is none or it cannot be right, and notes on those that were set aside."""
    p = event.pick(station, "P")
    s = event.pick(station, "S")
    notes = []
    if p <= origin_s or s <= origin_s:
        notes.append("a pick before the origin time was not used")
        p, s = (pick if pick > origin_s else math.nan for pick in (p, s))
    expected_lag_s = np.fmin(path.s_time_s - path.p_time_s, (p - origin_s) * (speed_ratio - 1))
    if s <= p or s - p < _LEAST_LAG * expected_lag_s:
        notes.append("an S pick implausibly close to P was not used")
        s = math.nan
    return p, s, notes


def _depth_km(event: Event) -> float:
    return event.depth_km if math.isfinite(event.depth_km) else ASSUMED_DEPTH_KM


def _speed_ratio(event: Event, medium: Medium) -> float:
    rock = medium.at_source(event.depth_km)
    return rock.vp_km_per_s / rock.vs_km_per_s


def trace_ray(event: Event, place: Place | None, medium: Medium) -> RayPath:
    if place is None or math.isnan(event.latitude + event.longitude):
        return RayPath()
    metres, azimuth, back_azimuth = gps2dist_azimuth(event.latitude, event.longitude, place.latitude, place.longitude)
    depth = _depth_km(event)
    p, s = (medium.ray(phase, metres / 1e3, depth, place.elevation_km) for phase in "PS")
    distance = max(math.hypot(metres / 1e3, depth + place.elevation_km), _LEAST_DISTANCE_KM)
    return RayPath(distance, azimuth, back_azimuth, p.emergence_deg, p.time_s, s.time_s)
