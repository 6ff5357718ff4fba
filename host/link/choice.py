"""The names of a device's streams, and which sensor among them is analysed."""

import fnmatch
import math
from collections.abc import Sequence

from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from firmware_sim.wire.codec import SECOND_NS, Chunk

ROWS = {"Z": "Z", "N": "N", "E": "E", "3": "Z", "1": "N", "2": "E"}  # where each component goes in a block
SAME_RATE = 1e-4  # as a share

_ACCELEROMETERS, _SEISMOMETERS, _EITHER = "NG", "HP", "L"  # SEED's instrument codes
_UNSPECIFIED = "Y"
_SURVEY_S = 2.0  # of samples, in which a device shows which streams it has
_BLOCKS_TO_WAIT = 6  # for a better sensor; a slower tap fills its block five times as slowly
_LONGEST_SURVEY_S = 60.0
_MOST_SURVEYED_CHUNKS = 10_000


def channel_code(chunk: Chunk, profile: Profile) -> str:
    """SEED's code as it came, or else the profile's for this rate."""
    if chunk.kind:
        return chunk.kind + chunk.component
    band = profile._band_code(chunk.rate_hz or profile.adc.rate_hz)
    instrument = profile.channel_codes[0][1] if chunk.component in ROWS else _UNSPECIFIED
    return band + instrument + chunk.component


def stream_name(chunk: Chunk) -> str:
    """What the device calls it."""
    if chunk.network:
        return f"{chunk.network}.{chunk.unit}.{chunk.location}.{chunk.kind}{chunk.component}"
    return chunk.label or chunk.kind + chunk.component


def suits(chunk: Chunk, profile: Profile | None) -> bool:
    """Whether the stream may come from the profile's kind of sensor, which is by default a seismometer."""
    other_kind = _SEISMOMETERS if profile and profile.sensor.accelerometer else _ACCELEROMETERS
    return not chunk.kind or chunk.kind[-1] not in other_kind


def is_ground_motion(chunk: Chunk) -> bool:
    seismic = not chunk.kind or chunk.kind[-1] in _ACCELEROMETERS + _SEISMOMETERS + _EITHER
    return seismic and chunk.component in ROWS and bool(chunk.rate_hz) and len(chunk.counts) > 0


class Survey:
    """Holds a device's first chunks until it is clear which sensor to follow.

    Of those that the pattern fits, that is the profile's kind of sensor, then the nearest to the wanted rate,
    then one with a vertical, then the first by name.
    """

    def __init__(self, wanted_hz: float, pattern: str | None, profile: Profile | None) -> None:
        self._wanted_hz = wanted_hz
        self._pattern = pattern
        self._profile = profile
        self.chunks: list[Chunk] = []
        self._streams: dict[tuple[str, ...], list[Chunk]] = {}

    def choose(self, chunks: Sequence[Chunk], *, last: bool) -> Chunk | None:
        """Return the first chunk of the best sensor, once that is settled."""
        self.chunks += chunks
        for chunk in chunks:
            self._streams.setdefault(chunk.stream, []).append(chunk)
        if not self.chunks:
            return None
        firsts = [stream[0] for stream in self._streams.values()]
        best = min(filter(self._fits_pattern, firsts), key=self._rank, default=None)
        if not (last or len(self.chunks) > _MOST_SURVEYED_CHUNKS or self._long_enough(best)):
            return None
        if best is None:
            raise InputError(
                f"--channel {self._pattern} fits no stream of ground motion; "
                f"choose from {', '.join(sorted(map(stream_name, firsts)))}"
            )
        return next(chunk for chunk in self.chunks if chunk.sensor == best.sensor)

    def _fits_pattern(self, chunk: Chunk) -> bool:
        """A pattern may leave out the beginning of a name."""
        names = [stream_name(chunk), chunk.unit + chunk.component]
        if self._profile:
            names.append(f"{chunk.location}.{channel_code(chunk, self._profile)}")
        patterns = (self._pattern or "*").upper().split(",")
        return any(fnmatch.fnmatchcase(name.upper(), f"*{each.strip()}") for name in names for each in patterns)

    def _rank(self, chunk: Chunk) -> tuple[bool, float, bool, tuple[str, ...]]:
        misfit = round(abs(math.log((chunk.rate_hz or 1) / self._wanted_hz)), 3)
        return not suits(chunk, self._profile), misfit, ROWS[chunk.component] != "Z", chunk.sensor

    def _long_enough(self, best: Chunk | None) -> bool:
        """The best stream must have come round again. If a better one is likely, the wait is longer."""
        if best and (self._pattern or self._is_as_expected(best)):
            return _advance_s(self._streams[best.stream]) >= _SURVEY_S
        for stream in self._streams.values():
            wait_s = min(_BLOCKS_TO_WAIT * max(stream[0].duration_s, 1.0), _LONGEST_SURVEY_S)
            if _advance_s(stream) >= wait_s:
                return True
        return False

    def _is_as_expected(self, best: Chunk) -> bool:
        """A faster tap than this would have shown itself by now, but not a slower one."""
        return suits(best, self._profile) and (best.rate_hz or 0) <= self._wanted_hz * (1 + SAME_RATE)


def _advance_s(stream: Sequence[Chunk]) -> float:
    """How far the last chunk is from the first, by their times or, if the clock stepped back, by their samples."""
    by_time_s = ((stream[-1].start_ns or 0) - (stream[0].start_ns or 0)) / SECOND_NS
    return max(by_time_s, sum(chunk.duration_s for chunk in stream[:-1]))
