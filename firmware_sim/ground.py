"""What the sensor stands on: a place, a clock and its motion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_sim.errors import InputError
from firmware_sim.settings import Range, Settings


@dataclass(frozen=True, kw_only=True)
class Site(Settings):
    """A station's codes and position.

    Attributes:
        network: One or two letters or digits.
        station: One to five letters or digits.
        latitude: Degrees north, if known.
        longitude: Degrees east, if known.

    >>> Site(network="CH", station="ONE").code
    'CH.ONE'
    """

    network: str = "XX"
    station: str = "EMU"
    latitude: Annotated[float, Range(-90, 90)] | None = None
    longitude: Annotated[float, Range(-180, 360)] | None = None

    def _check(self) -> None:
        # The codes go into file names and miniSEED headers.
        for name, code, longest in (("network", self.network, 2), ("station", self.station, 5)):
            if not (code.isascii() and code.isalnum() and len(code) <= longest):
                raise InputError(f"{name} = {code!r} must be 1 to {longest} letters or digits")

    @property
    def code(self) -> str:
        """Both codes, as NET.STA."""
        return f"{self.network}.{self.station}"


@dataclass(frozen=True)
class Clip:
    """A stretch of motion, made only when it is about to be played.

    Attributes:
        start_s: When it begins, after the start of the `Ground`.
        render: Takes a sample rate in Hz, and returns ground velocity in m/s, shaped (3, samples): up, north and east.
    """

    start_s: float
    render: Callable[[float], ArrayLike]


@dataclass(frozen=True, kw_only=True)
class Ground:
    """Clips of motion on a time line. Clips that overlap add, and between them the ground is still.

    Attributes:
        clips: The motion.
        duration_s: How long a device plays before it is finished.
        start_ns: The time of the first sample, since 1970, UTC.
        site: Where the sensor stands.

    One second of vertical shaking at 20 Hz and 1 µm/s:

    >>> import numpy as np
    >>> from firmware_sim import Clip, Device, Ground
    >>> def shake(rate_hz):
    ...     time_s = np.arange(round(rate_hz)) / rate_hz
    ...     return np.outer([1e-6, 0, 0], np.sin(2 * np.pi * 20 * time_s))
    >>> device = Device("modern-24", Ground(clips=[Clip(0.0, shake)], duration_s=1))
    >>> vertical, north, east = device.step(200)
    >>> round(vertical[100:].std() * 2**0.5 / abs(device.profile.response(20)) * 1e6, 2).item()
    1.0
    """

    clips: Sequence[Clip] = ()
    duration_s: float = 0.0
    start_ns: int = 0
    site: Site = Site()


class Playback:
    """Reads a `Ground` from start to end, holding only the clips that are playing."""

    def __init__(self, ground: Ground, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._waiting = sorted(ground.clips, key=lambda clip: clip.start_s)[::-1]
        self._playing: list[tuple[int, NDArray[np.float64]]] = []
        self._at = 0

    def read(self, steps: int) -> NDArray[np.float64]:
        start, stop = self._at, self._at + steps
        while self._waiting and (first := round(self._waiting[-1].start_s * self._rate_hz)) < stop:
            self._playing.append((first, np.asarray(self._waiting.pop().render(self._rate_hz), float)))
        motion = np.zeros((3, steps))
        for first, clip in self._playing:
            part = clip[:, max(0, start - first) : stop - first]
            at = max(0, first - start)
            motion[:, at : at + part.shape[1]] += part
        self._playing = [(first, clip) for first, clip in self._playing if first + clip.shape[1] > stop]
        self._at = stop
        return motion
