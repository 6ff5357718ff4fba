"""The commands of Keysight's 33500 and 33600 series, and the part of them that other generators copy."""

from host.arrays import Floats
from host.link.generators.dialect import GeneratorDialect, check_length

_MOST_POINTS = 65536  # in a list of numbers


class GenericDialect(GeneratorDialect):
    """APPLy sets shape, level and offset at once, so that they never add up on the way to a new setting."""

    off_command = "OUTP OFF"

    def set_up(self) -> None:
        self._port.send("*CLS")
        self.switch(False)
        self._port.command("OUTP:LOAD INF", "VOLT:UNIT VPP")

    def level(self, volts: float) -> None:
        self._port.command(f"APPL:DC DEF,DEF,{_rounded_down(volts)}")

    def sine(self, volts: float, frequency_hz: float) -> None:
        self._port.command(f"APPL:SIN {frequency_hz:.10g},{2 * _rounded_down(volts)},0")

    def waveform(self, volts: float, name: str, points: Floats, rate_hz: float) -> None:
        listed = ",".join(f"{point:.7f}" for point in points)
        self._port.command("DATA:VOL:CLE", f"DATA:ARB {name},{listed}", f"FUNC:ARB {name}")
        self._port.command(f"APPL:ARB {rate_hz:.10g},{2 * _rounded_down(volts)},0")

    def _switch(self, on: bool) -> None:
        self._port.command("OUTP ON" if on else self.off_command)

    def output_state(self) -> str:
        return self._port.query("OUTP?")


class KeysightDialect(GenericDialect):
    def set_up(self) -> None:
        super().set_up()
        self._port.command("OUTP:POL NORM")

    def waveform(self, volts: float, name: str, points: Floats, rate_hz: float) -> None:
        check_length(points, _MOST_POINTS)
        super().waveform(volts, name, points, rate_hz)


def _rounded_down(volts: float) -> float:
    """To ten figures, and never away from zero, so that rounding cannot pass the safe input."""
    near = float(f"{volts:.10g}")
    return near if abs(near) <= abs(volts) else float(f"{volts * (1 - 1e-9):.10g}")
