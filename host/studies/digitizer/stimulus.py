"""What is applied to the input, and who applies it: a SCPI generator or an operator."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from firmware_sim.device import Device
from firmware_sim.generator import IDENTITY
from host.arrays import Floats
from host.link.assembly import COMPONENTS
from host.link.generators.makers import DIALECTS, dialect_named, dialect_of
from host.link.generators.scpi import ScpiPort, SettingError
from host.link.transport import LinkError
from host.studies.digitizer.errors import UnsupportedError

__all__ = ["DIALECTS", "Operator", "ScpiGenerator", "Stimulator", "Stimulus", "Waveform"]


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
    """A function generator on a port, a URL or a VISA resource. `ask` is how to have the leads moved.

    `dialect` is one of `DIALECTS`. By default the generator's own name decides.
    """

    quick = True

    def __init__(
        self, url: str | Device, safe_v: float, ask: Callable[[str], bool] | None = None, dialect: str | None = None
    ) -> None:
        chosen = dialect_named(dialect) if dialect else None
        self._safe_v = safe_v
        self._ask = ask
        self._driven = COMPONENTS
        self._port = ScpiPort(url)
        try:
            self.name = self._port.query("*IDN?")
            self._dialect = (chosen or dialect_of(self.name))(self._port, safe_v)
            self._set_up()
        except BaseException:
            with contextlib.suppress(LinkError):  # whichever dialect it speaks
                self._port.send(*dict.fromkeys(known.off_command for known in DIALECTS.values()))
            self._port.close()
            raise

    def _set_up(self) -> None:
        try:
            self._dialect.set_up()
        except LinkError as error:
            cause = str(error).removeprefix(f"{self._port.name}: ").partition(";")[0]
            raise LinkError(
                f"{self._port.name}: the generator {self.name!r} cannot be set up ({cause}); see that its output "
                f"is off, and give another --dialect ({', '.join(DIALECTS)}) or work it by hand"
            ) from None
        if self.name == IDENTITY:
            self._port.command("ROUT:CLOS (@1,2,3)")

    def apply(self, stimulus: Stimulus) -> None:
        if not abs(stimulus.volts) <= self._safe_v:
            raise UnsupportedError(f"it needs {abs(stimulus.volts):.3g} V, above the safe input of {self._safe_v:g} V")
        self._route(stimulus.driven)
        if not stimulus.volts:
            self._switch_off()
            return
        try:
            self._set(stimulus)
            self._dialect.switch(True)
        except SettingError as error:
            self._switch_off()
            hint = "" if stimulus.waveform else "; see [spec] attenuation, and the generator's display"
            raise UnsupportedError(f"the generator cannot give {_kind(stimulus)}: {error}{hint}") from None

    def _set(self, stimulus: Stimulus) -> None:
        if stimulus.frequency_hz:
            self._dialect.sine(stimulus.volts, stimulus.frequency_hz)
        elif waveform := stimulus.waveform:
            self._dialect.waveform(stimulus.volts, waveform.name, waveform.points, waveform.rate_hz)
        else:
            self._dialect.level(stimulus.volts)

    def _switch_off(self) -> None:
        try:
            self._dialect.switch(False)
        except SettingError as error:
            raise LinkError(f"{self._port.name}: {error}. SWITCH ITS OUTPUT OFF BY HAND") from None

    def close(self) -> None:
        try:
            for attempt in range(2):
                with contextlib.suppress(LinkError):
                    if attempt == 0 or self._port.reconnect():
                        # The empty line ends any command that was cut short.
                        self._port.send("", self._dialect.off_command)
                        self._dialect.confirm_output(False)
                        return
            raise LinkError(
                f"{self._port.name}: the generator does not confirm that it is off. SWITCH ITS OUTPUT OFF BY HAND"
            )
        finally:
            self._port.close()

    def _route(self, driven: str) -> None:
        if driven == self._driven:
            return
        if self.name == IDENTITY:
            inputs = ",".join(str(COMPONENTS.index(name) + 1) for name in driven)
            self._port.command(f"ROUT:CLOS (@{inputs})")
        else:
            instruction = f"Connect the generator to {', '.join(driven)}, and terminate any other input"
            if not (self._ask and self._ask(instruction)):
                raise UnsupportedError("someone has to move the leads; run it from a terminal")
        self._driven = driven


def _kind(stimulus: Stimulus) -> str:
    if stimulus.frequency_hz:
        return f"a {stimulus.frequency_hz:.4g} Hz sine of {2 * stimulus.volts:.4g} V peak to peak"
    return "the arbitrary waveform" if stimulus.waveform else f"{stimulus.volts:+.4g} V DC"
