"""From magnitude, stress drop and distance to the waves at a station."""

import math
from dataclasses import dataclass
from typing import Literal

from host.source import physics
from host.source.medium import Medium
from host.source.pulses import Wave

Shape = Literal["pulse", "train"]


@dataclass(frozen=True, kw_only=True)
class Earthquake:
    """A circular source with Brune's radius and the average radiation."""

    mw: float
    stress_drop_mpa: float
    depth_km: float = math.nan
    shape: Shape = "pulse"
    seed: int = 0

    @property
    def radius_m(self) -> float:
        return float((7 / 16 * physics.moment_n_m(self.mw) / (1e6 * self.stress_drop_mpa)) ** (1 / 3))

    def wave(self, phase: str, medium: Medium, distance_km: float, travel_time_s: float, q: float, n: float) -> Wave:
        rock = medium.at_source(self.depth_km)
        fc_hz = physics.radius_times_corner_m_per_s("brune", phase, rock) / self.radius_m
        level = physics.moment_n_m(self.mw) / physics.moment_per_level(phase, rock, medium.at_station()) / distance_km
        # The train lasts twice the duration of rupture and scattering, most of it as a weak tail.
        train_s = 2 * (1 / fc_hz + 0.05 * distance_km * (0.5 if phase == "P" else 1)) * (self.shape == "train")
        seed = 2 * self.seed + (phase == "P")
        return Wave(omega0_m_s=level, fc_hz=fc_hz, travel_time_s=travel_time_s, q=q, n=n, train_s=train_s, seed=seed)
