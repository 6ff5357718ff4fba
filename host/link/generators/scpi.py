"""Commands and answers, a line of text each, to a generator on any kind of port."""

from firmware_sim.device import Device
from host.link.generators.visa import VisaLine, is_visa_resource
from host.link.transport import LinkError, SerialLine

_LONGEST_ANSWER = 4096  # bytes
_ANSWER_S = 10.0
_GENERATOR_BAUD = 9600


class SettingError(LinkError):
    """The generator answers, but has not done as it was told."""


class ScpiPort:
    """`port` is a VISA resource name, a pyserial port or URL, or an emulated device, for its own generator."""

    def __init__(self, port: str | Device) -> None:
        self._line = _open(port)
        self.name = self._line.name
        self._heard = b""

    def send(self, *commands: str | bytes) -> None:
        for command in commands:
            self._line.write((command.encode() if isinstance(command, str) else command) + b"\n")

    def query(self, query: str) -> str:
        self.send(query)
        deadline = self._line.now() + _ANSWER_S
        while b"\n" not in self._heard:
            if (left := deadline - self._line.now()) <= 0 or len(self._heard) > _LONGEST_ANSWER:
                raise LinkError(f"{self.name}: the generator does not answer {query}; check the address and cable")
            self._heard += self._line.read(left)
        answer, _, self._heard = self._heard.partition(b"\n")
        return answer.decode("ascii", "replace").strip()

    def command(self, *commands: str) -> None:
        """Send each command, and raise `SettingError` at the first that SCPI's error queue complains of."""
        for command in commands:
            self.send(command)
            error = self.query("SYST:ERR?")
            if not error.lstrip("+").startswith("0"):
                self.send("*CLS")
                raise SettingError(f"it refused {command.partition(',')[0]} with {error}")

    def reconnect(self) -> bool:
        """Start afresh, without any answer that is still on its way."""
        self._heard = b""
        return self._line.reconnect()

    def close(self) -> None:
        self._line.close()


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
        self._answers = b""
        return True

    def close(self) -> None:
        pass


def _open(port: str | Device) -> SerialLine | VisaLine | _Direct:
    if not isinstance(port, str):
        return _Direct(port)
    if is_visa_resource(port):
        return VisaLine(port)
    return SerialLine(port, _GENERATOR_BAUD, _ANSWER_S / 2)
