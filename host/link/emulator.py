"""Put an emulated digitizer on a port: in a thread of this process, or as a process of its own."""

import contextlib
import select
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import NamedTuple

from firmware_sim.device import Device
from firmware_sim.errors import SeisrigError
from firmware_sim.server import Server

_START_S = 60.0


class Ports(NamedTuple):
    """Where an emulated digitizer can be reached.

    Attributes:
        device: The digitizer's port, as `pull`, `run_hil` and `Client` take it.
        generator: The URL of the SCPI function generator on its inputs.
    """

    device: str
    generator: str


@contextlib.contextmanager
def serve(device: Device, *, listen: str = "pty", speed: float = 1.0, protocol: str = "native") -> Iterator[Ports]:
    """Serve a device in the background for the length of a `with` block.

    Args:
        device: The emulated digitizer.
        listen: `pty` for a pseudo-terminal, or `HOST:PORT` for a socket. Port 0 takes any that is free.
            For `shake`, where the datagrams go.
        speed: How many times faster than real time its clock and its line run.
        protocol: `native`, `gcf`, `earthdata`, `sadc`, `ascii`, `shake` or `seedlink`.

    Returns:
        A context manager, which gives the names of the ports.

    >>> from firmware_sim import Device
    >>> from host import Client, serve
    >>> with serve(Device("myk-1979")) as ports, Client(ports.device) as client:
    ...     client.identify().profile.adc.bits
    8
    """
    server = Server(device, listen, speed, protocol)
    stop = threading.Event()
    thread = threading.Thread(target=server.serve, args=(stop,), daemon=True)
    thread.start()
    try:
        yield Ports(server.port.name, server.generator_port.name)
    finally:
        stop.set()
        thread.join()


@contextlib.contextmanager
def emulator(*flags: str) -> Iterator[Ports]:
    """Start `seisrig emulate` with these flags, yield its ports, and stop it afterwards."""
    # -P keeps a folder called `host` in the working directory from being imported in our place.
    command = [sys.executable, "-P", "-m", "host", "emulate", "--quiet", "--exit-with-stdin", *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        assert process.stdout
        try:
            ready, _, _ = select.select([process.stdout], [], [], _START_S)
            names = [process.stdout.readline().decode().strip() for _ in Ports._fields] if ready else []
            if not (names and all(names)):
                raise SeisrigError("the emulator did not start; run `seisrig emulate` to see why")
            yield Ports(*names)
        finally:
            process.terminate()
