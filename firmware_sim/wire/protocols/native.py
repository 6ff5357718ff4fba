"""The device's end of the native protocol. The firmware speaks it, so this only carries the bytes."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.device import Device
from firmware_sim.wire.codec import Codec, Sender
from firmware_sim.wire.framing import Frame, encode_frame
from firmware_sim.wire.messages import Kind, Refusal

_BEHIND_BYTES = 4096


class NativeSender(Sender):
    busy_signal = encode_frame(Frame(Kind.ERROR, 0, bytes([Refusal.PORT_BUSY]) + b"another host is connected"))

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        device._board.hang_up()

    @property
    def behind(self) -> bool:
        return self._device._board.unsent > _BEHIND_BYTES

    def receive(self, data: bytes, now_s: float) -> None:
        self._device._receive(data)

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        """The firmware has had them already."""

    def transmit(self, now_s: float) -> bytes:
        return self._device._board.transmit()


CODEC = Codec(sender=NativeSender, receiver=None)
