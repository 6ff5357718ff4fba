"""The index of a set of recordings: where each channel's samples lie, in a file or in memory."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from host.formats.finding.discovery import File
from host.model.events import Event
from host.model.samples import Codes, Samples
from host.model.stations import Place

_KNET_CHANNEL = re.compile(r"(?P<direction>UD|NS|EW)(?P<sensor>\d?)")
_KNET_COMPONENTS = {"UD": "Z", "NS": "N", "EW": "E"}


@dataclass(frozen=True, slots=True)
class Header:
    """What a format's own header says, beyond codes and times."""

    place: Place | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    event: Event | None = None
    m_per_s2_per_count: float | None = None
    physical: bool = False  # it claims to hold ground motion rather than counts


@dataclass(frozen=True, eq=False)
class RawTrace:
    """A trace's samples as ObsPy holds them. They may be the user's own, so they are never written to."""

    label: str
    data: NDArray[Any]  # of any real type, and perhaps masked
    start_s: float  # of the whole trace
    rate_hz: float
    skipped: int = 0  # samples of the whole trace that come before `data`

    def covering(self, start_s: float, end_s: float) -> tuple[int, int]:
        """The first sample of a span and the one after its last, counted from the start of the whole trace."""
        first = max(self.skipped, math.floor((start_s - self.start_s) * self.rate_hz))
        last = max(self.skipped, math.ceil((end_s - self.start_s) * self.rate_hz))
        return first, last

    def between(self, start_s: float, end_s: float) -> Self:
        """The part that covers a span, without a copy."""
        first, last = self.covering(start_s, end_s)
        return replace(self, data=self.data[first - self.skipped : last - self.skipped], skipped=first)

    def samples(self) -> Samples:
        """A copy, with NaN for what is masked."""
        data = np.ma.filled(self.data.astype(float), np.nan)
        return Samples(data, self.start_s + self.skipped / self.rate_hz, self.rate_hz)


@dataclass(frozen=True, slots=True)
class Segment:
    """One channel's samples in one file, or in one trace in memory."""

    source: File | RawTrace
    format: str
    codes: Codes
    rate_hz: float
    start_s: float
    end_s: float
    header: Header
    stored_as: Codes | None = None  # the codes in its source, if it has been renamed

    @property
    def station(self) -> str:
        return ".".join(self.codes[:2]).lstrip(".")

    @property
    def instrument(self) -> str:
        """The location and channel codes, less the component."""
        _, _, location, channel = self.codes
        if knet := _KNET_CHANNEL.fullmatch(channel):
            return f"{location}.{knet['sensor']}"
        return f"{location}.{channel[:-1]}"

    @property
    def component(self) -> str:
        channel = self.codes[3]
        if knet := _KNET_CHANNEL.fullmatch(channel):
            return _KNET_COMPONENTS[knet["direction"]]
        return channel[-1:].upper()

    def holding_only(self, start_s: float, end_s: float) -> Self:
        """The same entry, without the samples in memory that lie outside a span."""
        if isinstance(self.source, File):
            return self
        return replace(self, source=self.source.between(start_s, end_s))
