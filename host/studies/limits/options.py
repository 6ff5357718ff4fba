"""What the user can decide about a study of limits."""

import itertools
from dataclasses import dataclass, field
from typing import Annotated, Literal

from firmware_sim.errors import InputError
from firmware_sim.settings import Range, Settings
from host.model.medium import Medium
from host.synthetic.earthquake import Shape

MAX_TRIALS = 200_000
Magnitude = Annotated[float, Range(-4, 7.5)]


@dataclass(frozen=True, kw_only=True)
class LimitsOptions(Settings):
    """The earthquakes, the site and what counts as usable. docs/limits.md explains each."""

    magnitudes: tuple[Magnitude, ...] = tuple(m / 2 for m in range(-2, 13))
    distances_km: tuple[Annotated[float, Range(0.01, 1000, slip=("m, not km", 1e-3))], ...] = (
        2.0,
        5.0,
        10.0,
        20.0,
        50.0,
        100.0,
        200.0,
    )
    phase: Literal["P", "S", "SH"] = "S"
    stress_drop_mpa: Annotated[float, Range(0.01, 1000, slip=("Pa, not MPa", 1e-6))] = 3.0
    q: Annotated[float, Range(20, 1e6)] = 400.0
    n: Annotated[float, Range(-0.5, 0.9)] = 0.0
    medium: Medium = field(default_factory=Medium)
    noise: str = "low"  # or high, a level in dB re 1 (m/s²)²/Hz, or a recording
    noise_inventory: str | None = None
    noise_units: str | None = None
    shapes: tuple[Shape, ...] = ("pulse", "train")
    seeds: Annotated[int, Range(1, 1000)] = 5  # trials of each shape in each cell
    seed: Annotated[int, Range(0, 2**32)] = 0
    mw_tolerance: Annotated[float, Range(0.001, 3)] = 0.2
    fc_tolerance: Annotated[float, Range(0.001, 3, slip=("a percentage", 0.01))] = 0.25
    # The population for which a gain is recommended: Gutenberg-Richter above a magnitude, or a catalogue.
    population_mw: Magnitude = 1.5
    b_value: Annotated[float, Range(0.3, 3)] = 1.0
    catalog: str | None = None
    site: tuple[Annotated[float, Range(-180, 360)], ...] = ()  # latitude and longitude, for the catalogue
    map_only: bool = False  # leave out the gain and selection studies

    def _check(self) -> None:
        for name in ("magnitudes", "distances_km"):
            values = getattr(self, name)
            if not values or any(a >= b for a, b in itertools.pairwise(values)):
                raise InputError(f"{name} must have at least one value, in rising order")
        if not self.shapes:
            raise InputError("shapes must name at least one")
        if self.site and (len(self.site) != 2 or abs(self.site[0]) > 90):
            raise InputError("site must be a latitude and a longitude, as in 50.2,12.4")
        if (trials := len(self.magnitudes) * len(self.distances_km) * len(self.shapes) * self.seeds) > MAX_TRIALS:
            raise InputError(f"{trials} trials are past the limit of {MAX_TRIALS}; use a coarser grid or fewer seeds")
