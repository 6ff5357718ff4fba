"""What is applied to the input, and who applies it: a SCPI generator or an operator."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from firmware_sim.device import Device
from firmware_sim.generator import IDENTITY
from host.arrays import Floats
from host.link.assembly import COMPONENTS
from host.link.transport import LinkError, SerialLine
from host.studies.digitizer.errors import UnsupportedError

_LONGEST_ANSWER = 4096  # bytes
_ANSWER_S = 10.0
_GENERATOR_BAUD = 9600


@dataclass(frozen=True, eq=False)
class Waveform:
    name: str
    points: Floats  # from −1 to 1, played over and over
    rate_hz: float


@dataclass(frozen=True)
class Stimulus:
    """A sine if it has a frequency, a waveform if it has one, or else a steady level. Zero volts is off."""

    volts: float = 0.0  # peak
    frequency_hz: float = 0.0
    waveform: Waveform | None = None
    driven: str = COMPONENTS  # the other inputs are terminated

    def describe(self) -> str:
        if not self.volts:
            return "Switch the output off, and terminate the inputs"
        what = f"{self.volts:+.6g} V DC"
        if self.frequency_hz:
            what = f"a {self.frequency_hz:.7g} Hz sine of {2 * self.volts:.6g} V peak to peak"
        elif self.waveform:
            what = f"waveforms/{self.waveform.name}.wav or .csv, looped, with its full scale at ±{self.volts:.6g} V,"
        if self.driven == COMPONENTS:
            return f"Apply {what} to all inputs"
        return f"Apply {what} to {self.driven} alone, and terminate the others"


class Stimulator(Protocol):
    name: str
    quick: bool  # whether it can be asked for a marker between stimuli

    def apply(self, stimulus: Stimulus) -> None: ...

    def close(self) -> None:
        """Leave the output off."""


class Operator:
    """`ask` shows an instruction and returns whether it was carried out."""

    name = "an operator"
    quick = False

    def __init__(self, ask: Callable[[str], bool]) -> None:
        self._ask = ask
        self._on = False

    def apply(self, stimulus: Stimulus) -> None:
        self._on = bool(stimulus.volts)
        if not self._ask(stimulus.describe()):
            raise UnsupportedError("no operator applied the stimulus; give --generator, or answer the prompts")

    def close(self) -> None:
        if self._on:
            self._ask(Stimulus().describe())


class ScpiGenerator:
    """A function generator that knows the 33500 series' commands. `ask` is how to have the leads moved."""

    quick = True

    def __init__(self, url: str | Device, safe_v: float, ask: Callable[[str], bool] | None = None) -> None:
        self._safe_v = safe_v
        self._ask = ask
        self._driven = COMPONENTS
        self._line = SerialLine(url, _GENERATOR_BAUD, _ANSWER_S / 2) if isinstance(url, str) else _Direct(url)
        self._heard = b""
        try:
            self.name = self._query("*IDN?")
            # A generator that expects 50 Ω puts twice the voltage on a digitizer's input.
            if error := self._command("*CLS", "OUTP OFF", "OUTP:LOAD INF", "VOLT:UNIT VPP"):
                raise LinkError(f"{self._line.name}: the generator cannot be set up ({error}); work it by hand instead")
            if self.name == IDENTITY:
                self._command("ROUT:CLOS (@1,2,3)")
        except BaseException:
            with contextlib.suppress(LinkError):
                self._line.write(b"OUTP OFF\n")
            self._line.close()
            raise

    def apply(self, stimulus: Stimulus) -> None:
        if not abs(stimulus.volts) <= self._safe_v:
            raise UnsupportedError(f"it needs {abs(stimulus.volts):.3g} V, above the safe input of {self._safe_v:g} V")
        self._route(stimulus.driven)
        # APPLy sets level and offset at once, so that they never add up on the way to a new setting.
        volts = _rounded_down(stimulus.volts)
        if stimulus.frequency_hz:
            command = f"APPL:SIN {stimulus.frequency_hz:.10g},{2 * volts},0"
        elif stimulus.waveform:
            self._upload(stimulus.waveform)
            command = f"APPL:ARB {stimulus.waveform.rate_hz:.10g},{2 * volts},0"
        elif stimulus.volts:
            command = f"APPL:DC DEF,DEF,{volts}"
        else:
            command = "OUTP OFF"
        if error := self._command(command):
            self._command("OUTP OFF")
            raise UnsupportedError(f"the generator refused {command} ({error}); see [spec] attenuation")

    def _upload(self, waveform: Waveform) -> None:
        points = ",".join(f"{point:.7f}" for point in waveform.points)
        if error := self._command("DATA:VOL:CLE", f"DATA:ARB {waveform.name},{points}", f"FUNC:ARB {waveform.name}"):
            raise UnsupportedError(f"the generator takes no arbitrary waveform ({error})")

    def close(self) -> None:
        try:
            for attempt in range(2):
                with contextlib.suppress(LinkError):
                    if attempt == 0 or self._line.reconnect():
                        self._heard = b""
                        self._line.write(b"\nOUTP OFF\n")
                        self._query("*OPC?")
                        return
            raise LinkError(f"{self._line.name}: the generator does not answer. SWITCH ITS OUTPUT OFF BY HAND")
        finally:
            self._line.close()

    def _route(self, driven: str) -> None:
        if driven == self._driven:
            return
        if self.name == IDENTITY:
            inputs = ",".join(str(COMPONENTS.index(name) + 1) for name in driven)
            self._command(f"ROUT:CLOS (@{inputs})")
        else:
            instruction = f"Connect the generator to {', '.join(driven)}, and terminate any other input"
            if not (self._ask and self._ask(instruction)):
                raise UnsupportedError("someone has to move the leads; run it from a terminal")
        self._driven = driven

    def _command(self, *commands: str) -> str | None:
        """Return the generator's complaint, if it has one."""
        for command in commands:
            self._line.write(command.encode() + b"\n")
        error = self._query("SYST:ERR?")
        if error.lstrip("+").startswith("0"):
            return None
        self._line.write(b"*CLS\n")
        return error

    def _query(self, query: str) -> str:
        self._line.write(query.encode() + b"\n")
        deadline = self._line.now() + _ANSWER_S
        while b"\n" not in self._heard:
            if (left := deadline - self._line.now()) <= 0 or len(self._heard) > _LONGEST_ANSWER:
                raise LinkError(
                    f"{self._line.name}: the generator does not answer {query}; check the address and cable"
                )
            self._heard += self._line.read(left)
        answer, _, self._heard = self._heard.partition(b"\n")
        return answer.decode("ascii", "replace").strip()


def _rounded_down(volts: float) -> float:
    """To ten figures, and never away from zero, so that rounding cannot pass the safe input."""
    near = float(f"{volts:.10g}")
    return near if abs(near) <= abs(volts) else float(f"{volts * (1 - 1e-9):.10g}")


class _Direct:
    """A line to an emulated device's own generator."""

    name = "the emulated generator"

    def __init__(self, device: Device) -> None:
        self._generator = device._generator
        self._answers = b""
        self._clock = 0.0

    def write(self, data: bytes) -> None:
        self._answers += self._generator.receive(data)

    def read(self, timeout_s: float) -> bytes:
        data, self._answers = self._answers, b""
        if not data:
            self._clock += timeout_s
        return data

    def now(self) -> float:
        return self._clock

    def reconnect(self) -> bool:
        return True

    def close(self) -> None:
        pass
