"""The waves that a crack sends out, angle by angle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.model.display import Table
from host.synthetic.crack import SPEEDS, Crack

ANGLES_DEG = (22.5, 45.0, 67.5, 90.0)  # those of the paper's Table 1

_MOST_ANGLES = 20
_CELLS_PER_WAVELENGTH = 8  # at the highest frequency


@dataclass(frozen=True, kw_only=True, eq=False)
class RadiatedWave:
    """One phase at one angle from the fault's normal, in the crack's units."""

    angle_deg: float
    phase: str
    corner_constant: float
    fall_off: float
    radiation: float
    time: Floats
    pulse: Floats  # of unit area
    frequency: Floats
    spectrum: Floats  # over its level

    @property
    def scale(self) -> float:
        """Displacement goes as the radiation coefficient over the cube of the wave's speed."""
        return self.radiation / SPEEDS[self.phase] ** 3


def check_angles(angles_deg: Sequence[float]) -> None:
    if not 0 < len(angles_deg) <= _MOST_ANGLES or not all(0 <= angle <= 90 for angle in angles_deg):
        raise InputError(f"give 1 to {_MOST_ANGLES} angles, each from 0 to 90")


def far_field(crack: Crack, angles_deg: Sequence[float], azimuth_deg: float) -> list[RadiatedWave]:
    """P and S at each angle. The azimuth is from the slip's direction."""
    check_angles(angles_deg)
    frequency = np.geomspace(0.01, len(crack.radius) / _CELLS_PER_WAVELENGTH, 150)
    waves = []
    for angle in angles_deg:
        p, along, across = crack.radiation(angle, azimuth_deg)
        for phase, radiation in (("P", p), ("S", math.hypot(along, across))):
            constant, fall_off = crack.corner(angle, SPEEDS[phase])
            time, pulse = crack.pulse(angle, SPEEDS[phase])
            wave = RadiatedWave(
                angle_deg=angle,
                phase=phase,
                corner_constant=constant,
                fall_off=fall_off,
                radiation=radiation,
                time=time,
                pulse=pulse,
                frequency=frequency,
                spectrum=np.abs(crack.spectrum(frequency, angle, SPEEDS[phase])),
            )
            waves.append(wave)
    return waves


def corners_table(waves: Sequence[RadiatedWave]) -> Table:
    rows = [
        (
            f"{wave.angle_deg:g}",
            wave.phase,
            f"{wave.corner_constant:.3f}",
            f"{wave.fall_off:.2f}",
            f"{wave.radiation:.2f}",
        )
        for wave in waves
    ]
    return Table(("Angle (°)", "Phase", "fc R / v", "Fall-off", "Radiation"), rows)
