"""Lines that carry bytes to a device: a pyserial port, or a device in this process."""

import contextlib
import errno
import select
import time
from typing import Protocol

import serial

from firmware_sim.device import Device
from firmware_sim.errors import InputError, SeisrigError
from firmware_sim.wire.native import NativeResponder

_READ = 65536


class LinkError(SeisrigError):
    """The device could not be reached or understood."""


class UnpluggedError(LinkError):
    """The line went away."""


class Transport(Protocol):
    name: str
    baud: int

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Return bytes as soon as there are any, or none after the time-out."""

    def close(self) -> None: ...


class SerialLine:
    """A device path, or any URL that pyserial knows."""

    def __init__(self, name: str, baud: int, patience_s: float = 0.0) -> None:
        """A socket that refuses the connection is tried for `patience_s`, in case it is still starting."""
        self.name, self.baud = name, baud
        if not 50 <= baud <= 4_000_000:
            raise InputError(f"baud rate {baud} must be from 50 to 4000000")
        try:
            self._port = _open(name, baud, time.monotonic() + patience_s)
        except ValueError as error:
            raise InputError(f"{name}: {error}; give a port such as /dev/ttyUSB0 or socket://HOST:PORT") from None
        except OSError as error:
            raise _cannot_open(name, error) from None
        with contextlib.suppress(NotImplementedError):  # RFC 2217 ports have no write time-out
            self._port.write_timeout = None if name.startswith("rfc2217") else 5

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError:
            raise self._unplugged() from None

    def read(self, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        try:
            while not (data := self._port.read(_READ)) and (left := deadline - time.monotonic()) > 0:
                self._wait(left)
        except OSError:
            raise self._unplugged() from None
        return data

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._port.close()

    def _wait(self, seconds: float) -> None:
        try:
            select.select([self._port.fileno()], [], [], seconds)
        except (OSError, ValueError):  # this kind of port has no descriptor
            time.sleep(min(seconds, 0.002))

    def _unplugged(self) -> UnpluggedError:
        return UnpluggedError(
            f"{self.name}: the connection was lost; the cable is unplugged or the device is off. "
            "Reconnect it and run the command again"
        )


class InProcess:
    """A line to an emulated device, with no port and no delay."""

    name, baud = "the emulated device", 4_000_000

    def __init__(self, device: Device) -> None:
        self._device, self._responder, self._waiting = device, NativeResponder(device), b""

    def write(self, data: bytes) -> None:
        self._waiting += self._responder.receive(data)

    def read(self, timeout_s: float) -> bytes:
        """Waiting on a silent line lets the device's time pass, not the caller's."""
        if not self._waiting:
            return self._responder.sampled(self._device.step(max(1, self._device.profile.samples(timeout_s))))
        data, self._waiting = self._waiting, b""
        return data

    def close(self) -> None:
        pass


def _open(name: str, baud: int, deadline: float) -> serial.Serial:
    while True:
        try:
            return serial.serial_for_url(name, baud, timeout=0, exclusive=True)
        except OSError as error:
            if not isinstance(error.__context__, ConnectionRefusedError) or time.monotonic() > deadline:
                raise
        time.sleep(0.2)


def _cannot_open(name: str, error: OSError) -> SeisrigError:
    cause = error.__context__
    code = error.errno or getattr(cause, "errno", None)
    if code in (errno.EBUSY, errno.EAGAIN):
        return LinkError(f"{name}: the port is busy: another program is using it; close that program and try again")
    if code == errno.EACCES:
        return LinkError(f"{name}: permission denied; join the group that owns the port, often dialout")
    if code == errno.ENOENT:
        return InputError(f"{name}: no such port; plug the device in, and list ports with pyserial-ports")
    if code == errno.ECONNREFUSED:
        return LinkError(f"{name}: nothing is listening there; start the device or emulator, and check the number")
    return InputError(f"{name}: cannot be opened as a port ({cause or error}); check the name")
