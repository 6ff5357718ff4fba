"""A line to an instrument that has a VISA resource name, through PyVISA."""

import contextlib
import re
import time

from firmware_sim.errors import InputError
from host.link.transport import LinkError, UnpluggedError

_RESOURCE = re.compile(r"(ASRL|GPIB|PRLGX|PXI|TCPIP|USB|VICP|VXI)[^:]*::", re.IGNORECASE)
_INSTALL = "pip install '.[visa]'"
_OPEN_MS = 5000
_WRITE_MS = 30_000  # a waveform is slow to go in


def is_visa_resource(name: str) -> bool:
    """
    >>> [is_visa_resource(name) for name in ("TCPIP0::bench::INSTR", "socket://[::1]:5025", "/dev/ttyUSB0")]
    [True, False, False]
    """
    return bool(_RESOURCE.match(name))


class VisaLine:
    """Opens the one resource that is named, and looks for no others.

    PyVISA's back ends each raise exceptions of their own, down to a bare `Exception`, so all are caught.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        try:
            import pyvisa
        except ImportError:
            raise InputError(f"{name}: a VISA resource needs PyVISA; install it with {_INSTALL}") from None
        self._timed_out = pyvisa.constants.StatusCode.error_timeout
        try:
            pyvisa.rname.parse_resource_name(name)
        except ValueError:
            raise InputError(
                f"{name}: not a VISA resource name; give one such as TCPIP0::HOST::INSTR "
                "or USB0::VENDOR::PRODUCT::SERIAL::INSTR"
            ) from None
        try:
            self._manager = pyvisa.ResourceManager()  # shared by the whole process, so never closed
        except (OSError, ValueError):
            raise InputError(f"{name}: PyVISA has no VISA library to use; install one with {_INSTALL}") from None
        self._open()

    def _open(self) -> None:
        try:
            self._resource = self._manager.open_resource(self.name, open_timeout=_OPEN_MS, read_termination="\n")
        except Exception as error:
            cause = " ".join(str(error).split())
            raise LinkError(
                f"{self.name}: cannot be opened ({cause}); check the name and the cable. "
                "USB also needs libusb, and permission to use the device"
            ) from None

    def write(self, data: bytes) -> None:
        try:
            self._resource.timeout = _WRITE_MS
            self._resource.write_raw(data)  # type: ignore[attr-defined, unused-ignore]
        except Exception as error:
            raise self._unplugged(error) from None

    def read(self, timeout_s: float) -> bytes:
        """Return one whole answer, or nothing after the time-out."""
        try:
            self._resource.timeout = timeout_s * 1000
            answer = self._resource.read_raw()  # type: ignore[attr-defined, unused-ignore]
        except Exception as error:
            if getattr(error, "error_code", None) == self._timed_out:
                return b""
            raise self._unplugged(error) from None
        return answer.removesuffix(b"\n") + b"\n"  # USB and VXI-11 can end a message without one

    def now(self) -> float:
        return time.monotonic()

    def reconnect(self) -> bool:
        self.close()
        try:
            self._open()
        except LinkError:
            return False
        return True

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._resource.close()

    def _unplugged(self, error: Exception) -> UnpluggedError:
        return UnpluggedError(f"{self.name}: no connection ({error}); check the name, the cable and the power")
