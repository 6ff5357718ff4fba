"""The instruments that a study compares: some profiles, with one setting swept."""

import dataclasses
from collections.abc import Mapping, Sequence

from firmware_sim.errors import InputError
from firmware_sim.profile import Profile

MAX_DESIGNS = 8
_SETTINGS = {
    "bits": ("adc", "bits"),
    "gain": ("amplifier", "gain"),
    "rate": ("adc", "rate_hz"),
    "sensor-hz": ("sensor", "natural_hz"),
}


def variants(profiles: Sequence[Profile], vary: Mapping[str, Sequence[float]]) -> list[Profile]:
    """Each profile at each value of the setting, or as it is if none is varied."""
    if len(vary) > 1 or not set(vary) <= set(_SETTINGS) or not all(map(len, vary.values())):
        raise InputError(f"vary one of {', '.join(_SETTINGS)} over some values, as in bits=8,12,16")
    instruments = list(profiles)
    for setting, values in vary.items():
        instruments = [_variant(profile, setting, value) for profile in profiles for value in values]
    if not 0 < len(instruments) <= MAX_DESIGNS:
        raise InputError(f"{len(instruments)} instruments cannot be compared; give from 1 to {MAX_DESIGNS}")
    if len({profile.name for profile in instruments}) < len(instruments):
        raise InputError("two of the instruments have one name; give each profile its own, and each value once")
    return instruments


def _variant(profile: Profile, setting: str, value: float) -> Profile:
    section, key = _SETTINGS[setting]
    checked = getattr(profile, section).updated({key: value})
    if setting == "rate":  # the filters follow the rate, and one record fits the store at any
        changed = profile.updated({"memory": {"records": 1}}).at_rate(value)
    else:
        changed = dataclasses.replace(profile, **{section: checked})
    return dataclasses.replace(changed, name=f"{profile.name} {setting}={value:g}")
