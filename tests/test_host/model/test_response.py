import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import constants, signal

from host.model.response import Response, parse_units

GAIN = 4e8


def geophone(f):
    """To displacement: Butterworth's high-pass of order 2 at 1 Hz, and his low-pass of order 4 at 30 Hz."""
    high_pass = signal.freqs(*signal.butter(2, 1, "high", analog=True), f)[1]
    low_pass = signal.freqs(*signal.butter(4, 30, analog=True), f)[1]
    return GAIN * 2j * np.pi * f * high_pass * low_pass


def test_table_keeps_amplitude_and_phase():
    f = np.geomspace(0.03, 90, 37)
    assert_allclose(Response.tabulate(geophone, 200).at(f), geophone(f), rtol=2e-3)


def test_band_runs_from_5_percent_of_the_pass_band_to_30_percent():
    response = Response.tabulate(geophone, 200)
    # The table's steps are 2.5 % at most.
    assert response.band_hz == pytest.approx(((0.05**-2 - 1) ** (-1 / 4), 30 * (0.3**-2 - 1) ** (1 / 8)), rel=0.025)
    assert response.sensitivity == pytest.approx(GAIN, rel=1e-3)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_flat_response_is_recognised_and_ends_at_85_percent_of_nyquist(order):
    response = Response.tabulate(lambda f: GAIN * (2j * np.pi * f) ** order, 200)
    assert response.order == order
    assert (response.sensitivity, response.band_hz[1]) == pytest.approx((GAIN, 85))


@pytest.mark.parametrize(
    ("text", "size", "order"),
    [
        ("m", 1, 0),
        ("µm", constants.micro, 0),
        ("mm/sec", constants.milli, 1),
        ("nm/s", constants.nano, 1),
        ("M/S**2", 1, 2),
        ("gal", constants.centi, 2),
        ("g", constants.g, 2),
    ],
)
def test_units_have_their_si_size(text, size, order):
    assert parse_units(text) == (size, order)
