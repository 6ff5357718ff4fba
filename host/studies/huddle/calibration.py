"""The responses that turn a huddle's counts into acceleration."""

from collections.abc import Sequence

import numpy as np

from firmware_sim.errors import InputError, warn
from host.arrays import Complexes, Floats
from host.formats.recordings.side_by_side import SensorRecording
from host.formats.stations.epochs import Stations
from host.model.response import Response


def responses_of(recordings: Sequence[SensorRecording], stations: Stations) -> list[Response]:
    """One for each channel, or none at all if there is no metadata."""
    if not stations:
        return []
    if len({(each.codes, each.rate_hz) for each in recordings}) < len(recordings):
        warn("The channels that share a name were given the same response.")
    return [_response(each, stations) for each in recordings]


def _response(recording: SensorRecording, stations: Stations) -> Response:
    spare_s = 2 / recording.rate_hz  # the samples that were read reach just past --start and --end
    ends_s = recording.runs[0].start_s + spare_s, recording.runs[-1].end_s - spare_s
    first, last = (stations.response(recording.codes, time_s, recording.rate_hz) for time_s in ends_s)
    if isinstance(first, str) or isinstance(last, str):
        reason = first if isinstance(first, str) else last
        raise InputError(f"{recording.name}: {reason}; add it to --inventory, or leave that out to work in counts")
    if not np.allclose(first.log_gain, last.log_gain):
        raise InputError(f"{recording.name}: its response changes part-way; choose one epoch with --start and --end")
    for note in first.notes:
        warn(f"For {recording.name}, {note}.")
    return first


def counts_per_acceleration(responses: Sequence[Response], bin_hz: Floats) -> Complexes:
    frequency_hz = np.maximum(bin_hz, bin_hz[1])  # the bin at zero is never used
    return np.array([response.at(frequency_hz) for response in responses]) / -((2 * np.pi * frequency_hz) ** 2)
