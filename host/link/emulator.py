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
    device: str
    generator: str


@contextlib.contextmanager
def serve(device: Device, *, listen: str = "pty", speed: float = 1.0, protocol: str = "native") -> Iterator[Ports]:
    """Serve a device in the background for the length of a `with` block, which gets the ports' names."""
    server, stop = Server(device, listen, speed, protocol), threading.Event()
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
            started = select.select([process.stdout], [], [], _START_S)[0]
            names = [process.stdout.readline().decode().strip() if started else "" for _ in Ports._fields]
            if not all(names):
                raise SeisrigError("the emulator did not start; run `seisrig emulate` to see why")
            yield Ports(*names)
        finally:
            process.terminate()
