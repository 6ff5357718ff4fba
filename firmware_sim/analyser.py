"""The C-R analyser: channels of active low-pass and high-pass sections that run all the time on the vertical."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_sim import _core
from firmware_sim.bilinear import bilinear
from firmware_sim.errors import InputError
from firmware_sim.settings import Range, Settings

MAX_CHANNELS = 8
_LOWEST, _HIGHEST = 2e-4, 0.2  # corners, as shares of the sample rate
_LEAST_DAMPING = 0.03  # a section with less is taken to oscillate
_REST_TIME_CONSTANTS = 30  # of the slowest pole, after which a channel has settled

# Coefficients of s², s and 1, above and below the line.
Quadratics = tuple[tuple[float, float, float], tuple[float, float, float]]


@dataclass(frozen=True, kw_only=True)
class AnalyserSection(Settings):
    """A second-order filter, given by its corner and damping or as an equal-component Sallen-Key circuit.

    Attributes:
        kind: Which side it passes.
        corner_hz: Its natural frequency, unless the circuit is given.
        damping: As a share of critical damping; goes with `corner_hz`.
        r_ohm: Each of the circuit's two resistors.
        c_farad: Each of its two capacitors.
        gain: Of its feedback amplifier, in V/V; at 3 the circuit oscillates.
    """

    kind: Literal["low-pass", "high-pass"]
    corner_hz: Annotated[float, Range(1e-3, 2000)] | None = None
    damping: Annotated[float, Range(0.05, 5)] = 0.7071
    r_ohm: Annotated[float, Range(1, 1e10)] | None = None
    c_farad: Annotated[float, Range(1e-12, 0.1, slip=("µF, not F", 1e-6))] | None = None
    gain: Annotated[float, Range(1, 2.9)] = 1.586

    def _check(self) -> None:
        if (self.r_ohm is None) != (self.c_farad is None) or (self.corner_hz is None) == (self.r_ohm is None):
            raise InputError("give either corner_hz, or both r_ohm and c_farad")

    def transfer(self, errors: ArrayLike = (1.0,) * 6) -> Quadratics:
        """`errors` multiply the two resistors, the two capacitors and the amplifier's two resistors."""
        if self.r_ohm and self.c_farad:
            nominal = np.array([self.r_ohm, self.r_ohm, self.c_farad, self.c_farad, self.gain - 1, 1])
            r1, r2, c1, c2, upper, lower = nominal * errors
            gain = 1 + upper / lower
            if self.kind == "low-pass":
                damping_term = c2 * (r1 + r2) + r1 * c1 * (1 - gain)
            else:
                damping_term = r1 * (c1 + c2) + r2 * c2 * (1 - gain)
            below = r1 * r2 * c1 * c2, damping_term, 1.0
        else:
            omega, gain = 2 * math.pi * (self.corner_hz or 0), 1.0
            below = omega**-2, 2 * self.damping / omega, 1.0
        above = (0, 0, gain) if self.kind == "low-pass" else (gain * below[0], 0, 0)
        return above, below


@dataclass(frozen=True, kw_only=True)
class AnalyserChannel(Settings):
    """One channel of the C-R analyser.

    Attributes:
        centre_hz: The frequency that it stands for.
        sections: Its filters, in series.
    """

    centre_hz: Annotated[float, Range(1e-3, 2000)]
    sections: tuple[AnalyserSection, ...]

    def _check(self) -> None:
        if not 1 <= len(self.sections) <= _core.MAX_SECTIONS:
            raise InputError(f"a channel takes 1 to {_core.MAX_SECTIONS} sections")


@dataclass(frozen=True, kw_only=True)
class Analyser(Settings):
    """The C-R analyser. Each channel is scaled so that its nominal peak gain is one.

    Attributes:
        channels: Up to eight, all on the vertical.
        tolerance: Of every resistor and capacitor, as a share of its value.
        unit: Which draw of components this one was built from.
    """

    channels: tuple[AnalyserChannel, ...] = ()
    tolerance: Annotated[float, Range(0, 0.2, slip=("a percentage", 0.01))] = 0.0
    unit: Annotated[int, Range(0, 2**32)] = 0

    def _check(self) -> None:
        if len(self.channels) > MAX_CHANNELS:
            raise InputError(f"an analyser takes up to {MAX_CHANNELS} channels")
        for number in range(len(self.channels)):
            if any(below[1] < 2 * _LEAST_DAMPING * math.sqrt(below[0]) for _, below in self.as_built(number)):
                raise InputError(
                    f"with these components channel {number + 1} oscillates; lower its gain or the tolerance"
                )

    def check_rate(self, rate_hz: float) -> None:
        for number in range(len(self.channels)):
            for _, below in self.as_built(number):
                if not _LOWEST <= (corner := _corner_hz(below)) / rate_hz <= _HIGHEST:
                    raise InputError(
                        f"[analyser] channel {number + 1} has a corner at {corner:.3g} Hz, outside "
                        f"{_LOWEST * rate_hz:g} to {_HIGHEST * rate_hz:g} Hz; change it or [adc] rate_hz"
                    )

    def as_built(self, number: int) -> list[Quadratics]:
        sections = self.channels[number].sections
        errors = 1 + self.tolerance * np.random.default_rng([self.unit, number]).uniform(-1, 1, (len(sections), 6))
        return [section.transfer(own) for section, own in zip(sections, errors, strict=True)]

    def response(self, number: int, frequency_hz: ArrayLike) -> NDArray[np.complex128]:
        """The analogue circuit's, as built."""
        return _response(self.as_built(number), frequency_hz) / self._nominal_peak(number)

    def design(self, number: int, rate_hz: float) -> tuple[list[list[int]], int, int]:
        """The kernel's sections, rest time and scale. Each section gets a peak gain of one, for headroom."""
        rows, scale, slowest = [], 1 / self._nominal_peak(number), math.inf
        for above, below in self.as_built(number):
            peak = _peak([(above, below)])
            omega = 1 / math.sqrt(below[0])
            c = omega / math.tan(omega / (2 * rate_hz))  # exact at the corner
            b0, *_, a1, a2 = (round(k * 2**_core.COEFF_BITS) for k in bilinear(np.array(above) / peak, below, c))
            rows.append([b0, b0 * (2 if above[2] else -2), b0, a1, a2])
            scale, slowest = scale * peak, min(slowest, -np.roots(below).real.max())
        return (
            rows,
            math.ceil(_REST_TIME_CONSTANTS * rate_hz / slowest),
            min(round(scale * 2**_core.SCALE_BITS), 2**31 - 1),
        )

    def _nominal_peak(self, number: int) -> float:
        return _peak([section.transfer() for section in self.channels[number].sections])


class RunningAnalyser:
    def __init__(self, analyser: Analyser, rate_hz: float, bits: int) -> None:
        self._channels = [
            _core.Cascade(*analyser.design(number, rate_hz), bits) for number in range(len(analyser.channels))
        ]

    def extend(self, counts: NDArray[np.int32]) -> NDArray[np.int32]:
        """Return the three components, followed by the channels."""
        if not self._channels:
            return counts
        return np.vstack([counts, *(channel.run(counts[0]) for channel in self._channels)])


def _corner_hz(below: tuple[float, float, float]) -> float:
    return 1 / (2 * math.pi * math.sqrt(below[0]))


def _response(sections: list[Quadratics], frequency_hz: ArrayLike) -> NDArray[np.complex128]:
    s = 2j * np.pi * np.asarray(frequency_hz)
    return np.prod([np.polyval(above, s) / np.polyval(below, s) for above, below in sections], axis=0)


def _peak(sections: list[Quadratics]) -> float:
    corners = [_corner_hz(below) for _, below in sections]
    return float(np.abs(_response(sections, np.geomspace(min(corners) / 100, max(corners) * 100, 4000))).max())
