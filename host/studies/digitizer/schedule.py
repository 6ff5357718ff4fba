"""The stimuli for a digitizer that records on its own: what they are, and how a generator plays them."""

import dataclasses
import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from firmware_sim.profile import Profile
from host.formats.own.stimulus_log import LogEntry
from host.model.display import Table
from host.studies.digitizer import needs
from host.studies.digitizer.bench import Bench, Need
from host.studies.digitizer.spans import entry_of, length_with_guards_s
from host.studies.digitizer.stimulus import Stimulator, Stimulus

_STEP_S = 5  # lengths are whole multiples of this


class Step(NamedTuple):
    stimulus: Stimulus  # at the generator
    seconds: float


def make_schedule(profile: Profile, tests: Sequence[str], noise_s: float | None = None) -> list[Step]:
    """What those tests need, as far as the safe input allows."""
    bench = Bench(profile, noise_s)
    steps: list[Step] = []
    places: dict[Stimulus, int] = {}
    for test in tests:
        for need in _needs(bench, test):
            seconds = length_with_guards_s(bench.settling_s(need.calm_counts) + need.samples / bench.rate_hz)
            seconds = _STEP_S * math.ceil(seconds / _STEP_S)
            for planned in need.planned:
                stimulus = dataclasses.replace(planned, volts=planned.volts * profile.spec.attenuation)
                if abs(stimulus.volts) > profile.spec.safe_input_v:
                    continue
                # The witnesses of the stop band must stand on both sides of it.
                if stimulus in places and test != "alias-rejection":
                    earlier = steps[places[stimulus]]
                    steps[places[stimulus]] = Step(stimulus, max(seconds, earlier.seconds))
                else:
                    places[stimulus] = len(steps)
                    steps.append(Step(stimulus, seconds))
    return steps


def _needs(bench: Bench, test: str) -> Iterator[Need]:
    if test in ("noise", "bit-weight"):
        yield needs.terminated(bench)
    elif test == "amplitude-response":
        yield needs.stepped_sines(bench)
    elif test in ("phase-response", "self-noise"):
        yield needs.broadband(bench)
    elif test == "crosstalk":
        yield from (needs.one_driven(bench, c) for c in bench.channels)
    elif test == "earthquake":
        yield needs.known_earthquake(bench)
    for group in bench.groups:
        yield from _needs_at_one_gain(bench, test, group)


def _needs_at_one_gain(bench: Bench, test: str, group: list[int]) -> list[Need]:
    match test:
        case "noise" | "time-tag":
            return [needs.witness(bench, group)]
        case "bit-weight" if not bench.high_pass_hz:  # the levels would also show one that is not stated
            return [needs.steady(bench, group)]
        case "clock":
            return [needs.sine(bench, group, longer=2)]
        case "sine-fit" | "distortion" | "codes":
            return [needs.sine(bench, group)]
        case "jitter":
            return [needs.sine(bench, group), needs.sine(bench, group, high=True)]
        case "linearity" if needs.has_time_for_histogram(bench):
            return [needs.overdriven(bench, group, round(needs.histogram_s(bench) * bench.rate_hz))]
        case "clipping":
            return [needs.overdriven(bench, group)]
        case "alias-rejection":
            return [needs.witness(bench, group), needs.stop_band(bench, group), needs.witness(bench, group)]
    return []


def schedule_table(steps: Sequence[Step]) -> Table:
    """In the words and units of the log."""
    rows = []
    for step in steps:
        entry = entry_of(0, step.seconds, step.stimulus)
        frequency = f"{entry.frequency_hz:.7g}" if entry.frequency_hz else ""
        rows.append((f"{step.seconds:g}", entry.kind, f"{entry.volts:.6g}", frequency, entry.channels))
    return Table(("seconds", "stimulus", "volts", "frequency_hz", "channels"), rows)


def describe(steps: Sequence[Step]) -> str:
    return f"The schedule takes {sum(step.seconds for step in steps) / 60:.1f} minutes"


def play(step: Step, stimulator: Stimulator) -> LogEntry:
    """Hold one stimulus by the host's clock, and return its entry in the log."""
    stimulator.apply(step.stimulus)
    start_s = time.time()
    time.sleep(step.seconds)
    return entry_of(start_s, time.time(), step.stimulus)
