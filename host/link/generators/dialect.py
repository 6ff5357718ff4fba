"""What is asked of a generator, whoever made it."""

import math
import re
from abc import ABC, abstractmethod

from host.arrays import Floats
from host.link.generators.scpi import ScpiPort, SettingError

LEAST_VPP = 0.002  # into a high load, on all three makers' generators
LEVEL_TOLERANCE = 1e-3  # a generator may keep only four figures of a level
_LEVEL_STEP_V = 1e-4  # or round it to this
_RATE_TOLERANCE = 1e-6  # and may answer with only seven figures of a rate
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d+)?", re.IGNORECASE)


class GeneratorDialect(ABC):
    """One maker's commands for channel 1. Volts are peak values. What is not done as told raises `SettingError`."""

    off_command: str

    def __init__(self, port: ScpiPort, safe_v: float) -> None:
        self._port = port
        self._safe_v = safe_v

    @abstractmethod
    def set_up(self) -> None:
        """With the output off, say that the load is high. One that expects 50 Ω gives twice the voltage."""

    @abstractmethod
    def level(self, volts: float) -> None: ...

    @abstractmethod
    def sine(self, volts: float, frequency_hz: float) -> None: ...

    @abstractmethod
    def waveform(self, volts: float, name: str, points: Floats, rate_hz: float) -> None:
        """Loop points from −1 to 1. A steady level holds while they are sent, so that it still marks the change."""

    @abstractmethod
    def _switch(self, on: bool) -> None: ...

    @abstractmethod
    def output_state(self) -> str:
        """The generator's own word for it."""

    def switch(self, on: bool) -> None:
        self._switch(on)
        self.confirm_output(on)

    def confirm_output(self, on: bool) -> None:
        state = self.output_state()
        if state.upper().lstrip("+") not in (("1", "ON") if on else ("0", "OFF")):
            raise SettingError(f"its output did not switch {'on' if on else 'off'}, and reads {state!r}")


def check_length(points: Floats, most: int) -> None:
    if len(points) > most:
        raise SettingError(f"it takes waveforms of up to {most} points, and this has {len(points)}")


def confirm_volts(what: str, answer: str, volts: float) -> None:
    if not math.isclose(number_in(answer), volts, rel_tol=LEVEL_TOLERANCE, abs_tol=_LEVEL_STEP_V):
        raise SettingError(f"its {what} reads {answer!r} for {volts:.6g} V")


def confirm_rate(what: str, answer: str, rate_hz: float) -> None:
    if not math.isclose(number_in(answer), rate_hz, rel_tol=_RATE_TOLERANCE, abs_tol=_RATE_TOLERANCE):
        raise SettingError(f"its {what} reads {answer!r} for {rate_hz:.7g} Hz")


def confirm_word(what: str, answer: str, *words: str) -> None:
    if answer.upper() not in words:
        raise SettingError(f"its {what} reads {answer!r} for {words[0]}")


def number_in(answer: str) -> float:
    """
    >>> number_in("8.4e-01V"), number_in("DEF")
    (0.84, nan)
    """
    match = _NUMBER.match(answer.strip())
    return float(match[0]) if match else math.nan
