"""Find frames in a stream where nothing is escaped, so that a frame's marker can also occur in data."""

from collections.abc import Callable
from typing import Generic, TypeVar

from firmware_sim.wire.framing import Discarded

T = TypeVar("T")

_HEADER_BYTES = 32


class NotAFrameError(ValueError):
    pass


class BadFrameError(NotAFrameError):
    """The header is sound, but the contents fail their check."""


class Scanner(Generic[T]):
    """`parse` gets the bytes from a marker on. It returns an item and its size, or None if it needs more.

    It must raise `NotAFrameError` before it needs more than one frame, which bounds what is held here.
    """

    def __init__(self, marker: bytes, parse: Callable[[memoryview], tuple[T, int] | None]) -> None:
        self._marker, self._parse = marker, parse
        self._held = b""
        self.bad_frames: list[bytes] = []  # the first bytes of those that the last `feed` found after its last good one

    @property
    def holding(self) -> bool:
        """Whether a frame has begun and not ended."""
        return bool(self._held)

    def feed(self, chunk: bytes) -> list[T | Discarded]:
        data, at, good = self._held + chunk, 0, 0
        events: list[T | Discarded] = []
        self.bad_frames = []
        while (start := data.find(self._marker, at)) >= 0:
            try:
                found = self._parse(memoryview(data)[start:])
            except NotAFrameError as error:
                if isinstance(error, BadFrameError):
                    self.bad_frames.append(data[start : start + _HEADER_BYTES])
                at = start + 1
                continue
            if found is None:
                break
            if start > good:
                events.append(Discarded(start - good, "no valid frame"))
            events.append(found[0])
            self.bad_frames = []
            at = good = start + found[1]
        keep = start if start >= 0 else max(at, len(data) - len(self._marker) + 1)
        if keep > good:
            events.append(Discarded(keep - good, "no valid frame"))
        self._held = data[keep:]
        return events
