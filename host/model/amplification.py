"""Amplification by the slow ground under a station, from its Vs30 by the quarter-wavelength rule.

The ground is assumed to stiffen as a power of depth, until it meets the medium's rock at 2 km. For a Vs30 of 620 m/s
this gives the amplification of Boore and Joyner's (1997) generic rock.
"""

import numpy as np

from host.arrays import Floats
from host.model.medium import Layer

_ROCK_DEPTH_M = 2000.0
_UNIFORM_TOP_M = 2.0
_SLOWEST_DENSITY = 0.89  # of the rock's, at zero velocity; density rises with velocity from there
_POWERS = np.linspace(0, 0.95, 400)


def quarter_wavelength(frequency_hz: Floats, vs30_m_per_s: float, rock: Layer, phase: str = "S") -> Floats:
    """The square root of the rock's impedance over the mean impedance down to a quarter of a wavelength.

    P is given the same profile, scaled by the rock's vp / vs. Ground as fast as the rock amplifies nothing.
    """
    rock_m_per_s = 1e3 * rock.velocity_km_per_s(phase)
    # With v = rock × (z / depth)^power, the top 30 m have this mean velocity over the rock's.
    shares = (1 - _POWERS) * (30 / _ROCK_DEPTH_M) ** _POWERS
    power = float(np.interp(vs30_m_per_s / (1e3 * rock.vs_km_per_s), shares[::-1], _POWERS[::-1]))
    to_rock_s = _ROCK_DEPTH_M / (rock_m_per_s * (1 - power))
    shortest_s = to_rock_s * (_UNIFORM_TOP_M / _ROCK_DEPTH_M) ** (1 - power)
    time_s = np.maximum(1 / (4 * np.asarray(frequency_hz, float)), shortest_s)
    depth_m = _ROCK_DEPTH_M * np.minimum(time_s / to_rock_s, 1) ** (1 / (1 - power))
    depth_m += rock_m_per_s * np.maximum(time_s - to_rock_s, 0)
    velocity = depth_m / time_s / rock_m_per_s
    density = _SLOWEST_DENSITY + (1 - _SLOWEST_DENSITY) * velocity
    return 1 / np.sqrt(velocity * density)
