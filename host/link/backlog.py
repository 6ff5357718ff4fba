"""Put a server's stored records in order of time, where it sends them one channel after another."""

from collections import deque

from firmware_sim.wire.codec import Chunk

_WATCH_S = 2.0  # over which the pace is judged
_LIVE_PACE = 10.0  # times real time; stored data come faster
_MOST_SAMPLES = 35_000_000  # a day of four channels at 100 Hz


class Backlog:
    """Holds chunks until a stream comes round again, or they come no faster than live ones would."""

    def __init__(self) -> None:
        self.ready: deque[Chunk] = deque()
        self._held: list[Chunk] = []
        self._streams: set[tuple[str, ...]] = set()
        self._samples = 0
        self._watched_from_s = 0.0
        self._arrived_s = 0.0  # of samples, since then

    def add(self, chunk: Chunk, now_s: float) -> None:
        came_round = chunk.stream in self._streams and chunk.stream != self._held[-1].stream
        if came_round or self._samples > _MOST_SAMPLES:
            self.release()
        if not self._held:
            self._watched_from_s = now_s
            self._arrived_s = 0.0
        self._held.append(chunk)
        self._streams.add(chunk.stream)
        self._samples += len(chunk.counts)
        self._arrived_s += chunk.duration_s

    def wait(self, now_s: float) -> None:
        """Let time pass."""
        watched_s = now_s - self._watched_from_s
        if watched_s > _WATCH_S:
            if self._arrived_s < _LIVE_PACE * watched_s:
                self.release()
            self._watched_from_s = now_s
            self._arrived_s = 0.0

    def release(self) -> None:
        """Each stream keeps its own order, even where its clock stepped back."""
        latest_ns: dict[tuple[str, ...], int] = {}
        keys = []
        for chunk in self._held:
            latest_ns[chunk.stream] = max(chunk.start_ns or 0, latest_ns.get(chunk.stream, chunk.start_ns or 0))
            keys.append(latest_ns[chunk.stream])
        self.ready += (self._held[at] for at in sorted(range(len(keys)), key=keys.__getitem__))
        self._held = []
        self._streams.clear()
        self._samples = 0
