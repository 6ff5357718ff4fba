"""How much the free surface magnifies each band at a sensor, which may lie far below it."""

import math
from typing import NamedTuple

import numpy as np

from host.arrays import Floats
from host.model.medium import Medium
from host.model.stations import VAULT_DEPTH_M
from host.model.timing import Arrival

# The factor falls over these octaves, up to the quarter-wavelength frequency. That follows
# 2 cos(2πfh / v), the sum of a wave and its reflection, for as long as the two reinforce each other.
_FADE_OCTAVES = 2.0


class FreeSurface(NamedTuple):
    """The recorded motion over that of the incident wave."""

    at_surface: float
    at_depth: float = 1.0
    quarter_wave_hz: float = math.inf  # infinite for a sensor at the surface

    @property
    def buried(self) -> bool:
        return math.isfinite(self.quarter_wave_hz)

    def factor(self, frequency_hz: Floats) -> Floats:
        """A raised cosine in log frequency joins the two values."""
        if not self.buried:
            return np.full(len(frequency_hz), self.at_surface)
        octaves_below = np.clip(np.log2(self.quarter_wave_hz / frequency_hz), 0, _FADE_OCTAVES)
        share = np.sin(np.pi / 2 * octaves_below / _FADE_OCTAVES) ** 2
        return self.at_depth + share * (self.at_surface - self.at_depth)

    def notes(self, frequency_hz: Floats) -> list[str]:
        """What to tell the user, if the depth changes any of these bands."""
        if frequency_hz.max() <= self.quarter_wave_hz / 2**_FADE_OCTAVES:
            return []
        if frequency_hz.min() >= self.quarter_wave_hz:
            return ["the sensor is deep in a borehole, so no free-surface factor was taken off"]
        return ["the sensor is in a borehole, so the free-surface factor fades towards the higher bands"]


def free_surface_of(arrival: Arrival, medium: Medium, *, vertical_only: bool = True) -> FreeSurface:
    """`vertical_only` says, for P, whether only the vertical is measured or the whole motion."""
    at_surface = medium.free_surface(arrival.phase, arrival.emergence_deg, vertical_only=vertical_only)
    if arrival.sensor_depth_m <= VAULT_DEPTH_M:
        return FreeSurface(at_surface)
    projected = arrival.phase == "P" and vertical_only  # the vertical holds only its share of a slanting ray
    at_depth = math.cos(math.radians(arrival.emergence_deg)) if projected else 1.0
    speed_m_per_s = 1e3 * medium.at_station().velocity_km_per_s(arrival.phase)
    return FreeSurface(at_surface, at_depth, speed_m_per_s / (4 * arrival.sensor_depth_m))
