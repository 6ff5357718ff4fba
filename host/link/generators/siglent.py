"""The commands of Siglent's SDG series. It reports no errors, so settings are read back."""

from collections import defaultdict

import numpy as np

from host.arrays import Floats
from host.link.generators.dialect import LEAST_VPP, confirm_rate, confirm_volts, confirm_word
from host.link.generators.scpi import SettingError
from host.link.generators.stepwise import StepwiseDialect

_MOST_POINTS = {"SDG1": 16384, "SDG2": 8_000_000, "SDG6": 20_000_000}  # by how the name of an X model begins
_TOP_CODE = 32767
_MODES_OFF = ("C1:MDWV STATE,OFF", "C1:SWWV STATE,OFF", "C1:BTWV STATE,OFF", "C1:HARM HARMSTATE,OFF")


class SiglentDialect(StepwiseDialect):
    off_command = "C1:OUTP OFF"

    def set_up(self) -> None:
        self.switch(False)
        self._port.send(*_MODES_OFF, "C1:OUTP LOAD,HZ", "C1:OUTP PLRT,NOR")
        output = _paired(self._words("C1:OUTP?")[1:])
        confirm_word("load", output["LOAD"], "HZ")
        confirm_word("polarity", output.get("PLRT", "NOR"), "NOR")

    def _set_level(self, volts: float) -> None:
        self._set_wave("DC", f"OFST,{volts:.7g}", offset_v=volts)

    def _set_sine(self, vpp: float, frequency_hz: float) -> None:
        wave = self._set_wave("SINE", "OFST,0", f"FRQ,{frequency_hz:.10g}", f"AMP,{vpp:.7g}")
        confirm_rate("frequency", wave["FRQ"], frequency_hz)
        confirm_volts("amplitude", wave["AMP"], vpp)

    def _most_points(self) -> int:
        identity = self._port.query("*IDN?").upper()
        model = next((word.strip() for word in identity.split(",") if word.strip()[:4] in _MOST_POINTS), "")
        if "X" not in model:
            raise SettingError("waveforms go only to the SDG1000X, SDG2000X and SDG6000X series")
        return _MOST_POINTS[model[:4]]

    def _store(self, name: str, points: Floats, rate_hz: float) -> None:
        block = np.rint(points * _TOP_CODE).astype("<i2").tobytes()
        settings = f"FREQ,{rate_hz / len(points):.10g},AMPL,{LEAST_VPP},OFST,0,PHASE,0"
        self._port.send(f"C1:WVDT WVNM,{name},LENGTH,{len(block)},{settings},WAVEDATA,".encode() + block)
        self._port.query("*OPC?")

    def _play(self, vpp: float, name: str, rate_hz: float) -> None:
        self._port.send(f"C1:ARWV NAME,{name}")
        chosen = _paired(self._words("C1:ARWV?"))["NAME"]
        confirm_word("waveform", chosen.strip('"').rpartition("/")[2].removesuffix(".bin"), name.upper())
        wave = self._set_wave("ARB", "OFST,0", f"AMP,{vpp:.7g}")
        confirm_volts("amplitude", wave["AMP"], vpp)
        self._port.send(f"C1:SRATE MODE,TARB,VALUE,{rate_hz:.10g}")  # last, in case the others undo it
        pace = _paired(self._words("C1:SRATE?"))
        confirm_word("mode", pace["MODE"], "TARB")
        confirm_rate("sample rate", pace["VALUE"], rate_hz)

    def _set_wave(self, shape: str, *settings: str, offset_v: float = 0.0) -> dict[str, str]:
        """The shape goes first, since it ignores a setting that its present shape has no use for."""
        self._port.send(*(f"C1:BSWV {setting}" for setting in (f"WVTP,{shape}", *settings)))
        wave = _paired(self._words("C1:BSWV?"))
        confirm_word("shape", wave["WVTP"], shape)
        confirm_volts("offset", wave["OFST"], offset_v)
        return wave

    def _switch(self, on: bool) -> None:
        self._port.send("C1:OUTP ON" if on else self.off_command)

    def output_state(self) -> str:
        return self._words("C1:OUTP?")[0]

    def _words(self, query: str) -> list[str]:
        """An answer repeats the query's header, unless it has been told not to."""
        answer = self._port.query(query)
        if answer.startswith("C1:"):
            answer = answer.partition(" ")[2]
        return [word.strip() for word in answer.split(",")]


def _paired(words: list[str]) -> dict[str, str]:
    """A key that is absent reads as empty."""
    return defaultdict(str, zip(words[::2], words[1::2], strict=False))
