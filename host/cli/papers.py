"""The commands for the older papers' methods, and for reproducing all five."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from host.cli import flags as f
from host.cli.terminal import progress_display, say
from host.model.display import Table, summary_text


def ratios(
    context: typer.Context,
    waveforms: Annotated[list[str], typer.Argument(help="Recordings, or a channels.csv.", show_default=False)],
    output: f.Output,
    inventory: f.Inventory = None, events: f.Events = None, picks: f.Picks = None, units: f.Units = None,
    profile: f.ProfileName = "tsukuba-1966",
    window: Annotated[float | None, f.option("--window", "S", "Length of the P group. [default: 10]")] = None,
    vp: f.Vp = None, vs: f.Vs = None, config: f.Config = None, jobs: f.Jobs = None,
) -> None:  # fmt: skip
    """Q and depth from an analyser's band ratios (1966)."""
    from host.commands.ratios import band_ratios
    from host.studies.ratios.results import overview

    with progress_display() as progress:
        found = band_ratios(
            waveforms, output, inventory=inventory, events=events, picks=picks, units=units, window_s=window,
            profile=profile, medium=f.options_from(context.params).medium, jobs=jobs, progress=progress,
        )  # fmt: skip
    _show(overview(found), output, found.warnings)


def falloff(
    context: typer.Context,
    waveforms: Annotated[list[str], typer.Argument(help="Recordings, or a spectra.csv.", show_default=False)],
    output: f.Output,
    inventory: f.Inventory = None, events: f.Events = None, picks: f.Picks = None, units: f.Units = None,
    phase: Annotated[list[str] | None, f.option("--phase", "P|S|SH", "[default: P,SH]")] = None,
    vp: f.Vp = None, vs: f.Vs = None, density: f.Density = None,
    band: Annotated[str, typer.Option(metavar="F1,F2", help="In Hz, above the corners.")] = "15,30",
    duration_terms: Annotated[str, typer.Option(metavar="A0,A1", help="In m = a0 + a1 log t.")] = "-2.8,3",
    window: Annotated[float | None, f.option("--window", "S", "[default: 1]")] = None,
    through: f.Through = None, gain: f.Gain = None, jobs: f.Jobs = None,
) -> None:  # fmt: skip
    """Q from the fall-off, and station averages (1978)."""
    from host.commands.falloff import fall_off
    from host.studies.falloff.results import overview

    options = f.options_from(context.params | {"phase": phase or ["P", "SH"]}, "spectra")
    # The function checks that each has two numbers.
    band_hz: Any = tuple(f.numbers("--band", band) or ())
    terms: Any = tuple(f.numbers("--duration-terms", duration_terms) or ())
    with progress_display() as progress:
        found = fall_off(
            waveforms, output, inventory=inventory, events=events, picks=picks, options=options.spectra,
            medium=options.medium, band_hz=band_hz, duration_terms=terms, jobs=jobs, progress=progress,
        )  # fmt: skip
    _show(overview(found), output, found.warnings)


def crack(
    output: f.Output,
    viscosity: Annotated[float, typer.Option(metavar="X", help="Viscous friction, in rigidity / vs.")] = 0.1,
    strength: Annotated[float, typer.Option(metavar="X", help="Static friction above the initial stress.")] = 0.5,
    cells: Annotated[int, typer.Option(metavar="N", help="Grid cells along the radius.")] = 80,
    angles: Annotated[str, typer.Option(metavar="LIST", help="From the fault's normal.")] = "22.5,45,67.5,90",
    azimuth: Annotated[float, typer.Option(metavar="DEG", min=-360, max=360, help="From the slip direction.")] = 45.0,
) -> None:
    """Solve the dynamic crack and its radiation (1977)."""
    from host.commands.crack import crack_outputs, write_far_field
    from host.studies.far_field import corners_table, far_field
    from host.synthetic.crack import solve_crack

    outputs = crack_outputs(output)
    solved = solve_crack(viscosity, strength=strength, cells=cells)
    waves = far_field(solved, f.numbers("--angles", angles) or [], azimuth)
    with outputs.writing() as scratch:
        write_far_field(scratch, solved, waves)
    _show([str(solved), corners_table(waves)], output)


def reproduce(
    output: f.Output,
    paper: Annotated[
        str | None, typer.Argument(help="Its name or year. [default: all five]", show_default=False)
    ] = None,
    seed: f.Seed = 0,
) -> None:
    """Put each paper's printed results beside ours."""
    from host.commands.reproduce import reproduce

    with progress_display() as progress:
        reproduction = reproduce(paper, output, seed=seed, progress=progress)
    _show([str(reproduction)], output)


def _show(summary: Sequence[str | Table], output: Path, warnings: Sequence[str] = ()) -> None:
    say(summary_text(summary))
    for warning in warnings:
        say(f"warning: {warning}", error=True)
    say(f"\nReport: {output / 'report.html'}")
