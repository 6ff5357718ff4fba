"""Where a sensor is."""

from typing import NamedTuple


class Place(NamedTuple):
    """In degrees north and east, and kilometres above sea level."""

    latitude: float
    longitude: float
    elevation_km: float = 0.0
