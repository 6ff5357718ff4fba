"""What can be wrong with an emulated device."""

import dataclasses
from collections.abc import Iterable
from typing import Annotated, Any

from firmware_sim.errors import InputError
from firmware_sim.settings import Range, Settings, suggestion

Chance = Annotated[float, Range(0, 0.5)]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Faults(Settings):
    stuck_bit: Annotated[int, Range(0, 23)] | None = None  # this bit of every count is 1
    missing_codes: Annotated[int, Range(2, 2**24)] | None = None  # one code in this many never appears
    gain_error: Annotated[float, Range(-0.9, 0.9, slip=("a percentage", 0.01))] = 0.0
    offset: Annotated[float, Range(-(2**23), 2**23)] = 0.0  # counts
    nonlinearity: Annotated[float, Range(0, 0.3)] = 0.0  # ε in x − εx³, with x in units of full scale
    excess_noise: Annotated[float, Range(0, 2**23)] = 0.0  # counts rms
    crosstalk: Annotated[float, Range(0, 0.5)] = 0.0  # the share of each channel that reaches the others
    wrap_around: bool = False
    clock_drift: Annotated[float, Range(-50_000, 50_000)] = 0.0  # ppm fast
    jitter: Annotated[float, Range(0, 0.01)] = 0.0  # seconds rms
    dropped_samples: Chance = 0.0  # for each sample; the clock does not notice
    # These are chances for each byte on the line.
    reset: Chance = 0.0
    flipped_bytes: Chance = 0.0
    lost_bytes: Chance = 0.0
    inserted_bytes: Chance = 0.0
    stalls: Chance = 0.0
    disconnection: Chance = 0.0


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
        table[key] = switch.get(value, value) if key == "wrap_around" else value
    return table
