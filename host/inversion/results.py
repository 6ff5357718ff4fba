"""An inversion's files: `sources.csv`, `residuals.csv`, `sites.csv`, `rejected.csv` and `result.json`."""

import dataclasses
import math
import operator
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from firmware_sim.errors import InputError
from host.files import PathLike, read_json, write_json
from host.inversion.joint import Residual, Result
from host.inversion.path import SharedTerms, SiteCurve, Value
from host.inversion.sources import Source
from host.rejections import write_rejections
from host.tables import write_table
from host.version import VERSION

FORMAT_VERSION = 1
_VALUES = ("gamma", "a", "q", "n", "t_star_s")


def write_result(folder: Path, result: Result, settings: Mapping[str, Any], hashes: Mapping[str, str]) -> None:
    write_dataclasses(folder / "sources.csv", Source, result.sources)
    write_dataclasses(folder / "residuals.csv", Residual, result.residuals)
    write_rejections(folder / "rejected.csv", result.rejected)
    write_table(
        folder / "sites.csv",
        ("station", "phase", "frequency_hz", "amplification", "log_sigma"),
        (
            (station, phase, *knot)
            for phase, terms in result.phases.items()
            for station, curve in terms.sites.items()
            for knot in zip(curve.frequency_hz, curve.amplification, curve.log_sigma, strict=True)
        ),
    )
    ratio = result.mean_corner_ratio()
    table = {
        "format_version": FORMAT_VERSION,
        "seisrig_version": VERSION,
        "settings": dict(settings),
        "input_sha256": dict(hashes),
        "warnings": result.warnings,
        "changes": result.changes,
        "corner_ratio": ratio._asdict() if ratio else None,
        "phases": {phase: _phase_table(result, phase) for phase in result.phases},
    }
    write_json(folder / "result.json", table)


def write_dataclasses(path: Path, kind: type, rows: Sequence[Any]) -> None:
    names = [field.name for field in dataclasses.fields(kind)]
    write_table(path, names, map(operator.attrgetter(*names), rows))


def result_file(path: PathLike) -> Path:
    return Path(path) / "result.json" if Path(path).is_dir() else Path(path)


def load_terms(path: PathLike) -> dict[str, SharedTerms]:
    """Read each phase's shape, path and site terms from a `result.json`, or the folder that holds one."""
    path = result_file(path)
    table = read_json(path, FORMAT_VERSION, "the result.json of an earlier inversion")
    try:
        return {phase: _terms(part) for phase, part in table["phases"].items()}
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: its terms are damaged ({error!r}); run the inversion again") from None


def _phase_table(result: Result, phase: str) -> dict[str, Any]:
    terms, fit = result.phases[phase], result._fits[phase]
    return {
        **{name: getattr(terms, name)._asdict() for name in _VALUES},
        "reference_hz": terms.reference_hz,
        "covariance": terms.covariance,
        "events": len(fit.events),
        "records": len(fit.observations.event),
        "stress_against_fmax": dataclasses.asdict(line) if (line := result.stress_against_fmax(phase)) else None,
        "converged": fit.converged,
        "scatter": dataclasses.asdict(fit.scatter),
        "reference": terms.reference,
        "ripple": dataclasses.asdict(terms.ripple) if terms.ripple else None,
        "sites": {station: dataclasses.asdict(curve) for station, curve in terms.sites.items()},
    }


def _terms(table: Mapping[str, Any]) -> SharedTerms:
    def value(name: str) -> Value:
        return Value(*(math.nan if table[name][key] is None else float(table[name][key]) for key in Value._fields))

    def curve(part: Mapping[str, Any]) -> SiteCurve:
        columns = np.array([part[field.name] for field in dataclasses.fields(SiteCurve)], float)
        if not np.all(columns[:2] > 0):
            raise ValueError("a site curve is not positive")
        return SiteCurve(*columns)

    return SharedTerms(
        **{name: value(name) for name in _VALUES},
        reference_hz=float(table["reference_hz"]),
        covariance=np.array(table["covariance"], float).reshape(4, 4),
        sites={station: curve(part) for station, part in table["sites"].items()},
        reference=tuple(table["reference"]),
        ripple=curve(table["ripple"]) if table["ripple"] else None,
    )
