"""The interface behind which every protocol sits. A new protocol is one file in `protocols/` with a `CODEC`."""

import functools
import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.clock import SECOND_NS as SECOND_NS
from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from firmware_sim.settings import suggestion
from firmware_sim.wire import protocols
from firmware_sim.wire.framing import Discarded

COMPONENTS = "ZNE"  # in the order of a device's rows

Counts = NDArray[np.int32] | NDArray[np.float32] | NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive samples of one channel. A protocol that has no clock leaves out the time and rate."""

    unit: str  # the name that the device gives itself
    component: str  # as it comes: Z, N, E, 1, 2 or 3 for ground motion
    counts: Counts
    start_ns: int | None = None
    rate_hz: float | None = None
    device_time: bool = True  # False if the host gave it its time
    network: str = ""
    location: str = ""  # tells the sensors and taps of a unit apart
    kind: str = ""  # SEED's band and instrument codes, where the protocol has them
    label: str = ""  # the protocol's own name for the stream, if that is not SEED's
    unbroken: bool = False  # whether a counter shows that nothing was lost since the stream's last chunk
    skipped: int = 0  # samples known to be lost just before these, where there is no clock to show it
    extra_bits: int = 0  # how many bits the samples have below one count

    @property
    def sensor(self) -> tuple[str, str, str, str]:
        """What the components of one sensor, at one rate, have in common."""
        return self.network, self.unit, self.location, self.kind

    @property
    def stream(self) -> tuple[str, ...]:
        return *self.sensor, self.component

    @property
    def duration_s(self) -> float:
        return len(self.counts) / self.rate_hz if self.rate_hz else 0.0

    @property
    def end_ns(self) -> int:
        """When the next sample is due."""
        return (self.start_ns or 0) + round(self.duration_s * SECOND_NS)


def numbered_chunk(
    unit: str, index: int, counts: Counts, start_ns: int | None = None, rate_hz: float | None = None
) -> Chunk:
    """Channels that have only numbers are taken in threes, as Z, N and E. `index` counts from 0."""
    sensor, row = divmod(index, len(COMPONENTS))
    location = f"{sensor:02}" if sensor else ""
    return Chunk(unit, COMPONENTS[row], counts, start_ns, rate_hz, location=location, label=f"ch{index + 1}")


@dataclass(frozen=True)
class Message:
    """Status text from the device."""

    time_ns: int | None
    text: str


@dataclass(frozen=True)
class LockState:
    """Whether GPS steers the device's clock."""

    time_ns: int
    locked: bool
    unlocked_s: float | None = None  # for how long it has not, where that is sent; infinite if it never has


Received = Chunk | Message | LockState | Discarded


class Sender:
    """The device's end. It raises `InputError` at the start if it cannot carry the device's samples."""

    busy_signal = b""  # for a second host on a socket
    done = False  # set to close the connection

    def __init__(self, device: Device) -> None:
        self._device = device
        self._clock = device._clock

    @property
    def behind(self) -> bool:
        """Whether samples are piling up unsent."""
        return False

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        """Take the latest samples, of which the first has that index. Each sensor has three rows."""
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

    @property
    def block_s(self) -> float:
        """The longest that a healthy device may send no samples."""
        return 1.0

    @property
    def urgent(self) -> bool:
        """Whether silence would call for an answer, so that `feed` is wanted soon even without bytes."""
        return False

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
    datagrams: bool = False  # whether each transmission travels alone, over UDP
    components: int = 3
    sensors: int = 2  # the most that the emulator can send


@functools.cache
def protocol_names() -> tuple[str, ...]:
    return tuple(sorted(module.name for module in pkgutil.iter_modules(protocols.__path__)))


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


class Batch(NamedTuple):
    start_ns: int  # by the device's clock
    counts: NDArray[np.int32]
    locked: bool

    @property
    def second(self) -> int:
        """The nearest whole one."""
        return (self.start_ns + SECOND_NS // 2) // SECOND_NS


class Batcher:
    """Cuts a stream into batches of one size. With `align`, the first begins on a whole second."""

    def __init__(self, device: Device, size: int, *, align: bool) -> None:
        self._clock = device._clock
        self._rate_hz = device.profile.adc.rate_hz
        self._size = size
        self._align = align
        self._held = np.zeros((len(COMPONENTS) * device.profile.link.sensors, 0), np.int32)

    def add(self, counts: NDArray[np.int32], first: int) -> list[Batch]:
        """Return the batches that these samples complete."""
        first -= self._held.shape[1]
        held = np.hstack([self._held, counts])
        if self._align:
            early = round(-self._clock.time_ns(first) % SECOND_NS * self._rate_hz / SECOND_NS) % round(self._rate_hz)
            self._align = early > held.shape[1]
            first += early
            held = held[:, early:]
        whole = held.shape[1] // self._size * self._size
        self._held = held[:, whole:]
        return [
            Batch(self._clock.time_ns(first + at), held[:, at : at + self._size], self._clock.locked(first + at))
            for at in range(0, whole, self._size)
        ]
