"""A device with its protocol and the faults of its line: everything up to the port, and no I/O."""

import numpy as np

from firmware_sim.clock import has_clock_fault
from firmware_sim.device import Device
from firmware_sim.errors import InputError, warn
from firmware_sim.profile import load_profile
from firmware_sim.wire.codec import find_codec

STALL_S = 3.0
OUTAGE_S = 0.5  # of a disconnection


class Endpoint:
    """Two clocks are passed in: the device's, which `--speed` scales, and the wall's."""

    def __init__(self, device: Device, protocol: str = "native") -> None:
        self.device, self.codec = device, find_codec(protocol)
        self.sender = self.codec.sender(device)
        self._faults = device.profile.faults
        self._rng = np.random.default_rng([device._seed, 1])
        self._stalled_until = self._dead_until = -np.inf
        self._hanging_up = False
        if has_clock_fault(self._faults) and protocol == "ascii":
            warn(f"faults of the clock do not show in the emulator's {protocol} protocol; use another, such as gcf")
        self._second_sensor = _second_sensor(device)
        if self._second_sensor and (protocol == "native" or self.codec.sensors < 2):
            raise InputError(f"{protocol} carries one sensor; remove [link] second_sensor, or use --protocol gcf")

    def step(self, samples: int) -> None:
        first = self.device.samples
        counts = self.device.step(samples)
        if self._second_sensor:
            counts = np.vstack([counts, self._second_sensor.step(counts.shape[1])])
        self.sender.sampled(counts, first)

    def receive(self, data: bytes, device_s: float, wall_s: float) -> None:
        if data and wall_s >= self._dead_until:
            self.sender.receive(self._damaged(data), device_s)

    def transmit(self, device_s: float, wall_s: float) -> bytes:
        """Call when the line is idle."""
        if wall_s < self._stalled_until:
            return b""
        data, faults = self.sender.transmit(device_s), self._faults
        if not data or wall_s < self._dead_until:
            return b""
        if self._first_struck(faults.stalls, data) is not None:
            self._stalled_until = wall_s + STALL_S
        if (at := self._first_struck(faults.reset, data)) is not None:
            data, self.sender = data[:at], self.codec.sender(self.device)  # the record store is not volatile
        if (at := self._first_struck(faults.disconnection, data)) is not None:
            data, self._dead_until, self._hanging_up = data[:at], wall_s + OUTAGE_S, True
        return self._damaged(data)

    def hangs_up(self) -> bool:
        """Whether the connection is to be closed, now that what was transmitted has gone."""
        due, self._hanging_up, self.sender.done = self._hanging_up or self.sender.done, False, False
        return due

    def _first_struck(self, chance: float, data: bytes) -> int | None:
        at = int(self._rng.geometric(chance)) - 1 if chance else len(data)
        return at if at < len(data) else None

    def _damaged(self, data: bytes) -> bytes:
        faults, rng = self._faults, self._rng
        if not (faults.flipped_bytes or faults.lost_bytes or faults.inserted_bytes):
            return data
        out = bytearray(data)
        for at in rng.integers(0, len(out), rng.binomial(len(out), faults.flipped_bytes)) if out else ():
            out[at] ^= 1 << int(rng.integers(8))
        for _ in range(rng.binomial(len(out), faults.lost_bytes)):
            del out[rng.integers(len(out))]
        for _ in range(rng.binomial(len(out), faults.inserted_bytes)):
            out.insert(rng.integers(len(out) + 1), int(rng.integers(256)))
        return bytes(out)


def _second_sensor(device: Device) -> Device | None:
    """Another instrument on the same ground, in step with the first."""
    if not device.profile.link.second_sensor:
        return None
    profile = load_profile(device.profile.link.second_sensor)
    rate_hz = device.profile.adc.rate_hz
    if profile.adc.rate_hz != rate_hz:
        profile = profile.at_rate(rate_hz)
    second = Device(profile.updated({"trigger": {"enabled": False}}), device.ground, seed=device._seed + 1)
    second.run(until_s=device.samples / rate_hz)
    return second
