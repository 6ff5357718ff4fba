"""An inversion's tables, and its `result.json`."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from host.formats.files import write_json
from host.formats.own.rejections import write_rejections
from host.formats.own.terms import format_version, terms_as_table
from host.formats.tables.rows import write_dataclasses, write_table
from host.inversion.result import Result
from host.model.path_terms import ATTENUATION_REFERENCE_HZ, PathTerms
from host.model.sources import Residual, Source
from host.version import VERSION

_SITE_COLUMNS = ("station", "phase", "frequency_hz", "amplification", "log_sigma")
_PATH_COLUMNS = ("phase", "term", "frequency_hz", "distance_km", "depth_km", "value", "sigma")
_SPECTRUM_COLUMNS = ("event_id", "phase", "frequency_hz", "moment_n_m", "log_sigma", "stations")


def write_result(folder: Path, result: Result, settings: Mapping[str, Any], hashes: Mapping[str, str]) -> None:
    write_dataclasses(folder / "sources.csv", Source, result.sources)
    write_dataclasses(folder / "residuals.csv", Residual, result.residuals)
    write_rejections(folder / "rejected.csv", result.rejected)
    write_table(folder / "sites.csv", _SITE_COLUMNS, _site_rows(result))
    write_table(folder / "source_spectra.csv", _SPECTRUM_COLUMNS, _spectrum_rows(result))
    paths = ((phase, *row) for phase, terms in result.phases.items() if terms.path for row in _path_rows(terms.path))
    write_table(folder / "path.csv", _PATH_COLUMNS, paths)
    ratio = result.mean_corner_ratio()
    table = {
        "format_version": format_version(result.phases),
        "seisrig_version": VERSION,
        "settings": dict(settings),
        "input_sha256": dict(hashes),
        "review": [dataclasses.asdict(decision) for decision in result.review],
        "warnings": result.warnings,
        "changes": result.changes,
        "corner_ratio": ratio._asdict() if ratio else None,
        "phases": {phase: _phase_table(result, phase) for phase in result.phases},
    }
    write_json(folder / "result.json", table)


def _site_rows(result: Result) -> Iterator[tuple[Any, ...]]:
    for phase, terms in result.phases.items():
        for station, curve in terms.sites.items():
            for knot in zip(curve.frequency_hz, curve.amplification, curve.log_sigma, strict=True):
                yield station, phase, *knot


def _spectrum_rows(result: Result) -> Iterator[tuple[Any, ...]]:
    for spectrum in result.source_spectra:
        columns = (getattr(spectrum, name).tolist() for name in _SPECTRUM_COLUMNS[2:])
        for band in zip(*columns, strict=True):
            yield spectrum.event_id, spectrum.phase, *band


def _path_rows(path: PathTerms) -> Iterator[tuple[Any, ...]]:
    sigmas = path.sigmas()
    if "kappa" in path.resolved:
        yield "kappa_s", None, None, None, path.kappa_s, float(sigmas["kappa_s"])
    if "curve" in path.resolved:
        for f, value, sigma in zip(path.frequency_hz, path.log_curve, sigmas["log_curve"], strict=True):
            yield "log_curve", f, None, None, value, sigma
    if "spreading" in path.resolved:
        for km, value, sigma in zip(path.distance_km, path.log_spreading, sigmas["log_spreading"], strict=True):
            yield "log_spreading", None, km, None, value, sigma
    if "attenuation" in path.resolved:
        cells = itertools.product(path.depth_km, path.attenuation_distance_km)
        values = path.inverse_q.sum(axis=0).ravel()
        for (depth_km, km), value, sigma in zip(cells, values, sigmas["inverse_q"].ravel(), strict=True):
            yield "inverse_q", ATTENUATION_REFERENCE_HZ, km, depth_km, value, sigma


def _phase_table(result: Result, phase: str) -> dict[str, Any]:
    fit, line = result._fits[phase], result.stress_against_fmax(phase)
    trends = [trend for trend in result.trends if trend.phase == phase]
    return {
        "events": len(fit.events),
        "records": len(fit.observations.event),
        "converged": fit.converged,
        "resolved": result.resolved_terms(phase),
        "scatter": dataclasses.asdict(fit.scatter),
        "trends": [dataclasses.asdict(trend) | {"error": trend.error, "verdict": trend.verdict} for trend in trends],
        "stress_against_fmax": dataclasses.asdict(line) if line else None,
        **terms_as_table(result.phases[phase]),
    }
