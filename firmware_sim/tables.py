"""A profile as the constant table that the firmware runs on: `sr_profile`, for the emulator or as C source."""

import math
from typing import Any

from firmware_sim._core import MAX_BANDS, MAX_SECTIONS
from firmware_sim.analyser import MAX_CHANNELS
from firmware_sim.design import design_bank, design_trigger, p_window, pre_event_samples, record_samples
from firmware_sim.profile import Profile

# The settings that a host can change, by their number on the wire.
SETTINGS = {
    1: ("amplifier", "gain"),
    2: ("trigger", "enabled"),
    3: ("trigger", "on_ratio"),
    4: ("trigger", "off_ratio"),
    5: ("trigger", "sta_s"),
    6: ("trigger", "lta_s"),
}

_STREAM_FRAMES_PER_S = 16  # at most, where samples come one by one
_SECTION_COEFFICIENTS = 5
_STRING_LINE = 96  # bytes on one line of C


def profile_table(profile: Profile, description: bytes) -> dict[str, Any]:
    """The members of `sr_profile`, with every array at its full length."""
    cycles, seconds = profile.adc.rate_hz.as_integer_ratio()
    period_ns, period_remainder = divmod(10**9 * seconds, cycles)
    clip_low, clip_high = profile.clip_counts
    window = p_window(profile)
    bank = design_bank(profile)
    f, k, g = (_padded(list(column), MAX_BANDS, 0) for column in zip(*bank.coefficients, strict=True))
    channels = [
        _cascade(*profile.analyser.design(number, profile.adc.rate_hz), profile.adc.bits)
        for number in range(len(profile.analyser.channels))
    ]
    return {
        "description": description,
        "settings": [float(getattr(getattr(profile, section), key)) for section, key in SETTINGS.values()],
        "rate_hz": profile.adc.rate_hz,
        "period_ns": period_ns,
        "period_remainder": period_remainder,
        "period_divisor": cycles,
        "bits": profile.adc.bits,
        "clip_low": clip_low,
        "clip_high": clip_high,
        "trigger_floor": design_trigger(profile)["floor"],
        "pre_samples": pre_event_samples(profile),
        "record_samples": record_samples(profile),
        "records": profile.memory.records,
        "stream_batch": math.ceil(profile.adc.rate_hz / _STREAM_FRAMES_PER_S),
        "p_window": {
            "start": window.start,
            "length": window.length,
            "taper": window.taper,
            "noise_length": window.noise_length,
            "weight": list(window.weights),
        },
        "bank": {"f": f, "k": k, "g": g, "bands": profile.bank.bands, "rest": bank.rest},
        "channels": len(channels),
        "analyser": _padded(channels, MAX_CHANNELS, _cascade([], 0, 0, 0)),
    }


def c_table(table: dict[str, Any], baud: int) -> str:
    """The text of `profile.h`, which a board includes once."""
    members = "".join(f"    .{name} = {_initialiser(value)},\n" for name, value in table.items())
    return f"""/* A profile's constant table, made by seisrig. To change it, change the profile. */
#include "sr_profile.h"

#define PROFILE_BAUD {baud}
#define PROFILE_TRACES (SR_COMPONENTS + {table["channels"]})
#define PROFILE_PRE_SAMPLES {table["pre_samples"]}
#define PROFILE_RECORDS {table["records"]}
#define PROFILE_COUNT_BYTES {math.ceil(table["bits"] / 8)}

static const sr_profile profile = {{
{members}}};
"""


def _cascade(sections: list[list[int]], rest: int, scale: int, bits: int) -> dict[str, Any]:
    section = _padded(sections, MAX_SECTIONS, [0] * _SECTION_COEFFICIENTS)
    return {"section": section, "sections": len(sections), "rest": rest, "scale": scale, "bits": bits}


def _padded(items: list[Any], length: int, filler: Any) -> list[Any]:
    return items + [filler] * (length - len(items))


def _initialiser(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f".{name} = {_initialiser(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return "{" + ", ".join(map(_initialiser, value)) + "}"
    if isinstance(value, bytes):
        lines = [value[at : at + _STRING_LINE] for at in range(0, len(value), _STRING_LINE)] or [b""]
        return "".join('\n        "' + "".join(map(_character, line)) + '"' for line in lines)
    return repr(value)


def _character(byte: int) -> str:
    """A user's text stays text: whatever could end a string, begin an escape or form a trigraph is in octal."""
    character = chr(byte)
    if character == '"':
        return '\\"'
    return character if " " <= character <= "~" and character not in "\\?" else f"\\{byte:03o}"
