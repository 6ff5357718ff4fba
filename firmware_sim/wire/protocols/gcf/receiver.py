"""The host's end of GCF."""

import numpy as np

from firmware_sim.profile import Profile
from firmware_sim.wire.codec import Chunk, LockState, Message, Received, Receiver
from firmware_sim.wire.framing import Discarded
from firmware_sim.wire.protocols.gcf.blocks import (
    ACK,
    FIRST_TAP,
    MOST_SAMPLES,
    NACK,
    STEERED,
    GcfBlock,
    parse_frame,
    reply,
)
from firmware_sim.wire.recovery import Reorderer
from firmware_sim.wire.scanning import Scanner

_SEQUENCES = 256
_SLOWEST_USUAL_HZ = 20
_QUIET_S = 0.06  # after which a frame has ended; the device waits about 0.15 s for a reply
_MOST_NACKS = 8  # for one damaged block


class GcfReceiver(Receiver):
    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._scanner = Scanner(b"G", parse_frame)
        self._order = Reorderer[tuple[int, GcfBlock]](capacity=200, ask_every=40)
        # The stream and time that each sequence number last had; None if its block was given up.
        self._delivered: dict[int, tuple[str, int] | None] = {}
        self._unbroken: set[str] = set()  # the streams seen since the last hole
        self._newest_ns = 0
        self._last_number: int | None = None
        self._last_stream = ""
        self._fastest_hz = 0.0
        self._heard_s = 0.0
        self._unanswered = False  # whether bytes have come since the last reply
        self._nacks = 0

    @property
    def block_s(self) -> float:
        return MOST_SAMPLES / (self._fastest_hz or min(self._profile.adc.rate_hz, _SLOWEST_USUAL_HZ))

    @property
    def urgent(self) -> bool:
        return self._unanswered and self._order.expected is not None

    def feed(self, data: bytes, now_s: float) -> tuple[list[Received], bytes]:
        events: list[Received] = []
        replies = b""
        for found in self._scanner.feed(data):
            self._unanswered = isinstance(found, Discarded)
            if isinstance(found, Discarded):
                events.append(found)
                continue
            sequence, block = found
            self._last_stream = block.stream
            events += self._events(self._place(sequence, block))
            wanted = self._order.wanted(now_s)
            replies += reply(ACK, block.stream) if wanted is None else reply(NACK, block.stream, wanted % _SEQUENCES)
        if data:
            self._heard_s = now_s
            self._unanswered |= self._scanner.holding
        return events, replies + self._complaint(now_s)

    def flush(self) -> list[Received]:
        return self._events(self._order.flush())

    def _complaint(self, now_s: float) -> bytes:
        """NACK a block that fails its check, or one so damaged that only the silence shows where it ended."""
        if self._scanner.bad_frames:
            header = self._scanner.bad_frames[0]
            sequence = header[1]
            stream = np.base_repr(int.from_bytes(header[8:12]), 36)
        elif self.urgent and now_s - self._heard_s > _QUIET_S:
            sequence, stream = 0, self._last_stream
        else:
            return b""
        self._unanswered = False
        self._nacks += 1
        if self._nacks > _MOST_NACKS:
            return b""
        wanted = sequence if self._order.expected is None else self._order.expected
        return reply(NACK, stream, wanted % _SEQUENCES)

    def _place(self, sequence: int, block: GcfBlock) -> list[tuple[int, GcfBlock]]:
        """A number alone cannot tell a repeat from a block 256 later or one after a reset, so times decide."""
        expected = sequence if self._order.expected is None else self._order.expected
        number = expected + (sequence - expected) % _SEQUENCES
        if sequence in self._delivered:
            earlier = self._delivered[sequence]
            too_late = earlier is None and number != expected and block.start_ns <= self._newest_ns
            if too_late or earlier == (block.stream, block.start_ns):
                return []
        ready = []
        later = (other for each, other in self._order.held.values() if each >= number)
        if any(other.stream == block.stream and other.start_ns < block.start_ns for other in later):
            ready = self._order.restart(number)
        return ready + self._order.offer(number, (number, block))

    def _events(self, blocks: list[tuple[int, GcfBlock]]) -> list[Received]:
        events: list[Received] = []
        for number, block in blocks:
            unbroken = self._note_delivery(number, block)
            if block.counts is not None:
                self._fastest_hz = max(self._fastest_hz, block.rate_hz)
                unit, component, tap = block.stream[:-2], block.stream[-2:-1], block.stream[-1]
                location = "" if tap == str(FIRST_TAP) else f"0{tap}"
                fields = unit, component, block.counts, block.start_ns, block.rate_hz
                events.append(Chunk(*fields, location=location, label=block.stream, unbroken=unbroken))
            elif block.stream.endswith("00"):
                events.append(Message(block.start_ns, block.text.decode("ascii", "replace").strip()))
            elif block.stream.endswith("CD"):
                events.append(LockState(block.start_ns, block.text[2:3] == STEERED))
        return events

    def _note_delivery(self, number: int, block: GcfBlock) -> bool:
        """Return whether no block was lost since the last of this stream."""
        follows = number if self._last_number is None else self._last_number + 1
        if number != follows or len(self._unbroken) > _SEQUENCES:
            self._unbroken.clear()
        self._delivered |= dict.fromkeys(missed % _SEQUENCES for missed in range(follows, number))
        self._delivered[number % _SEQUENCES] = block.stream, block.start_ns
        unbroken = block.stream in self._unbroken
        self._unbroken.add(block.stream)
        self._newest_ns = block.start_ns
        self._last_number = number
        self._nacks = 0
        return unbroken
