"""Check a response's stages against the sensitivity that it states."""

import math
from typing import Any

import numpy as np

from host.formats.stations.response_stages import normalisation_error
from host.model.flags import Flag
from host.model.response import Response, parse_units

# Factors between the stages and the stated sensitivity.
_SAME = 1.1
_SMALL = 1.5  # 0.12 in Mw


def checked_gain(response: Response, source: Any, size: float, order: int) -> Response:
    """Return the response with whichever gain the metadata bear out, or with both if they bear out neither.

    Args:
        response: As the stages give it.
        source: The ObsPy response.
        size: Of the first stage's input unit, in SI.
        order: Of that unit in time.
    """
    overall = source.instrument_sensitivity
    if not (overall and overall.value):
        return response
    own_size, own_order = parse_units(overall.input_units) or (size, order)
    stated = abs(overall.value) / own_size
    ratio = _mismatch(response, stated, float(overall.frequency or 0), own_order)
    if _within(ratio, _SAME):
        return response
    finding = f"the response's stages give {ratio:.3g} times its stated sensitivity"
    by_stages = response.noted(f"{finding}; the stages were believed")
    in_pass_band = own_order == response.order and _within(response.sensitivity / stated, _SAME)
    if in_pass_band:  # only the frequency that is stated with it is wrong
        return by_stages

    def by_sensitivity(because: str = "") -> Response:
        return response.scaled(1 / ratio).noted(f"{finding}{because}; the sensitivity was believed")

    if _within(ratio / normalisation_error(source), _SAME):
        return by_sensitivity(", because a normalisation factor is wrong")
    if _within(ratio, _SMALL):
        return by_stages
    if sum(_within(ratio / abs(stage.stage_gain or math.inf), _SAME) for stage in source.response_stages) > 1:
        return by_sensitivity(", because a gain is repeated")
    if by_stages.realistic and not by_sensitivity().realistic:
        return response.noted(f"{finding}, which no real instrument has; the stages were believed")
    if by_sensitivity().realistic and not by_stages.realistic:
        return by_sensitivity(", a gain that no real instrument has")
    return by_stages.doubted(Flag.GAIN, by_sensitivity())


def _mismatch(response: Response, stated: float, frequency_hz: float, order: int) -> float:
    """The stages over the stated sensitivity. If its frequency is out of band, wherever they agree best."""
    ratios = []
    if 0 < frequency_hz < response.rate_hz / 2:
        per_metre = float(abs(response.at(np.array([frequency_hz]))[0]))
        ratios.append(per_metre / (2 * math.pi * frequency_hz) ** order / stated)
    low_hz, high_hz = response.band_hz
    if order == response.order and not low_hz < frequency_hz < high_hz:
        ratios.append(response.sensitivity / stated)
    return min(ratios, key=lambda ratio: abs(math.log(ratio)), default=1.0)


def _within(ratio: float, factor: float) -> bool:
    return 1 / factor <= ratio <= factor
