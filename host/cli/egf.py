"""The command that finds corners from spectral ratios."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from host.cli import flags as f
from host.cli.terminal import progress_display, say

if TYPE_CHECKING:
    from host.studies.egf.rules import EgfRules

Hypocentres = Annotated[
    list[Path], f.option("--events", "F", "Hypocentres: QuakeML, anything else ObsPy reads, or CSV.")
]
Shape = Annotated[str | None, f.option("--model", "M", "brune (default) or boatwright.")]
SeparationFraction = Annotated[
    float | None,
    f.option("--separation-fraction", "X", "Greatest separation over distance to the stations. [default: 0.1]"),
]
MaxSeparation = Annotated[float | None, f.option("--max-separation", "KM", "That limit as a distance instead.")]
MaxDepthDifference = Annotated[
    float | None, f.option("--max-depth-difference", "KM", "Greatest difference in depth. [default: 2]")
]
MinRatio = Annotated[float | None, f.option("--min-ratio", "X", "Least ratio in the lowest bands. [default: 10]")]
MinStations = Annotated[
    int | None, f.option("--min-stations", "N", "Fewest stations in a stack. [default: 3, or all there are]")
]
MinBandwidth = Annotated[
    float | None, f.option("--min-bandwidth", "X", "Least ratio of a stack's top to its bottom. [default: 5]")
]
BandMargin = Annotated[
    float | None, f.option("--band-margin", "X", "Factor by which the band must pass a corner. [default: 1.5]")
]
MaxPartners = Annotated[int | None, f.option("--max-partners", "N", "Most pairs for one event. [default: 8]")]
NoCompare = Annotated[bool, f.switch("--no-compare", "Skip the joint inversion.")]


def egf(
    context: typer.Context,
    spectra: Annotated[Path, typer.Argument(help="A spectra.csv.", show_default=False)],
    events: Hypocentres,
    output: f.Output,
    separation_fraction: SeparationFraction = None, max_separation: MaxSeparation = None,
    max_depth_difference: MaxDepthDifference = None, min_ratio: MinRatio = None, min_stations: MinStations = None,
    min_bandwidth: MinBandwidth = None, band_margin: BandMargin = None, max_partners: MaxPartners = None,
    model: Shape = None, fmin: f.Fmin = None, fmax: f.Fmax = None, min_snr: f.MinSnr = None,
    vp: f.Vp = None, vs: f.Vs = None, density: f.Density = None,
    station_vs: f.StationVs = None, station_density: f.StationDensity = None,
    source_model: f.SourceModel = None, config: f.Config = None,
    no_compare: NoCompare = False, no_report: f.NoReport = False,
) -> None:  # fmt: skip
    """Find corners from spectral ratios of neighbouring events."""
    from host.commands.egf import egf_corners

    options = f.options_from(context.params, "inversion")
    rules = _rules_from(context.params)
    with progress_display() as progress:
        found = egf_corners(
            spectra, output, events=events, rules=rules, options=options,
            compare=not no_compare, report=not no_report, progress=progress,
        )  # fmt: skip
    say(str(found))
    say(f"Results: {output / 'egf.csv'}" if no_report else f"Report: {output / 'report.html'}")


def _rules_from(given: dict[str, Any]) -> "EgfRules":
    """Each rule's flag is its name without the unit."""
    from firmware_sim.errors import InputError
    from host.studies.egf.rules import EgfRules

    rules = EgfRules()
    for key in EgfRules.__dataclass_fields__:
        name = key.removesuffix("_km")
        if given[name] is None:
            continue
        try:
            rules = rules.updated({key: given[name]})
        except InputError as error:
            raise InputError(str(error).replace(f"{key} = ", f"--{name.replace('_', '-')} ")) from None
    return rules
