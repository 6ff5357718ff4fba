"""The one list of cross-checks, and the flag that each raises when the evidence does not settle what is right."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple


class Flag(StrEnum):
    LOCATION = "location"
    TIMING = "timing"
    DAMAGED = "damaged"
    RESPONSE = "response"
    GAIN = "gain"
    UNITS = "units"
    COMPONENT = "component"
    SENSOR = "sensor"
    STATION = "station"
    MAGNITUDE = "magnitude"
    STRESS_DROP = "stress_drop"


class Contradiction(NamedTuple):
    finding: str
    cause: str  # the likely one
    remedy: str


CHECKS = {
    Flag.LOCATION: Contradiction(
        "the picks contradict the distances from the coordinates, so distances were taken from the picks",
        "a slip in a latitude or longitude, a depth in metres, or another event's picks",
        "correct the event's location or the station's position",
    ),
    Flag.TIMING: Contradiction(
        "the strong shaking lies outside the predicted window",
        "a wrong origin time, location or clock, or a larger event that the catalogue lacks",
        "correct the origin time, or give picks",
    ),
    Flag.DAMAGED: Contradiction(
        "samples in a window failed their integrity check", "a damaged miniSEED record", "fetch the file again"
    ),
    Flag.RESPONSE: Contradiction(
        "two different responses fit one channel",
        "waveforms without a location code, or epochs that overlap",
        "remove the wrong one from the inventory, or give the location code with --rename",
    ),
    Flag.GAIN: Contradiction(
        "a response's stage gains contradict its stated sensitivity, or fit no real instrument",
        "a gain that was entered twice, or left out",
        "correct the response",
    ),
    Flag.UNITS: Contradiction(
        "the stated units contradict a header, a channel's code or the spectrum's shape",
        "a mix-up of displacement, velocity and acceleration",
        "correct --units or the response's input units",
    ),
    Flag.COMPONENT: Contradiction(
        "an instrument's components contradict each other",
        "one has lost its gain, or has the wrong response",
        "leave out the broken channel",
    ),
    Flag.SENSOR: Contradiction(
        "two sensors at one station contradict each other",
        "one has the wrong response, or is broken",
        "compare them with --each-sensor, and leave out the wrong one",
    ),
    Flag.STATION: Contradiction(
        "its two stations contradict each other",
        "one has the wrong gain or units",
        "check both responses, or add a third station",
    ),
    Flag.MAGNITUDE: Contradiction(
        "Mw is far from the catalogue's magnitude",
        "wrong units or gain (1000 times is 2 in Mw), a window that misses the event, or a wrong catalogue entry",
        "check --units, the responses and the windows",
    ),
    Flag.STRESS_DROP: Contradiction(
        "the stress drop is outside what rock can bear, or what earthquakes show",
        "wrong units, gain or distance, or a signal that is no earthquake",
        "check --units, the responses and the location",
    ),
}


def join_flags(flags: Iterable[str]) -> str:
    """Each code once, in the list's order, as a table holds them. An item may itself be joined."""
    codes = {code for item in flags for code in split_flags(item)}
    known = [flag.value for flag in Flag if flag.value in codes]
    return ";".join([*known, *sorted(codes.difference(known))])


def split_flags(text: str) -> list[str]:
    return [code.strip() for code in text.split(";") if code.strip()]


def explain(code: str) -> str:
    if code not in CHECKS:
        return "the table of band amplitudes marks it so."
    finding, cause, remedy = CHECKS[Flag(code)]
    return f"{finding}. The likely cause is {cause}; {remedy}."
