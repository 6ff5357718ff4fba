"""Compare each sensor with its neighbours at the same station, and rank them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from host.arrays import Floats
from host.measure.calibration import CalibratedChannel
from host.measure.checks.ground import is_possible
from host.measure.checks.levels import Levels, factor, levels_of, octave_edges_hz, typical_ratio
from host.measure.instruments import Instrument
from host.measure.records import PhaseRecord
from host.model.flags import Flag

# The factors within which two sensors agree, in the median over octaves. Assumed.
_SIDE_BY_SIDE = 1.8  # 0.17 in Mw
_IN_AN_ARRAY = 6.0  # of one kind under two location codes, as on the floors of a building
_APART = 30.0  # beyond any site effect
_SAME_PLACE_M = 30.0
_M_PER_DEGREE = 111e3
_FEWEST_BANDS = 2  # above the noise


class Candidate(NamedTuple):
    instrument: Instrument
    record: PhaseRecord


def ranked(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The same, with what their neighbours cast in doubt, and the best first.

    A sound, complete record goes ahead of the instrument that is otherwise preferred, if it rises above its noise.
    """
    if len(candidates) < 2:
        return list(candidates)
    checked = [_checked(candidate, candidates) for candidate in candidates]

    def demerit(candidate: Candidate) -> tuple[bool, bool, bool]:
        record = candidate.record
        return candidate is not checked[0] and not _hears(record), bool(record.doubts), len(record.channels) == 1

    first = checked[0].record
    return sorted(checked, key=demerit) if first.doubts or len(first.channels) == 1 else checked


def _checked(own: Candidate, candidates: Sequence[Candidate]) -> Candidate:
    witnesses = [other for other in candidates if other is not own and not other.record.doubts]
    factors = [(other, factor(_ratio(own.record, other.record))) for other in witnesses]
    against = [other for other, apart in factors if apart > _limit(own, other)]
    if not against:
        return own
    seconded = any(apart <= _SIDE_BY_SIDE and _kind(other) != _kind(own) for other, apart in factors)
    outvotes = seconded and len(set(map(_kind, against))) == 1
    if outvotes or (_is_possible(own.record) and not any(_is_possible(other.record) for other in against)):
        note = "another sensor at the station contradicts this one, and was judged to be wrong"
        return own._replace(record=own.record.noted(note))
    return own._replace(record=own.record.doubted(Flag.SENSOR, "two sensors at the station contradict each other"))


def _kind(candidate: Candidate) -> tuple[str, int]:
    """Location code and order. One sensor at two rates has one kind, and so one vote."""
    channel = candidate.record.channels[0]
    return channel.component.codes[2], channel.response.order


def _limit(one: Candidate, other: Candidate) -> float:
    here, there = one.instrument.place, other.instrument.place
    if here and there:
        north_m = _M_PER_DEGREE * (here.latitude - there.latitude)
        east_m = _M_PER_DEGREE * (here.longitude - there.longitude) * math.cos(math.radians(here.latitude))
        up_m = 1e3 * (here.elevation_km - there.elevation_km)
        if here.borehole_m != there.borehole_m or math.hypot(north_m, east_m, up_m) > _SAME_PLACE_M:
            return _APART
    (location, order), (other_location, other_order) = _kind(one), _kind(other)
    return _IN_AN_ARRAY if order == other_order and location != other_location else _SIDE_BY_SIDE


def _ratio(one: PhaseRecord, other: PhaseRecord) -> float:
    """In the common bands where both rise above the noise. NaN if too few do, or they share no direction."""
    pair = [_horizontals(one), _horizontals(other)]
    if not all(len(channels) == 2 for channels in pair):
        pair = [_vertical(one), _vertical(other)]
    if not all(pair):
        return math.nan
    responses = [channel.response for channels in pair for channel in channels]
    # One window serves both, so that they see the same waves.
    shorter = min(one, other, key=lambda record: record.windows.signal.length_s)
    edges_hz = octave_edges_hz(responses, shorter.windows.signal.length_s)
    above, below = (_summed_levels(channels, shorter, edges_hz) for channels in pair)
    clear = above.clear & below.clear
    if np.count_nonzero(clear) < _FEWEST_BANDS:
        return math.nan
    return typical_ratio(above.signal[clear], below.signal[clear])


def _horizontals(record: PhaseRecord) -> list[CalibratedChannel]:
    return [channel for channel in record.channels if channel.component.horizontal and record.arrival.phase != "P"]


def _vertical(record: PhaseRecord) -> list[CalibratedChannel]:
    channels = [*record.channels, record.spare_vertical]
    return [channel for channel in channels if channel and channel.component.vertical][:1]


def _summed_levels(channels: Sequence[CalibratedChannel], record: PhaseRecord, edges_hz: Floats) -> Levels:
    signal = record.windows.signal
    noise = record.windows.noise[0] if record.windows.noise else None
    each = [levels_of(channel.samples, channel.response, signal, noise, edges_hz) for channel in channels]
    return Levels(*np.sqrt(np.sum(np.square(each), axis=0)))


def _hears(record: PhaseRecord) -> bool:
    edges_hz = octave_edges_hz([channel.response for channel in record.channels], record.windows.signal.length_s)
    return bool(np.count_nonzero(_summed_levels(record.channels, record, edges_hz).clear) >= _FEWEST_BANDS)


def _is_possible(record: PhaseRecord) -> bool:
    return all(is_possible(channel.samples, channel.response) for channel in record.channels)
