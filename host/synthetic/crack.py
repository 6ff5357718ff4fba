"""The dynamic crack of Masuda, Horiuchi and Takagi (1977).

An antiplane crack is solved by finite differences, and its slip is laid along the radius of a circular
fault. Lengths are in radii, times in radius / vs, and stresses in the effective stress, which is the
initial stress less the dynamic friction.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from firmware_sim.errors import InputError
from host.arrays import Complexes, Floats
from host.synthetic.pulses import Wave, minimum_phase

# The paper's two cases. It prints neither figure, so both are assumed.
WEAKLY_VISCOUS, STRONGLY_VISCOUS = 0.1, 0.5
P_SPEED = math.sqrt(3)

_NUCLEUS = 0.04  # the half-length that is broken at the start
_COURANT = 0.5
_DAMPING = 0.1  # of waves as short as the grid, in steps; it vanishes as the grid is refined
_TO_CIRCLE = 24 / (7 * math.pi)  # from one face's displacement to the circular fault's slip


@dataclass(frozen=True, eq=False)
class Crack:
    """A circular fault's slip, in effective stress × radius / rigidity, shaped (times, radii)."""

    radius: Floats
    time: Floats
    slip: Floats

    @property
    def moment(self) -> float:
        """In effective stress × radius³."""
        return float(self._areas @ self.slip[-1])

    @property
    def overshoot(self) -> float:
        """K: the static stress drop over the effective stress."""
        return 7 / 16 * self.moment

    @property
    def rupture_speed(self) -> float:
        """Over vs, across the outer half."""
        outer = (self.radius > 0.4) & (self.radius < 0.9)
        onset = self.time[np.argmax(self.slip[:, outer] > 1e-3 * self.slip[-1, outer], axis=0)]
        return float(1 / np.polyfit(self.radius[outer], onset, 1)[0])

    @property
    def rise_time(self) -> float:
        """When the centre has done 99 % of its slip."""
        return float(self.time[np.argmax(self.slip[:, 0] >= 0.99 * self.slip[-1, 0])])

    def spectrum(self, frequency: ArrayLike, angle_deg: float, speed: float = 1.0) -> Complexes:
        """The far-field spectrum over its level, at an angle from the normal. `speed` is the wave's, over vs."""
        omega = 2 * np.pi * np.asarray(frequency, float)
        middle, steps = (self.time[1:] + self.time[:-1]) / 2, np.diff(self.slip, axis=0)
        # Around a ring, the phases of the travel times add up to a Bessel function.
        rings = special.j0(np.outer(omega, self.radius) * math.sin(math.radians(angle_deg)) / speed) * self._areas
        return np.sum(np.exp(-1j * np.outer(omega, middle)) @ steps * rings, axis=1) / self.moment

    def pulse(self, angle_deg: float, speed: float = 1.0) -> tuple[Floats, Floats]:
        """Time, from the centre's first arrival, and the far-field displacement, whose area is one."""
        period = self.time[-1] + 2.5
        count = 2 * round(period * len(self.radius) / 2)
        f = np.fft.rfftfreq(count, period / count)
        shifted = self.spectrum(f, angle_deg, speed) * np.exp(-1j * np.pi * f) * np.cos(np.pi / 2 * f / f[-1]) ** 2
        return np.arange(count) * period / count - 0.5, np.fft.irfft(shifted) * count / period

    def corner(self, angle_deg: float, speed: float = 1.0) -> tuple[float, float]:
        """Return fc × radius / wave speed, and the fall-off.

        The curve [1 + (f / fc)^2γ]^(−1/2) is fitted to the log spectrum, for a decade on each side of where
        it first falls to half. Its flat and falling trends meet at fc.
        """
        search = np.geomspace(0.01, 2, 400)
        half = search[np.argmax(np.abs(self.spectrum(search, angle_deg, speed)) < 0.5)]
        f = np.geomspace(half / 10, 10 * half, 200)
        level = np.log(np.abs(self.spectrum(f, angle_deg, speed)))
        fit = optimize.least_squares(
            lambda p: level + np.log1p((f / p[0]) ** (2 * p[1])) / 2, [half, 2], bounds=(1e-3, 10)
        )
        return float(fit.x[0]) / speed, float(fit.x[1])

    @staticmethod
    def radiation(angle_deg: float, azimuth_deg: float) -> tuple[float, float, float]:
        """The coefficients of P and of S along and across the meridian. The azimuth is from the slip's direction."""
        theta, phi = math.radians(angle_deg), math.radians(azimuth_deg)
        return (
            math.sin(2 * theta) * math.cos(phi),
            math.cos(2 * theta) * math.cos(phi),
            -math.cos(theta) * math.sin(phi),
        )

    @property
    def _areas(self) -> Floats:
        return 2 * np.pi * self.radius * (self.radius[1] - self.radius[0])


@functools.lru_cache(maxsize=8)
def solve_crack(viscosity: float = WEAKLY_VISCOUS, *, strength: float = 0.5, cells: int = 80) -> Crack:
    """Let a crack grow by itself to an unbreakable edge, under friction that allows no backward slip.

    `strength` is how far static friction exceeds the initial stress. `viscosity` is the extra friction for
    each unit of a face's velocity, in rigidity / vs. `cells` is the grid's resolution along the radius.
    """
    for name, value, low, high in (
        ("viscosity", viscosity, 0, 3),
        ("strength", strength, 0, 3),
        ("cells", cells, 20, 300),
    ):
        if not low <= value <= high:
            raise InputError(f"{name} = {value:g} must be from {low} to {high}")
    dx, duration = 1 / cells, 3.2 + 4 * viscosity
    dt, reach = _COURANT * dx, round(cells * duration / 2) + 2  # no echo from the grid's far sides returns in time
    # One quadrant: cells are centred across the crack's middle, and the first row lies on its face.
    displacement, velocity = np.zeros((2, reach, cells + reach))
    radius = (np.arange(cells) + 0.5) * dx
    nucleus = max(_NUCLEUS, 2 * dx)
    broken, face = radius < nucleus, [np.zeros(cells)]
    for step in range(round(duration / dt)):
        u = np.pad(displacement + _DAMPING * dt * velocity, 1, "edge")
        u[0] = u[2]
        velocity += dt / dx**2 * (u[2:, 1:-1] + u[:-2, 1:-1] + u[1:-1, 2:] + u[1:-1, :-2] - 4 * u[1:-1, 1:-1])
        # So far the face has felt no change of stress. Holding it still would raise its stress by velocity / push.
        push, free = 2 * dt / dx, velocity[0, :cells].copy()
        # The grid lets ripples run ahead of the S wave, and they must not break anything.
        broken |= (free / push > strength) & (radius < nucleus + step * dt)
        velocity[0] = 0
        velocity[0, :cells] = broken * np.maximum(free + push, 0) / (1 + push * viscosity)
        displacement += dt * velocity
        face.append(displacement[0, :cells].copy())
    if not broken.all():
        raise InputError(f"at strength {strength:g} the crack stops by itself; lower the strength or the viscosity")
    return Crack(radius, np.arange(len(face)) * dt, _TO_CIRCLE * np.array(face))


@dataclass(frozen=True, kw_only=True)
class CrackWave(Wave):
    """A wave from the weakly viscous crack. Its `fc_hz` is nominal, and does not shape it."""

    crossing_s: float  # radius / vs
    angle_deg: float
    speed: float  # over vs

    def _displacement(self, frequency_hz: Floats) -> Complexes:
        crack, scaled = solve_crack(), frequency_hz * self.crossing_s
        top = len(crack.radius) / 4  # the grid carries nothing higher
        grid = np.linspace(0, min(scaled[-1], top), 1500)
        source = np.interp(
            scaled, grid, crack.spectrum(grid, self.angle_deg, self.speed) * np.cos(np.pi / 2 * (grid / top) ** 4) ** 2
        )
        return self.omega0_m_s * source * minimum_phase(self.log_attenuation(frequency_hz))
