"""What an emulated device needs of the board that its firmware runs on."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


class BoardStatus(NamedTuple):
    """What the firmware is told of the hardware around it."""

    amplifier_saturations: int
    converter_saturations: int
    finished: bool


class Board(Protocol):
    """Each call returns once the firmware has done all that it leads to."""

    @property
    def samples(self) -> int: ...

    @property
    def capturing(self) -> bool: ...

    @property
    def settings(self) -> tuple[float, ...]:
        """In the order of their numbers on the wire."""

    @property
    def unsent(self) -> int:
        """How many bytes wait for the line."""

    def set_clock(self, start_ns: int) -> None:
        """Say when the first sample was taken."""

    def feed(self, counts: NDArray[np.int32]) -> None:
        """Take samples from the converter, shaped (3, samples)."""

    def receive(self, data: bytes, status: BoardStatus) -> None: ...

    def transmit(self) -> bytes: ...

    def hang_up(self) -> None:
        """Forget the host, and all that was on its way there."""
