"""The shared terms in a `result.json`."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from firmware_sim.errors import InputError
from host.formats.files import PathLike, read_json
from host.model.path_terms import ATTENUATION_POWERS, BEFORE_CURVE, PathTerms, Systematic
from host.model.terms import SharedTerms, SiteCurve, Value

# A release that knew only version 1 would apply Q without the path and ground that go with it.
FORMAT_VERSION = 2
_VALUES = ("gamma", "a", "q", "n", "t_star_s")


def result_file(path: PathLike) -> Path:
    return Path(path) / "result.json" if Path(path).is_dir() else Path(path)


def load_terms(path: PathLike) -> dict[str, SharedTerms]:
    """Read each phase's shape, path and site terms, to apply them to other events.

    Args:
        path: A `result.json`, or the folder that holds one.
    """
    path = result_file(path)
    table = read_json(path, FORMAT_VERSION, "the result.json of an earlier inversion")
    try:
        return {phase: _terms(part) for phase, part in table["phases"].items()}
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: its terms are damaged ({error!r}); run the inversion again") from None


def format_version(phases: Mapping[str, SharedTerms]) -> int:
    """The lowest version that holds these terms."""
    return FORMAT_VERSION if any(terms.path or terms.ground for terms in phases.values()) else 1


def terms_as_table(terms: SharedTerms) -> dict[str, Any]:
    return {
        **{name: getattr(terms, name)._asdict() for name in _VALUES},
        "reference_hz": terms.reference_hz,
        "covariance": terms.covariance,
        "systematic": terms.systematic._asdict() if terms.systematic else None,
        "reference": terms.reference,
        "ripple": dataclasses.asdict(terms.ripple) if terms.ripple else None,
        "sites": {station: dataclasses.asdict(curve) for station, curve in terms.sites.items()},
        "ground": {station: dataclasses.asdict(curve) for station, curve in terms.ground.items()},
        "path": dataclasses.asdict(terms.path) if terms.path else None,
    }


def _terms(table: Mapping[str, Any]) -> SharedTerms:
    def value(name: str) -> Value:
        return Value(*(math.nan if table[name][key] is None else float(table[name][key]) for key in Value._fields))

    def curve(part: Mapping[str, Any]) -> SiteCurve:
        columns = np.array([part[field.name] for field in dataclasses.fields(SiteCurve)], float)
        if not np.all(columns[:2] > 0):
            raise ValueError("a site curve is not positive")
        return SiteCurve(*columns)

    shared = table.get("systematic")
    return SharedTerms(
        **{name: value(name) for name in _VALUES},
        reference_hz=float(table["reference_hz"]),
        covariance=np.array(table["covariance"], float).reshape(4, 4),
        sites={station: curve(part) for station, part in table["sites"].items()},
        reference=tuple(table["reference"]),
        ripple=curve(table["ripple"]) if table["ripple"] else None,
        path=_path(table["path"]) if table.get("path") else None,
        ground={station: curve(part) for station, part in table.get("ground", {}).items()},
        systematic=Systematic(*(float(shared[name]) for name in Systematic._fields)) if shared else None,
    )


def _path(table: Mapping[str, Any]) -> PathTerms:
    arrays = {name: np.array(values, float) for name, values in table.items() if name not in ("resolved", "kappa_s")}
    cells = len(ATTENUATION_POWERS), len(arrays["depth_km"]), len(arrays["attenuation_distance_km"])
    size = BEFORE_CURVE + len(arrays["frequency_hz"]) + len(arrays["distance_km"]) + math.prod(cells)
    # Reshaping checks that the sizes agree.
    shapes = {"log_curve": arrays["frequency_hz"].shape, "log_spreading": arrays["distance_km"].shape}
    for name, shape in (shapes | {"inverse_q": cells, "covariance": (size, size)}).items():
        arrays[name] = arrays[name].reshape(shape)
    knots = ("frequency_hz", "distance_km", "attenuation_distance_km")
    if not all(np.isfinite(a).all() for a in arrays.values()) or any(np.any(arrays[name] <= 0) for name in knots):
        raise ValueError("the path has a value that is missing, or a knot that is not positive")
    return PathTerms(resolved=tuple(table["resolved"]), kappa_s=float(table["kappa_s"]), **arrays)
