"""Pair each channel's samples with its response, and refuse a pair that cannot be right."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from firmware_sim.errors import warn
from host.formats.recordings.waveforms import Loaded
from host.measure.checks.ground import FAINTEST, STRONGEST, is_possible, peak_motion
from host.measure.instruments import Component, Instrument
from host.model.flags import Flag
from host.model.rejections import UnusableError
from host.model.response import LEAST_COUNTS_PER_SI, Response
from host.model.samples import Samples

_UNITS = ("m", "m/s", "m/s²")  # by order


@dataclass(frozen=True)
class CalibratedChannel:
    component: Component
    samples: Samples
    response: Response


def calibrate(instrument: Instrument, samples: Loaded) -> tuple[list[CalibratedChannel], dict[Component, str]]:
    """The channels that have samples and a response that suits them, and why each other one does not."""
    channels = []
    faults = {}
    reason = no_samples = "outside the record: there are no samples at the time of the event"
    for component in instrument.components:
        found = samples.get(component.key)
        if not found or not np.isfinite(found.data).any():
            faults[component] = no_samples
            if found and (loss := found.loss_within(found.start_s, found.end_s)):
                reason = faults[component] = f"{loss.problem}: {loss.cause}"
            continue
        try:
            channels.append(CalibratedChannel(component, found, _checked_response(component, found, instrument)))
        except UnusableError as error:
            reason = faults[component] = str(error)
    if not channels:
        raise UnusableError(reason)
    return channels, faults


def calibrated_channels(instrument: Instrument, samples: Loaded) -> list[CalibratedChannel]:
    """For use outside a record, which would carry the notes. They are given as warnings."""
    channels, _ = calibrate(instrument, samples)
    for channel in channels:
        for note in channel.response.notes:
            warn(f"For {channel.component.name}, {note}.")
    return channels


def _checked_response(component: Component, samples: Samples, instrument: Instrument) -> Response:
    response = component.response
    if isinstance(response, str):
        raise UnusableError(response)
    if response.rivals:
        siblings = [other.response for other in instrument.components if isinstance(other.response, Response)]
        response = _settled(response, samples, siblings)
    known = samples.data[np.isfinite(samples.data)]
    expects_counts = component.in_counts and response.sensitivity >= LEAST_COUNTS_PER_SI
    whole_numbers = np.all(known == np.rint(known))
    if expects_counts and not whole_numbers and (np.ptp(known) / 2 < 1 or component.claims_physical):
        raise UnusableError(
            f"already calibrated: {component.name} holds ground motion, not counts, and the response would be "
            "applied twice; give --units"
        )
    motion = peak_motion(samples, response)
    if motion > STRONGEST[response.order] or 0 < motion < FAINTEST[response.order]:
        advice = "check the response" if component.in_counts else "check --units; for counts give --inventory instead"
        raise UnusableError(
            f"implausible amplitude: {component.name} reaches {motion:.3g} {_UNITS[response.order]}; {advice}"
        )
    return response


def _settled(response: Response, samples: Samples, siblings: Sequence[Response]) -> Response:
    """Of a response and its rivals, the one that the evidence leaves. If it leaves several, the doubt stays."""
    readings = [replace(response, doubt=None, rivals=()), *response.rivals]
    possible = [reading for reading in readings if is_possible(samples, reading)]
    evidence = "only one reading of the response gives ground noise and peaks that are possible"
    if len(possible) > 1 and response.doubt == Flag.GAIN:
        sound = [sibling for sibling in siblings if not sibling.doubt]
        if alike := [reading for reading in possible if any(map(reading.agrees_with, sound))]:
            possible = alike
            evidence = "only one reading of the response agrees with the other components'"
    if len(possible) == 1:
        return possible[0].noted(evidence)
    return replace(possible[0], doubt=response.doubt) if possible else response
