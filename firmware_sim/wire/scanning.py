"""Find frames in a stream where nothing is escaped, so that a frame's marker can also occur in data."""

from collections.abc import Callable
from typing import Generic, TypeVar

from firmware_sim.wire.framing import Discarded

T = TypeVar("T")


class NotAFrameError(ValueError):
    pass


class Scanner(Generic[T]):
    """`parse` gets the bytes from a marker on. It returns an item and its size, or None if it needs more.

    It must raise `NotAFrameError` before it needs more than one frame, which bounds what is held here.
    """

    def __init__(self, marker: bytes, parse: Callable[[memoryview], tuple[T, int] | None]) -> None:
        self._marker, self._parse = marker, parse
        self._held = b""

    def feed(self, chunk: bytes) -> list[T | Discarded]:
        data, at, good = self._held + chunk, 0, 0
        events: list[T | Discarded] = []
        while (start := data.find(self._marker, at)) >= 0:
            try:
                found = self._parse(memoryview(data)[start:])
            except NotAFrameError:
                at = start + 1
                continue
            if found is None:
                break
            if start > good:
                events.append(Discarded(start - good, "no valid frame"))
            events.append(found[0])
            at = good = start + found[1]
        keep = start if start >= 0 else max(at, len(data) - len(self._marker) + 1)
        if keep > good:
            events.append(Discarded(keep - good, "no valid frame"))
        self._held = data[keep:]
        return events
