"""Lines that carry bytes to a device: a pyserial port, a socket for datagrams, or a device in this process."""

import contextlib
import errno
import select
import socket
import time
from dataclasses import dataclass
from typing import Protocol

import serial

from firmware_sim.device import Device
from firmware_sim.endpoint import Endpoint
from firmware_sim.errors import InputError, SeisrigError, warn
from firmware_sim.ports import udp_address

_READ = 65536
_RECONNECT_S = 2.0
_RETRY_S = 0.1
_WRITE_TIMEOUT_S = 5
_POLL_S = 0.002
_LOWEST_BAUD, _HIGHEST_BAUD = 50, 4_000_000
_UDP_BUFFER = 1 << 22  # bytes, to last while a file is written
_MOST_STRANGERS = 8
_REMEMBERED = 32_768  # bytes
_QUIET_S = 2.0
_MOST_BREAKS = 3  # with no byte between them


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

    def now(self) -> float:
        """The clock, in seconds, by which time-outs on this line run."""

    def reconnect(self) -> bool:
        """Try for a short while to get a lost line back."""

    def close(self) -> None: ...


class SerialLine:
    """A device path, or any URL that pyserial knows."""

    def __init__(self, name: str, baud: int, patience_s: float = 0.0) -> None:
        """A socket that refuses the connection is tried for `patience_s`, in case it is still starting."""
        self.name = name
        self.baud = baud
        if not _LOWEST_BAUD <= baud <= _HIGHEST_BAUD:
            raise InputError(f"baud rate {baud} must be from {_LOWEST_BAUD} to {_HIGHEST_BAUD}")
        deadline = time.monotonic() + patience_s
        while True:
            try:
                self._open()
                return
            except ValueError as error:
                raise InputError(f"{name}: {error}; give a port such as /dev/ttyUSB0 or socket://HOST:PORT") from None
            except OSError as error:
                if not isinstance(error.__context__, ConnectionRefusedError) or time.monotonic() > deadline:
                    raise _cannot_open(name, error) from None
            time.sleep(_RETRY_S)

    def now(self) -> float:
        return time.monotonic()

    def reconnect(self) -> bool:
        self.close()
        deadline = time.monotonic() + _RECONNECT_S
        while time.monotonic() < deadline:
            with contextlib.suppress(OSError):
                self._open()
                return True
            time.sleep(_RETRY_S)
        return False

    def _open(self) -> None:
        limit = None if self.name.startswith("rfc2217") else _WRITE_TIMEOUT_S  # those ports have no write time-out
        self._port = serial.serial_for_url(self.name, self.baud, timeout=0, write_timeout=limit, exclusive=True)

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
            time.sleep(min(seconds, _POLL_S))

    def _unplugged(self) -> UnpluggedError:
        return UnpluggedError(
            f"{self.name}: the connection was lost; the cable is unplugged or the device is off. "
            "Reconnect it and run the command again"
        )


class UdpLine:
    """Listens on `udp://HOST:PORT`. Each read is one datagram, from the first machine that was heard."""

    baud = _HIGHEST_BAUD

    def __init__(self, name: str) -> None:
        self.name = name
        self._sender: str | None = None
        self._strangers: set[str] = set()
        host, number = udp_address(name)
        self._socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _UDP_BUFFER)
        try:
            self._socket.bind((host, number))
        except OSError as error:
            self._socket.close()
            if error.errno == errno.EADDRINUSE:
                raise LinkError(f"{name}: the port is busy: another program listens there; close it") from None
            raise InputError(
                f"{name}: cannot listen there ({error.strerror}); give this computer's address, not the device's"
            ) from None

    def now(self) -> float:
        return time.monotonic()

    def write(self, data: bytes) -> None:
        pass

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._socket], [], [], timeout_s)[0]:
            return b""
        data, (sender, *_) = self._socket.recvfrom(_READ)
        self._sender = self._sender or sender
        if sender == self._sender:
            return data
        if sender not in self._strangers and len(self._strangers) < _MOST_STRANGERS:
            self._strangers.add(sender)
            warn(f"datagrams from {sender} are ignored, since {self._sender} was heard first; give each its own port")
        return b""

    def reconnect(self) -> bool:
        return True

    def close(self) -> None:
        self._socket.close()


class InProcess:
    """A line to an emulated device, with no port. Waiting on it lets the device's time pass, not the caller's."""

    name = "the emulated device"
    baud = _HIGHEST_BAUD

    def __init__(self, device: Device, protocol: str = "native") -> None:
        self._endpoint = Endpoint(device, protocol)
        self._rate_hz = device.profile.adc.rate_hz
        self._steps = 0

    def now(self) -> float:
        return self._steps / self._rate_hz

    def write(self, data: bytes) -> None:
        self._endpoint.receive(data, self.now(), self.now())

    def read(self, timeout_s: float) -> bytes:
        if self._endpoint.hangs_up():
            raise UnpluggedError(f"{self.name}: the connection was lost")
        left = max(1, round(timeout_s * self._rate_hz))
        while not (data := self._endpoint.transmit(self.now(), self.now())) and left:
            step = min(left, max(1, round(self._rate_hz)))  # a second at a time
            self._endpoint.step(step)
            self._steps += step
            left -= step
        return data

    def reconnect(self) -> bool:
        return True

    def close(self) -> None:
        pass


def open_line(
    port: str | Device | Transport, baud: int, protocol: str = "native", patience_s: float = 7.0
) -> Transport:
    if isinstance(port, str):
        return UdpLine(port) if port.startswith("udp://") else SerialLine(port, baud, patience_s)
    return InProcess(port, protocol) if isinstance(port, Device) else port


@dataclass
class Health:
    """What has gone wrong on a line."""

    damaged: int = 0  # stretches of bytes that were thrown away
    reconnections: int = 0
    longest_wait_s: float = 0.0  # for samples


class Reconnecting:
    """A line that comes back by itself after a short break. What was in flight is lost."""

    def __init__(self, line: Transport) -> None:
        self._line = line
        self.name = line.name
        self.baud = line.baud
        self.now = line.now
        self.close = line.close
        self.health = Health()
        self.heard = bytearray()  # the latest bytes, from which to tell what a device speaks
        self.quiet_until_s = self._heard_s = self.now()  # when the last silence ended
        self._breaks = 0  # since a byte last arrived

    def write(self, data: bytes) -> None:
        try:
            if data:
                self._line.write(data)
        except UnpluggedError as error:
            self._recover(error)

    def read(self, timeout_s: float) -> bytes:
        try:
            data = self._line.read(timeout_s)
        except UnpluggedError as error:
            self._recover(error)
            return b""
        if data:
            self._breaks = 0
            self._remember(data)
        return data

    def _remember(self, data: bytes) -> None:
        self.heard += data
        del self.heard[:-_REMEMBERED]
        if self.now() - self._heard_s > _QUIET_S:
            self.quiet_until_s = self.now()
        self._heard_s = self.now()

    def _recover(self, error: UnpluggedError) -> None:
        self._breaks += 1
        if self._breaks > _MOST_BREAKS or not self._line.reconnect():
            raise error
        self.health.reconnections += 1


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
