"""Live samples from any protocol, behind one interface. No read waits for ever."""

import contextlib
import logging
import queue
import re
import threading
import time
from collections.abc import Generator
from typing import Any, Protocol

import numpy as np

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from firmware_sim.wire.codec import Chunk, Received, Receiver, find_codec
from firmware_sim.wire.framing import Discarded
from host.link.assembly import COMPONENTS
from host.link.client import Client, StreamBlock
from host.link.transport import Health, LinkError, Reconnecting, open_line

PATIENCE_S = 8.0  # for a first frame; a block can hold many seconds, so later ones get longer
_PATIENCE_LATER_S = 30.0
_MOST_HELD_EVENTS = 1000  # that are not samples, while waiting for some

_SEEDLINK_PORT = 18_000
_SEEDLINK_PATIENCE_S = 4 * _PATIENCE_LATER_S  # once samples have come; a record of a slow channel takes minutes
_SEEDLINK_BACKLOG = 30  # records
_SEEDLINK_RETRY_S = 0.01
_NUMBERED_COMPONENTS = str.maketrans("312", COMPONENTS)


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
    if codec.receiver:
        return SerialSource(Reconnecting(open_line(port, baud, protocol)), codec.receiver(profile), protocol)
    if not isinstance(port, str):
        raise InputError("SeedLink needs a socket; put the device on one with host.serve")
    return SeedLinkSource(port, station, since_s)


class SerialSource:
    def __init__(self, line: Reconnecting, receiver: Receiver, protocol: str) -> None:
        self.name = line.name
        self.health = line.health
        self.now = line.now
        self._line = line
        self._receiver = receiver
        self._protocol = protocol
        self._understood = False

    def read(self) -> list[Received]:
        began = self.now()
        heard = False
        patience_s = _PATIENCE_LATER_S if self._understood else PATIENCE_S
        events: list[Received] = []
        while not any(isinstance(event, Chunk) for event in events):
            if self.now() - began > patience_s:
                if held := self._receiver.flush():
                    return events + held
                raise LinkError(f"{self.name}: {self._diagnosis(heard)}")
            data = self._line.read(1.0)
            found, answer = self._receiver.feed(data, self.now())
            self._line.write(answer)
            self.health.damaged += sum(isinstance(event, Discarded) for event in found)
            events = events[-_MOST_HELD_EVENTS:] + found
            heard |= bool(data)
        self._understood = True
        self.health.longest_wait_s = max(self.health.longest_wait_s, self.now() - began)
        return events

    def close(self) -> list[Received]:
        self._line.close()
        return self._receiver.flush()

    def _diagnosis(self, heard: bool) -> str:
        if not heard:
            return "no samples: the line is silent; check that the device is on and connected to this port"
        if self._understood:
            return "the line damages every frame; check the cable"
        return (
            f"bytes arrive but are not {self._protocol}, so the baud rate is probably not {self._line.baud}; "
            "give the device's with --baud, and check --protocol"
        )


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


class SeedLinkSource:
    """ObsPy's client, in a thread, since its calls can block for as long as a server likes."""

    def __init__(self, address: str, station: str | None, since_s: float | None) -> None:
        match = re.fullmatch(r"(?:(?:socket|seedlink)://)?([\w.-]+)(?::(\d{1,5}))?", address)
        if not match:
            raise InputError(f"{address}: not a SeedLink address; give HOST:PORT")
        self.name = address
        self.health = Health()
        self.now = time.monotonic
        self._arrivals: queue.Queue[Chunk | Exception] = queue.Queue(maxsize=_SEEDLINK_BACKLOG)
        self._closed = threading.Event()
        self._understood = False
        self._connection: Any = None
        logging.getLogger("obspy.clients.seedlink").setLevel(logging.CRITICAL + 1)
        host, port = match[1], int(match[2] or _SEEDLINK_PORT)
        threading.Thread(target=self._collect, args=(host, port, station, since_s), daemon=True).start()

    def read(self) -> list[Received]:
        try:
            arrival = self._arrivals.get(timeout=_SEEDLINK_PATIENCE_S if self._understood else _PATIENCE_LATER_S)
        except queue.Empty:
            raise LinkError(f"{self.name}: the server sends no samples; check it, and --station") from None
        if isinstance(arrival, Exception):
            cause = " ".join(str(arrival).replace("'", "").split())
            raise LinkError(f"{self.name}: SeedLink failed ({cause}); check the address, and that the server runs")
        self._understood = True
        return [arrival]

    def close(self) -> list[Received]:
        self._closed.set()
        if self._connection:
            self._connection.terminate()
        return []

    def _collect(self, host: str, port: int, station: str | None, since_s: float | None) -> None:
        import obspy
        from obspy.clients.seedlink import basic_client
        from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection
        from obspy.clients.seedlink.slpacket import SLPacket

        try:
            network, _, code = (station or "").upper().rpartition(".")
            if not network:
                directory = basic_client.Client(host, port, timeout=PATIENCE_S)
                found = directory.get_info(station=code or "*")
                directory._slclient.slconn.disconnect()
                if len(found) != 1:
                    raise LinkError(f"it has {len(found)} stations that fit; name one with --station NET.STA")
                network, code = found[0]
            connection = self._connection = SeedLinkConnection(timeout=_SEEDLINK_PATIENCE_S)
            connection.set_sl_address(f"{host}:{port}")
            connection.netdly = _SEEDLINK_RETRY_S
            connection.netto = _PATIENCE_LATER_S
            connection.begin_time = None if since_s is None else obspy.UTCDateTime(since_s)
            connection.add_stream(network, code, "???.D", -1, None)
            while not self._closed.is_set() and isinstance(packet := connection.collect(), SLPacket):
                trace = packet.get_trace()
                if trace.data.dtype.kind == "i" and trace.stats.sampling_rate > 0:
                    self._hand_over(_chunk(trace))
            raise LinkError("the server ended the stream")
        except Exception as error:  # ObsPy raises many kinds, and the reader reports each
            self._hand_over(error)
        finally:
            if self._connection:
                self._connection.disconnect()

    def _hand_over(self, arrival: Chunk | Exception) -> None:
        while not self._closed.is_set():
            with contextlib.suppress(queue.Full):
                self._arrivals.put(arrival, timeout=0.2)
                return


def _chunk(trace: Any) -> Chunk:
    """The last letter of a SEED name is the component, and the rest names the unit."""
    unit, letter = trace.id[:-1], trace.id[-1]
    component = letter.translate(_NUMBERED_COMPONENTS)
    return Chunk(unit, component, trace.data.astype(np.int32), trace.stats.starttime.ns, trace.stats.sampling_rate)
