"""The rock: velocities and density by depth, rays through it, and its free surface."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from firmware_sim.errors import InputError
from firmware_sim.settings import Range, Settings

Velocity = Annotated[float, Range(0.05, 15, slip=("m/s, not km/s", 1e-3))]
Density = Annotated[float, Range(500, 15_000, slip=("g/cm³, not kg/m³", 1e3))]

# A straight ray is far flatter at a distant station than a real one, which steepens near the surface.
MAX_EMERGENCE_DEG = 45.0
_BISECTIONS = 50


@dataclass(frozen=True, kw_only=True)
class Layer(Settings):
    """Uniform rock, from one depth down to the next layer.

    Attributes:
        top_km: The depth of its top below sea level, in km.
        vp_km_per_s: The P velocity in km/s.
        vs_km_per_s: The S velocity in km/s.
        density_kg_per_m3: The density in kg/m³.
    """

    top_km: Annotated[float, Range(-10, 800, slip=("m, not km", 1e-3))] = 0.0
    vp_km_per_s: Velocity
    vs_km_per_s: Velocity
    density_kg_per_m3: Density

    def _check(self) -> None:
        if self.vp_km_per_s < 1.16 * self.vs_km_per_s:
            raise InputError(
                f"vp = {self.vp_km_per_s:g} km/s is too low for vs = {self.vs_km_per_s:g} km/s: "
                "no solid has vp / vs under 1.16; check that they are not swapped"
            )

    def velocity_km_per_s(self, phase: str) -> float:
        """Return a phase's velocity in km/s.

        Args:
            phase: P, S or SH.
        """
        return self.vp_km_per_s if phase == "P" else self.vs_km_per_s


class Ray(NamedTuple):
    """A first arrival.

    Attributes:
        time_s: The travel time in s.
        emergence_deg: The angle from the vertical at the station, in degrees.
    """

    time_s: float
    emergence_deg: float


_layer = functools.lru_cache(Layer)  # checking one takes longer than most of its uses


@dataclass(frozen=True, kw_only=True)
class Medium(Settings):
    """The rock: a uniform half-space, or layers. A velocity that is left out follows from the other by vp / vs = √3.

    Attributes:
        vp_km_per_s: The P velocity of a half-space, in km/s.
        vs_km_per_s: Its S velocity in km/s; 3.5 if neither is given.
        density_kg_per_m3: Its density in kg/m³; 2700 if it is not given.
        layers: Flat layers from the surface down, in place of those three.
        station_vp_km_per_s: The P velocity at the sensors in km/s, if it is not the top layer's.
        station_vs_km_per_s: The S velocity there, in km/s.
        station_density_kg_per_m3: The density there, in kg/m³.

    Examples:
        >>> from host import Medium
        >>> Medium(vs_km_per_s=2.5).ray("S", epicentral_km=4, depth_km=3).time_s
        2.0
    """

    vp_km_per_s: Velocity | None = None
    vs_km_per_s: Velocity | None = None
    density_kg_per_m3: Density | None = None
    layers: tuple[Layer, ...] = ()
    station_vp_km_per_s: Velocity | None = None
    station_vs_km_per_s: Velocity | None = None
    station_density_kg_per_m3: Density | None = None

    def _check(self) -> None:
        if self.layers and (self.vp_km_per_s or self.vs_km_per_s or self.density_kg_per_m3):
            raise InputError("both layers and a uniform velocity or density are given; keep one of them")
        tops = [layer.top_km for layer in self.layers]
        if tops != sorted(set(tops)):
            raise InputError(f"the layers' tops {tops} must increase; list them from the surface down")
        self.at_station()

    def stack(self) -> tuple[Layer, ...]:
        """Return the layers from the surface down; a half-space is one."""
        if self.layers:
            return self.layers
        vs = self.vs_km_per_s or (self.vp_km_per_s / math.sqrt(3) if self.vp_km_per_s else 3.5)
        vp = self.vp_km_per_s or vs * math.sqrt(3)
        return (_layer(vp_km_per_s=vp, vs_km_per_s=vs, density_kg_per_m3=self.density_kg_per_m3 or 2700),)

    def at_source(self, depth_km: float) -> Layer:
        """Return the layer that holds a source.

        Args:
            depth_km: Its depth in km. NaN gives the top layer.
        """
        stack = self.stack()
        return next((layer for layer in reversed(stack) if layer.top_km <= depth_km), stack[0])

    def at_station(self) -> Layer:
        """Return the rock at the sensors."""
        top = self.stack()[0]
        ratio = top.vp_km_per_s / top.vs_km_per_s
        vp, vs = self.station_vp_km_per_s, self.station_vs_km_per_s
        return _layer(
            vp_km_per_s=vp or (vs * ratio if vs else top.vp_km_per_s),
            vs_km_per_s=vs or (vp / ratio if vp else top.vs_km_per_s),
            density_kg_per_m3=self.station_density_kg_per_m3 or top.density_kg_per_m3,
        )

    def ray(self, phase: str, epicentral_km: float, depth_km: float, elevation_km: float = 0.0) -> Ray:
        """Return the first arrival: the direct ray, or a head wave if one is earlier.

        Args:
            phase: P, S or SH.
            epicentral_km: The distance along the surface, in km.
            depth_km: The source's depth below sea level, in km.
            elevation_km: The sensor's height above sea level, in km.
        """
        stack = self.stack()
        velocity = np.array([layer.velocity_km_per_s(phase) for layer in stack])
        edges = np.array([-np.inf, *(layer.top_km for layer in stack[1:]), np.inf])
        shallow, deep = sorted((-elevation_km, depth_km))
        deep = max(deep, shallow + 1e-6)
        direct = np.diff(np.clip(edges, shallow, deep))  # the thickness that it crosses of each layer

        def cosines(slowness: float) -> np.ndarray:
            return np.sqrt(np.maximum(1 - (slowness * velocity) ** 2, 1e-30))

        def offset_km(legs: np.ndarray, slowness: float) -> float:
            return float(np.sum(legs * slowness * velocity / cosines(slowness)))

        # The direct ray's slowness: a straight line in a half-space, and found by bisection in layers.
        low, high = 0.0, 1 / velocity[direct > 0].max()
        if len(stack) == 1:
            low = high * epicentral_km / math.hypot(epicentral_km, deep - shallow)
        else:
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                low, high = (middle, high) if offset_km(direct, middle) < epicentral_km else (low, middle)
        paths = [(direct, low)]
        for top, speed in zip(edges[1:-1], velocity[1:], strict=True):
            legs = direct + 2 * np.diff(np.clip(edges, deep, max(top, deep)))
            if top >= deep and speed > velocity[legs > 0].max() and offset_km(legs, 1 / speed) < epicentral_km:
                paths.append((legs, 1 / speed))
        time_s, slowness = min((p * epicentral_km + np.sum(legs * cosines(p) / velocity), p) for legs, p in paths)
        sine = min(1.0, slowness * self.at_station().velocity_km_per_s(phase))
        return Ray(float(time_s), min(math.degrees(math.asin(sine)), MAX_EMERGENCE_DEG))

    def p_at_surface(self, emergence_deg: float) -> tuple[float, float]:
        """Return the vertical and radial motion of the free surface under a P wave of unit amplitude.

        Args:
            emergence_deg: The ray's angle from the vertical, in degrees.
        """
        rock = self.at_station()
        ratio, i = rock.vs_km_per_s / rock.vp_km_per_s, math.radians(emergence_deg)
        j = math.asin(ratio * math.sin(i))
        common = 2 * math.cos(i) / (math.cos(2 * j) ** 2 + ratio**2 * math.sin(2 * i) * math.sin(2 * j))
        return common * math.cos(2 * j), common * math.sin(2 * j)

    def free_surface(self, phase: str, emergence_deg: float, *, vertical_only: bool = True) -> float:
        """Return how much the free surface magnifies the incident wave.

        Args:
            phase: P, S or SH.
            emergence_deg: The ray's angle from the vertical, in degrees.
            vertical_only: For P, whether only the vertical is measured, or the whole motion.
        """
        if phase != "P":
            return 2.0
        vertical, radial = self.p_at_surface(emergence_deg)
        return vertical if vertical_only else math.hypot(vertical, radial)
