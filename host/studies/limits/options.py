"""What the user can decide about a study of limits."""

import itertools
from dataclasses import dataclass, field
from typing import Annotated, Literal

from firmware_sim.errors import InputError
from firmware_sim.settings import Range, Settings
from host.model.medium import Medium
from host.synthetic.earthquake import Shape

MAX_TRIALS = 200_000
MAGNITUDES = Range(-4, 7.5)
DISTANCES_KM = Range(0.01, 1000, slip=("m, not km", 1e-3))


@dataclass(frozen=True, kw_only=True)
class LimitsOptions(Settings):
    """The earthquakes, the site and what counts as usable. docs/limits.md gives the method.

    Attributes:
        magnitudes: The moment magnitudes of the map, rising.
        distances_km: Its hypocentral distances, rising.
        phase: The wave that is measured: P, S or SH.
        stress_drop_mpa: Of every earthquake, and the median of the population that tests selection.
        q: The path's quality factor at 1 Hz, in Q = q fⁿ.
        n: The exponent in that law.
        medium: The rock at the source and at the station.
        noise: The site's noise: Peterson's `low` or `high` model, a level in dB re 1 (m/s²)²/Hz, or the path of
            a recording.
        noise_inventory: The path of that recording's station metadata.
        noise_units: The units of that recording, such as `m/s`, if it is ground motion already.
        shapes: The kinds of source that are tried in each cell: `pulse`, `train` or `crack`.
        seeds: How many trials of each shape each cell has.
        seed: Of all the random numbers. A run repeats exactly.
        mw_tolerance: The largest error in Mw that is usable, in magnitude units.
        fc_tolerance: The largest error in the corner frequency that is usable, as a share.
        population_mw: The gain is chosen for a Gutenberg-Richter population above this magnitude.
        b_value: Of that population.
        catalog: The path of a catalogue to choose the gain for instead: a table with `magnitude` and
            `distance_km`, or any catalogue if `site` is given.
        site: The station's latitude and longitude in degrees, for that catalogue's distances.
        map_only: Whether to leave out the studies of gain and selection.

    >>> from host import LimitsOptions
    >>> LimitsOptions(magnitudes=[1, 2, 3], noise="-140").magnitudes
    (1.0, 2.0, 3.0)
    """

    magnitudes: tuple[Annotated[float, MAGNITUDES], ...] = tuple(halves / 2 for halves in range(-2, 13))
    distances_km: tuple[Annotated[float, DISTANCES_KM], ...] = (2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0)
    phase: Literal["P", "S", "SH"] = "S"
    stress_drop_mpa: Annotated[float, Range(0.01, 1000, slip=("Pa, not MPa", 1e-6))] = 3.0
    q: Annotated[float, Range(20, 1e6)] = 400.0
    n: Annotated[float, Range(-0.5, 0.9)] = 0.0
    medium: Medium = field(default_factory=Medium)
    noise: str = "low"
    noise_inventory: str | None = None
    noise_units: str | None = None
    shapes: tuple[Shape, ...] = ("pulse", "train")
    seeds: Annotated[int, Range(1, 1000)] = 5
    seed: Annotated[int, Range(0, 2**32)] = 0
    mw_tolerance: Annotated[float, Range(0.001, 3)] = 0.2
    fc_tolerance: Annotated[float, Range(0.001, 3, slip=("a percentage", 0.01))] = 0.25
    population_mw: Annotated[float, MAGNITUDES] = 1.5
    b_value: Annotated[float, Range(0.3, 3)] = 1.0
    catalog: str | None = None
    site: tuple[Annotated[float, Range(-180, 360)], ...] = ()
    map_only: bool = False

    def _check(self) -> None:
        for name in ("magnitudes", "distances_km"):
            values = getattr(self, name)
            if not values or any(a >= b for a, b in itertools.pairwise(values)):
                raise InputError(f"{name} must have at least one value, in rising order")
        if not self.shapes:
            raise InputError("shapes must name at least one")
        if self.site and (len(self.site) != 2 or abs(self.site[0]) > 90):
            raise InputError("site must be a latitude and a longitude, as in 50.2,12.4")
        trials = len(self.magnitudes) * len(self.distances_km) * len(self.shapes) * self.seeds
        if trials > MAX_TRIALS:
            raise InputError(f"{trials} trials are past the limit of {MAX_TRIALS}; use a coarser grid or fewer seeds")
