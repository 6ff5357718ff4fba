"""The digitizer's end of GCF."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.device import Device
from firmware_sim.wire.codec import Sender, require_line
from firmware_sim.wire.protocols.gcf.blocks import ACK, NACK, STEERED, GcfBlock, encode_block, encode_frame, reply
from firmware_sim.wire.protocols.gcf.taps import make_taps
from firmware_sim.wire.recovery import History

_PAUSE_S = 0.15
_STATUS_EVERY_S = 60
_FRAME_OVERHEAD = 30  # bytes


class GcfSender(Sender):
    def __init__(self, device: Device) -> None:
        super().__init__(device)
        profile = device.profile
        # Six characters fit only up to ZIK0ZJ, and a leading zero would be lost.
        unit = device.ground.site.station.upper().lstrip("0")[:4] or "EMU"
        self._unit = unit if int(f"{unit}ZZ", 36) < 2**31 else unit[:3]
        self._taps = make_taps(device, self._unit)
        sample_bytes = 2 if profile.adc.bits < 16 else 4 - (profile.link.gcf_24_bit and profile.adc.bits <= 24)
        loads = (len(tap.streams) * tap.rate_hz * (sample_bytes + _FRAME_OVERHEAD / tap.least) for tap in self._taps)
        require_line(profile, "gcf", sum(loads))
        streams = [self._unit + "00", self._unit + "CD", *(stream for tap in self._taps for stream in tap.streams)]
        self._tails = {reply(ACK, stream)[3:] for stream in streams}
        self._history = History(255)
        self._replies, self._heard_s = b"", 0.0
        self._sending, self._paused_until_s = False, 0.0
        self._status(device.samples)

    @property
    def behind(self) -> bool:
        return self._history.unsent > 12

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        if first >= self._status_due or self._clock.locked(first) != self._locked:
            self._status(first)
        for tap in self._taps:
            for block in tap.add(counts, first):
                self._add(block)

    def receive(self, data: bytes, now_s: float) -> None:
        self._replies, self._heard_s = self._replies + data, now_s
        self._obey(complete=False)

    def transmit(self, now_s: float) -> bytes:
        if now_s - self._heard_s > 0.02:
            self._obey(complete=True)
        if self._sending:  # the last frame has just left the line
            self._sending, self._paused_until_s = False, now_s + _PAUSE_S
        if now_s < self._paused_until_s:
            return b""
        frame = self._history.take()
        self._sending = bool(frame)
        return frame

    def _obey(self, complete: bool) -> None:
        """Nothing marks a reply as two bytes or six, so a short one is known by the silence after it."""
        while len(self._replies) >= (2 if complete else 6):
            kind, size = self._replies[0], 6 if self._replies[3:6] in self._tails else 2
            if kind == NACK:
                last = self._history.next - 1
                self._history.rewind(last - (last - self._replies[2]) % 256 if size == 6 else last)
            if kind in (ACK, NACK):
                self._sending, self._paused_until_s = False, 0.0
            self._replies = self._replies[size if kind in (ACK, NACK) else 1 :]

    def _status(self, sample: int) -> None:
        """Text, and the state of the clock if it is one that loses lock."""
        self._status_due = sample + self._device.profile.samples(_STATUS_EVERY_S)
        self._locked = self._clock.locked(sample)
        time_ns = self._clock.time_ns(sample)
        self._add(GcfBlock(self._unit, f"{self._unit}00", time_ns, text=b"seisrig emulator\r\n"))
        if self._device.profile.faults.lost_lock is not None:
            state = b"3A" + STEERED if self._locked else b"1A\0"
            self._add(GcfBlock(self._unit, f"{self._unit}CD", time_ns, text=(state + b"\xff").ljust(16, b"\0")))

    def _add(self, block: GcfBlock) -> None:
        encoded = encode_block(block, shorten=self._device.profile.link.gcf_24_bit)
        self._history.add(encode_frame(self._history.end, encoded))
