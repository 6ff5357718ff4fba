"""The emulator's side of a line: a pseudo-terminal or a socket. Nothing here blocks."""

import contextlib
import os
import socket
import termios
import tty
from typing import Any, Protocol

from firmware_sim.errors import InputError, SeisrigError

_READ = 4096


class Port(Protocol):
    name: str  # what a host opens
    connections: int  # how many hosts have arrived, where that can be seen

    def descriptors(self) -> list[int]:
        """What to wait on for input."""

    def read(self) -> bytes: ...

    def write(self, data: bytes) -> int:
        """Send what can be sent now, and return how much that was."""

    def hang_up(self) -> None:
        """Drop the host, where a line can do that."""

    def close(self) -> None: ...


def open_port(listen: str, baud: int, busy_signal: bytes = b"") -> Port:
    """Open `pty`, `HOST:PORT`, or a bare port on loopback. Port 0 takes any that is free."""
    if listen.lower() == "pty":
        return PseudoTerminal(baud)
    host, _, number = listen.removeprefix("socket://").rpartition(":")
    if not _is_port_number(number) or "/" in host:
        raise InputError(f"cannot listen on {listen!r}; give pty, or HOST:PORT such as 127.0.0.1:7700")
    return TcpPort(host.strip("[]") or "127.0.0.1", int(number), busy_signal)


def udp_address(url: str) -> tuple[str, int]:
    """The host and port of `udp://HOST:PORT`. Without a host it is loopback."""
    host, _, number = url.removeprefix("udp://").rpartition(":")
    if not _is_port_number(number) or "/" in host:
        raise InputError(f"{url}: not an address for datagrams; give udp://HOST:PORT such as udp://127.0.0.1:8888")
    return host.strip("[]") or "127.0.0.1", int(number)


def _is_port_number(text: str) -> bool:
    return text.isascii() and text.isdigit() and int(text) < 65536


class PseudoTerminal:
    """A serial port. Bytes are garbled, as on a wire, while the host has set another baud rate."""

    def __init__(self, baud: int) -> None:
        # The far end is kept open too, so that hosts can come and go.
        self._near, self._far = os.openpty()
        self.connections = 0
        self.name = os.ttyname(self._far)
        os.set_blocking(self._near, False)
        tty.setraw(self._far)
        self._speed: int | None = getattr(termios, f"B{baud}", None)
        if self._speed is not None:
            attributes = termios.tcgetattr(self._far)
            attributes[4] = attributes[5] = self._speed
            termios.tcsetattr(self._far, termios.TCSANOW, attributes)

    def descriptors(self) -> list[int]:
        return [self._near]

    def read(self) -> bytes:
        try:
            return self._as_heard(os.read(self._near, _READ))
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> int:
        try:
            return os.write(self._near, self._as_heard(data))
        except BlockingIOError:
            return 0

    def hang_up(self) -> None:
        pass

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)

    def _as_heard(self, data: bytes) -> bytes:
        if self._speed in (None, termios.tcgetattr(self._far)[5]):
            return data
        return bytes(byte * 0x1D & 0xF8 for byte in data)


class UdpPort:
    """Sends each write as one datagram to `udp://HOST:PORT`, heard or not. Port 0 takes any that is free."""

    def __init__(self, target: str) -> None:
        host, number = udp_address(target)
        self.connections = 0
        try:
            family, kind, _, _, address = socket.getaddrinfo(host, number, type=socket.SOCK_DGRAM)[0]
            self._target: tuple[Any, ...] = address
            if not number:
                with socket.socket(family, kind) as probe:
                    probe.bind(self._target)
                    self._target = probe.getsockname()
        except OSError as error:
            raise InputError(f"cannot send to {target}: {error.strerror}; check the address") from None
        self.name = f"udp://{f'[{host}]' if ':' in host else host}:{int(self._target[1])}"
        self._socket = socket.socket(family, kind)
        self._socket.setblocking(False)

    def descriptors(self) -> list[int]:
        return []

    def read(self) -> bytes:
        return b""

    def write(self, data: bytes) -> int:
        with contextlib.suppress(OSError):
            self._socket.sendto(data, self._target)
        return len(data)

    def hang_up(self) -> None:
        pass

    def close(self) -> None:
        self._socket.close()


class TcpPort:
    """One host at a time, like a serial device server. Another is sent `busy_signal` and nothing more."""

    def __init__(self, host: str, number: int, busy_signal: bytes) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, number), family=family)
        except OSError as error:
            raise SeisrigError(
                f"cannot listen on {host}:{number}: {os.strerror(error.errno or 0)}; "
                "choose another address, or port 0 for any that is free"
            ) from None
        self._listener.setblocking(False)
        self.name = f"socket://{f'[{host}]' if ':' in host else host}:{self._listener.getsockname()[1]}"
        self._busy_signal = busy_signal
        self.connections = 0
        self._host: socket.socket | None = None
        self._refused: list[socket.socket] = []

    def descriptors(self) -> list[int]:
        return [peer.fileno() for peer in (self._listener, self._host, *self._refused) if peer]

    def read(self) -> bytes:
        data = _receive(self._host) if self._host else b""
        if data is None:
            self.hang_up()
        # The signal answers the first request, since pyserial empties its input as it opens a port.
        for peer in list(self._refused):
            if _receive(peer) != b"":
                with contextlib.suppress(OSError):
                    peer.send(self._busy_signal)
                peer.close()
                self._refused.remove(peer)
        if not data:  # a host that has left is noticed before its successor is turned away
            self._accept()
        return data or b""

    def write(self, data: bytes) -> int:
        if self._host:
            try:
                return self._host.send(data)
            except BlockingIOError:
                return 0
            except OSError:
                self.hang_up()
        return 0

    def hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None

    def close(self) -> None:
        self.hang_up()
        for peer in (self._listener, *self._refused):
            peer.close()

    def _accept(self) -> None:
        try:
            peer, _ = self._listener.accept()
        except OSError:
            return
        peer.setblocking(False)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._host is None:
            peer.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 16_384)  # a serial line has little in flight
            self._host, self.connections = peer, self.connections + 1
            return
        self._refused.append(peer)
        if len(self._refused) > 8:
            self._refused.pop(0).close()


def _receive(peer: socket.socket) -> bytes | None:
    """Return what has arrived, or None if the peer has gone."""
    try:
        return peer.recv(_READ) or None
    except BlockingIOError:
        return b""
    except OSError:
        return None
