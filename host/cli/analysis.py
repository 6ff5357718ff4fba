"""The commands that end in spectra or source parameters."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from host.cli import flags as f
from host.cli.terminal import progress_display, say
from host.model.display import counted, summary_text

if TYPE_CHECKING:
    from host.inversion.result import Result


def demo(output: f.Output, seed: f.Seed = 0) -> None:
    """Simulate the 1988 experiment, from ground motion to report."""
    from host.commands.demo import run_demo

    with progress_display() as progress:
        recovered = run_demo(output, seed=seed, progress=progress)
    say(f"{recovered}\n")
    say(f"Report: {output / 'report.html'}")


def spectra(
    context: typer.Context,
    waveforms: f.Waveforms,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The table to write.")],
    inventory: f.Inventory = None, events: f.Events = None, picks: f.Picks = None, units: f.Units = None,
    phase: f.Phase = None, vp: f.Vp = None, vs: f.Vs = None, density: f.Density = None,
    station_vs: f.StationVs = None, station_density: f.StationDensity = None,
    horizontals: f.Horizontals = None, each_sensor: f.EachSensor = False, rename: f.Rename = None,
    stations: f.OnlyStations = None, channels: f.OnlyChannels = None, exclude: f.Exclude = None,
    max_distance: f.MaxDistance = None, review: f.Review = None,
    method: f.Method = None, window: f.WindowLength = None, lead: f.Lead = None,
    fmin: f.Fmin = None, fmax: f.Fmax = None, through: f.Through = None, gain: f.Gain = None,
    fixed_gain: f.FixedGain = False, config: f.Config = None, jobs: f.Jobs = None, scheduler: f.Scheduler = None,
) -> None:  # fmt: skip
    """Measure band amplitudes in recordings."""
    from host.commands.spectra_files import measurement_outputs, write_measurements
    from host.measure.recordings import measure_recordings
    from host.model.rejections import summarise

    options = f.options_from(context.params, "spectra")
    output = output / "spectra.csv" if output.is_dir() else output
    outputs = measurement_outputs(output, reading=[waveforms, inventory, events, picks, review])
    with progress_display() as progress:
        measured = measure_recordings(
            waveforms, inventory=inventory, events=events, picks=picks, review=review,
            options=options.spectra, medium=options.medium, jobs=jobs, scheduler=scheduler,
            cache=output.with_name(f".{output.name}.cache"), progress=progress,
        )  # fmt: skip
    with outputs.writing() as scratch:
        write_measurements(scratch / output.name, measured)
    for warning in measured.warnings:
        say(f"note: {warning}", error=True)
    if measured.rejected:
        say(f"Left out: {summarise(measured.rejected)}.")
    say(f"Wrote {counted(len(measured._measured), 'record')} to {output}")


def invert(
    context: typer.Context,
    spectra: Annotated[Path, typer.Argument(help="A spectra.csv.", show_default=False)],
    output: f.Output,
    model: f.Model = None, vp: f.Vp = None, vs: f.Vs = None, density: f.Density = None,
    station_vs: f.StationVs = None, station_density: f.StationDensity = None,
    gamma: f.Gamma = None, a: f.Sharpness = None, q: f.Q = None, q_sigma: f.QSigma = None,
    n: f.QExponent = None, constant_q: f.ConstantQ = False,
    fmin: f.Fmin = None, fmax: f.Fmax = None, min_snr: f.MinSnr = None,
    reference: f.Reference = None, no_site_terms: f.NoSiteTerms = False, no_robust: f.NoRobust = False,
    path: f.PathModel = None, amplification: f.Amplification = None, vs30: f.Vs30 = None,
    spreading: f.Spreading = None, crossover: f.Crossover = None,
    source_model: f.SourceModel = None, radiation: f.Radiation = None,
    high_cut: f.HighCut = None, hold_moment: f.HoldMoment = False, site_iterations: f.SiteIterations = None,
    terms: f.Terms = None, config: f.Config = None, no_report: f.NoReport = False, review: f.Review = None,
) -> None:  # fmt: skip
    """Invert band amplitudes for source parameters and Q."""
    from host.commands.analyze import invert_file

    options = f.options_from(context.params, "inversion")
    with progress_display() as progress:
        result = invert_file(
            spectra, output, options=options, terms=terms, review=review, report=not no_report, progress=progress
        )
    _show(result, output, not no_report)


def analyze(
    context: typer.Context,
    waveforms: f.Waveforms,
    output: f.Output,
    inventory: f.Inventory = None, events: f.Events = None, picks: f.Picks = None, units: f.Units = None,
    phase: f.Phase = None, model: f.Model = None, vp: f.Vp = None, vs: f.Vs = None, density: f.Density = None,
    station_vs: f.StationVs = None, station_density: f.StationDensity = None,
    horizontals: f.Horizontals = None, each_sensor: f.EachSensor = False, rename: f.Rename = None,
    stations: f.OnlyStations = None, channels: f.OnlyChannels = None, exclude: f.Exclude = None,
    max_distance: f.MaxDistance = None, review: f.Review = None,
    method: f.Method = None, window: f.WindowLength = None, lead: f.Lead = None,
    through: f.Through = None, gain: f.Gain = None, fixed_gain: f.FixedGain = False,
    gamma: f.Gamma = None, a: f.Sharpness = None, q: f.Q = None, q_sigma: f.QSigma = None,
    n: f.QExponent = None, constant_q: f.ConstantQ = False,
    fmin: f.Fmin = None, fmax: f.Fmax = None, min_snr: f.MinSnr = None,
    reference: f.Reference = None, no_site_terms: f.NoSiteTerms = False, no_robust: f.NoRobust = False,
    path: f.PathModel = None, amplification: f.Amplification = None, vs30: f.Vs30 = None,
    spreading: f.Spreading = None, crossover: f.Crossover = None,
    source_model: f.SourceModel = None, radiation: f.Radiation = None,
    high_cut: f.HighCut = None, hold_moment: f.HoldMoment = False, site_iterations: f.SiteIterations = None,
    terms: f.Terms = None, config: f.Config = None, no_report: f.NoReport = False,
    jobs: f.Jobs = None, scheduler: f.Scheduler = None,
) -> None:  # fmt: skip
    """Go from recordings to source parameters and a report."""
    from host.commands.analyze import analyze

    options = f.options_from(context.params, "spectra", "inversion")
    with progress_display() as progress:
        result = analyze(
            waveforms, output, inventory=inventory, events=events, picks=picks, review=review,
            options=options, terms=terms, report=not no_report, jobs=jobs, scheduler=scheduler, progress=progress,
        )  # fmt: skip
    _show(result, output, not no_report)


def _show(result: "Result", output: Path, report: bool) -> None:
    say(summary_text(result._findings()))
    for warning in result.warnings:
        say(f"warning: {warning}", error=True)
    say(f"Report: {output / 'report.html'}" if report else f"Results: {output / 'sources.csv'}")
