"""Build the device that `emulate` serves, from a scenario or from recordings."""

import dataclasses
import time
from collections.abc import Sequence
from pathlib import Path

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.ground import Ground
from firmware_sim.profile import Profile
from host.formats.files import PathLike, make_folder
from host.formats.times import parse_time


def make_device(
    profile: Profile,
    *,
    scenario: str | None,
    replay: Sequence[PathLike],
    inventory: PathLike | None,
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
    start_s = None if start is None else now_s if start.lower() == "now" else parse_time(start, "--start")
    if replay:
        from host.measure.replay import Replay

        recordings = Replay(replay, inventory, units, station, scratch)
        fitted = recordings.fitting_gain(profile)
        ground, gain = recordings.ground(), float(f"{fitted:.3g}") if gain is None else gain
    elif scenario == "quiet":
        ground = Ground(start_ns=int(now_s) * 10**9)
    else:
        from host.commands.scenario_file import load_scenario
        from host.formats.catalog import write_catalog
        from host.synthetic import masuda1988

        played = (
            masuda1988.scenario()
            if scenario in (None, "masuda-1988")
            else load_scenario(Path(scenario or ""), station, seed)
        )
        ground = played.ground()
        if catalog:
            write_catalog(make_folder(catalog), played.catalog(0 if start_s is None else start_s - played.start_s))
    if start_s is not None:
        ground = dataclasses.replace(ground, start_ns=round(start_s * 1e6) * 1000)
    return Device(profile if gain is None else profile.updated({"amplifier": {"gain": gain}}), ground, seed=seed)
