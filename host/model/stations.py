"""Where a sensor is."""

from typing import NamedTuple, Self

VAULT_DEPTH_M = 10.0  # down to which a sensor counts as standing at the surface
DEEPEST_SENSOR_M = 12_000.0


class Place(NamedTuple):
    """In degrees north and east, and the sensor's own kilometres above sea level."""

    latitude: float
    longitude: float
    elevation_km: float = 0.0
    depth_m: float | None = None  # below the ground; None if it is not stated

    @property
    def borehole_m(self) -> float:
        """The depth, or zero for a sensor at the surface or in a vault."""
        return self.depth_m if self.depth_m and self.depth_m > VAULT_DEPTH_M else 0.0

    def lowered(self, depth_m: float) -> Self:
        """The place of a sensor this far below a station. A depth that cannot be one, such as NaN, changes nothing.

        Ground seldom lies below sea level, so an elevation there is taken to be the sensor's already.
        """
        if not 0 <= depth_m <= DEEPEST_SENSOR_M:
            return self
        sensor = self._replace(depth_m=float(depth_m))
        if self.elevation_km < -VAULT_DEPTH_M / 1e3:
            return sensor
        return sensor._replace(elevation_km=self.elevation_km - sensor.borehole_m / 1e3)
