"""An instrument's response, tabulated so that it is cheap to evaluate and to pass between processes."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from host.arrays import Complexes, Floats
from host.model.flags import Flag
from host.model.rejections import UnusableError

_LENGTHS = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_ORDERS = {"": 0, "/S": 1, "/S2": 2}
_SYNONYMS = {"GAL": "CM/S2", "METER": "M", "METERS": "M"}
_GRAVITY_M_PER_S2 = 9.80665
_TINY = 1e-300  # so that zero has a logarithm

# Where the table is evaluated, as shares of the Nyquist frequency: evenly at the top, where filters fall steeply.
_GRID = np.r_[np.geomspace(1e-6, 0.2, 500, endpoint=False), np.linspace(0.2, 1, 160)]

# The usable band ends where the response has fallen to these shares of its pass band.
_LOW_SIDE = 0.05
_HIGH_SIDE = 0.3
NYQUIST_SHARE = 0.85
_PASS_BAND_BELOW = 0.3  # of the rate

# Slopes are of the response to displacement, in logarithms. An ideal sensor's equals its order.
_MIDDLE = (0.02, 0.15)  # of the rate, where the slope is fitted
_ACCELEROMETER_SLOPE = 1.6
_DISPLACEMENT_SLOPE = 0.3
_LONG_PERIOD_HZ = 0.05  # where an accelerometer is still ideal
_IDEAL_WITHIN = 0.2

QUANTITIES = ("displacement", "velocity", "acceleration")  # by order
LEAST_COUNTS_PER_SI = 10  # a response below this describes data that are in SI units already
# Counts for each m, m/s or m/s², from a 12-bit recorder to a 32-bit one behind an amplifier. Assumed.
_REAL_SENSITIVITIES = ((1e2, 1e13), (1e4, 2e12), (50.0, 5e9))
_AGREE_WITHIN = 1.15  # the factor between two responses that count as one: 0.04 in Mw


@dataclass(frozen=True, eq=False)
class Response:
    """Recorded units for each metre of ground displacement."""

    log_f: Floats
    log_gain: Complexes
    order: int  # 0, 1 or 2: whether the pass band is flat to displacement, velocity or acceleration
    band_hz: tuple[float, float]
    sensitivity: float  # in the pass band, for each m, m/s or m/s²
    notes: tuple[str, ...] = ()  # how the metadata were read, where they could not be taken at their word
    doubt: Flag | None = None  # the check that the metadata fail, and cannot settle by themselves
    rivals: tuple["Response", ...] = ()  # what else they may mean

    @classmethod
    def tabulate(cls, per_metre: Callable[[Floats], Complexes], rate_hz: float, order: int | None = None) -> Self:
        """`order` is found from the curve's slope unless it is given."""
        f = rate_hz / 2 * _GRID
        gain = per_metre(f)
        if not np.isfinite(gain).all() or not np.any(gain):
            raise UnusableError("bad response: it is zero or not a number; check its gains and poles")
        log_gain = np.log(np.abs(gain) + _TINY) + 1j * np.unwrap(np.angle(gain))
        if order is None:
            order = _sensed_order(f, log_gain.real, rate_hz)
        native = np.abs(gain) / (2 * np.pi * f) ** order
        peak = int(np.argmax(native[f < _PASS_BAND_BELOW * rate_hz]))
        return cls(np.log(f), log_gain, order, _usable_band_hz(f, native, peak), float(native[peak]))

    @classmethod
    def flat(cls, units_per_si: float, order: int, rate_hz: float) -> Self:
        return cls.tabulate(lambda f: units_per_si * (2j * np.pi * f) ** order, rate_hz, order)

    def at(self, frequency_hz: Floats) -> Complexes:
        return np.exp(np.interp(np.log(np.maximum(frequency_hz, _TINY)), self.log_f, self.log_gain))

    @property
    def rate_hz(self) -> float:
        return 2 * float(np.exp(self.log_f[-1]))

    @property
    def realistic(self) -> bool:
        """Whether a real sensor and digitizer could have this sensitivity."""
        least, greatest = _REAL_SENSITIVITIES[self.order]
        return least <= self.sensitivity <= greatest

    def scaled(self, factor: float) -> Self:
        return replace(self, log_gain=self.log_gain + np.log(factor), sensitivity=self.sensitivity * factor)

    def with_zeros(self, count: int, order: int) -> Self:
        """With `count` more zeros at the origin, or fewer if it is negative, as a sensor of that `order`."""
        changed = self.tabulate(lambda f: self.at(f) * (2j * np.pi * f) ** count, self.rate_hz, order)
        return replace(changed, notes=self.notes)

    def noted(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def doubted(self, flag: Flag, *rivals: "Response") -> Self:
        return replace(self, doubt=flag, rivals=(*self.rivals, *rivals))

    def agrees_with(self, other: "Response") -> bool:
        """In amplitude, over the decade and a half below the top of their common band."""
        top_hz = min(self.band_hz[1], other.band_hz[1]) / 2
        f = np.geomspace(top_hz / 30, top_hz, 16)
        return bool(np.abs(np.log(np.abs(self.at(f) / other.at(f)))).max() < np.log(_AGREE_WITHIN))


def parse_units(text: str | None) -> tuple[float, int] | None:
    """Return a unit's size in SI and its order in time, or None if it is not one of ground motion."""
    name = re.sub(r"[\s*^()]", "", (text or "").replace("²", "2").replace("µ", "u")).upper().replace("SEC", "S")
    name = _SYNONYMS.get(name, name).replace("/S/S", "/S2")
    if name == "G":
        return _GRAVITY_M_PER_S2, 2
    length, slash, time = name.partition("/")
    if length in _LENGTHS and slash + time in _ORDERS:
        return _LENGTHS[length], _ORDERS[slash + time]
    return None


def _sensed_order(f: Floats, log_amplitude: Floats, rate_hz: float) -> int:
    log_f = np.log(f)
    middle = (f > _MIDDLE[0] * rate_hz) & (f < _MIDDLE[1] * rate_hz)
    slope = np.polyfit(log_f[middle], log_amplitude[middle], 1)[0]
    long_period_slope = np.interp(np.log(_LONG_PERIOD_HZ), log_f, np.gradient(log_amplitude, log_f))
    if slope > _ACCELEROMETER_SLOPE and abs(long_period_slope - 2) < _IDEAL_WITHIN:
        return 2
    if slope < _DISPLACEMENT_SLOPE:
        return 0
    return 1


def _usable_band_hz(f: Floats, native: Floats, peak: int) -> tuple[float, float]:
    """From the peak outwards, as far as the last frequency before the response is too weak."""
    weak_below = np.flatnonzero(native[:peak] < _LOW_SIDE * native[peak])
    weak_above = peak + np.flatnonzero(native[peak:] < _HIGH_SIDE * native[peak])
    low_hz = f[weak_below[-1] + 1] if weak_below.size else f[0]
    high_hz = f[weak_above[0] - 1] if weak_above.size else f[-1]
    return float(low_hz), float(min(high_hz, NYQUIST_SHARE * f[-1]))
