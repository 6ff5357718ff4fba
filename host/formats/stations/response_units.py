"""Check a response's input units against its own shape and gain, and against the channel's code.

Slopes are of the response to displacement, in logarithms. An accelerometer's is 2 down to zero frequency.
A seismometer's is 1 in its pass band, and at least 3 far below it.
"""

import math

import numpy as np

from host.model.flags import Flag
from host.model.response import LEAST_COUNTS_PER_SI, QUANTITIES, Response

_SEISMOMETER, _ACCELEROMETER = 1, 2  # orders
# By SEED's instrument code. L is left out, since networks use it for both.
_CODED_ORDER = {"H": _SEISMOMETER, "P": _SEISMOMETER, "N": _ACCELEROMETER, "G": _ACCELEROMETER}
_PLATEAU = np.geomspace(0.015, 0.15, 12)  # of the rate
_FLAT_WITHIN = 1.5  # the factor by which a plateau may vary
_PENDULUM = 2  # what a sensor's corner adds to the slope below it
_KEENEST_ACCELEROMETER = 5e7  # counts for each m/s²: 24 bits for 0.02 g. Assumed.


def checked_quantity(response: Response, channel: str, stated_order: int, stated_hz: float = 0.0) -> Response:
    """Return the response to the quantity on which two of its units, its shape and the channel's code agree.

    Args:
        response: As the metadata give it.
        channel: The channel's code.
        stated_order: In time, of the stated input unit.
        stated_hz: Where the sensitivity is stated, or zero.
    """
    coded = _CODED_ORDER.get(channel[1].upper()) if len(channel) == 3 else None
    if coded is None or response.sensitivity < LEAST_COUNTS_PER_SI:
        return response
    plateau = _plateau_slope(response)
    lowest = round((response.log_gain[1] - response.log_gain[0]).real / (response.log_f[1] - response.log_f[0]))
    if missing := _missing_zeros(response, coded, plateau, lowest):
        mended = response.with_zeros(missing, coded)
        if stated_order == coded and stated_hz:  # the units and gain are right, and only the zeros wrong
            mended = mended.scaled((2 * math.pi * stated_hz) ** -missing)
        mended = mended.noted(
            f"the response's input units and zeros fit no such sensor as its channel's code names, "
            f"so it was taken as flat to {QUANTITIES[coded]}"
        )
        return mended if mended.realistic else mended.doubted(Flag.UNITS)
    if plateau is None and coded == _SEISMOMETER and stated_order == 0 and response.order == _ACCELEROMETER:
        finding = "the response is an accelerometer's, or a stiff geophone's that lacks a zero"
        geophone = response.with_zeros(1, coded).noted(f"{finding}; the second was taken")
        return response.noted(f"{finding}; the first was taken").doubted(Flag.UNITS, geophone)
    if plateau is None or plateau >= len(QUANTITIES):
        return response
    if plateau == coded:
        return response if response.order == coded else response.with_zeros(0, coded)
    noted = response.noted(
        f"the response is flat to {QUANTITIES[plateau]}, though the channel's code stands for {QUANTITIES[coded]}"
    )
    like_accelerometer = plateau == _ACCELEROMETER and response.sensitivity < _KEENEST_ACCELEROMETER
    overdamped = plateau == _ACCELEROMETER and lowest > plateau
    return noted if like_accelerometer or overdamped else noted.doubted(Flag.UNITS)


def checked_size(response: Response, size: float) -> Response:
    """Return the response for metres, if it is stated for a unit of `size` metres and only metres are realistic."""
    if response.realistic or response.sensitivity * size < LEAST_COUNTS_PER_SI or response.doubt:
        return response
    in_metres = response.scaled(size)
    if in_metres.realistic:
        return in_metres.noted("no real instrument has the response's gain in its stated units, so metres were taken")
    return response.noted("no real instrument has the response's gain").doubted(Flag.GAIN)


def _plateau_slope(response: Response) -> int | None:
    """The whole slope that holds over a decade in the middle of the band, if one does."""
    f = response.rate_hz * _PLATEAU
    log_gain = np.log(np.abs(response.at(f)))
    return next((slope for slope in range(5) if np.ptp(log_gain - slope * np.log(f)) < math.log(_FLAT_WITHIN)), None)


def _missing_zeros(response: Response, coded: int, plateau: int | None, lowest: int) -> int:
    """How many zeros at the origin the response lacks, where it otherwise has the shape that the code calls for."""
    if coded == _ACCELEROMETER:
        return coded - lowest if plateau == lowest else 0
    if plateau is not None:
        return coded - plateau if lowest - plateau >= _PENDULUM else 0
    # A geophone's corner leaves no plateau, but its slope far below is known.
    return 1 if lowest == _PENDULUM and response.order != _ACCELEROMETER else 0
