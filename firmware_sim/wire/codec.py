"""The interface behind which every protocol sits. A new protocol is one file in `protocols/` with a `CODEC`."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.clock import SECOND_NS as SECOND_NS
from firmware_sim.clock import DeviceClock
from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from firmware_sim.settings import suggestion
from firmware_sim.wire import protocols
from firmware_sim.wire.framing import Discarded


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive samples of one channel. A protocol that has no clock leaves out the time and rate."""

    unit: str  # the name that the device gives itself
    component: str  # Z, N or E for ground motion
    counts: NDArray[np.int32]
    start_ns: int | None = None
    rate_hz: float | None = None
    device_time: bool = True  # False if the host gave it its time


@dataclass(frozen=True)
class Message:
    """Status text from the device."""

    time_ns: int
    text: str


Received = Chunk | Message | Discarded


class Sender:
    """The device's end. It raises `InputError` at the start if it cannot carry the device's samples."""

    busy_signal = b""  # for a second host on a socket
    done = False  # set to close the connection

    def __init__(self, device: Device) -> None:
        self._device = device

    @property
    def behind(self) -> bool:
        """Whether samples are piling up unsent."""
        return False

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        """Take the latest samples, of which the first has that index."""
        raise NotImplementedError

    def receive(self, data: bytes, now_s: float) -> None:
        """Take bytes from the host."""

    def transmit(self, now_s: float) -> bytes:
        """Return what to send next, now that the line is idle."""
        raise NotImplementedError

    def connected(self) -> bool:
        """A new host has arrived on a socket. Return whether to forget what was being sent to the last."""
        return False


class Receiver:
    """The host's end of a protocol that carries only samples. It holds a bounded number of bytes."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile

    def feed(self, data: bytes, now_s: float) -> tuple[list[Received], bytes]:
        """Return what these bytes complete, in order of time, and the bytes to send back."""
        raise NotImplementedError

    def flush(self) -> list[Received]:
        """Give up waiting for resends, and return what was held back."""
        return []


@dataclass(frozen=True, kw_only=True)
class Codec:
    sender: Callable[[Device], Sender]
    receiver: Callable[[Profile], Receiver] | None  # None where the host has a client of its own
    serial: bool = True
    components: int = 3


def protocol_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(protocols.__path__))


def find_codec(name: str) -> Codec:
    if name not in protocol_names():
        raise InputError(f"protocol {name!r} is not known; {suggestion(name, protocol_names())}")
    codec: Codec = importlib.import_module(f"{protocols.__name__}.{name}").CODEC
    return codec


def require_line(profile: Profile, name: str, bytes_per_s: float) -> None:
    if bytes_per_s > profile.link.baud / 10:
        raise InputError(
            f"{name} at {profile.adc.rate_hz:g} Hz needs {10 * bytes_per_s:.0f} baud, but {profile.name} has "
            f"{profile.link.baud}; raise [link] baud or lower [adc] rate_hz"
        )


class Batcher:
    """Cuts a stream into batches of one size. With `align`, the first begins on a whole second."""

    def __init__(self, device: Device, size: int, *, align: bool) -> None:
        self._device, self._size, self._align = device, size, align
        self._held = np.zeros((3, 0), np.int32)

    def add(self, counts: NDArray[np.int32], first: int) -> list[tuple[int, NDArray[np.int32]]]:
        """Return whole batches, each with the time of its first sample in nanoseconds."""
        time_ns, rate = DeviceClock(self._device).time_ns, self._device.profile.adc.rate_hz
        first, held = first - self._held.shape[1], np.hstack([self._held, counts])
        if self._align:
            early = round(-time_ns(first) % SECOND_NS * rate / SECOND_NS) % round(rate)
            self._align, first, held = early > held.shape[1], first + early, held[:, early:]
        whole = held.shape[1] // self._size * self._size
        self._held = held[:, whole:]
        return [(time_ns(first + at), held[:, at : at + self._size]) for at in range(0, whole, self._size)]
