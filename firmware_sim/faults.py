"""What can be wrong with an emulated device."""

import dataclasses
from collections.abc import Iterable
from typing import Annotated, Any

from firmware_sim.errors import InputError
from firmware_sim.settings import Range, Settings, suggestion

Chance = Annotated[float, Range(0, 0.5)]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Faults(Settings):
    """What is wrong with an emulated device. By default, nothing is.

    Attributes:
        stuck_bit: This bit of every count is 1; the lowest is bit 0.
        missing_codes: One code in this many never appears.
        gain_error: As a share of the gain.
        offset: In counts.
        nonlinearity: ε in x − εx³, with x in units of full scale.
        excess_noise: In counts rms.
        crosstalk: The share of each channel that reaches the others.
        wrap_around: Whether counts wrap at the rails, where they should saturate.
        clock_drift: How fast the clock runs, in ppm.
        jitter: Of each sample's time, in seconds rms.
        dropped_samples: The chance that a sample is lost. The clock does not notice.
        reset: The chance, for each byte sent, that the device restarts. Its store survives.
        flipped_bytes: The chance that a byte on the line has a bit flipped.
        lost_bytes: The chance that a byte is lost.
        inserted_bytes: The chance, for each byte, that a random one is added.
        stalls: The chance, for each byte sent, that the device falls silent for 3 s.
        disconnection: The chance, for each byte sent, that the connection drops for 0.5 s.
        clock_offset: How far the time stamps are ahead of the truth, in seconds.
        clock_step: How far the clock jumps ahead, in seconds, while the samples and the block counter run on.
        clock_step_time: When it jumps, in seconds from the start.
        lost_lock: When GPS lock is lost, in seconds from the start. At 0 it never locks.
        week_rollover: Whether the date is 1,024 weeks behind, as from an old GPS receiver.
    """

    stuck_bit: Annotated[int, Range(0, 23)] | None = None
    missing_codes: Annotated[int, Range(2, 2**24)] | None = None
    gain_error: Annotated[float, Range(-0.9, 0.9, slip=("a percentage", 0.01))] = 0.0
    offset: Annotated[float, Range(-(2**23), 2**23)] = 0.0
    nonlinearity: Annotated[float, Range(0, 0.3)] = 0.0
    excess_noise: Annotated[float, Range(0, 2**23)] = 0.0
    crosstalk: Annotated[float, Range(0, 0.5)] = 0.0
    wrap_around: bool = False
    clock_drift: Annotated[float, Range(-50_000, 50_000)] = 0.0
    jitter: Annotated[float, Range(0, 0.01)] = 0.0
    dropped_samples: Chance = 0.0
    reset: Chance = 0.0
    flipped_bytes: Chance = 0.0
    lost_bytes: Chance = 0.0
    inserted_bytes: Chance = 0.0
    stalls: Chance = 0.0
    disconnection: Chance = 0.0
    clock_offset: Annotated[float, Range(-86_400, 86_400)] = 0.0
    clock_step: Annotated[float, Range(-86_400, 86_400)] = 0.0
    clock_step_time: Annotated[float, Range(0, 1e9)] = 10.0
    lost_lock: Annotated[float, Range(0, 1e9)] | None = None
    week_rollover: bool = False


def parse_faults(flags: Iterable[str]) -> dict[str, Any]:
    """Read NAME=VALUE pairs as a profile's [faults] section."""
    names = [field.name.replace("_", "-") for field in dataclasses.fields(Faults)]
    table: dict[str, Any] = {}
    for flag in flags:
        name, _, value = (part.strip().lower() for part in flag.partition("="))
        if name.replace("_", "-") not in names:
            raise InputError(f"fault {name!r} is not known; {suggestion(name, names)}")
        key = name.replace("-", "_")
        switch = {"": True, "1": True, "true": True, "0": False, "false": False}
        table[key] = switch.get(value, value) if key in ("wrap_around", "week_rollover") else value
    return table
