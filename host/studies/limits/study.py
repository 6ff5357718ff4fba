"""The `limits` command: run the studies, and write their files."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from firmware_sim.errors import InputError
from firmware_sim.profile import Profile
from host.studies.limits.options import LimitsOptions
from host.studies.limits.populations import GainAdvice, Selection
from host.studies.limits.sweep import Cell
from host.synthetic.noise import SiteNoise

MAX_DESIGNS = 8
_SETTINGS = {
    "bits": ("adc", "bits"),
    "gain": ("amplifier", "gain"),
    "rate": ("adc", "rate_hz"),
    "sensor-hz": ("sensor", "natural_hz"),
}


@dataclass(frozen=True, kw_only=True)
class Design:
    """What was found for one instrument."""

    profile: Profile
    cells: list[Cell]
    gain: GainAdvice | None
    selection: Selection | None

    def usable_magnitudes(self, distance_km: float) -> list[float]:
        return [cell.magnitude for cell in self.cells if cell.distance_km == distance_km and cell.status == "usable"]


@dataclass(frozen=True, kw_only=True)
class Limits:
    designs: list[Design]
    options: LimitsOptions
    _noise: SiteNoise


def _instruments(profiles: Sequence[Profile], vary: Mapping[str, Sequence[float]]) -> list[Profile]:
    if len(vary) > 1 or not set(vary) <= set(_SETTINGS) or not all(map(len, vary.values())):
        raise InputError(f"vary one of {', '.join(_SETTINGS)} over some values, as in bits=8,12,16")

    def variants(profile: Profile) -> Iterator[Profile]:
        for name, values in vary.items():
            section, key = _SETTINGS[name]
            for value in values:
                checked = getattr(profile, section).updated({key: value})
                changed = (
                    profile.updated({"memory": {"records": 1}}).at_rate(value)
                    if name == "rate"
                    else dataclasses.replace(profile, **{section: checked})
                )
                yield dataclasses.replace(changed, name=f"{profile.name} {name}={value:g}")

    instruments = [variant for profile in profiles for variant in (variants(profile) if vary else [profile])]
    if not 0 < len(instruments) <= MAX_DESIGNS:
        raise InputError(f"{len(instruments)} instruments cannot be compared; give from 1 to {MAX_DESIGNS}")
    if len({profile.name for profile in instruments}) < len(instruments):
        raise InputError("two of the instruments have one name; give each profile its own, and each value once")
    return instruments
