import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from firmware_sim import InputError
from host import Layer, Medium
from host.synthetic import masuda1988
from host.synthetic.pulses import Wave


@pytest.mark.parametrize("degrees", [0, 15, 30, 44])
def test_free_surface_leaves_no_traction(degrees):
    vp, vs, i = 6.0, 3.3, math.radians(degrees)
    p = math.sin(i) / vp
    j = math.asin(p * vs)
    # Displacement and slowness (horizontal, up) of the incident P, the reflected P and the reflected S.
    waves = [
        ((math.sin(i), math.cos(i)), (p, math.cos(i) / vp)),
        ((math.sin(i), -math.cos(i)), (p, -math.cos(i) / vp)),
        ((math.cos(j), math.sin(j)), (p, -math.cos(j) / vs)),
    ]
    traction = np.array(
        [(u[0] * s[1] + u[1] * s[0], (vp**2 - 2 * vs**2) * u[0] * s[0] + vp**2 * u[1] * s[1]) for u, s in waves]
    )
    radial, up = np.r_[1, np.linalg.solve(traction[1:].T, -traction[0])] @ np.array([u for u, _ in waves])
    assert_allclose(Medium(vp_km_per_s=vp, vs_km_per_s=vs).p_at_surface(degrees), (up, radial), atol=1e-12)


def test_first_arrival_over_a_faster_layer_is_direct_then_refracted():
    layers = [
        Layer(top_km=0, vp_km_per_s=6, vs_km_per_s=3.5, density_kg_per_m3=2700),
        Layer(top_km=30, vp_km_per_s=8, vs_km_per_s=4.6, density_kg_per_m3=3300),
    ]
    medium = Medium(layers=layers)
    assert medium.ray("P", 40, 10).time_s == pytest.approx(math.hypot(40, 10) / 6)
    assert medium.ray("P", 300, 10).time_s == pytest.approx(300 / 8 + 50 * math.sqrt(1 / 36 - 1 / 64))
    assert medium.ray("S", 0, 53).time_s == pytest.approx(30 / 3.5 + 23 / 4.6)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"vs_km_per_s": 3400}, "m/s, not km/s, so give 3.4"),
        ({"density_kg_per_m3": 2.6}, "g/cm³"),
        ({"vp_km_per_s": 3.4, "vs_km_per_s": 5.9}, "swapped"),
    ],
)
def test_slips_of_unit_are_named(values, message):
    with pytest.raises(InputError, match=message):
        Medium(**values)


def test_minimum_phase_pulse_is_brunes():
    rate, w = 20_000.0, 2 * np.pi * 5
    displacement = np.cumsum(Wave(omega0_m_s=1, fc_hz=5, travel_time_s=0, q=100).velocity(rate))[:8000] / rate
    t = np.arange(8000) / rate
    assert_allclose(displacement, w**2 * t * np.exp(-w * t), atol=0.01 * w / np.e)


def test_carried_table_gives_the_papers_ratios():
    table = masuda1988.events_table()
    assert np.nanmean(table["fc_p_hz"] / table["fc_s_hz"]) == pytest.approx(1.32, abs=0.005)
    assert np.nanmean(table["u0_p_cm_s"] / table["u0_s_cm_s"]) == pytest.approx(0.19, abs=0.005)
