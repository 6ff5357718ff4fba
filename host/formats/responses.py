"""Tabulate the response that station metadata describe, and check it against the sensitivity that they state."""

import copy
import math
import warnings
from typing import Any

import numpy as np

from firmware_sim.errors import warn
from host.arrays import Complexes, Floats
from host.formats.response_stages import IrregularResponseError, evaluate_stages
from host.model.rejections import UnusableError
from host.model.response import Response, parse_units

_SI_UNITS = ("M", "M/S", "M/S**2")  # by order
_LOG_MISMATCH = 0.1  # between the stages and the stated sensitivity, beyond which the user is told


def tabulate_response(source: Any, rate_hz: float, name: str) -> Response:
    """`source` is an ObsPy response, which is left unchanged, or a function that gives recorded units per metre."""
    if callable(source):
        return Response.tabulate(source, rate_hz)
    overall = source.instrument_sensitivity
    label = _input_units(source)
    units = parse_units(label)
    if units is None:
        raise UnusableError(f"no response: that of {name} is to {label or 'nothing'}, not to ground motion")
    size, order = units
    if not source.response_stages:
        warn(f"the response of {name} has no stages, so it is taken as flat; set --fmin above the sensor's corner")
        return Response.flat((overall.value or 0) / size, order, rate_hz)
    try:
        # A response that is stated for displacement may be that of any sensor, so its order is found from its slope.
        response = Response.tabulate(lambda f: _to_displacement(source, f, order) / size, rate_hz, order or None)
    except UnusableError:
        raise
    except Exception as error:  # evalresp raises anything, bare Exception included
        raise UnusableError(f"bad response: that of {name} cannot be evaluated ({error})") from None
    _check_sensitivity(response, overall, size, order, name)
    return response


def _input_units(source: Any) -> str | None:
    if source.response_stages and source.response_stages[0].input_units:
        return source.response_stages[0].input_units
    return source.instrument_sensitivity.input_units if source.instrument_sensitivity else None


def _to_displacement(source: Any, frequency_hz: Floats, order: int) -> Complexes:
    """Recorded units for each of the response's own units of length."""
    try:
        return evaluate_stages(source, frequency_hz) * (2j * np.pi * frequency_hz) ** order
    except IrregularResponseError:
        source = copy.deepcopy(source)
    # ObsPy scales some units to metres and not others, so give it one that needs no scaling.
    source.response_stages[0].input_units = _SI_UNITS[order]
    with warnings.catch_warnings(action="ignore"):
        return source.get_evalresp_response_for_frequencies(
            frequency_hz, "DISP", hide_sensitivity_mismatch_warning=True
        )


def _check_sensitivity(response: Response, overall: Any, size: float, order: int, name: str) -> None:
    if not (overall and overall.value and overall.frequency):
        return
    low_hz, high_hz = response.band_hz
    frequency_hz = float(overall.frequency)
    if not low_hz < frequency_hz < high_hz:
        return
    per_metre = response.at(np.array([frequency_hz]))[0]
    ratio = abs(per_metre * size / (2 * np.pi * frequency_hz) ** order / overall.value)
    if abs(math.log(ratio)) > _LOG_MISMATCH:
        warn(f"the stages of {name} give {ratio:.3g} times its stated sensitivity; the stages were believed")
