"""An instrument's response, tabulated so that it is cheap to evaluate and to pass between processes."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from host.arrays import Complexes, Floats
from host.model.rejections import UnusableError

_LENGTHS = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
# The usable band ends where the response has fallen to these shares of its pass band.
_LOW_SIDE, _HIGH_SIDE = 0.05, 0.3
NYQUIST_SHARE = 0.85


@dataclass(frozen=True, eq=False)
class Response:
    """Recorded units for each metre of ground displacement."""

    log_f: Floats
    log_gain: Complexes
    order: int  # 0, 1 or 2: whether the pass band is flat to displacement, velocity or acceleration
    band_hz: tuple[float, float]
    sensitivity: float  # in the pass band, for each m, m/s or m/s²

    @classmethod
    def tabulate(cls, per_metre: Callable[[Floats], Complexes], rate_hz: float, order: int | None = None) -> Self:
        """`order` is found from the curve's slope unless it is given."""
        f = rate_hz / 2 * np.r_[np.geomspace(1e-6, 0.2, 500, endpoint=False), np.linspace(0.2, 1, 160)]
        gain = per_metre(f)
        if not np.isfinite(gain).all() or not np.any(gain):
            raise UnusableError("bad response: it is zero or not a number; check its gains and poles")
        log_gain = np.log(np.abs(gain) + 1e-300) + 1j * np.unwrap(np.angle(gain))
        if order is None:
            middle = (f > 0.02 * rate_hz) & (f < 0.15 * rate_hz)
            flat_at_low = abs(np.interp(np.log(0.05), np.log(f), np.gradient(log_gain.real, np.log(f))) - 2) < 0.2
            slope = np.polyfit(np.log(f[middle]), log_gain.real[middle], 1)[0]
            order = 2 if flat_at_low and slope > 1.6 else 0 if slope < 0.3 else 1
        native = np.abs(gain) / (2 * np.pi * f) ** order
        peak = int(np.argmax(np.where(f < 0.3 * rate_hz, native, 0)))
        low = np.flatnonzero(native[:peak] < _LOW_SIDE * native[peak])
        high = peak + np.flatnonzero(native[peak:] < _HIGH_SIDE * native[peak])
        band = (f[low[-1] + 1 if low.size else 0], min(f[high[0] - 1 if high.size else -1], NYQUIST_SHARE * f[-1]))
        return cls(np.log(f), log_gain, order, (float(band[0]), float(band[1])), float(native[peak]))

    @classmethod
    def flat(cls, units_per_si: float, order: int, rate_hz: float) -> Self:
        return cls.tabulate(lambda f: units_per_si * (2j * np.pi * f) ** order, rate_hz, order)

    def at(self, frequency_hz: Floats) -> Complexes:
        return np.exp(np.interp(np.log(np.maximum(frequency_hz, 1e-300)), self.log_f, self.log_gain))


def parse_units(text: str | None) -> tuple[float, int] | None:
    """Return a unit's size in SI and its order in time, or None if it is not one of ground motion."""
    name = re.sub(r"[\s*^()]", "", (text or "").replace("²", "2").replace("µ", "u")).upper().replace("SEC", "S")
    name = {"GAL": "CM/S2", "METER": "M", "METERS": "M"}.get(name, name).replace("/S/S", "/S2")
    if name == "G":
        return 9.80665, 2
    match = re.fullmatch(r"([CMUN]?M)(/S(2)?)?", name)
    return (_LENGTHS[match[1]], bool(match[2]) + bool(match[3])) if match else None
