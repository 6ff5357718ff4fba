"""An emulated function generator, wired to the digitizer's inputs, and the SCPI commands that work it."""

import math
import re
from collections import deque

import numpy as np
from numpy.typing import NDArray

IDENTITY = "seisrig,emulated generator,0,1"
MAX_V = 10.0
MAX_LINE = 4_000_000

_LONG_FORMS = (
    "APPLY ARBITRARY CLEAR CLOSE ERROR FREQUENCY FUNCTION OFFSET OUTPUT ROUTE SINUSOID SRATE STATE SYSTEM "
    "VOLATILE VOLTAGE"
)
_SHORT_FORMS = "APPL ARB CLE CLOS ERR FREQ FUNC OFFS OUTP ROUT SIN SRAT STAT SYST VOL VOLT"
_SHORT = dict(zip(_LONG_FORMS.split(), _SHORT_FORMS.split(), strict=True))
_NUMBER = re.compile(r"([-+]?[\d.]+(?:E[-+]?\d+)?) *(MHZ|[KMU]?)(?:HZ|VPP|V)?")
_SETTINGS = {"FREQ": "frequency_hz", "VOLT": "vpp", "VOLT:OFFS": "offset_v", "FUNC:ARB:SRAT": "points_per_s"}
_ALWAYS_SO = (("VOLT:UNIT", "VPP"), ("OUTP:POL", "NORM"))


class _CommandError(Exception):
    pass


class Generator:
    """It takes the sensor's place at the inputs when it first gets a command."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._errors: deque[str] = deque(maxlen=20)
        self._partial = b""
        self._cycles = 0.0
        self.connected = False
        self.highest_v = 0.0  # that it has ever been set to put out
        self._reset()

    def read(self, steps: int) -> NDArray[np.float64]:
        """The next voltages at the three inputs."""
        per_step = (
            self.points_per_s / len(self._points) if self.function == "ARB" else self.frequency_hz
        ) / self._rate_hz
        cycles = self._cycles + per_step * np.arange(steps)
        self._cycles = (self._cycles + per_step * steps) % 1
        if not self.on or self.function == "DC":
            shape = np.zeros(steps)
        elif self.function == "ARB":
            shape = np.interp(
                cycles % 1 * len(self._points), np.arange(len(self._points) + 1), np.r_[self._points, self._points[0]]
            )
        else:
            shape = np.sin(2 * np.pi * cycles)
        return np.outer(self._driven, self.on * self._load_factor * (self.offset_v + self.vpp / 2 * shape))

    def receive(self, data: bytes) -> bytes:
        """Obey whole lines of commands, and return the answers to any queries."""
        *lines, self._partial = (self._partial + data).split(b"\n")
        if len(self._partial) > MAX_LINE:
            self._partial = b""
            self._errors.append('-223,"Too much data"')
        answers = (
            [self._obey(command) for command in line.decode("ascii", "replace").upper().split(";")] for line in lines
        )
        return "".join(";".join(said) + "\n" for each in answers if (said := [a for a in each if a])).encode()

    def _reset(self) -> None:
        self.on, self.function = False, "SIN"
        self.frequency_hz, self.vpp, self.offset_v, self.points_per_s = 1000.0, 0.1, 0.0, 40_000.0
        self._points, self._driven = np.zeros(1), np.ones(3)
        # As on a real generator, the voltage doubles at an open input unless it is told of the load.
        self._load_factor = 2.0

    def _obey(self, command: str) -> str | None:
        header, _, rest = command.strip().partition(" ")
        if not header:
            return None
        self.connected = True
        words = [_SHORT.get(word, word) for word in (w.removesuffix("1") for w in header.strip(":?").split(":"))]
        name = ":".join(words[words[0] in ("SOUR", "SOURCE") :]).removesuffix(":STAT")
        before = dict(vars(self))
        try:
            if header.endswith("?"):
                return self._query(name)
            self._set(name, [argument.strip() for argument in rest.split(",")])
            peak_v = self._load_factor * (abs(self.offset_v) + self.vpp / 2 * (self.function != "DC"))
            if peak_v > MAX_V or min(self.frequency_hz, self.points_per_s) <= 0 or self.vpp < 0:
                raise _CommandError('-222,"Data out of range"')
            self.highest_v = max(self.highest_v, peak_v * self.on)
        except _CommandError as error:
            vars(self).update(before)
            self._errors.append(str(error))
        return None

    def _query(self, name: str) -> str:
        if name == "SYST:ERR":
            return self._errors.popleft() if self._errors else '+0,"No error"'
        if name in _SETTINGS:
            return f"{getattr(self, _SETTINGS[name]):+.13E}"
        answers = {"*IDN": IDENTITY, "*OPC": "1", "OUTP": str(int(self.on)), "FUNC": self.function}
        if name not in answers:
            raise _CommandError('-113,"Undefined header"')
        return answers[name]

    def _set(self, name: str, arguments: list[str]) -> None:
        first = _SHORT.get(arguments[0], arguments[0])
        if name in _SETTINGS:
            setattr(self, _SETTINGS[name], _number(first))
        elif name in ("APPL:SIN", "APPL:DC", "APPL:ARB"):
            targets = ("points_per_s" if name == "APPL:ARB" else "frequency_hz", "vpp", "offset_v")
            for target, argument in zip(targets, arguments, strict=False):
                if argument not in ("", "DEF", "DEFAULT"):
                    setattr(self, target, _number(argument))
            self.function, self.on = name[5:], True
        elif name == "FUNC" and first in ("SIN", "DC", "ARB"):
            self.function = first
        elif name == "OUTP" and first in ("ON", "1", "OFF", "0"):
            self.on = first in ("ON", "1")
        elif name == "OUTP:LOAD":
            self._load_factor = 1.0 if first.startswith("INF") else 1 + 50 / max(_number(first), 1)
        elif name == "DATA:ARB" and len(arguments) > 8:
            self._points = np.clip([_number(argument) for argument in arguments[1:]], -1, 1)
        elif name == "ROUT:CLOS":  # not a generator's command: it stands for moving the leads
            self._driven = np.array([float(channel in "".join(arguments)) for channel in "123"])
        elif name == "*RST":
            self._reset()
        elif name == "*CLS":
            self._errors.clear()
        elif name not in ("FUNC:ARB", "DATA:VOL:CLE") and (name, first) not in _ALWAYS_SO:
            raise _CommandError('-113,"Undefined header"')


def _number(text: str) -> float:
    try:
        match = _NUMBER.fullmatch(text)
        value = float(match[1]) * {"MHZ": 1e6, "K": 1e3, "M": 1e-3, "U": 1e-6, "": 1}[match[2]] if match else math.nan
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        raise _CommandError('-104,"Data type error"')
    return value
