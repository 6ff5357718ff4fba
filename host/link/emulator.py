"""Put an emulated digitizer on a port: in a thread of this process, or as a process of its own."""

import contextlib
import select
import subprocess
import sys
import threading
from collections.abc import Iterator

from firmware_sim.device import Device
from firmware_sim.errors import SeisrigError
from firmware_sim.server import Server

_START_S = 60.0


@contextlib.contextmanager
def serve(device: Device, *, listen: str = "pty", speed: float = 1.0) -> Iterator[str]:
    """Serve a device in the background for the length of a `with` block, which gets the port's name."""
    server, stop = Server(device, listen, speed), threading.Event()
    thread = threading.Thread(target=server.serve, args=(stop,), daemon=True)
    thread.start()
    try:
        yield server.port.name
    finally:
        stop.set()
        thread.join()


@contextlib.contextmanager
def emulator(*flags: str) -> Iterator[str]:
    """Start `seisrig emulate` with these flags, yield its port, and stop it afterwards."""
    # -P keeps a folder called `host` in the working directory from being imported in our place.
    command = [sys.executable, "-P", "-m", "host", "emulate", "--quiet", *flags]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, bufsize=0) as process:
        assert process.stdout
        try:
            started = select.select([process.stdout], [], [], _START_S)[0]
            if not started or not (port := process.stdout.readline().decode().strip()):
                raise SeisrigError("the emulator did not start; run `seisrig emulate` to see why")
            yield port
        finally:
            process.kill()
