"""Where a sensor is."""

from typing import NamedTuple


class Place(NamedTuple):
    latitude: float
    longitude: float
    elevation_km: float = 0.0
