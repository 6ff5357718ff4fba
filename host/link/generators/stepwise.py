"""Safe steps between settings, for a generator that may take the parts of a command in any order."""

import math
from abc import abstractmethod

from host.arrays import Floats
from host.link.generators.dialect import LEAST_VPP, LEVEL_TOLERANCE, GeneratorDialect, check_length
from host.link.generators.scpi import ScpiPort, SettingError

_IDLE_HZ = 1.0


class StepwiseDialect(GeneratorDialect):
    """An amplitude and an offset never stand together, except that a steady level keeps the least amplitude in store.

    The output stays on meanwhile: its relay is slow, and the silence would be taken for the next stimulus.
    """

    def __init__(self, port: ScpiPort, safe_v: float) -> None:
        super().__init__(port, safe_v)
        self._steady_v: float | None = None  # None while it plays anything else, or nothing

    @abstractmethod
    def _set_level(self, volts: float) -> None: ...

    @abstractmethod
    def _set_sine(self, vpp: float, frequency_hz: float) -> None:
        """With no offset."""

    @abstractmethod
    def _most_points(self) -> int: ...

    @abstractmethod
    def _store(self, name: str, points: Floats, rate_hz: float) -> None:
        """Send a waveform. The generator may begin to play it, at the least amplitude."""

    @abstractmethod
    def _play(self, vpp: float, name: str, rate_hz: float) -> None:
        """Remove any offset, and only then raise the amplitude."""

    def switch(self, on: bool) -> None:
        if not on:
            self._steady_v = None
        super().switch(on)

    def level(self, volts: float) -> None:
        if self._steady_v is None:
            self._set_sine(LEAST_VPP, _IDLE_HZ)
            self._set_level(0.0)
        self._steady_v = self._within_safe(volts)
        self._set_level(self._steady_v)

    def sine(self, volts: float, frequency_hz: float) -> None:
        vpp = self._peak_to_peak(volts)
        if self._steady_v:
            self._set_level(0.0)
        self._steady_v = None
        self._set_sine(vpp, frequency_hz)

    def waveform(self, volts: float, name: str, points: Floats, rate_hz: float) -> None:
        vpp = self._peak_to_peak(volts)
        check_length(points, self._most_points())
        if self._steady_v is None or abs(self._steady_v) + LEAST_VPP > self._safe_v:
            self.level(0.0)
        self._steady_v = None
        self._store(name, points, rate_hz)
        self._play(vpp, name, rate_hz)

    def _peak_to_peak(self, volts: float) -> float:
        vpp = 2 * self._within_safe(volts)
        if vpp < LEAST_VPP:  # it would raise this to its least without a word
            raise SettingError(f"it gives no less than {LEAST_VPP:g} V peak to peak, and this needs {vpp:.3g} V")
        return vpp

    def _within_safe(self, volts: float) -> float:
        """Leave room for the generator's own rounding."""
        return math.copysign(min(abs(volts), self._safe_v * (1 - LEVEL_TOLERANCE)), volts)
