"""A whole study of limits: its stages in order, and its result."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from firmware_sim.profile import Profile
from host.arrays import Floats
from host.measure.cache import Cache, run_resumably
from host.model.display import Summarised, Table, rows_as_frame
from host.progress import Progress
from host.studies.limits import populations
from host.studies.limits.operating_range import OperatingRange, measure_range
from host.studies.limits.options import LimitsOptions
from host.studies.limits.populations import GainAdvice, Selection
from host.studies.limits.sweep import Cell, sweep_cell
from host.synthetic.noise import SiteNoise

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, kw_only=True, repr=False)
class Design(Summarised):
    """What was found for one instrument. It prints as a table of usable magnitudes.

    Attributes:
        profile: The instrument, with any swept setting applied.
        cells: The map, by rising magnitude and within that by rising distance.
        gain: The share of a population that each gain keeps usable. None with `map_only`.
        selection: The trend that the instrument would invent. None with `map_only`, or with one magnitude.
        operating_range: Its noise and clip level, on the component that records the phase.
    """

    profile: Profile
    cells: list[Cell]
    gain: GainAdvice | None
    selection: Selection | None
    operating_range: OperatingRange

    @property
    def magnitudes(self) -> list[float]:
        """The moment magnitudes of the map, rising."""
        return sorted({cell.magnitude for cell in self.cells})

    @property
    def distances_km(self) -> list[float]:
        """The hypocentral distances of the map, rising."""
        return sorted({cell.distance_km for cell in self.cells})

    def usable_magnitudes(self, distance_km: float) -> list[float]:
        """List what the instrument can measure at one distance.

        Args:
            distance_km: One of the map's distances.

        Returns:
            The moment magnitudes whose cells are usable, rising.
        """
        return [cell.magnitude for cell in self.cells if cell.distance_km == distance_km and cell.status == "usable"]

    def to_dataframe(self) -> "pandas.DataFrame":
        """Tabulate the map. This needs pandas.

        Returns:
            A row for each cell, with the columns of `limits.csv`.
        """
        return rows_as_frame(Cell, self.cells)

    def _summary(self) -> list[str | Table]:
        return [usable_table([self])]


@dataclass(frozen=True, kw_only=True, repr=False)
class Limits(Summarised):
    """What some instruments can measure. It prints as a table of usable magnitudes.

    Attributes:
        designs: One for each profile and each value of a swept setting, in that order.
        options: The settings that were used.
        noise_name: The site's noise in words, such as `Peterson's low noise`.
    """

    designs: list[Design]
    options: LimitsOptions
    noise_name: str

    def to_dataframe(self) -> "pandas.DataFrame":
        """Tabulate every map. This needs pandas.

        Returns:
            A row for each cell of each design, with the columns of `limits.csv`.
        """
        return rows_as_frame(Cell, [cell for design in self.designs for cell in design.cells])

    def _summary(self) -> list[str | Table]:
        return [conditions(self), usable_table(self.designs)]


def study_limits(
    profiles: Sequence[Profile],
    noise: SiteNoise,
    options: LimitsOptions,
    catalog: Floats | None,
    *,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress,
    cache: Cache | None = None,
) -> Limits:
    """`catalog` has a magnitude and a distance in km on each row, and is the population for choosing the gain."""

    def by_profile(stage: str, work: Callable[..., list[Any]], tasks: Sequence[Any]) -> list[list[Any]]:
        """Run tasks that each try every profile. Return the results by profile, and within that by task."""
        results: list[list[Any]] = []
        job = functools.partial(work, profiles, noise, options)
        shared = (stage, *job.args)
        for result in run_resumably(job, tasks, jobs, scheduler, cache=cache, kind=list, shared=shared):
            results.append(result)
            progress(stage, len(results), len(tasks))
        return [[result[i] for result in results] for i in range(len(profiles))]

    grid = list(itertools.product(options.magnitudes, options.distances_km))
    maps = by_profile("Mapping", sweep_cell, grid)

    gains: Sequence[GainAdvice | None] = [None] * len(profiles)
    if not options.map_only:
        usable = by_profile("Trying gains", populations.usable_by_gain, populations.gain_population(options, catalog))
        gains = list(map(populations.gain_advice, profiles, usable))

    selections: Sequence[Selection | None] = [None] * len(profiles)
    if not options.map_only and len(options.magnitudes) > 1:
        members = populations.selection_population(options)
        recorded = by_profile("Recording a population", populations.recorded_spectra, members)
        selections = [populations.selection_effect(members, spectra, options) for spectra in recorded]

    if cache:
        cache.prune()

    component = 0 if options.phase == "P" else 1
    ranges = [measure_range(profile, component, noise) for profile in profiles]
    designs = [
        Design(profile=profile, cells=maps[i], gain=gains[i], selection=selections[i], operating_range=ranges[i])
        for i, profile in enumerate(profiles)
    ]
    return Limits(designs=designs, options=options, noise_name=noise.name)


def conditions(limits: Limits) -> str:
    options = limits.options
    q = f"Q = {options.q:g} f^{options.n:g}" if options.n else f"Q = {options.q:g}"
    return f"For {options.phase} waves at {options.stress_drop_mpa:g} MPa, with {q} and {limits.noise_name}."


def nearest_distance_km(design: Design, wanted_km: float) -> float:
    """Of the map's distances, by ratio."""
    return min(design.distances_km, key=lambda km: abs(math.log(km / wanted_km)))


def usable_table(designs: Sequence[Design]) -> Table:
    distances_km = designs[0].distances_km
    rows = [(design.profile.name, *(usable_ranges(design, km) or "none" for km in distances_km)) for design in designs]
    return Table(("Usable Mw at", *(f"{km:g} km" for km in distances_km)), rows)


def usable_ranges(design: Design, distance_km: float) -> str:
    """Such as `1.5 to 3`, with a list where the usable magnitudes are not in one run."""
    usable = design.usable_magnitudes(distance_km)
    stretches = itertools.groupby(design.magnitudes, lambda magnitude: magnitude in usable)
    runs = [list(magnitudes) for is_usable, magnitudes in stretches if is_usable]
    return " and ".join(f"{run[0]:g} to {run[-1]:g}" if len(run) > 1 else f"{run[0]:g}" for run in runs)
