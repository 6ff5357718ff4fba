"""From magnitude, stress drop and distance to the waves at a station."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from host.model import physics
from host.model.medium import Medium
from host.synthetic.crack import CrackWave
from host.synthetic.pulses import Wave

Shape = Literal["pulse", "train", "crack"]

_SCATTERING_S_PER_KM = {"P": 0.025, "S": 0.05}


@dataclass(frozen=True, kw_only=True)
class Earthquake:
    """A circular source with the typical radiation: Brune's, or the dynamic crack."""

    mw: float
    stress_drop_mpa: float
    depth_km: float = math.nan
    shape: Shape = "pulse"
    seed: int = 0
    angle_deg: float | None = None  # of the ray from the crack's normal; None draws one from the seed

    @property
    def source_model(self) -> str:
        return "masuda" if self.shape == "crack" else "brune"

    @property
    def radius_m(self) -> float:
        return float((7 / 16 * physics.moment_n_m(self.mw) / (1e6 * self.stress_drop_mpa)) ** (1 / 3))

    def wave(self, phase: str, medium: Medium, distance_km: float, travel_time_s: float, q: float, n: float) -> Wave:
        rock = medium.at_source(self.depth_km)
        fc_hz = physics.radius_times_corner_m_per_s(self.source_model, phase, rock) / self.radius_m
        level = physics.moment_n_m(self.mw) / physics.moment_per_level(phase, rock, medium.at_station()) / distance_km
        if self.shape == "crack":
            drawn = math.degrees(math.acos(np.random.default_rng(self.seed).random()))
            return CrackWave(
                omega0_m_s=level, fc_hz=fc_hz, travel_time_s=travel_time_s, q=q, n=n,
                crossing_s=self.radius_m / (1e3 * rock.vs_km_per_s),
                angle_deg=drawn if self.angle_deg is None else self.angle_deg,
                speed=rock.velocity_km_per_s(phase) / rock.vs_km_per_s,
            )  # fmt: skip
        wave = Wave(omega0_m_s=level, fc_hz=fc_hz, travel_time_s=travel_time_s, q=q, n=n)
        if self.shape == "pulse":
            return wave
        # The train lasts twice the duration of rupture and scattering, most of it as a weak tail.
        train_s = 2 * (1 / fc_hz + _SCATTERING_S_PER_KM[phase[0]] * distance_km)  # SH scatters as S
        seed = 2 * self.seed + 1 if phase == "P" else 2 * self.seed  # P and S have trains of their own
        return replace(wave, train_s=train_s, seed=seed)
