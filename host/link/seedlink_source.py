"""Samples from a SeedLink server."""

import contextlib
import logging
import queue
import re
import threading
import time
from typing import Any

import numpy as np

from firmware_sim.errors import InputError
from firmware_sim.wire.codec import Chunk, LockState, Received
from host.link.backlog import Backlog
from host.link.transport import Health, LinkError

_PORT = 18_000
_DIRECTORY_S = 8.0
_RECONNECT_S = 30.0  # of silence
_PATIENCE_S = 60.0  # for a first record; one of 512 bytes holds up to 36 s at 20 Hz
_PATIENCE_LATER_S = 120.0
_QUEUED = 30  # records
_RETRY_S = 0.01
_POLL_S = 0.2
# In a miniSEED header: the byte, and the bit in it.
_IO_FLAGS, _CLOCK_LOCKED = 37, 0x20
_QUALITY_FLAGS, _TIME_QUESTIONABLE = 38, 0x80


class SeedLinkSource:
    """ObsPy's client, in a thread, since its calls can block for as long as a server likes."""

    def __init__(self, address: str, station: str | None, since_s: float | None) -> None:
        match = re.fullmatch(r"(?:(?:socket|seedlink)://)?([\w.-]+)(?::(\d{1,5}))?", address)
        if not match:
            raise InputError(f"{address}: not a SeedLink address; give HOST:PORT")
        self.name = address
        self.health = Health()
        self.now = time.monotonic
        self._arrivals: queue.Queue[Chunk | LockState | Exception] = queue.Queue(maxsize=_QUEUED)
        self._backlog = Backlog()
        self._failure: Exception | None = None
        self._reached_ns: int | None = None  # the end of what has been read
        self._closed = threading.Event()
        self._connection: Any = None
        self._timed_stream: tuple[str, ...] | None = None  # the one whose flags speak for the clock
        logging.getLogger("obspy.clients.seedlink").setLevel(logging.CRITICAL + 1)
        host, port = match[1], int(match[2] or _PORT)
        threading.Thread(target=self._collect, args=(host, port, station, since_s), daemon=True).start()

    def read(self) -> list[Received]:
        events: list[Received] = []
        heard_s = self.now()
        while not self._backlog.ready:
            if self._failure:
                cause = " ".join(str(self._failure).replace("'", "").split())
                raise LinkError(f"{self.name}: SeedLink failed ({cause}); check the address, and that the server runs")
            if self.now() - heard_s > (_PATIENCE_S if self._reached_ns is None else _PATIENCE_LATER_S):
                raise LinkError(f"{self.name}: the server sends no samples; check it, and --station")
            with contextlib.suppress(queue.Empty):
                events += self._take(self._arrivals.get(timeout=_POLL_S))
                heard_s = self.now()
            self._backlog.wait(self.now())
        chunk = self._backlog.ready.popleft()
        self._reached_ns = max(chunk.end_ns, self._reached_ns or chunk.end_ns)
        return [*events, chunk]

    def close(self) -> list[Received]:
        """Return enough of what is held for every stream to reach as far as the others."""
        self._closed.set()
        if self._connection:
            self._connection.terminate()
        self._backlog.release()
        until_ns = self._reached_ns
        return [chunk for chunk in self._backlog.ready if until_ns is None or (chunk.start_ns or 0) < until_ns]

    def _take(self, arrival: Chunk | LockState | Exception) -> list[Received]:
        if isinstance(arrival, LockState):
            return [arrival]
        if isinstance(arrival, Exception):
            self._failure = arrival
            self._backlog.release()
        else:
            self._backlog.add(arrival, self.now())
        return []

    def _collect(self, host: str, port: int, station: str | None, since_s: float | None) -> None:
        import obspy
        from obspy.clients.seedlink import basic_client
        from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection
        from obspy.clients.seedlink.slpacket import SLPacket

        try:
            network, _, code = (station or "").upper().rpartition(".")
            if not network:
                directory = basic_client.Client(host, port, timeout=_DIRECTORY_S)
                found = directory.get_info(station=code or "*")
                directory._slclient.slconn.disconnect()
                if len(found) != 1:
                    raise LinkError(f"it has {len(found)} stations that fit; name one with --station NET.STA")
                network, code = found[0]
            connection = self._connection = SeedLinkConnection(timeout=_PATIENCE_LATER_S)
            connection.set_sl_address(f"{host}:{port}")
            connection.netdly = _RETRY_S
            connection.netto = _RECONNECT_S
            connection.begin_time = None if since_s is None else obspy.UTCDateTime(since_s)
            connection.add_stream(network, code, "???.D", -1, None)
            while not self._closed.is_set() and isinstance(packet := connection.collect(), SLPacket):
                trace = packet.get_trace()
                if trace.data.dtype.kind in "if" and len(trace) and trace.stats.sampling_rate > 0:
                    chunk = trace_chunk(trace)
                    self._report_lock(chunk, packet.msrecord)
                    self._hand_over(chunk)
            raise LinkError("the server ended the stream")
        except Exception as error:  # ObsPy raises many kinds, and the reader reports each
            self._hand_over(error)
        finally:
            if self._connection:
                self._connection.disconnect()

    def _report_lock(self, chunk: Chunk, record: bytes) -> None:
        """Many digitizers never set the flag for lock, so its absence says nothing until it has been seen."""
        locked = bool(record[_IO_FLAGS] & _CLOCK_LOCKED)
        doubted = bool(record[_QUALITY_FLAGS] & _TIME_QUESTIONABLE)
        if self._timed_stream is None and (locked or doubted):
            self._timed_stream = chunk.stream
        if chunk.stream == self._timed_stream:
            self._hand_over(LockState(chunk.start_ns or 0, locked and not doubted))

    def _hand_over(self, arrival: Chunk | LockState | Exception) -> None:
        while not self._closed.is_set():
            with contextlib.suppress(queue.Full):
                self._arrivals.put(arrival, timeout=_POLL_S)
                return


def trace_chunk(trace: Any) -> Chunk:
    """An ObsPy trace, with its codes as they are."""
    stats = trace.stats
    counts = trace.data.astype(np.int32 if trace.data.dtype.kind == "i" else trace.data.dtype.newbyteorder("="))
    return Chunk(
        stats.station,
        stats.channel[-1:],
        counts,
        stats.starttime.ns,
        stats.sampling_rate,
        network=stats.network,
        location=stats.location,
        kind=stats.channel[:-1],
    )
