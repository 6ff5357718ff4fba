"""The commands for designing a network."""

import math
import os
from pathlib import Path
from typing import Annotated, Any

import typer

from host.cli import flags as f
from host.cli.terminal import progress_display, say


def limits(
    context: typer.Context,
    output: f.Output,
    profile: Annotated[
        list[str] | None, f.option("--profile", "P", "One or more profiles. [default: myk-1979]")
    ] = None,
    vary: Annotated[str | None, f.option("--vary", "NAME=A,B", "Sweep bits, gain, rate or sensor-hz.")] = None,
    magnitudes: Annotated[
        str | None, f.option("--magnitudes", "LIST", "As 1,2,3 or FROM:TO:STEP. [default: -1:6:0.5]")
    ] = None,
    distances: Annotated[str | None, f.option("--distances", "LIST", "In km. [default: 2,5,10,20,50,100,200]")] = None,
    at: Annotated[float, typer.Option(metavar="KM", min=0.001, help="The distance to give the answer for.")] = 50.0,
    phase: Annotated[str | None, f.option("--phase", "P|S|SH", "[default: S]")] = None,
    stress_drop: Annotated[float | None, f.option("--stress-drop", "MPA", "[default: 3]")] = None,
    q: Annotated[float | None, f.option("--q", "X", "q in Q = q f^n. [default: 400]")] = None,
    n: Annotated[float | None, f.option("--n", "X", "[default: 0]")] = None,
    vp: f.Vp = None,
    vs: f.Vs = None,
    density: f.Density = None,
    noise: Annotated[
        str | None, f.option("--noise", "N", "low (default), high, dB re 1 (m/s^2)^2/Hz, or a recording.")
    ] = None,
    inventory: f.Inventory = None,
    units: f.Units = None,
    shape: Annotated[
        list[str] | None, f.option("--shape", "S", "pulse, train or crack. [default: pulse,train]")
    ] = None,
    seeds: Annotated[int | None, f.option("--seeds", "N", "Trials of each shape in each cell. [default: 5]")] = None,
    seed: f.Seed = 0,
    mw_tolerance: Annotated[float | None, f.option("--mw-tolerance", "X", "Usable bias in Mw. [default: 0.2]")] = None,
    fc_tolerance: Annotated[
        float | None, f.option("--fc-tolerance", "X", "Usable bias in fc, as a share. [default: 0.25]")
    ] = None,
    population_mw: Annotated[
        float | None, f.option("--population-mw", "M", "Choose the gain for events above this. [default: 1.5]")
    ] = None,
    b_value: Annotated[float | None, f.option("--b-value", "B", "Of that population. [default: 1]")] = None,
    events: Annotated[
        list[str] | None, f.option("--events", "F", "Choose the gain for this catalogue instead.")
    ] = None,
    site: Annotated[str | None, f.option("--site", "LAT,LON", "The station, for that catalogue's distances.")] = None,
    map_only: Annotated[bool, f.switch("--map-only", "Skip the studies of gain and selection.")] = False,
    no_report: f.NoReport = False,
    jobs: f.Jobs = None,
    scheduler: f.Scheduler = None,
) -> None:
    """Find what an instrument can and cannot measure."""
    from firmware_sim import InputError
    from host.commands.limits import find_limits
    from host.report import limits_text
    from host.studies.limits.options import LimitsOptions
    from host.studies.limits.study import conditions

    if not math.isfinite(at):
        raise InputError(f"--at {at} is not a distance; give one in km, such as 50")
    given: dict[str, Any] = {
        "magnitudes": f.numbers("--magnitudes", magnitudes),
        "distances_km": f.numbers("--distances", distances),
        "phase": phase,
        "stress_drop_mpa": stress_drop,
        "q": q,
        "n": n,
        "medium": f.options_from(context.params).medium,
        "noise": noise,
        "noise_units": units,
        "shapes": f.split(shape) if shape else None,
        "seeds": seeds,
        "seed": seed,
        "mw_tolerance": mw_tolerance,
        "fc_tolerance": fc_tolerance,
        "population_mw": population_mw,
        "b_value": b_value,
        "site": f.numbers("--site", site),
        "map_only": map_only,
    }
    options = LimitsOptions(**{key: value for key, value in given.items() if value is not None})
    with progress_display() as progress:
        found = find_limits(
            profile or "myk-1979",
            output,
            options=options,
            vary=_sweep(vary) if vary else None,
            inventory=inventory or None,
            events=events or None,
            report=not no_report,
            at_km=at,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    say(conditions(found))
    for design in found.designs:
        sentences = (
            limits_text.at_distance(design, at),
            limits_text.gain_advice(design, found.options),
            limits_text.selection_effect(design),
        )
        say("\n" + "\n".join(filter(None, sentences)))
    say(f"\n{limits_text.tolerance(options)}")
    say(f"Results: {output / 'limits.csv'}" if no_report else f"Report: {output / 'report.html'}")


def _sweep(text: str) -> dict[str, list[float]]:
    """From `NAME=A,B`."""
    setting, _, values = text.partition("=")
    return {setting.strip().lower().replace("_", "-"): f.numbers("--vary", values) or []}


def profile(
    name: Annotated[str | None, typer.Argument(help="A profile to write out in full.", show_default=False)] = None,
    inventory: Annotated[
        list[Path] | None, f.option("--inventory", "F", "Fit a profile to a channel of this metadata.")
    ] = None,
    channel: Annotated[str | None, f.option("--channel", "NET.STA.LOC.CHA", "That channel.")] = None,
    output: Annotated[Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write it here.")] = None,
) -> None:
    """List the profiles, or start one of your own."""
    from firmware_sim import InputError, load_profile, profile_names

    if name and inventory:
        raise InputError("both a profile and --inventory are given; start from one of them")
    if not (name or inventory):
        if output or channel:
            raise InputError("nothing to write; name a profile, or give --inventory")
        say("\n".join(f"{known:18}{load_profile(known).description}" for known in profile_names()))
        return

    if output and os.path.lexists(output):
        raise InputError(f"{output}: exists already, and may hold your edits; remove it or choose another name")

    from host.formats.files import make_folder, write_text
    from host.formats.own.profiles import profile_text
    from host.studies.profile_fit import profile_from_inventory

    chosen = profile_from_inventory(inventory, channel) if inventory else load_profile(name or "")
    if output is None:
        say(profile_text(chosen).rstrip())
        return
    write_text(make_folder(output.parent) / output.name, profile_text(chosen))
    say(f"{chosen.description}\nWrote {output}")
