"""Tabulate the response that station metadata describe."""

import copy
import warnings
from typing import Any

import numpy as np

from host.arrays import Complexes, Floats
from host.formats.stations.response_gains import checked_gain
from host.formats.stations.response_stages import IrregularResponseError, evaluate_stages
from host.formats.stations.response_units import checked_quantity, checked_size
from host.model.rejections import UnusableError
from host.model.response import Response, parse_units

_SI_UNITS = ("M", "M/S", "M/S**2")  # by order


def tabulate_response(source: Any, rate_hz: float, name: str) -> Response:
    """Tabulate a response, and check it against itself and the channel's code.

    Args:
        source: An ObsPy response, which is left unchanged, or a function that gives recorded units per metre.
        rate_hz: The recording's sample rate.
        name: The channel, as NET.STA.LOC.CHA.
    """
    channel = name.rpartition(".")[2]
    if callable(source):
        return checked_quantity(Response.tabulate(source, rate_hz), channel, stated_order=0)
    overall = source.instrument_sensitivity
    label = _input_units(source)
    units = parse_units(label)
    if units is None:
        raise UnusableError(f"no response: that of {name} is to {label or 'nothing'}, not to ground motion")
    size, order = units
    if source.response_stages:
        response = checked_gain(_from_stages(source, size, order, rate_hz, name), source, size, order)
    else:
        response = Response.flat((overall.value or 0) / size, order, rate_hz).noted(
            "the response has no stages, so it was taken as flat; set --fmin above the sensor's corner"
        )
    stated_hz = float(overall.frequency or 0) if overall else 0.0
    return checked_size(checked_quantity(response, channel, order, stated_hz), size)


def _input_units(source: Any) -> str | None:
    if source.response_stages and source.response_stages[0].input_units:
        return source.response_stages[0].input_units
    return source.instrument_sensitivity.input_units if source.instrument_sensitivity else None


def _from_stages(source: Any, size: float, order: int, rate_hz: float, name: str) -> Response:
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            # One that is stated for displacement may be that of any sensor, so its order is found from its slope.
            response = Response.tabulate(lambda f: _to_displacement(source, f, order) / size, rate_hz, order or None)
    except UnusableError:
        raise
    except Exception as error:  # evalresp raises anything, bare Exception included
        raise UnusableError(f"bad response: that of {name} cannot be evaluated ({error})") from None
    about_data = (warning for warning in caught if issubclass(warning.category, UserWarning | RuntimeWarning))
    said = dict.fromkeys(" ".join(str(warning.message).split()).rstrip(".") for warning in about_data)
    return response.noted(*(f"ObsPy warned of the response: {message}" for message in said))


def _to_displacement(source: Any, frequency_hz: Floats, order: int) -> Complexes:
    """Recorded units for each of the response's own units of length."""
    try:
        return evaluate_stages(source, frequency_hz) * (2j * np.pi * frequency_hz) ** order
    except IrregularResponseError:
        source = copy.deepcopy(source)
    # ObsPy scales some units to metres and not others, so give it one that needs no scaling.
    source.response_stages[0].input_units = _SI_UNITS[order]
    # `checked_gain` compares the stages with the sensitivity.
    return source.get_evalresp_response_for_frequencies(frequency_hz, "DISP", hide_sensitivity_mismatch_warning=True)
