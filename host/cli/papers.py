"""The commands for the older papers' methods, and for reproducing all five."""

from typing import Annotated

import typer

from host.cli import flags as f
from host.cli.terminal import progress_display, say, show_table

_ROWS_SHOWN = 40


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
    from host.report.methods import q_rows

    with progress_display() as progress:
        found = band_ratios(
            waveforms, output, inventory=inventory, events=events, picks=picks, units=units, window_s=window,
            profile=profile, medium=f.options_from(context.params).medium, jobs=jobs, progress=progress,
        )  # fmt: skip
    show_table(q_rows(found).header, q_rows(found).rows)
    if found.depths:
        say(
            "Shallow and unusually rich in high frequencies: "
            f"{', '.join(d.event_id for d in found.depths if d.unusual) or 'none'}."
        )
    for warning in found.warnings:
        say(f"warning: {warning}", error=True)
    say(f"Report: {output / 'report.html'}")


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
    from host.report.methods import falloff_tables

    options = f.options_from(context.params | {"phase": phase or ["P", "SH"]}, "spectra")
    pairs = {"band_hz": f.numbers("--band", band), "duration_terms": f.numbers("--duration-terms", duration_terms)}
    with progress_display() as progress:
        found = fall_off(
            waveforms, output, inventory=inventory, events=events, picks=picks, options=options.spectra,
            medium=options.medium, jobs=jobs, progress=progress,
            **{k: tuple(v or ()) for k, v in pairs.items()},  # type: ignore[arg-type]
        )  # fmt: skip
    for table in falloff_tables(found):
        show_table(table.header, table.rows[:_ROWS_SHOWN])
    if found.moment_on_magnitude:
        say(found.moment_on_magnitude.describe("log M0 (N·m)", "m"))
    for warning in found.warnings:
        say(f"warning: {warning}", error=True)
    say(f"Report: {output / 'report.html'}")


def crack(
    output: f.Output,
    viscosity: Annotated[float, typer.Option(metavar="X", help="Viscous friction, in rigidity / vs.")] = 0.1,
    strength: Annotated[float, typer.Option(metavar="X", help="Static friction above the initial stress.")] = 0.5,
    cells: Annotated[int, typer.Option(metavar="N", help="Grid cells along the radius.")] = 80,
    angles: Annotated[str, typer.Option(metavar="LIST", help="From the fault's normal.")] = "22.5,45,67.5,90",
    azimuth: Annotated[float, typer.Option(metavar="DEG", min=-360, max=360, help="From the slip direction.")] = 45.0,
) -> None:
    """Solve the dynamic crack and its radiation (1977)."""
    from host.commands.crack import write_radiation
    from host.synthetic.crack import solve_crack

    solved = solve_crack(viscosity, strength=strength, cells=cells)
    summary, table = write_radiation(solved, output, f.numbers("--angles", angles) or [], azimuth)
    say(summary)
    show_table(table.header, table.rows)
    say(f"Report: {output / 'report.html'}")


def reproduce(
    output: f.Output,
    paper: Annotated[
        str | None, typer.Argument(help="Its name or year. [default: all five]", show_default=False)
    ] = None,
    seed: f.Seed = 0,
) -> None:
    """Put each paper's printed results beside ours."""
    from host.commands.reproduce import NOTICE, reproduce

    with progress_display() as progress:
        checks = reproduce(paper, output, seed=seed, progress=progress)
    say(NOTICE)
    for name in dict.fromkeys(check.paper for check in checks):
        own = [check for check in checks if check.paper == name]
        say(f"\n{name}: {sum(check.agrees for check in own)} of {len(own)} agree.")
        for note in dict.fromkeys(check.note for check in own if not check.agrees):
            first, *others = (check for check in own if check.note == note and not check.agrees)
            more = f" (and {len(others)} more)" if others else ""
            say(f"  {first.quantity}: printed {first.printed:.4g}, computed {first.computed:.4g}{more}. {note}")
    say(f"\nReport: {output / 'report.html'}")
