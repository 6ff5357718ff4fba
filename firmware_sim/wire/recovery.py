"""Resending: what the device remembers, and how the host waits for what it has missed."""

from collections import deque
from typing import Generic, TypeVar

T = TypeVar("T")

_ASKS = 8
_ASK_AGAIN_S = 2.0


class History:
    """Numbered frames that can be sent again."""

    def __init__(self, length: int) -> None:
        self._frames: deque[bytes] = deque(maxlen=length)
        self.next = self.end = 0  # numbers: of the frame to send next, and after the newest

    @property
    def unsent(self) -> int:
        return self.end - self.next

    def add(self, frame: bytes) -> None:
        self._frames.append(frame)
        self.end += 1
        self.next = max(self.next, self.end - len(self._frames))

    def take(self) -> bytes:
        if not self.unsent:
            return b""
        self.next += 1
        return self._frames[self.next - 1 - self.end]

    def rewind(self, number: int) -> None:
        """Go back to a frame, if it is still remembered."""
        if self.end - len(self._frames) <= number < self.next:
            self.next = number


class Reorderer(Generic[T]):
    """Holds what arrives after a hole until the hole is filled, or has been asked for often enough."""

    def __init__(self, capacity: int, ask_every: int) -> None:
        self._capacity, self._ask_every = capacity, ask_every
        self.held: dict[int, T] = {}
        self._asks = self._offers = 0
        self._asked_s = 0.0
        self.expected: int | None = None

    def offer(self, number: int, item: T) -> list[T]:
        """Return the items that are now in order. Repeats are dropped."""
        self._offers += 1
        if self.expected is None:
            self.expected = number
        if number < self.expected:
            return []
        self.held.setdefault(number, item)
        hopeless = len(self.held) > self._capacity or self._asks > _ASKS
        return self._release(min(self.held) if hopeless else self.expected)

    def wanted(self, now_s: float) -> int | None:
        """The number to ask for, if it is time to ask."""
        due = not self._asks or now_s - self._asked_s > _ASK_AGAIN_S or self._offers >= self._ask_every
        if not (self.held and due):
            return None
        self._asks, self._offers, self._asked_s = self._asks + 1, 0, now_s
        return self.expected

    def restart(self, number: int) -> list[T]:
        """The numbers begin afresh from this one. Return what was held."""
        ready = self.flush()
        self.expected = number
        return ready

    def flush(self) -> list[T]:
        ready = []
        while self.held:
            ready += self._release(min(self.held))
        return ready

    def _release(self, number: int) -> list[T]:
        ready = []
        while number in self.held:
            ready.append(self.held.pop(number))
            number, self._asks = number + 1, 0
        self.expected = number
        return ready
