"""What the times on a device's streams show of its clock: steps, roll-over and lock."""

import dataclasses
import math
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass

from firmware_sim.clock import ROLLOVER_NS
from firmware_sim.errors import warn
from firmware_sim.wire.codec import SECOND_NS, Chunk, LockState, Message, Received
from host.formats.tables.times import iso_time
from host.link.choice import SAME_RATE

_GPS_EPOCH_NS = 315_964_800 * SECOND_NS  # 1980-01-06; an earlier date is a clock that was never set
_HOST_ERROR_NS = 86_400 * SECOND_NS  # how far behind this computer's clock may be
_SAME_STEP_S = 120  # streams show one step within this time of each other
_MOST_WARNINGS = 3  # of each kind


@dataclass(frozen=True)
class ClockEvent:
    """Something that happened to the clock by which a stream is stamped.

    Attributes:
        time_ns: When, by the time stamps that were stored, since 1970, UTC.
        kind: `step`, `locked`, `unlocked`, `rollover`, `rollover corrected`; or `retimed`, where a stream that has
            no clock was brought back to this computer's.
        seconds: How far the stamps stepped ahead, or how far behind a roll-over left them; or how long the clock
            had been unlocked, which is infinite if it never locked. None if that is unknown.
    """

    time_ns: int
    kind: str
    seconds: float | None = None


class Continuity:
    """Whether a stream's chunks follow on. Small errors add up, since each is judged from the start of its run."""

    def __init__(self, first: Chunk) -> None:
        self.samples = 0  # in all runs
        self._begin(first)

    @property
    def due_ns(self) -> int:
        return self._start_ns + round(self._in_run * SECOND_NS / self.rate_hz)

    def jump_ns(self, chunk: Chunk) -> int | None:
        """Take a chunk. If it begins a new run, return how late it is."""
        late_ns = (chunk.start_ns or 0) - self.due_ns
        same_rate = math.isclose(chunk.rate_hz or 0, self.rate_hz, rel_tol=SAME_RATE if chunk.device_time else 0.0)
        follows = same_rate and abs(late_ns) * self.rate_hz <= SECOND_NS / 2
        if not follows:
            self._begin(chunk)
        self._in_run += len(chunk.counts)
        self.samples += len(chunk.counts)
        return None if follows else late_ns

    def _begin(self, chunk: Chunk) -> None:
        self._start_ns = chunk.start_ns or 0
        self._in_run = 0
        self.rate_hz = chunk.rate_hz or 1.0


class ClockWatch:
    """Reports each thing as it happens. The only time that it ever changes is a roll-over, and only if asked."""

    def __init__(self, now_ns: int | None, *, fix_rollover: bool) -> None:
        """Without `now_ns` the stream is not live, and an old date is no sign of a roll-over."""
        self._now_ns = now_ns
        self._fix_rollover = fix_rollover
        self.events: list[ClockEvent] = []
        self.breaks: list[tuple[Chunk, int]] = []  # each chunk that does not follow on, and how late it is in ns
        self._streams: dict[tuple[str, ...], Continuity] = {}
        self._steps: deque[tuple[int, int, set[tuple[str, ...]]]] = deque(maxlen=8)  # time, size, and who showed it
        self._locked: bool | None = None
        self._behind_ns = 0
        self._warnings = Counter[str]()

    @property
    def seconds(self) -> float:
        """Of samples, in the stream that has most."""
        return max((stream.samples / stream.rate_hz for stream in self._streams.values()), default=0.0)

    def watch(self, events: Iterable[Received]) -> list[Received]:
        out = []
        for event in events:
            if isinstance(event, Chunk):
                event = dataclasses.replace(event, start_ns=self._dated(event.start_ns or 0))
                self._check_time(event)
            elif isinstance(event, LockState):
                self._check_lock(event, self._dated(event.time_ns))
            elif isinstance(event, Message) and event.time_ns is not None:
                event = Message(self._dated(event.time_ns), event.text)
            out.append(event)
        return out

    def _dated(self, time_ns: int) -> int:
        if self._now_ns is None or time_ns < _GPS_EPOCH_NS:
            return time_ns
        behind_ns = max(0, (self._now_ns + _HOST_ERROR_NS - time_ns) // ROLLOVER_NS) * ROLLOVER_NS
        stored_ns = time_ns + behind_ns if self._fix_rollover else time_ns
        if behind_ns and behind_ns != self._behind_ns:
            self._behind_ns = behind_ns
            weeks = f"{1024 * behind_ns // ROLLOVER_NS:,} weeks"
            text = f"the device's clock says {_day(time_ns)}, which is {weeks} behind {_day(time_ns + behind_ns)}"
            if self._fix_rollover:
                kind, text = "rollover corrected", f"{text}; the roll-over is corrected"
            else:
                kind = "rollover"
                text += ", as after a GPS week roll-over. It is stored so; --fix-rollover corrects it"
            self._report(ClockEvent(stored_ns, kind, behind_ns / SECOND_NS), text)
        return stored_ns

    def _check_lock(self, state: LockState, time_ns: int) -> None:
        was_locked, self._locked = self._locked, state.locked
        if state.locked == was_locked:
            return
        if state.locked:
            text = None if was_locked is None else f"the device's clock locked to GPS at {_moment(time_ns)}"
            self._report(ClockEvent(time_ns, "locked"), text)
            return
        if was_locked:
            history = f"lost GPS lock at {_moment(time_ns)}"
        elif state.unlocked_s is None:
            history = "is not locked to GPS"
        elif math.isinf(state.unlocked_s):
            history = "has never locked to GPS"
        else:
            history = f"has not been locked to GPS for {state.unlocked_s:g} s"
        event = ClockEvent(time_ns, "unlocked", None if was_locked else state.unlocked_s)
        self._report(event, f"the device's clock {history}, so its times may be wrong")

    def _check_time(self, chunk: Chunk) -> None:
        stream = self._streams.setdefault(chunk.stream, Continuity(chunk))
        due_ns, rate_hz = stream.due_ns, stream.rate_hz
        late_ns = stream.jump_ns(chunk)
        if late_ns is None:
            return
        self.breaks.append((chunk, late_ns))
        late_s = late_ns / SECOND_NS
        if not chunk.device_time and (late_ns < 0 or rate_hz != stream.rate_hz):
            kind = "retimed"
            text = f"at {_moment(due_ns)} the stream was retimed by {late_s:+.3g} s, and runs at {chunk.rate_hz:g} Hz"
        elif late_ns < 0 or (late_ns and chunk.unbroken):
            kind = "step"
            way = "back" if late_ns < 0 else "ahead"
            text = f"the device's clock stepped {way} by {abs(late_s):.10g} s at {_moment(due_ns)}; all is kept"
        else:
            return  # a gap
        if not self._already_seen(chunk, due_ns, late_ns):
            self._report(ClockEvent(due_ns, kind, late_s), text)

    def _already_seen(self, chunk: Chunk, due_ns: int, late_ns: int) -> bool:
        """Whether another stream has shown this step."""
        for time_ns, size_ns, streams in self._steps:
            same_size = abs(size_ns - late_ns) * (chunk.rate_hz or 1) < SECOND_NS
            if same_size and abs(time_ns - due_ns) < _SAME_STEP_S * SECOND_NS and chunk.stream not in streams:
                streams.add(chunk.stream)
                return True
        self._steps.append((due_ns, late_ns, {chunk.stream}))
        return False

    def _report(self, event: ClockEvent, text: str | None) -> None:
        self.events.append(event)
        self._warnings[event.kind] += bool(text)
        if text and self._warnings[event.kind] <= _MOST_WARNINGS:
            warn(text)


def _moment(time_ns: int) -> str:
    return iso_time(time_ns / SECOND_NS)[: len("YYYY-MM-DDThh:mm:ss")]


def _day(time_ns: int) -> str:
    return _moment(time_ns)[: len("YYYY-MM-DD")]
