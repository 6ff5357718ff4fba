"""Flags that several commands share, and the settings that they stand for."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from host.model.options import Options


def option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


def switch(name: str, text: str) -> Any:
    return typer.Option(name, help=text, show_default=False)


Output = Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Folder to write to.")]
Seed = Annotated[int, typer.Option("--seed", metavar="N", min=0, help="Seed of the random noise.")]
ProfileName = Annotated[str, typer.Option("--profile", metavar="P", help="A built-in profile or a TOML file.")]

Waveforms = Annotated[list[str], typer.Argument(help="Files, folders, patterns or archives.", show_default=False)]
Inventory = Annotated[
    list[Path] | None,
    option("--inventory", "F", "StationXML, dataless, RESP, SAC poles and zeros or a table, or a folder. Repeatable."),
]
Events = Annotated[
    list[Path] | None, option("--events", "F", "Events: QuakeML, anything else that ObsPy reads, or CSV. Repeatable.")
]
Picks = Annotated[list[Path] | None, option("--picks", "F", "Picks, where they are not with the events. Repeatable.")]
Rename = Annotated[
    str | None, option("--rename", "F", "A table from,to of codes that differ between waveforms, picks and metadata.")
]
Review = Annotated[Path | None, option("--review", "F", "A table of records to exclude and windows to move.")]
OnlyStations = Annotated[list[str] | None, option("--stations", "CODES", "Use only these, as in 'CI.*,B921'.")]
OnlyChannels = Annotated[list[str] | None, option("--channels", "CODES", "Use only these, as in 'HH?,EH?'.")]
Exclude = Annotated[list[str] | None, option("--exclude", "CODES", "Leave out these stations or channels.")]
MaxDistance = Annotated[float | None, option("--max-distance", "KM", "Leave out records farther from the hypocentre.")]
Units = Annotated[str | None, option("--units", "U", "m, m/s or m/s2, if the data are ground motion already.")]
Config = Annotated[Path | None, option("--config", "F", "Settings in TOML. Flags take precedence.")]

Vp = Annotated[float | None, option("--vp", "KM_S", "P velocity. [default: vs times 1.73]")]
Vs = Annotated[float | None, option("--vs", "KM_S", "S velocity. [default: 3.5]")]
Density = Annotated[float | None, option("--density", "KG_M3", "Density. [default: 2700]")]
StationVs = Annotated[float | None, option("--station-vs", "KM_S", "S velocity at the stations, if it differs.")]
StationDensity = Annotated[
    float | None, option("--station-density", "KG_M3", "Density at the stations, if it differs.")
]

Phase = Annotated[list[str] | None, option("--phase", "P|S|SH", "Phase, or several as in P,S. [default: S]")]
Method = Annotated[
    str | None,
    option(
        "--method",
        "M",
        "fourier (default), multitaper, konno-ohmachi, parzen or goertzel; with --through also energy (default) "
        "or peak.",
    ),
]
WindowLength = Annotated[
    float | None, option("--window", "S", "Window length after the onset. [default: from the data]")
]
Lead = Annotated[float | None, option("--lead", "S", "Window length before the onset.")]
Fmin = Annotated[float | None, option("--fmin", "HZ", "Lowest band. [default: from the data]")]
Fmax = Annotated[float | None, option("--fmax", "HZ", "Highest band. [default: from the data]")]
Through = Annotated[str | None, option("--through", "PROFILE", "Replay the recordings through this instrument.")]
Gain = Annotated[
    float | None, option("--gain", "G", "With --through, one fixed gain. [default: fitted to each record]")
]

Model = Annotated[str | None, option("--model", "M", "brune (default), boatwright, free or fmax.")]
Gamma = Annotated[float | None, option("--gamma", "X", "Hold the fall-off at this value.")]
Sharpness = Annotated[float | None, option("--a", "X", "Hold the corner's sharpness.")]
Q = Annotated[float | None, option("--q", "X", "Hold q in Q = q f^n; n is then 0 unless it is given.")]
QSigma = Annotated[float | None, option("--q-sigma", "X", "Take --q as a prior of this width.")]
QExponent = Annotated[float | None, option("--n", "X", "Hold n.")]
ConstantQ = Annotated[bool, switch("--constant-q", "The same as --n 0.")]
MinSnr = Annotated[float | None, option("--min-snr", "X", "Least ratio of signal to noise in a band. [default: 3]")]
Reference = Annotated[
    list[str] | None, option("--reference", "STA", "Reference stations for the site terms. [default: all]")
]
NoSiteTerms = Annotated[bool, switch("--no-site-terms", "Solve no site terms.")]
NoRobust = Annotated[bool, switch("--no-robust", "Give outliers full weight.")]
Spreading = Annotated[
    float | None, option("--spreading", "X", "Hold the power of distance with which amplitude falls.")
]
Crossover = Annotated[float | None, option("--crossover", "KM", "Beyond this distance the power is 0.5.")]
PathModel = Annotated[
    str | None, option("--path", "P", "auto (default) lets the data shape the path; simple is q f^n and 1/r.")
]
Amplification = Annotated[
    str | None, option("--amplification", "F", "The ground's amplification: a table, with one curve or by station.")
]
Vs30 = Annotated[str | None, option("--vs30", "M_S", "Vs30 of all stations in m/s, or a table of it by station.")]
SourceModel = Annotated[
    str | None,
    option(
        "--source-model", "M", "For the radius: brune (default), madariaga, sato-hirasawa, kaneko-shearer or masuda."
    ),
]
Radiation = Annotated[float | None, option("--radiation", "X", "Radiation coefficient. [default: its geometric mean]")]
Terms = Annotated[Path | None, option("--terms", "F", "Apply the path and site terms of an earlier result.json.")]
Horizontals = Annotated[
    str | None, option("--horizontals", "H", "Combine them as a vector (default) or by their geometric mean.")
]
EachSensor = Annotated[bool, switch("--each-sensor", "Count each instrument at a station as a station.")]
HighCut = Annotated[str | None, option("--high-cut", "H", "For --model fmax: fmax (default) or kappa.")]
HoldMoment = Annotated[bool, switch("--hold-moment", "Hold M0 at the catalogue's magnitude, taken as Mw.")]
SiteIterations = Annotated[
    int | None, option("--site-iterations", "N", "Find sites by ratios to the reference, and N corrections.")
]
Jobs = Annotated[int | None, option("--jobs", "N", "Processes to use. [default: one for each core]")]
Scheduler = Annotated[str | None, option("--scheduler", "ADDRESS", "Run the tasks on this Dask cluster.")]
FixedGain = Annotated[bool, switch("--fixed-gain", "With --through, use the profile's own gain.")]
NoReport = Annotated[bool, switch("--no-report", "Skip report.html.")]

# For each section of the settings: its keys, by the name of the command's parameter.
_KEYS = {
    "medium": {
        "vp": "vp_km_per_s", "vs": "vs_km_per_s", "density": "density_kg_per_m3",
        "station_vs": "station_vs_km_per_s", "station_density": "station_density_kg_per_m3",
    },
    "spectra": {
        "phase": "phases", "units": "units", "method": "method", "window": "window_s", "lead": "lead_s",
        "fmin": "fmin_hz", "fmax": "fmax_hz", "through": "through", "gain": "gain",
        "horizontals": "horizontals", "each_sensor": "each_sensor", "rename": "rename",
        "stations": "stations", "channels": "channels", "exclude": "exclude", "max_distance": "max_distance_km",
    },
    "inversion": {
        "model": "model", "gamma": "gamma", "a": "a", "q": "q", "q_sigma": "q_sigma", "n": "n",
        "min_snr": "min_snr", "fmin": "fmin_hz", "fmax": "fmax_hz", "reference": "reference",
        "spreading": "spreading_exponent", "crossover": "crossover_km", "source_model": "source_model",
        "radiation": "radiation", "high_cut": "high_cut", "hold_moment": "hold_moment",
        "site_iterations": "site_iterations", "path": "path", "amplification": "amplification",
        "vs30": "vs30_m_per_s",
    },
}  # fmt: skip
_MOST_STEPS = 1000
_SWITCHES = {"constant_q": ("n", 0.0), "no_site_terms": ("site_terms", False), "no_robust": ("robust", False)}


def options_from(given: Mapping[str, Any], *sections: str) -> "Options":
    """Lay the flags that were given over the settings file, or over the defaults."""
    from firmware_sim import InputError, load_profile
    from host.formats.own.options import load_options
    from host.model.options import Options

    options = load_options(given["config"]) if given.get("config") else Options()
    changes: dict[str, dict[str, Any]] = {}
    for section in ("medium", *sections):
        values = {key: given.get(name) for name, key in _KEYS[section].items()}
        changes[section] = {key: split(value) for key, value in values.items() if _is_given(value)}
    if given.get("fixed_gain"):
        through = given.get("through") or options.spectra.through
        if given.get("gain") is not None or not through:
            raise InputError("--fixed-gain takes the gain of the --through profile; give that, and leave out --gain")
        changes["spectra"]["gain"] = load_profile(through).amplifier.gain
    if given.get("constant_q") and given.get("n"):
        raise InputError("--constant-q and --n contradict each other; give one of them")
    if "inversion" in sections:
        _settle_path_flags(changes["inversion"])
    for name, (key, value) in _SWITCHES.items():
        if given.get(name):
            changes["inversion"][key] = value
    try:
        return options.updated(changes)
    except InputError as error:
        message = str(error)
        for section, keys in _KEYS.items():
            for name, key in keys.items():
                if key in changes.get(section, ()):
                    message = message.replace(f"[{section}] {key} = ", f"--{name.replace('_', '-')} ")
        raise InputError(message) from None


def _is_given(value: Any) -> bool:
    """Zero is given, though it equals False."""
    return value is not None and value is not False and value not in ((), [])


def _settle_path_flags(changes: dict[str, Any]) -> None:
    if "spreading_exponent" in changes:
        changes["spreading_known"] = True
    # A flag describes the ground afresh, whichever way the settings file did.
    if vs30 := changes.get("vs30_m_per_s"):
        changes.setdefault("amplification", None)
        if not re.fullmatch(r"[-+.,\d]+(e[-+]?\d+)?", vs30):
            changes |= {"vs30_m_per_s": None, "vs30_table": vs30}
    elif "amplification" in changes:
        changes |= {"vs30_m_per_s": None, "vs30_table": None}


def split(value: Any) -> Any:
    return [part.strip() for item in value for part in item.split(",")] if isinstance(value, list | tuple) else value


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def numbers(flag: str, text: str | None) -> list[float] | None:
    from firmware_sim import InputError

    if not text:
        return None
    try:
        if ":" not in text:
            return [_finite(part) for part in text.split(",")]
        first, last, step = map(_finite, text.split(":"))
        if 0 <= (steps := (last - first) / step) <= _MOST_STEPS:
            return [round(first + i * step, 6) for i in range(int(steps + 1e-6) + 1)]
    except (ValueError, ZeroDivisionError):
        pass
    raise InputError(f"{flag} {text} is not a list of up to {_MOST_STEPS} numbers; write it as 1,2,5 or FROM:TO:STEP")
