"""Put a device on a port, and give it a clock."""

import select
import threading
import time

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.ports import open_port
from firmware_sim.wire.native import NativeResponder

MAX_SPEED = 1e6
_TICK_S = 0.02  # the device runs in steps of about this much wall time
_LONGEST_STEP = 8192  # samples; the port is served between steps
_BUFFER_BYTES = 1 << 17  # the transmit buffer; what does not fit is lost, as on a real device


class Server:
    """Serves one device. `speed` scales the device's clock and the line alike."""

    def __init__(self, device: Device, listen: str = "pty", speed: float = 1.0) -> None:
        if not 0 < speed <= MAX_SPEED:
            raise InputError(f"speed {speed:g} must be above 0 and at most {MAX_SPEED:g}; 1 is real time")
        self._device, self._speed = device, speed
        self._responder = NativeResponder(device)
        self.port = open_port(listen, device.profile.link.baud, self._responder.busy_signal)
        self._bytes_per_s = device.profile.link.baud / 10 * speed  # 8N1
        self._outgoing = bytearray()
        self._samples_due = 0.0
        self._sent_until = self._ran_until = time.monotonic()

    def serve(self, stop: threading.Event | None = None) -> None:
        """Run until `stop` is set, or for ever. The port is closed on the way out."""
        try:
            while not (stop and stop.is_set()):
                self._run_device()
                self._queue(self._responder.receive(self.port.read()))
                self._transmit()
                select.select(self.port.descriptors(), [], [], self._idle_s())
        finally:
            self.port.close()

    def _run_device(self) -> None:
        now = time.monotonic()
        if now - self._ran_until < _TICK_S and self._samples_due < _LONGEST_STEP:
            return
        # With nothing left to play there is no reason to keep a processor busy.
        speed = min(self._speed, 1.0) if self._device.finished else self._speed
        rate = self._device.profile.adc.rate_hz * speed
        # A device that cannot keep up falls behind the clock by a second at most.
        self._samples_due = min(self._samples_due + (now - self._ran_until) * rate, rate + 1)
        self._ran_until = now
        if samples := min(int(self._samples_due), _LONGEST_STEP):
            self._samples_due -= samples
            self._queue(self._responder.sampled(self._device.step(samples)))

    def _queue(self, data: bytes) -> None:
        if not self._outgoing:
            self._sent_until = time.monotonic()
        if len(self._outgoing) + len(data) <= _BUFFER_BYTES:
            self._outgoing += data

    def _transmit(self) -> None:
        now = time.monotonic()
        allowed = min(len(self._outgoing), int((now - self._sent_until) * self._bytes_per_s))
        if allowed:
            sent = self.port.write(bytes(self._outgoing[:allowed]))
            del self._outgoing[:sent]
            self._sent_until = self._sent_until + sent / self._bytes_per_s if sent == allowed else now + 0.002

    def _idle_s(self) -> float:
        if self._samples_due >= _LONGEST_STEP:
            return 0.0
        if self._outgoing:
            due = self._sent_until + min(len(self._outgoing), 256) / self._bytes_per_s
            return min(max(due - time.monotonic(), 0.0), _TICK_S)
        return _TICK_S
