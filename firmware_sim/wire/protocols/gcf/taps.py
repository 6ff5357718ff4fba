"""Cut an emulated device's samples into GCF blocks, at its own rate and at slower ones."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.wire.codec import COMPONENTS, SECOND_NS, Batch, Batcher
from firmware_sim.wire.protocols.gcf.blocks import (
    FIRST_TAP,
    MOST_RECORDS,
    MOST_SAMPLES,
    GcfBlock,
    differences_per_word,
    rate_code,
)

_MOST_SLOW_TAPS = 3
_FILTER_REACH = 20  # of a slow tap's samples, on either side
_CUTOFF = 0.4  # of a slow tap's rate
_KAISER_BETA = 12.0


class Tap:
    """One rate of every sensor. Each sensor after the first takes the next tap number."""

    def __init__(self, device: Device, unit: str, number: int, rate_hz: float) -> None:
        link = device.profile.link
        self.rate_hz = rate_hz
        self.streams = [f"{unit}{name}{number + sensor}" for sensor in range(link.sensors) for name in COMPONENTS]
        part = round(rate_hz) // rate_code(rate_hz)[1]  # blocks begin only at these intervals
        if not part:
            raise InputError(f"the emulator sends GCF at 1 Hz or more, not {rate_hz:g} Hz; raise [adc] rate_hz")
        self.least = part if rate_hz <= MOST_RECORDS else MOST_RECORDS // part * part  # samples in a block
        self._most_pieces = MOST_SAMPLES // self.least if link.gcf_full_blocks else 1
        self._unit = unit
        factor = round(device.profile.adc.rate_hz / rate_hz)
        self._batcher = Batcher(device, self.least * factor, align=True)
        self._decimator = _TapFilter(factor, self.least) if factor > 1 else None
        self._waiting: dict[str, list[tuple[int, NDArray[np.int32]]]] = {stream: [] for stream in self.streams}

    def add(self, counts: NDArray[np.int32], first: int) -> list[GcfBlock]:
        """Return the blocks that these samples complete."""
        batches = self._batcher.add(counts, first)
        if self._decimator:
            batches = self._decimator.add(batches)
        blocks = []
        for batch in batches:
            for stream, row in zip(self.streams, batch.counts, strict=True):
                self._waiting[stream].append((batch.start_ns, row))
                if len(self._waiting[stream]) == self._most_pieces:
                    blocks.append(self._fullest_block(stream))
        return blocks

    def _fullest_block(self, stream: str) -> GcfBlock:
        """Wide differences shorten a block, and so does a step of the clock."""
        pieces = self._waiting[stream]
        start_ns = pieces[0][0]
        for count in range(len(pieces), 0, -1):
            counts = np.concatenate([row for _, row in pieces[:count]])
            spanned = (pieces[count - 1][0] - start_ns) * self.rate_hz / SECOND_NS
            if round(spanned) + self.least == len(counts) <= MOST_RECORDS * differences_per_word(counts):
                break
        del pieces[:count]
        return GcfBlock(self._unit, stream, start_ns, self.rate_hz, counts)


class _TapFilter:
    """A windowed sinc, centred on each sample so that it adds no delay."""

    def __init__(self, factor: int, kept: int) -> None:
        """It keeps one sample in `factor`, which is `kept` of each batch."""
        self._factor = factor
        lags = np.arange(-_FILTER_REACH * factor, _FILTER_REACH * factor + 1)
        weights = np.sinc(2 * _CUTOFF * lags / factor) * np.kaiser(len(lags), _KAISER_BETA)
        self._weights = weights / weights.sum()
        self._margin = math.ceil(_FILTER_REACH / kept)  # batches, on either side
        self._recent: deque[Batch] = deque(maxlen=2 * self._margin + 1)

    def add(self, batches: list[Batch]) -> list[Batch]:
        slow = []
        for batch in batches:
            self._recent.append(batch)
            if len(self._recent) == self._recent.maxlen:
                slow.append(self._middle())
        return slow

    def _middle(self) -> Batch:
        middle = self._recent[self._margin]
        size = middle.counts.shape[1]
        joined = np.hstack([batch.counts for batch in self._recent])
        windows = np.lib.stride_tricks.sliding_window_view(joined, len(self._weights), axis=1)
        first = self._margin * size - len(self._weights) // 2
        filtered = windows[:, first : first + size : self._factor] @ self._weights
        return middle._replace(counts=np.rint(filtered).clip(-(2**31), 2**31 - 1).astype(np.int32))


def make_taps(device: Device, unit: str) -> list[Tap]:
    """The device's own rate is tap 2, and slower ones are 4, 6 and 8."""
    rate_hz = device.profile.adc.rate_hz
    slow_hz = device.profile.link.gcf_taps_hz
    own = Tap(device, unit, FIRST_TAP, rate_hz)
    if len(slow_hz) > _MOST_SLOW_TAPS or any(rate_hz % each or each == rate_hz for each in slow_hz):
        raise InputError(
            f"[link] gcf_taps_hz = {list(slow_hz)} must be up to {_MOST_SLOW_TAPS} slower rates "
            f"that divide {rate_hz:g} Hz; change them or [adc] rate_hz"
        )
    return [own, *(Tap(device, unit, FIRST_TAP + 2 * order, each) for order, each in enumerate(slow_hz, 1))]
