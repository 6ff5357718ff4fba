"""The dynamic crack of Masuda, Horiuchi and Takagi (1977).

An antiplane crack is solved by finite differences, and its slip is laid along the radius of a circular
fault. Lengths are in radii, times in radius / vs, and stresses in the effective stress, which is the
initial stress less the dynamic friction.
"""

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from firmware_sim.errors import InputError
from host.arrays import Complexes, Floats
from host.model.display import Summarised, Table, data_frame
from host.synthetic.pulses import Wave, minimum_phase

if TYPE_CHECKING:
    import pandas

# The paper's two cases. It prints neither figure, so both are assumed.
WEAKLY_VISCOUS, STRONGLY_VISCOUS = 0.1, 0.5
# Speeds are over vs.
P_SPEED = math.sqrt(3)
S_SPEED = 1.0
SPEEDS = {"P": P_SPEED, "S": S_SPEED}

_NUCLEUS = 0.04  # the half-length that is broken at the start
_COURANT = 0.5
_DAMPING = 0.1  # of waves as short as the grid, in steps; it vanishes as the grid is refined
_TO_CIRCLE = 24 / (7 * math.pi)  # from one face's displacement to the circular fault's slip
_RUPTURE_FROM, _RUPTURE_TO = 0.4, 0.9  # the radii between which its speed is measured
_STARTED, _FINISHED = 1e-3, 0.99  # shares of the final slip
_PULSE_LEAD = 0.5  # the time shown before the centre's first arrival
_PULSE_MARGIN = 2.5  # beyond the slip's duration, for that lead and for travel across the fault


@dataclass(frozen=True, eq=False, repr=False)
class Crack(Summarised):
    """A circular fault's slip, in units of its radius R, the S velocity vs, the rigidity and the effective stress.

    Attributes:
        radius: Evenly spaced distances from the centre, in R.
        time: Since the rupture began, in R / vs.
        slip: Shaped (times, radii), in effective stress × R / rigidity.
    """

    radius: Floats
    time: Floats
    slip: Floats

    @property
    def moment(self) -> float:
        """The seismic moment, in effective stress × R³."""
        return float(self._ring_areas @ self.slip[-1])

    @property
    def overshoot(self) -> float:
        """K: the static stress drop over the effective stress."""
        return 7 / 16 * self.moment

    @property
    def rupture_speed(self) -> float:
        """The speed of the front over vs, across the outer half."""
        outer = (self.radius > _RUPTURE_FROM) & (self.radius < _RUPTURE_TO)
        started = self.slip[:, outer] > _STARTED * self.slip[-1, outer]
        onset = self.time[np.argmax(started, axis=0)]  # argmax finds the first True
        return float(1 / np.polyfit(self.radius[outer], onset, 1)[0])

    @property
    def rise_time(self) -> float:
        """When the centre has done 99 % of its slip, in R / vs."""
        centre = self.slip[:, 0]
        return float(self.time[np.argmax(centre >= _FINISHED * centre[-1])])

    @property
    def static_slip(self) -> Floats:
        """The ellipse of a static crack with the same moment, at each radius and in the unit of `slip`."""
        return self.overshoot * _TO_CIRCLE * np.sqrt(1 - self.radius**2)

    def spectrum(self, frequency: ArrayLike, angle_deg: float, speed: float = S_SPEED) -> Complexes:
        """Return the complex far-field spectrum over its level.

        Args:
            frequency: One or more, in vs / R.
            angle_deg: Of the ray from the fault's normal, in degrees.
            speed: The wave's, over vs: 1 for S, and √3 for P.
        """
        omega = 2 * np.pi * np.asarray(frequency, float)
        middle_of_step = (self.time[1:] + self.time[:-1]) / 2
        slip_rate = np.exp(-1j * np.outer(omega, middle_of_step)) @ np.diff(self.slip, axis=0)
        # Around a ring, the phases of the travel times add up to a Bessel function.
        rings = special.j0(np.outer(omega, self.radius) * math.sin(math.radians(angle_deg)) / speed) * self._ring_areas
        return np.sum(slip_rate * rings, axis=1) / self.moment

    def pulse(self, angle_deg: float, speed: float = S_SPEED) -> tuple[Floats, Floats]:
        """Return the far-field pulse.

        Args:
            angle_deg: Of the ray from the fault's normal, in degrees.
            speed: The wave's, over vs: 1 for S, and √3 for P.

        Returns:
            The time from the centre's first arrival in R / vs, and the displacement, whose area is one.
        """
        period = self.time[-1] + _PULSE_MARGIN
        count = 2 * round(period * len(self.radius) / 2)
        f = np.fft.rfftfreq(count, period / count)
        delay = np.exp(-2j * np.pi * f * _PULSE_LEAD)
        taper = np.cos(np.pi / 2 * f / f[-1]) ** 2
        displacement = np.fft.irfft(self.spectrum(f, angle_deg, speed) * delay * taper) * count / period
        return np.arange(count) * period / count - _PULSE_LEAD, displacement

    def corner(self, angle_deg: float, speed: float = S_SPEED) -> tuple[float, float]:
        """Fit [1 + (f / fc)^2γ]^(−1/2) to the log spectrum, for a decade on each side of where it first halves.

        Args:
            angle_deg: Of the ray from the fault's normal, in degrees.
            speed: The wave's, over vs: 1 for S, and √3 for P.

        Returns:
            The corner constant fc × R / wave speed, and the fall-off γ.
        """
        search = np.geomspace(0.01, 2, 400)
        halved = np.abs(self.spectrum(search, angle_deg, speed)) < 0.5
        half = search[np.argmax(halved)]
        f = np.geomspace(half / 10, 10 * half, 200)
        log_amplitude = np.log(np.abs(self.spectrum(f, angle_deg, speed)))

        def misfit(parameters: Floats) -> Floats:
            fc, gamma = parameters
            return log_amplitude + np.log1p((f / fc) ** (2 * gamma)) / 2

        fc, gamma = optimize.least_squares(misfit, [half, 2], bounds=(1e-3, 10)).x
        return float(fc) / speed, float(gamma)

    @staticmethod
    def radiation(angle_deg: float, azimuth_deg: float) -> tuple[float, float, float]:
        """Return the radiation coefficients of P, of S along the meridian, and of S across it.

        Args:
            angle_deg: Of the ray from the fault's normal, in degrees.
            azimuth_deg: Of the ray from the slip's direction, in degrees.
        """
        theta, phi = math.radians(angle_deg), math.radians(azimuth_deg)
        return (
            math.sin(2 * theta) * math.cos(phi),
            math.cos(2 * theta) * math.cos(phi),
            -math.cos(theta) * math.sin(phi),
        )

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return `time`, `radius` and `slip`, with a row for each time and radius. It needs the `pandas` extra."""
        time, radius = np.meshgrid(self.time, self.radius, indexing="ij")
        return data_frame({"time": time.ravel(), "radius": radius.ravel(), "slip": self.slip.ravel()})

    def _summary(self) -> list[str | Table]:
        return [
            f"The crack runs at {self.rupture_speed:.2f} vs, its centre slips for {self.rise_time:.2f} R / vs, "
            f"and its stress drop is {self.overshoot:.2f} times the effective stress."
        ]

    @property
    def _ring_areas(self) -> Floats:
        return 2 * np.pi * self.radius * (self.radius[1] - self.radius[0])


@functools.lru_cache(maxsize=8)
def solve_crack(viscosity: float = WEAKLY_VISCOUS, *, strength: float = 0.5, cells: int = 80) -> Crack:
    """Let a crack grow by itself to an unbreakable edge, under friction that allows no backward slip.

    Args:
        viscosity: The extra friction for each unit of a face's velocity, in rigidity / vs; from 0 to 3.
        strength: How far static friction exceeds the initial stress, in the effective stress; from 0 to 3.
        cells: The grid's resolution along the radius; from 20 to 300.

    Returns:
        The slip, from which the far field follows.

    Examples:
        >>> from host import solve_crack
        >>> crack = solve_crack(cells=30)
        >>> constant, fall_off = crack.corner(angle_deg=60)
        >>> round(crack.overshoot, 1), round(constant, 1)
        (1.2, 0.2)
    """
    for name, value, low, high in (
        ("viscosity", viscosity, 0, 3),
        ("strength", strength, 0, 3),
        ("cells", cells, 20, 300),
    ):
        if not low <= value <= high:
            raise InputError(f"{name} = {value:g} must be from {low} to {high}")
    dx = 1 / cells
    dt = _COURANT * dx
    duration = 3.2 + 4 * viscosity  # by when the slip has ended
    reach = round(cells * duration / 2) + 2  # no echo from the grid's far sides returns in time
    # One quadrant: cells are centred across the crack's middle, and the first row lies on its face.
    displacement, velocity = np.zeros((2, reach, cells + reach))
    radius = (np.arange(cells) + 0.5) * dx
    nucleus = max(_NUCLEUS, 2 * dx)
    broken = radius < nucleus
    face = [np.zeros(cells)]
    push = 2 * dt / dx  # the velocity that a unit of stress gives the face in one step
    for step in range(round(duration / dt)):
        u = np.pad(displacement + _DAMPING * dt * velocity, 1, "edge")
        u[0] = u[2]  # the mirror image across the face, which leaves it free of stress
        laplacian = u[2:, 1:-1] + u[:-2, 1:-1] + u[1:-1, 2:] + u[1:-1, :-2] - 4 * u[1:-1, 1:-1]
        velocity += dt / dx**2 * laplacian
        # So far the face has felt no change of stress. Holding it still would raise its stress by free / push.
        free = velocity[0, :cells].copy()
        # The grid lets ripples run ahead of the S wave, and they must not break anything.
        broken |= (free / push > strength) & (radius < nucleus + step * dt)
        velocity[0] = 0
        velocity[0, :cells] = np.where(broken, np.maximum(free + push, 0) / (1 + push * viscosity), 0)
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

    def _displacement(self, frequency_hz: Floats, nyquist_hz: float) -> Complexes:
        crack = solve_crack()
        scaled = frequency_hz * self.crossing_s
        top = len(crack.radius) / 4  # the grid carries nothing higher
        grid = np.linspace(0, min(scaled[-1], top), 1500)
        taper = np.cos(np.pi / 2 * (grid / top) ** 4) ** 2
        source = np.interp(scaled, grid, crack.spectrum(grid, self.angle_deg, self.speed) * taper)
        return self.omega0_m_s * source * minimum_phase(self.log_attenuation, frequency_hz, nyquist_hz)
