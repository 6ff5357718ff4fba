"""An inversion's files: `sources.csv`, `residuals.csv`, `sites.csv`, `rejected.csv` and `result.json`."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from host.formats.files import write_json
from host.formats.rejections import write_rejections
from host.formats.tables import write_dataclasses, write_table
from host.formats.terms import _VALUES, FORMAT_VERSION
from host.inversion.result import Result
from host.model.sources import Residual, Source
from host.version import VERSION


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
