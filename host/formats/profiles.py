"""A profile as TOML."""

import json
from typing import Any

from firmware_sim.profile import FORMAT_VERSION, Profile
from firmware_sim.settings import as_table


def profile_text(profile: Profile) -> str:
    """A profile as TOML, with each figure marked as published or assumed."""

    def line(section: str, key: str, value: Any) -> str:
        mark = (
            ""
            if not section or section == "faults"
            else " # published"
            if f"{section}.{key}" in profile.published
            else " # assumed"
        )
        return f"{key} = {_toml(value)}{mark}\n"

    table = as_table(profile)
    text = f"format_version = {FORMAT_VERSION}\n" + "".join(
        line("", k, v) for k, v in table.items() if not isinstance(v, dict)
    )
    for section, values in table.items():
        if isinstance(values, dict):
            lines = [
                line(section, k, v)
                for k, v in values.items()
                if v is not None and (v or section not in ("faults", "analyser"))
            ]
            text += f"\n[{section}]\n{''.join(lines)}" if lines else ""
    return text


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items() if item is not None) + " }"
    if isinstance(value, tuple):
        return "[\n" + "".join(f"    {_toml(item)},\n" for item in value) + "]" if value else "[]"
    return json.dumps(value, ensure_ascii=False)
