"""The shared terms in a `result.json`."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from firmware_sim.errors import InputError
from host.formats.files import PathLike, read_json
from host.model.terms import SharedTerms, SiteCurve, Value

FORMAT_VERSION = 1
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
