"""Numbers in lines of text, as school and Arduino seismometers send: no clock, and no check."""

import dataclasses
import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from firmware_sim.device import Device
from firmware_sim.profile import Profile
from firmware_sim.wire.codec import Chunk, Codec, Counts, Message, Received, Receiver, Sender, require_line
from firmware_sim.wire.framing import Discarded
from firmware_sim.wire.text_lines import LONGEST_LINE, LineLayout, is_remark, learn_layouts, parse_line

_BUFFER_BYTES = 1 << 20
_STUDIED_LINES = 24  # of numbers, from which the layout is learnt
_FEWEST_LINES = 3
_MOST_STUDIED_LINES = 200  # of any kind


class AsciiSender(Sender):
    def __init__(self, device: Device) -> None:
        super().__init__(device)
        profile = device.profile
        widest = max(len(str(profile.link.ascii_zero + sign * 2 ** (profile.adc.bits - 1))) for sign in (-1, 1))
        require_line(profile, "ascii", (widest + 2) * profile.adc.rate_hz)
        self._lines = bytearray()

    @property
    def behind(self) -> bool:
        return len(self._lines) > 4096

    def sampled(self, counts: NDArray[np.int32], first: int) -> None:
        if len(self._lines) < _BUFFER_BYTES:
            self._lines += b"".join(b"%d\r\n" % n for n in (counts[0] + self._device.profile.link.ascii_zero).tolist())

    def transmit(self, now_s: float) -> bytes:
        data, self._lines = bytes(self._lines), bytearray()
        return data


class AsciiReceiver(Receiver):
    """The first lines show the layout. After them a remark is status text, and any other misfit a lost sample."""

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._partial = b""
        self._joined = False
        self._studied: list[bytes] = []
        self._layouts: dict[tuple[str, ...], LineLayout] = {}  # by the labels in a line
        self._previous: tuple[str, ...] | None = None  # the labels of the last good line
        self._successor: dict[tuple[str, ...] | None, tuple[str, ...]] = {}  # where each line holds one channel
        self._lost = Counter[tuple[str, ...]]()
        self._fractional = False

    def feed(self, data: bytes, now_s: float) -> tuple[list[Received], bytes]:
        *lines, partial = re.split(rb"[\r\n]", self._partial + data)
        self._partial = partial[: LONGEST_LINE + 1]
        if lines and not self._joined:  # the first line may have lost its beginning
            lines, self._joined = lines[1:], True
        lines = [line[: LONGEST_LINE + 1] for line in lines if line.strip()]
        if self._layouts:
            return self._read(lines), b""
        self._studied += lines
        events = self._study(_STUDIED_LINES)
        self._studied = self._studied[-_MOST_STUDIED_LINES:]
        return events, b""

    def flush(self) -> list[Received]:
        return self._study(_FEWEST_LINES)

    def _study(self, enough: int) -> list[Received]:
        """Binary data hold a number between line ends now and then, but not in most lines."""
        parsed = [line for line in map(parse_line, self._studied) if line]
        misfits = sum(not is_remark(line) for line in self._studied if not parse_line(line))
        if len(parsed) < max(enough, misfits):
            return []
        self._layouts = learn_layouts(parsed)
        lines, self._studied = self._studied, []
        return self._read(lines) if self._layouts else []

    def _read(self, lines: list[bytes]) -> list[Received]:
        events: list[Received] = []
        runs: dict[tuple[str, ...], list[list[float]]] = {}
        for text in lines:
            line = parse_line(text)
            if line and line.labels in self._layouts:
                missed = self._layouts[line.labels].missed_before(line)
                if missed:
                    events += self._chunks(runs)
                    self._lost[line.labels] = missed
                runs.setdefault(line.labels, []).append(line.values)
                self._successor[self._previous] = line.labels
                self._previous = line.labels
            elif is_remark(text):
                events.append(Message(None, text.decode("utf-8", "replace").strip()))
            else:
                events += [*self._chunks(runs), Discarded(len(text), "not a line of samples")]
                self._previous = self._successor.get(self._previous, self._previous)
                if self._previous is not None:
                    self._lost[self._previous] += 1
        return events + self._chunks(runs)

    def _chunks(self, runs: dict[tuple[str, ...], list[list[float]]]) -> list[Chunk]:
        """Empty the runs of lines into chunks."""
        chunks = []
        for labels, rows in runs.items():
            table = np.array(rows)
            skipped = self._lost.pop(labels, 0)
            for column, channel in self._layouts[labels].channels.items():
                chunks.append(dataclasses.replace(channel, counts=self._counts(table[:, column]), skipped=skipped))
        runs.clear()
        return chunks

    def _counts(self, values: NDArray[np.float64]) -> Counts:
        """Whole numbers, until one comes that is not."""
        values = values - self._profile.link.ascii_zero
        whole = np.clip(values, -(2**31), 2**31 - 1).astype(np.int32)
        self._fractional |= bool((whole != values).any())
        return values if self._fractional else whole


CODEC = Codec(sender=AsciiSender, receiver=AsciiReceiver, components=1, sensors=1)
