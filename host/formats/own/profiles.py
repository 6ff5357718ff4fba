"""A profile as TOML."""

import json
from typing import Any

from firmware_sim.profile import FORMAT_VERSION, Profile
from firmware_sim.settings import as_table

_OPTIONAL_SECTIONS = ("faults", "analyser")  # in which a zero or empty value is left out
_SWITCHES = {"decimation": "pass_hz"}  # a section is left out while this key of it is not set


def profile_text(profile: Profile) -> str:
    """A profile as TOML, with each figure marked as published or assumed."""
    table = as_table(profile)
    sections = {name: values for name, values in table.items() if isinstance(values, dict)}
    lines = [f"format_version = {FORMAT_VERSION}"]
    lines += [f"{key} = {_toml(value)}" for key, value in table.items() if key not in sections]
    for section, values in sections.items():
        entries = [
            f"{key} = {_toml(value)}{_mark(profile, section, key)}"
            for key, value in values.items()
            if value not in (None, ()) and (value or section not in _OPTIONAL_SECTIONS)
        ]
        if entries and values.get(_SWITCHES.get(section), True):
            lines += ["", f"[{section}]", *entries]
    return "\n".join(lines) + "\n"


def _mark(profile: Profile, section: str, key: str) -> str:
    if section == "faults":
        return ""
    return " # published" if f"{section}.{key}" in profile.published else " # assumed"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items() if item is not None) + " }"
    if isinstance(value, tuple) and value and not isinstance(value[0], float):
        return "[\n" + "".join(f"    {_toml(item)},\n" for item in value) + "]"
    return json.dumps(value, ensure_ascii=False)
