"""Live samples from any protocol, behind one interface. No read waits for ever."""

from collections.abc import Generator
from typing import Protocol

from firmware_sim.device import Device
from firmware_sim.errors import InputError, warn
from firmware_sim.profile import Profile
from firmware_sim.wire.codec import COMPONENTS, Chunk, Received, Receiver, find_codec
from firmware_sim.wire.framing import Discarded
from host.link.client import Client, StreamBlock
from host.link.diagnosis import other_format
from host.link.seedlink_source import SeedLinkSource
from host.link.transport import Health, LinkError, Reconnecting, open_line

PATIENCE_S = 8.0  # beyond the length of a block
_PATIENCE_LATER_S = 30.0  # the least, once samples have come
_MOST_HELD_EVENTS = 1000  # that are not samples, while waiting for some
_MOST_PARTIAL_BYTES = 2048  # that joining a stream in mid-block leaves unexplained, where blocks are far apart
_POLL_S, _URGENT_POLL_S = 1.0, 0.02


class SampleSource(Protocol):
    name: str
    health: Health

    def read(self) -> list[Received]:
        """Wait for samples, and return them with whatever else came."""

    def now(self) -> float: ...

    def close(self) -> list[Received]:
        """Stop, and return what was being held back."""


def open_source(
    port: str | Device,
    protocol: str,
    profile: Profile,
    baud: int | None,
    station: str | None = None,
    since_s: float | None = None,
    channel: str | None = None,
) -> SampleSource:
    """A source hands over every stream. Give `channel` to the `Assembler` too, which picks among them."""
    if channel and protocol == "native":
        raise InputError("a native device has one sensor, so --channel has nothing to pick; leave it out")
    codec = find_codec(protocol)
    baud = baud or profile.link.baud
    if protocol == "native":
        return NativeSource(Client(port, baud))
    if codec.datagrams and isinstance(port, str) and not port.startswith("udp://"):
        raise InputError(f"{port}: {protocol} comes in datagrams; give where they are sent, as udp://HOST:PORT")
    if codec.receiver:
        return SerialSource(Reconnecting(open_line(port, baud, protocol)), codec.receiver(profile), protocol)
    if not isinstance(port, str):
        raise InputError("SeedLink needs a socket; put the device on one with host.serve")
    return SeedLinkSource(port, station, since_s)


class SerialSource:
    """A receiver on a line, or on a socket for datagrams."""

    def __init__(self, line: Reconnecting, receiver: Receiver, protocol: str) -> None:
        self.name = line.name
        self.health = line.health
        self.now = line.now
        self._line = line
        self._receiver = receiver
        self._protocol = protocol
        self._understood = False
        self._held: list[Received] = []  # what has come since the last samples

    def read(self) -> list[Received]:
        began = self.now()
        heard = False
        strange_since: float | None = None  # when bytes began to come that have made nothing
        told = self._understood
        while not any(isinstance(event, Chunk) for event in self._held):
            data = self._line.read(_URGENT_POLL_S if self._receiver.urgent else _POLL_S)
            found, answer = self._receiver.feed(data, self.now())
            self._line.write(answer)
            self.health.damaged += sum(isinstance(event, Discarded) for event in found)
            self._held = self._held[-_MOST_HELD_EVENTS:] + found
            heard |= bool(data)
            if self._makes_sense(found):
                strange_since = None
                self._line.heard.clear()
            elif data and strange_since is None:
                strange_since = self.now()
            waited_s = self.now() - began
            if waited_s > self._patience_s() or self._is_foreign(strange_since, still_coming=bool(data)):
                self._held += self._receiver.flush()
                if not any(isinstance(event, Chunk) for event in self._held):
                    raise LinkError(f"{self.name}: {self._diagnosis(heard, strange=strange_since is not None)}")
            elif not told and waited_s > PATIENCE_S + _POLL_S:
                told = True
                warn(f"no samples yet; a {self._protocol} block can take {self._receiver.block_s:g} s to fill")
        self._understood = True
        self.health.longest_wait_s = max(self.health.longest_wait_s, self.now() - began)
        events, self._held = self._held, []
        return events

    def close(self) -> list[Received]:
        self._line.close()
        return self._held + self._receiver.flush()

    def _makes_sense(self, found: list[Received]) -> bool:
        """Foreign bytes can pass for a packet that has no checksum, but not without much else that is discarded."""
        discarded = sum(isinstance(event, Discarded) for event in found)
        return len(found) > 2 * discarded

    def _patience_s(self) -> float:
        block_s = self._receiver.block_s
        if self._understood:  # one block may be lost
            return max(_PATIENCE_LATER_S, 2 * block_s + PATIENCE_S)
        return block_s + PATIENCE_S

    def _is_foreign(self, strange_since: float | None, *, still_coming: bool) -> bool:
        """Whether bytes have come for too long to be the end of a block that was joined halfway."""
        if self._understood or strange_since is None or self.now() - strange_since < PATIENCE_S:
            return False
        heard = bytes(self._line.heard)
        if still_coming and self.now() - self._line.quiet_until_s > PATIENCE_S:
            return True
        return len(heard) > _MOST_PARTIAL_BYTES or other_format(heard, self._protocol) is not None

    def _diagnosis(self, heard: bool, *, strange: bool) -> str:
        datagrams = self.name.startswith("udp://")
        if not heard and datagrams:
            return "no datagrams arrive; set the device to send here, and listen on an address that it can reach"
        if not heard:
            return "no samples: the line is silent; check that the device is on and connected to this port"
        if not strange:
            return "the device sends status but no samples; turn on its continuous output"
        if cause := other_format(bytes(self._line.heard), self._protocol):
            return cause
        if datagrams:
            return f"datagrams arrive but are not {self._protocol}; check what sends to this port, and --protocol"
        if self._understood:
            return "the line damages every frame; check the cable"
        if self.name.startswith("socket://"):
            return f"bytes arrive but are not {self._protocol}; check --protocol, and any serial server's own settings"
        return (
            "bytes arrive in no known format, so either the protocol is another or "
            f"the baud rate is probably not {self._line.baud}; give the device's with --baud, and check --protocol"
        )


def name_other_protocol(client: Client) -> None:
    """After a native request has failed, raise a better error if the device is seen to speak something else."""
    if cause := other_format(bytes(client._line.heard), "native"):
        raise LinkError(f"{client._line.name}: {cause}") from None


class NativeSource:
    def __init__(self, client: Client) -> None:
        self.client = client
        self.name = client._line.name
        self.health = client._line.health
        self.now = client._line.now
        self._stream: Generator[StreamBlock, None, None] | None = None
        try:
            self.identity = client.identify()
        except LinkError:
            client.close()
            name_other_protocol(client)
            raise

    def read(self) -> list[Received]:
        self._stream = self._stream or self.client.stream()
        began = self.now()
        try:
            block = next(self._stream)
        except LinkError:
            self._stream = None
            raise
        self.health.longest_wait_s = max(self.health.longest_wait_s, self.now() - began)
        unit = self.identity.site.station
        rate_hz = self.identity.profile.adc.rate_hz
        rows = zip(COMPONENTS, block.counts, strict=False)  # without an analyser's channels
        return [Chunk(unit, name, row, block.start_ns, rate_hz) for name, row in rows]

    def pause(self) -> None:
        """Stop the stream until the next read."""
        if self._stream:
            self._stream.close()
        self._stream = None

    def close(self) -> list[Received]:
        self.pause()
        self.client.close()
        return []
