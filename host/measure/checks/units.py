"""Check the units that the user states against the headers, and against the shape of an event's spectra.

Below its corner an earthquake's displacement spectrum is flat. Each step in the order of the units tilts it by one.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from host.measure.instruments import Component, Instrument
from host.measure.task import Task
from host.model.flags import Flag
from host.model.physics import moment_n_m
from host.model.response import QUANTITIES, Response, parse_units
from host.model.spectra import Spectra

# Slopes are in logarithms, and are the median over an event's records. All are assumed.
_ABOVE_NOISE = 3.0
_FITTED_SPAN = 6.4  # from the lowest band above the noise, as a factor in frequency
_LEAST_SPAN = 4.0
_RISING = 0.5
_RISING_AT_FEW = 0.8  # one site's resonance can tilt a record
_FEW = 2
# A low corner or a lossy path also makes a spectrum fall, so that counts only beyond what they explain.
_FALL_BY_LOSS = 0.4
_RECORDS_FOR_FALLING = 5
_LOW_CORNER_HZ = 0.49 * 3500 * 3e5 ** (1 / 3)  # Brune's for 1 N·m, at a low stress drop of 0.3 MPa
_LARGEST_MAGNITUDE = 10


class _Shape(NamedTuple):
    slope: float
    records: int
    steepest: float = -math.inf  # that an earthquake of the catalogue's magnitude may have in the fitted bands

    def is_impossible(self, tilt: int = 0) -> bool:
        slope = self.slope + tilt
        if slope > (_RISING if self.records > _FEW else _RISING_AT_FEW):
            return True
        return slope < self.steepest and self.records >= _RECORDS_FOR_FALLING


def check_units(task: Task, spectra: Sequence[Spectra]) -> Task | None:
    """The task to measure instead, with mended or doubted responses. None if nothing contradicts the stated units."""
    stated = parse_units(task.options.units)
    if not stated or not spectra:
        return None
    _, order = stated
    shape = _shape(spectra, task.event.magnitude)
    components = [c for instruments in task.instruments.values() for each in instruments for c in each.components]
    if not shape.is_impossible() and all(component.header_order in (None, order) for component in components):
        return None
    all_headers_agree = len({component.header_order for component in components}) == 1

    def checked(instrument: Instrument) -> Instrument:
        mended = (_checked(component, order, shape, all_headers_agree) for component in instrument.components)
        return dataclasses.replace(instrument, components=tuple(mended))

    instruments = {station: [checked(each) for each in found] for station, found in task.instruments.items()}
    return dataclasses.replace(task, instruments=instruments)


def _checked(component: Component, order: int, shape: _Shape, all_headers_agree: bool) -> Component:
    response, header_order = component.response, component.header_order
    if not isinstance(response, Response) or response.order != order:  # the format has a scale of its own
        return component
    if header_order is not None and header_order != order:
        response = _against_header(response, header_order, shape if all_headers_agree else None)
    elif shape.is_impossible():
        way = "rise" if shape.slope > 0 else "fall"
        response = response.doubted(Flag.UNITS).noted(
            f"the displacement spectra {way} with frequency where an earthquake's are flat, so the data are "
            f"filtered or are not {QUANTITIES[order]}"
        )
    return dataclasses.replace(component, response=response)


def _against_header(response: Response, header_order: int, shape: _Shape | None) -> Response:
    finding = f"--units says {QUANTITIES[response.order]} and the header says {QUANTITIES[header_order]}"
    zeros = header_order - response.order
    if shape and shape.is_impossible() != shape.is_impossible(-zeros):
        if shape.is_impossible():
            return response.with_zeros(zeros, header_order).noted(f"{finding}; the spectra bear out the header")
        return response.noted(f"{finding}; the spectra bear out --units")
    return response.doubted(Flag.UNITS).noted(f"{finding}; --units was believed")


def _shape(spectra: Sequence[Spectra], magnitude: float) -> _Shape:
    slopes = []
    middles_hz = []
    for record in spectra:
        clear = (record.displacement_m_s > 0) & ~(record.displacement_m_s < _ABOVE_NOISE * record.noise_m_s)
        fitted = clear & (record.frequency_hz < _FITTED_SPAN * record.frequency_hz[clear].min(initial=math.inf))
        f = record.frequency_hz[fitted]
        if f.size and f.max() >= _LEAST_SPAN * f.min():
            slopes.append(np.polyfit(np.log(f), np.log(record.displacement_m_s[fitted]), 1)[0])
            middles_hz.append(math.sqrt(f.min() * f.max()))
    if not slopes:
        return _Shape(math.nan, 0)
    return _Shape(float(np.median(slopes)), len(slopes), _steepest(float(np.median(middles_hz)), magnitude))


def _steepest(frequency_hz: float, magnitude: float) -> float:
    """The slope of Brune's spectrum with a low corner, less the path's. Above that corner there is no limit."""
    if not abs(magnitude) <= _LARGEST_MAGNITUDE:
        return -math.inf
    share = frequency_hz * moment_n_m(magnitude) ** (1 / 3) / _LOW_CORNER_HZ
    return -2 * share**2 / (1 + share**2) - _FALL_BY_LOSS if share < 1 else -math.inf
