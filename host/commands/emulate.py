"""Build the device that `emulate` serves, from a scenario or from recordings."""

import dataclasses
import functools
import time
from collections.abc import Sequence
from pathlib import Path

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.ground import Ground
from firmware_sim.profile import Profile
from host.commands.file_sets import CATALOG
from host.commands.outputs import Outputs
from host.formats.files import PathLike
from host.formats.inputs import InventoryInput
from host.formats.tables.times import parse_time


def make_device(
    profile: Profile,
    *,
    scenario: str | None,
    replay: Sequence[PathLike],
    inventory: "InventoryInput | None",
    units: str | None,
    station: str | None,
    gain: float | None,
    start: str | None,
    catalog: Path | None,
    seed: int,
    scratch: Path,
) -> Device:
    if scenario and replay:
        raise InputError("--scenario and --replay are both given; choose one")
    now_s = float(int(time.time()))
    start_s = _start_s(start, now_s)
    if replay:
        from host.measure.digitizer.replay import Replay

        recordings = Replay(replay, inventory, units, station, scratch)
        fitted = recordings.fitting_gain(profile)
        ground = recordings.ground()
        if gain is None:
            gain = float(f"{fitted:.3g}")
    elif scenario == "quiet":
        ground = Ground(start_ns=int(now_s) * 10**9)
    else:
        ground = _scenario_ground(scenario, station, seed, start_s, catalog)
    if start_s is not None:
        ground = dataclasses.replace(ground, start_ns=round(start_s * 1e6) * 1000)  # in whole microseconds
    if gain is not None:
        profile = profile.updated({"amplifier": {"gain": gain}})
    return Device(profile, ground, seed=seed)


def _start_s(start: str | None, now_s: float) -> float | None:
    if start is None:
        return None
    return now_s if start.lower() == "now" else parse_time(start, "--start")


def _scenario_ground(
    name: str | None, station: str | None, seed: int, start_s: float | None, catalog: Path | None
) -> Ground:
    """Also write the scenario's events and picks to `catalog`, by the clock that the device will have."""
    from host.commands.scenario_file import load_scenario
    from host.formats.catalogs.catalog import write_catalog
    from host.synthetic import masuda1988

    if name is None or name == "masuda-1988":
        scenario = masuda1988.scenario()
    else:
        scenario = load_scenario(Path(name), station, seed)
    ground = scenario.ground()
    if catalog:
        shift_s = 0 if start_s is None else start_s - scenario.start_s
        write = functools.partial(write_catalog, events=scenario.catalog(shift_s))
        with Outputs(catalog, CATALOG, remake=write).writing() as folder:
            write(folder)
    return ground
