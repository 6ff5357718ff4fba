"""The `limits` command."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from firmware_sim.errors import InputError
from firmware_sim.profile import Profile, load_profile
from firmware_sim.settings import as_table
from host.arrays import Floats
from host.commands.file_sets import LIMITS, REPORT
from host.commands.outputs import Outputs, listed
from host.formats.catalogs.catalog import read_catalog
from host.formats.files import PathLike, write_json
from host.formats.inputs import CatalogInput, InventoryInput, WaveformInput, given_items, label_of
from host.formats.own.populations import read_population
from host.formats.tables.rows import write_dataclasses
from host.measure.cache import Cache
from host.measure.site_noise import site_noise
from host.progress import Progress, silent
from host.studies.limits.options import LimitsOptions
from host.studies.limits.populations import catalog_population, checked_population
from host.studies.limits.study import Design, Limits, study_limits
from host.studies.limits.sweep import Cell
from host.studies.limits.variants import variants
from host.version import VERSION

FORMAT_VERSION = 1


def find_limits(
    profiles: PathLike | Profile | Sequence[PathLike | Profile] = "myk-1979",
    output: PathLike | None = None,
    *,
    options: LimitsOptions | None = None,
    vary: Mapping[str, Sequence[float]] | None = None,
    noise: "WaveformInput | None" = None,
    inventory: "InventoryInput | None" = None,
    events: "CatalogInput | None" = None,
    report: bool = True,
    at_km: float = 50.0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Limits:
    """Find what instruments can measure, by playing earthquakes into the emulator and inverting its records.

    Args:
        profiles: One instrument or several, each a profile or its name or file.
        output: A folder for `limits.csv`, `limits.json` and `report.html`. Without one, nothing is written.
            Finished trials are kept in its `.cache`, so that an interrupted run resumes.
        options: The earthquakes, the site and what counts as usable.
        vary: One setting to sweep and its values, as in `{"bits": [8, 12]}`: `bits`, `gain`, `rate` (in Hz)
            or `sensor-hz`. With the profiles, this may make up to eight instruments.
        noise: A recording of the site's noise, as files or an ObsPy `Stream`, in place of `options.noise`.
        inventory: Its metadata, as files or an ObsPy `Inventory`, in place of `options.noise_inventory`.
        events: The population to choose the gain for, as files or an ObsPy `Catalog`, in place of
            `options.catalog`. All but a table with distances need `options.site`.
        report: Whether `output` gets the report.
        at_km: The distance for which the report gives its answer.
        jobs: How many processes to use. By default, one for each core.
        scheduler: The address of a Dask scheduler that runs the trials instead.
        progress: Called with the stage, the number of its tasks done and their total.

    Returns:
        Each instrument's map, operating range, best gain and selection effect.

    >>> from host import LimitsOptions, find_limits
    >>> options = LimitsOptions(magnitudes=[-1, 2.25], distances_km=[50], noise="-160", seeds=1, map_only=True)
    >>> [cell.status for cell in find_limits("myk-1979", options=options, jobs=1).designs[0].cells]
    ['not_triggered', 'usable']
    """
    options = options or LimitsOptions()
    given = profiles if isinstance(profiles, list | tuple) else [profiles]
    instruments = variants([load_profile(profile) for profile in given], vary or {})  # type: ignore[arg-type]

    noise, inventory, events = listed(noise), listed(inventory), listed(events)
    # The options can hold only text, so they get the name of an object that takes the place of their own.
    if noise is not None:
        options = dataclasses.replace(options, noise=_name(noise, "waveforms"))
    if inventory is not None:
        options = dataclasses.replace(options, noise_inventory=_name(inventory, "inventory"))
    if events is not None:
        options = dataclasses.replace(options, catalog=_name(events, "events"))
    ground_noise = site_noise(
        options.noise if noise is None else noise,
        options.noise_inventory if inventory is None else inventory,
        options.noise_units,
    )
    catalog = None
    if options.catalog and not options.map_only:
        catalog = _population(options.catalog if events is None else events, options)
    names = [*LIMITS, *([REPORT] if report else [])]
    reading = [noise, inventory, events, options.catalog]
    outputs = None if output is None else Outputs(output, names, reading=reading)
    cache = Cache(outputs.folder / ".cache" / "limits", hashes={}) if outputs else None

    limits = study_limits(
        instruments, ground_noise, options, catalog, jobs=jobs, scheduler=scheduler, progress=progress, cache=cache
    )
    if outputs:
        with outputs.writing() as scratch:
            _write_tables(scratch, limits)
    if outputs and report:
        from host.report.limits import limits_page  # Matplotlib is slow to import

        progress("Drawing the report", 0, 0)
        with outputs.writing() as scratch:
            limits_page(limits, at_km).write(scratch / REPORT)
    return limits


def _name(given: object, argument: str) -> str:
    return ", ".join(map(label_of, given_items(given, argument)))


def _population(events: CatalogInput, options: LimitsOptions) -> Floats:
    name = _name(events, "events")
    items = given_items(events, "events")
    files = [Path(item) for item in items if isinstance(item, str | os.PathLike)]
    if options.site:
        rows = catalog_population(read_catalog(events), options)
    elif files and len(files) == len(items):
        rows = np.concatenate([read_population(file) for file in files])
    else:
        raise InputError(f"{name}: distances need the station's position; give LimitsOptions(site=(LAT, LON))")
    return checked_population(rows, name)


def _write_tables(folder: Path, limits: Limits) -> None:
    write_dataclasses(folder / "limits.csv", Cell, [cell for design in limits.designs for cell in design.cells])
    table = {
        "format_version": FORMAT_VERSION,
        "seisrig_version": VERSION,
        "settings": as_table(limits.options),
        "designs": [_design_table(design) for design in limits.designs],
    }
    write_json(folder / "limits.json", table)


def _design_table(design: Design) -> dict[str, Any]:
    table: dict[str, Any] = {"profile": as_table(design.profile), "gain": None, "selection": None}
    if gain := design.gain:
        table["gain"] = {"recommended": gain.best, "tried": gain.gains, "usable_share": gain.usable}
    if effect := design.selection:
        table["selection"] = {"events": len(effect.found), "slope": effect.slope._asdict(), "q": effect.q._asdict()}
    return table
