"""When one event reaches each station, and which stretch of the recordings that calls for."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from host.formats.recordings import waveforms
from host.measure.checks.location import check_location
from host.measure.instruments import Instrument
from host.measure.picker import first_onset
from host.measure.task import Task
from host.measure.windows import NOISE_WINDOWS, nominal_length_s
from host.model.events import Event
from host.model.rejections import Rejection, UnusableError
from host.model.review import window_of
from host.model.stations import Place
from host.model.timing import Timing, moved_to, time_arrivals, with_origin

_CODA_WINDOWS = 2  # for which an event shakes a station after its S
_RIVAL_MAGNITUDE = 1.0  # another event that is smaller by more than this is passed over
_OWN_RECORDING_S = 60.0  # a recording that begins later than this after the event is of some other one
_LATE_START_S = 5.0  # after the last onset, by which a recording must have begun
_UNSIZED_WINDOW_S = 40.0  # allowed for an event of unknown magnitude, which may be large
_WINDOWS_AFTER = 4  # loaded after the last onset, to see the shaking die down
_MARGIN_S = 10.0
_REGIONAL_KM = 1500.0  # beyond it rays dive through the mantle, and flat layers put them minutes off
_TOO_FAR = "beyond regional distance"
_MISPLACED = "the station's picks contradict its position, so its distance was taken from them"


class EventTiming(NamedTuple):
    event: Event  # with an origin time and picks estimated, where it had none
    by_station: dict[str, Timing]  # of those that were recording
    rejected: list[Rejection]


def time_event(task: Task) -> EventTiming:
    places = task.places()
    checked = check_location(task.event, places, task.medium, functools.partial(_recorded_at, task))
    places |= dict.fromkeys(checked.misplaced)
    event, notes = _completed(task, checked.event, places)
    timed = EventTiming(event, {}, [])
    for station, place in places.items():
        try:
            timing = time_arrivals(event, station, place, task.medium)
            _refuse_beyond_regional(timing)
            _refuse_beyond_limit(timing, task.options.max_distance_km)
        except UnusableError as reason:
            # A long span of search may take in stations that recorded only some other event.
            starts_s = [segment.start_s for segment in task.segments if segment.station == station]
            if str(reason).startswith(_TOO_FAR) or not min(starts_s) > event.first_time_s + _OWN_RECORDING_S:
                timed.rejected.extend(Rejection(event.id, station, phase, str(reason)) for phase in task.options.phases)
            continue
        own = [_MISPLACED] if station in checked.misplaced else []
        if _was_recorded(task, timing):
            all_notes = (*checked.notes, *notes, *own, *timing.notes)
            timed.by_station[station] = dataclasses.replace(timing, notes=all_notes, flags=checked.flags)
    return timed


def time_instrument(task: Task, timing: Timing, instrument: Instrument) -> Timing:
    """From a station's timing, that of one of its instruments. Those at the surface share it, unless each counts."""
    timed_at = task.place(instrument.station)
    sensor = instrument.place
    if task.options.each_sensor:
        timing = dataclasses.replace(timing, station=instrument.name_as_station)
    if not sensor or not timed_at:
        return timing
    placed = math.isfinite(timing.back_azimuth_deg)  # it is not, where the picks contradicted the coordinates
    if placed and (sensor.borehole_m or task.options.each_sensor):
        return moved_to(sensor, timing, task.event, timed_at, task.medium)
    return dataclasses.replace(timing, sensor_depth_m=sensor.depth_m or 0.0)


def span_to_load(task: Task, timings: Mapping[str, Timing]) -> tuple[float, float]:
    """What the arrivals call for, and any window that a review has moved, with its noise."""
    start_s, end_s = _span_of_arrivals(task, timings)
    first_p_s = min((timing.p_s for timing in timings.values() if math.isfinite(timing.p_s)), default=math.inf)
    for window in (window_of(decision) for decision in task.reviewed if decision.action == "window"):
        if task.span_s[0] < window.start_s < task.span_s[1]:
            start_s = min(start_s, min(first_p_s, window.start_s) - NOISE_WINDOWS * window.length_s - _MARGIN_S)
            end_s = max(end_s, window.end_s + _MARGIN_S)
    return start_s, end_s


def _span_of_arrivals(task: Task, timings: Mapping[str, Timing]) -> tuple[float, float]:
    """The start and end of all that the windows of these stations may cover."""
    if task.options.window_s:
        window_s = task.options.window_s
    else:
        window_s = max(nominal_length_s(timing, task.event.magnitude) for timing in timings.values())
        if math.isnan(task.event.magnitude):
            window_s = max(window_s, _UNSIZED_WINDOW_S)
    onsets_s = [time for timing in timings.values() for time in (timing.p_s, timing.s_s) if math.isfinite(time)]
    memory_s = task.profile.memory.pre_event_s if task.profile else 0
    tail_s = task.extra.tail_s if task.extra else 0
    start_s = min(onsets_s) - (NOISE_WINDOWS + 1) * window_s - memory_s - _MARGIN_S
    return start_s, max(onsets_s) + max(_WINDOWS_AFTER * window_s + _MARGIN_S, tail_s)


def next_arrival_s(task: Task, timing: Timing, place: Place | None) -> float:
    """When the next event of comparable size reaches the station. Infinite if none does."""
    arrivals_s = (other.p_s for _, other in _rivals(task, task.later, timing.station, place))
    return min((p_s for p_s in arrivals_s if not p_s <= timing.p_s), default=math.inf)  # its own P may be NaN


def quiet_from_s(task: Task, timing: Timing, place: Place | None) -> float:
    """When earlier events of comparable size have stopped shaking the station. Minus infinity if there are none."""
    ends_s = (
        other.s_s + _CODA_WINDOWS * nominal_length_s(other, event.magnitude)
        for event, other in _rivals(task, task.earlier, timing.station, place)
    )
    return max(filter(math.isfinite, ends_s), default=-math.inf)


def _rivals(task: Task, events: Sequence[Event], station: str, place: Place | None) -> Iterator[tuple[Event, Timing]]:
    """Those that are not much smaller than the task's event, and whose P at the station is known."""
    for event in events:
        if event.magnitude < task.event.magnitude - _RIVAL_MAGNITUDE:
            continue
        try:
            timing = time_arrivals(event, station, place, task.medium)
        except UnusableError:
            continue
        if math.isfinite(timing.p_s):
            yield event, timing


def _completed(task: Task, event: Event, places: Mapping[str, Place | None]) -> tuple[Event, list[str]]:
    """The event with what it lacks estimated, and notes that say so."""
    notes = []
    if math.isnan(event.first_time_s):
        event = _picked_automatically(task)
        notes.append("P was picked automatically, for lack of an origin time or any pick")
    if math.isnan(event.origin_s):
        event = with_origin(event, places, task.medium)
        if math.isfinite(event.origin_s):
            notes.append("the origin time was estimated from the picks and velocities")
    return event, notes


def _picked_automatically(task: Task) -> Event:
    event = task.event
    samples, _ = waveforms.load(task.segments, *task.span_s)
    for station, instruments in task.instruments.items():
        best = min(instruments, key=lambda instrument: instrument.place.borehole_m if instrument.place else 0.0)
        component = next((component for component in best.components if component.vertical), best.components[0])
        channel = samples.get(component.key)
        if channel and (onset := first_onset(channel.data)):
            event = event.with_pick(station, "P", channel.start_s + onset / channel.rate_hz)
    return event


def _refuse_beyond_limit(timing: Timing, limit_km: float | None) -> None:
    if limit_km and timing.distance_km > limit_km:
        raise UnusableError(f"beyond --max-distance: {timing.distance_km:.1f} km is over {limit_km:g} km")


def _refuse_beyond_regional(timing: Timing) -> None:
    if timing.distance_km > _REGIONAL_KM:
        raise UnusableError(
            f"{_TOO_FAR}: {timing.distance_km:.0f} km is past the limit of {_REGIONAL_KM:g} km, where travel times and "
            "spreading in flat layers fail; use nearer stations, or check the signs and order of the coordinates"
        )


def _recorded_at(task: Task, time_s: float) -> bool:
    return any(segment.start_s - _LATE_START_S <= time_s <= segment.end_s for segment in task.segments)


def _was_recorded(task: Task, timing: Timing) -> bool:
    first_s = np.nanmin([timing.origin_s, timing.p_s, timing.s_s])
    last_s = np.fmax(timing.p_s, timing.s_s) + _LATE_START_S
    own = (segment for segment in task.segments if segment.station == timing.station)
    return any(segment.start_s < last_s and segment.end_s > first_s for segment in own)
