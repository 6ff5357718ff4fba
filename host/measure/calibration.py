"""Pair each channel's samples with its response, and refuse a pair that cannot be right."""

from dataclasses import dataclass

import numpy as np

from host.arrays import Floats
from host.formats.waveforms import Loaded
from host.measure.instruments import Component, Instrument
from host.model.rejections import UnusableError
from host.model.response import Response
from host.model.samples import Samples

_UNITS = ("m", "m/s", "m/s²")  # by order
_STRONGEST = (30.0, 20.0, 200.0)  # in those units, which no earthquake reaches
_LEAST_COUNTS_PER_SI = 10  # a response below this describes data that are in SI units already


@dataclass(frozen=True)
class CalibratedChannel:
    component: Component
    samples: Samples
    response: Response


def calibrated_channels(instrument: Instrument, samples: Loaded) -> list[CalibratedChannel]:
    channels = []
    reason = "outside the record: there are no samples at the time of the event"
    for component in instrument.components:
        found = samples.get(component.key)
        if found and np.isfinite(found.data).any():
            try:
                channels.append(CalibratedChannel(component, found, _checked_response(component, found.data)))
            except UnusableError as error:
                reason = str(error)
    if not channels:
        raise UnusableError(reason)
    return channels


def _checked_response(component: Component, data: Floats) -> Response:
    response = component.response
    if isinstance(response, str):
        raise UnusableError(response)
    known = data[np.isfinite(data)]
    swing = np.ptp(known) / 2
    expects_counts = component.in_counts and response.sensitivity >= _LEAST_COUNTS_PER_SI
    whole_numbers = np.all(known == np.rint(known))
    if expects_counts and not whole_numbers and (swing < 1 or component.claims_physical):
        raise UnusableError(
            f"already calibrated: {component.name} holds ground motion, not counts, and the response would be "
            "applied twice; give --units"
        )
    motion = swing / response.sensitivity
    if motion > _STRONGEST[response.order]:
        advice = "check the response" if component.in_counts else "check --units; for counts give --inventory instead"
        raise UnusableError(
            f"implausible amplitude: {component.name} reaches {motion:.3g} {_UNITS[response.order]}; {advice}"
        )
    return response
