"""The `limits` command."""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from firmware_sim.profile import Profile, load_profile
from firmware_sim.settings import as_table
from host.formats.files import PathLike, make_folder, write_json
from host.formats.tables import write_dataclasses
from host.measure.site_noise import site_noise
from host.parallel import run_tasks
from host.progress import Progress, silent
from host.studies.limits import populations
from host.studies.limits.options import LimitsOptions
from host.studies.limits.populations import GainAdvice
from host.studies.limits.study import Design, Limits, _instruments
from host.studies.limits.sweep import Cell, sweep_cell
from host.version import VERSION

FORMAT_VERSION = 1


def find_limits(
    profiles: PathLike | Profile | Sequence[PathLike | Profile] = "myk-1979",
    output: PathLike | None = None,
    *,
    options: LimitsOptions | None = None,
    vary: Mapping[str, Sequence[float]] | None = None,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Limits:
    """Find what instruments can measure, and write `limits.csv`, `limits.json` and the report to `output`.

    `vary` sweeps one setting of them: `bits`, `gain`, `rate` or `sensor-hz`.
    """
    options = options or LimitsOptions()
    listed = profiles if isinstance(profiles, list | tuple) else [profiles]
    instruments = _instruments([load_profile(profile) for profile in listed], vary or {})  # type: ignore[arg-type]
    noise = site_noise(options.noise, options.noise_inventory, options.noise_units)
    for_gain = [] if options.map_only else populations.gain_population(options)
    for_selection = [] if options.map_only or len(options.magnitudes) < 2 else populations.selection_population(options)
    folder = make_folder(output) if output is not None else None

    def each(stage: str, work: Callable[..., list[Any]], tasks: Sequence[Any]) -> list[list[Any]]:
        """Results by instrument, and within that by task."""
        results: list[list[Any]] = []
        for result in run_tasks(functools.partial(work, instruments, noise, options), tasks, jobs, scheduler):
            results.append(result)
            progress(stage, len(results), len(tasks))
        return [[result[i] for result in results] for i in range(len(instruments))]

    maps = each("Mapping", sweep_cell, list(itertools.product(options.magnitudes, options.distances_km)))
    usable = each("Trying gains", populations.usable_by_gain, for_gain)
    spectra = each("Recording a population", populations.recorded_spectra, for_selection)
    designs = [
        Design(
            profile=profile,
            cells=cells,
            gain=GainAdvice(
                populations.gains_to_try(profile), tuple(np.mean(kept, axis=0).tolist()), profile.amplifier.gain
            )
            if kept
            else None,
            selection=populations.selection_effect(for_selection, recorded, options) if recorded else None,
        )
        for profile, cells, kept, recorded in zip(instruments, maps, usable, spectra, strict=True)
    ]
    limits = Limits(designs=designs, options=options, _noise=noise)
    if folder:
        _write(folder, limits)
        if report:
            from host.report.limits import limits_page

            progress("Drawing the report", 0, 0)
            limits_page(limits).write(folder / "report.html")
    return limits


def _write(folder: Path, limits: Limits) -> None:
    def summary(design: Design) -> dict[str, Any]:
        gain, selection = design.gain, design.selection
        return {
            "profile": as_table(design.profile),
            "gain": gain and {"recommended": gain.best, "tried": gain.gains, "usable_share": gain.usable},
            "selection": selection
            and {"events": len(selection.found), "slope": selection.slope._asdict(), "q": selection.q._asdict()},
        }

    (folder / "report.html").unlink(missing_ok=True)
    write_dataclasses(folder / "limits.csv", Cell, [cell for design in limits.designs for cell in design.cells])
    header = {"format_version": FORMAT_VERSION, "seisrig_version": VERSION, "settings": as_table(limits.options)}
    write_json(folder / "limits.json", header | {"designs": list(map(summary, limits.designs))})
