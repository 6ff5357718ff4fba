"""Where the sensors of an ObsPy station are, whichever way its network writes elevations and depths."""

from collections.abc import Sequence
from typing import Any

from obspy.geodetics import gps2dist_azimuth

from host.model.stations import VAULT_DEPTH_M, Place

_FURTHEST_M = 12_000  # from sea level; ObsPy writes 123456 for a height that it does not know
_SURVEY_ERROR_M = 30.0  # by which two elevations of the same ground may differ


def station_place(station: Any) -> Place | None:
    """None for the stand-ins that ObsPy and StationXML writers use where a position is not known."""
    if not (station.latitude or station.longitude):
        return None
    return Place(float(station.latitude), float(station.longitude), (_metres(station.elevation) or 0.0) / 1e3)


def channel_places(station: Any) -> list[Place | None]:
    """The place of each channel's sensor, in the station's order."""
    ground = _ground_marks(station)
    return [_sensor_place(channel, station, ground) for channel in station]


def _sensor_place(channel: Any, station: Any, ground: Sequence[Place]) -> Place | None:
    stated = station_place(channel)
    if stated is None:
        return None
    depth_m = _metres(channel.depth)
    if not depth_m:
        return stated._replace(depth_m=_implied_depth_m(stated, ground) or depth_m)
    height_m = 1e3 * stated.elevation_km
    ground_m = _metres(station.elevation)
    # By the standard the elevation is the sensor's. It is the ground's if that agrees better with the station's.
    if ground_m is not None and abs(height_m - ground_m) < abs(height_m + depth_m - ground_m):
        height_m -= depth_m
    return stated._replace(elevation_km=height_m / 1e3, depth_m=max(depth_m, 0.0))


def _ground_marks(station: Any) -> list[Place]:
    """Points that show where the ground is: the station, and its channels if it lies partway down their array."""
    own = station_place(station)
    if own is None or _metres(station.elevation) is None:
        return []
    # Verticals only, since the upper floors of a building mostly have none.
    verticals = [channel for channel in station if channel.code.endswith("Z")]
    placed = {station_place(channel) for channel in verticals if not _metres(channel.depth)}
    channels = [place for place in placed if place and place.elevation_km]
    rises_m = [1e3 * (place.elevation_km - own.elevation_km) for place in channels]
    partway = min(rises_m, default=0) < -VAULT_DEPTH_M and max(rises_m) > VAULT_DEPTH_M
    return [own, *channels] if partway else [own]


def _implied_depth_m(sensor: Place, ground: Sequence[Place]) -> float:
    """How far the ground lies above a sensor whose depth was left at zero."""
    if not sensor.elevation_km:  # left at zero as well
        return 0.0
    depth_m = 0.0
    for mark in ground:
        drop_m = 1e3 * (mark.elevation_km - sensor.elevation_km)
        if drop_m > max(depth_m, _SURVEY_ERROR_M) and drop_m > _apart_m(mark, sensor):  # and so not just downhill
            depth_m = drop_m
    return depth_m


def _apart_m(one: Place, other: Place) -> float:
    return float(gps2dist_azimuth(one.latitude, one.longitude, other.latitude, other.longitude)[0])


def _metres(value: float | None) -> float | None:
    return float(value) if value is not None and abs(value) < _FURTHEST_M else None
