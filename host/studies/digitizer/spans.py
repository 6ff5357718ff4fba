"""The entries of a log as stimuli at the digitizer's input, and back."""

from typing import NamedTuple

from firmware_sim.profile import Profile
from host.formats.own.stimulus_log import LogEntry
from host.studies.digitizer.needs import earthquake_waveform, multisine
from host.studies.digitizer.stimulus import Stimulus

_WAVEFORMS = {"multisine": multisine, "earthquake": earthquake_waveform}
_GUARD = 0.1  # of a span
_LEAST_GUARD_S = 2.0
_MOST_GUARD_S = 10.0


class LoggedSpan(NamedTuple):
    start_s: float  # by the log's clock
    end_s: float
    stimulus: Stimulus

    @property
    def length_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def guard_s(self) -> float:
        """What is not trusted at each end, since a person keeps the times."""
        return min(max(_GUARD * self.length_s, _LEAST_GUARD_S), _MOST_GUARD_S)


def length_with_guards_s(wanted_s: float) -> float:
    """How long a span must be to leave that much between its guards."""
    return min(max(wanted_s / (1 - 2 * _GUARD), wanted_s + 2 * _LEAST_GUARD_S), wanted_s + 2 * _MOST_GUARD_S)


def span_of(entry: LogEntry, profile: Profile) -> LoggedSpan:
    waveform = _WAVEFORMS[entry.kind](profile) if entry.kind in _WAVEFORMS else None
    volts = entry.volts / profile.spec.attenuation
    stimulus = Stimulus(volts, entry.frequency_hz, waveform, entry.channels) if volts else Stimulus()
    return LoggedSpan(entry.start_s, entry.end_s, stimulus)


def entry_of(start_s: float, end_s: float, at_generator: Stimulus) -> LogEntry:
    if at_generator.waveform:
        kind = at_generator.waveform.name
    elif at_generator.frequency_hz:
        kind = "sine"
    else:
        kind = "dc" if at_generator.volts else "terminated"
    return LogEntry(start_s, end_s, kind, at_generator.volts, at_generator.frequency_hz, at_generator.driven)
