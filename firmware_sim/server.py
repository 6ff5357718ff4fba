"""Put a device on a port and its generator on another, and give them a clock."""

import select
import threading
import time

from firmware_sim.device import Device
from firmware_sim.endpoint import Endpoint
from firmware_sim.errors import InputError
from firmware_sim.ports import UdpPort, open_port

MAX_SPEED = 1e6
_TICK_S = 0.02  # the device runs in steps of about this much wall time
_LONGEST_STEP_S = 5.0  # of the device's time; the ports are served between steps
_LONGEST_STEP_SAMPLES = 8192
_FULL_TICK_SPEED = 50  # above this speed, the tick shortens in proportion
_BLOCKED_S = 0.002
_BITS_PER_BYTE = 10  # 8N1
_NETWORK_BYTES_PER_S = 1e12  # no limit
_FASTEST_DATAGRAMS = 30.0  # times real time
_BURST_BYTES = 256  # the loop sleeps until this many are due on the line


class Server:
    """Serves one device. `speed` scales the device's clock and the line alike.

    In real time, what no host reads is lost, as on a wire. Faster than that, the device waits for its host.
    """

    def __init__(self, device: Device, listen: str = "pty", speed: float = 1.0, protocol: str = "native") -> None:
        if not 0 < speed <= MAX_SPEED:
            raise InputError(f"speed {speed:g} must be above 0 and at most {MAX_SPEED:g}; 1 is real time")
        self._device, self._speed, self._endpoint = device, speed, Endpoint(device, protocol)
        serial, baud = self._endpoint.codec.serial, device.profile.link.baud
        if listen == "pty" and not serial:
            listen = "0"  # a network protocol takes any free port on loopback
        datagrams = self._endpoint.codec.datagrams
        self.port = UdpPort(listen) if datagrams else open_port(listen, baud, self._endpoint.sender.busy_signal)
        self.generator_port = open_port("0", baud)
        self._bytes_per_s = baud / _BITS_PER_BYTE * speed if serial else _NETWORK_BYTES_PER_S
        if datagrams and speed > 1:  # nothing tells it that the host lags
            self._speed = min(speed, _FASTEST_DATAGRAMS)
        self._longest_step = max(1, min(_LONGEST_STEP_SAMPLES, device.profile.samples(_LONGEST_STEP_S)))
        self._outgoing = bytearray()
        self._connections, self._just_sent = 0, False
        self._samples_due = 0.0
        self._sent_until = self._ran_until = self._began = time.monotonic()

    def serve(self, stop: threading.Event | None = None) -> None:
        """Run until `stop` is set, or for ever. The ports are closed on the way out."""
        try:
            while not (stop and stop.is_set()):
                self._run_device()
                self._exchange()
                if commands := self.generator_port.read():
                    self.generator_port.write(self._device._generator.receive(commands))
                select.select(self.port.descriptors() + self.generator_port.descriptors(), [], [], self._idle_s())
        finally:
            self.port.close()
            self.generator_port.close()

    def _waiting(self) -> bool:
        """Whether to hold the clock to real time: the host lags, or there is nothing left to play."""
        return self._endpoint.sender.behind or self._device.finished

    def _run_device(self) -> None:
        now, waiting = time.monotonic(), self._waiting()
        if waiting:
            self._samples_due = min(self._samples_due, 1.0)
        tick_s = _TICK_S / max(1, self._speed / _FULL_TICK_SPEED)
        if now - self._ran_until < tick_s and self._samples_due < self._longest_step:
            return
        rate = self._device.profile.adc.rate_hz * (min(self._speed, 1.0) if waiting else self._speed)
        # A device that cannot keep up falls behind the clock by a second at most.
        self._samples_due = min(self._samples_due + (now - self._ran_until) * rate, rate + 1)
        self._ran_until = now
        if samples := min(int(self._samples_due), self._longest_step):
            self._samples_due -= samples
            self._endpoint.step(samples)

    def _exchange(self) -> None:
        data, now = self.port.read(), time.monotonic()
        clocks = (now - self._began) * self._speed, now
        if self.port.connections != self._connections:
            self._connections = self.port.connections
            if self._endpoint.sender.connected():
                self._outgoing.clear()
        self._endpoint.receive(data, *clocks)
        if not self._outgoing:
            if self._endpoint.hangs_up():
                self.port.hang_up()
            self._outgoing += self._endpoint.transmit(*clocks)
            self._sent_until = now
        if self._endpoint.codec.datagrams and self._outgoing:  # whole, or not at all
            self.port.write(bytes(self._outgoing))
            self._outgoing.clear()
            self._just_sent = True
        now = time.monotonic()
        if (allowed := min(len(self._outgoing), int((now - self._sent_until) * self._bytes_per_s))) > 0:
            sent = self.port.write(bytes(self._outgoing[:allowed]))
            if self._speed <= 1 and self._endpoint.codec.serial:
                sent = allowed
            del self._outgoing[:sent]
            if sent == allowed:
                self._sent_until += sent / self._bytes_per_s
            else:
                self._sent_until = now + _BLOCKED_S
            self._just_sent = not self._outgoing

    def _idle_s(self) -> float:
        just_sent, self._just_sent = self._just_sent, False
        if just_sent or (self._samples_due >= self._longest_step and not self._waiting()):
            return 0.0
        if self._outgoing:
            due = self._sent_until + min(len(self._outgoing), _BURST_BYTES) / self._bytes_per_s
            return min(max(due - time.monotonic(), 0.0), _TICK_S)
        return _TICK_S if self._device.finished or self._speed <= 1 else _BLOCKED_S
