"""One decimal number a line, as school and Arduino seismometers send: one channel, no clock, no check."""

import re

import numpy as np
from numpy.typing import NDArray

from firmware_sim.device import Device
from firmware_sim.profile import Profile
from firmware_sim.wire.codec import Chunk, Codec, Received, Receiver, Sender, require_line
from firmware_sim.wire.framing import Discarded

_NUMBER = re.compile(rb"\s*[-+]?\d{1,9}\s*")
_LONGEST_LINE = 40
_BUFFER_BYTES = 1 << 20


class AsciiSender(Sender):
    def __init__(self, device: Device) -> None:
        super().__init__(device)
        profile = device.profile
        widest = max(len(str(profile.link.ascii_zero + sign * 2 ** (profile.adc.bits - 1))) for sign in (-1, 1))
        require_line(profile, "ascii", (widest + 2) * profile.adc.rate_hz)
        self._lines = bytearray()

    @property
    def behind(self) -> bool:
        return len(self._lines) > 4096

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        if len(self._lines) < _BUFFER_BYTES:
            self._lines += b"".join(b"%d\r\n" % n for n in (counts[0] + self._device.profile.link.ascii_zero).tolist())

    def transmit(self, now_s: float) -> bytes:
        data, self._lines = bytes(self._lines), bytearray()
        return data


class AsciiReceiver(Receiver):
    """A line that is not a number is discarded, and counts as a lost sample."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._partial, self._joined = b"", False

    def feed(self, data: bytes, now_s: float) -> tuple[list[Received], bytes]:
        *lines, partial = re.split(rb"[\r\n]", self._partial + data)
        self._partial = partial[: _LONGEST_LINE + 1]
        if lines and not self._joined:  # the first line may have lost its beginning
            lines, self._joined = lines[1:], True
        runs: list[list[int] | Discarded] = []
        for line in filter(None, lines):
            if len(line) > _LONGEST_LINE or not _NUMBER.fullmatch(line):
                runs.append(Discarded(len(line), "not a number"))
                continue
            if not runs or isinstance(runs[-1], Discarded):
                runs.append(numbers := list[int]())
            numbers.append(int(line) - self._profile.link.ascii_zero)
        return [run if isinstance(run, Discarded) else Chunk("", "Z", np.array(run, np.int32)) for run in runs], b""


CODEC = Codec(sender=AsciiSender, receiver=AsciiReceiver, components=1)
