"""The commands of Rigol's DG1000Z series. It clamps a level without an error, so settings are read back."""

import numpy as np

from host.arrays import Floats
from host.link.generators.dialect import LEAST_VPP, confirm_rate, confirm_volts, confirm_word, number_in
from host.link.generators.scpi import SettingError
from host.link.generators.stepwise import StepwiseDialect

_MOST_POINTS = 16384  # in one command
_TOP_CODE = 16383
_HIGH_LOAD_OHMS = 1e37  # it answers 9.9E+37
_MODES_OFF = (":SOUR1:MOD:STAT OFF", ":SOUR1:SWE:STAT OFF", ":SOUR1:BURS:STAT OFF", ":SOUR1:HARM:STAT OFF")


class RigolDialect(StepwiseDialect):
    off_command = ":OUTP1 OFF"

    def set_up(self) -> None:
        self._port.send(self.off_command, *_MODES_OFF, "*CLS")  # a model may lack a mode, which is no fault
        self.confirm_output(False)
        self._port.command(":OUTP1:LOAD INF", ":OUTP1:POL NORM", ":SOUR1:VOLT:UNIT VPP")
        load = self._port.query(":OUTP1:LOAD?")
        if not (number_in(load) > _HIGH_LOAD_OHMS or load.upper().startswith("INF")):
            raise SettingError(f"its load reads {load!r} for INF")

    def _set_level(self, volts: float) -> None:
        self._port.command(f":SOUR1:APPL:DC 1,{LEAST_VPP},{volts:.7g}")  # DEF for the amplitude would mean 5 V
        shape, _, _, offset = self._settings()
        confirm_word("shape", shape, "DC")
        confirm_volts("level", offset, volts)

    def _set_sine(self, vpp: float, frequency_hz: float) -> None:
        self._port.command(f":SOUR1:APPL:SIN {frequency_hz:.10g},{vpp:.7g},0,0")
        shape, frequency, amplitude, offset = self._settings()
        confirm_word("shape", shape, "SIN")
        confirm_rate("frequency", frequency, frequency_hz)
        confirm_volts("amplitude", amplitude, vpp)
        confirm_volts("offset", offset, 0.0)

    def _most_points(self) -> int:
        return _MOST_POINTS

    def _store(self, name: str, points: Floats, rate_hz: float) -> None:
        codes = ",".join(str(code) for code in np.rint((points + 1) / 2 * _TOP_CODE).astype(int))
        # In its other mode, it stretches a short waveform to 8192 points.
        self._port.command(":SOUR1:FUNC:ARB:MODE SRAT", f":SOUR1:DATA:DAC VOLATILE,{codes}")

    def _play(self, vpp: float, name: str, rate_hz: float) -> None:
        self._port.command(":SOUR1:VOLT:OFFS 0", f":SOUR1:APPL:ARB {rate_hz:.10g},{vpp:.7g},0")
        _, _, amplitude, offset = self._settings()
        confirm_volts("amplitude", amplitude, vpp)
        confirm_volts("offset", offset, 0.0)
        confirm_rate("sample rate", self._port.query(":SOUR1:FUNC:ARB:SRAT?"), rate_hz)

    def _settings(self) -> list[str]:
        """Shape, frequency, amplitude and offset. No other query tells a steady level."""
        answer = self._port.query(":SOUR1:APPL?")
        fields = answer.strip('"').split(",")
        if len(fields) < 4:
            raise SettingError(f"its settings read {answer!r}")
        return fields[:4]

    def _switch(self, on: bool) -> None:
        self._port.command(":OUTP1 ON" if on else self.off_command)

    def output_state(self) -> str:
        return self._port.query(":OUTP1?")
