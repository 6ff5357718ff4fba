import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from firmware_sim import InputError
from host import Layer, Medium

CRUST = Medium(
    layers=[
        Layer(top_km=0, vp_km_per_s=4, vs_km_per_s=2.2, density_kg_per_m3=2300),
        Layer(top_km=3, vp_km_per_s=6, vs_km_per_s=3.5, density_kg_per_m3=2700),
        Layer(top_km=30, vp_km_per_s=8, vs_km_per_s=4.6, density_kg_per_m3=3300),
    ]
)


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


@pytest.mark.parametrize("epicentral_km", [5, 25])
def test_direct_ray_takes_fermats_path(epicentral_km):
    def time_s(upper_km):
        return math.hypot(upper_km, 3) / 4 + math.hypot(epicentral_km - upper_km, 9) / 6

    least = optimize.minimize_scalar(time_s, bounds=(0, epicentral_km), options={"xatol": 1e-8})
    ray = CRUST.ray("P", epicentral_km, depth_km=12)
    assert ray.time_s == pytest.approx(least.fun)
    assert ray.emergence_deg == pytest.approx(math.degrees(math.atan2(least.x, 3)))


def test_head_wave_crosses_the_rock_below_the_source_twice_and_emerges_at_the_critical_angle():
    delay_s = 3 * math.sqrt(1 / 4**2 - 1 / 8**2) + (27 + 18) * math.sqrt(1 / 6**2 - 1 / 8**2)
    ray = CRUST.ray("P", 250, depth_km=12)
    assert ray.time_s == pytest.approx(250 / 8 + delay_s)
    assert ray.emergence_deg == pytest.approx(30)


def test_no_head_wave_arrives_within_the_critical_distance():
    assert CRUST.ray("P", 0, depth_km=29).time_s == pytest.approx(3 / 4 + 26 / 6)


def test_a_stations_height_lengthens_the_ray():
    ray = Medium(vp_km_per_s=5).ray("P", 5, depth_km=10, elevation_km=2)
    assert ray.time_s == pytest.approx(13 / 5)


def test_emergence_is_capped_at_45_degrees():
    assert Medium().ray("P", 100, depth_km=5).emergence_deg == 45


def test_free_surface_doubles_s_at_any_angle_and_p_from_below():
    factors = [Medium().free_surface(*wave) for wave in [("S", 0), ("S", 30), ("SH", 40), ("P", 0)]]
    assert factors == pytest.approx([2, 2, 2, 2])


def test_free_surface_for_p_is_the_vertical_or_the_whole_vector():
    up, radial = Medium().p_at_surface(35)
    assert Medium().free_surface("P", 35) == pytest.approx(up)
    assert Medium().free_surface("P", 35, vertical_only=False) ** 2 == pytest.approx(up**2 + radial**2)


@pytest.mark.parametrize("given", [{"vp_km_per_s": 5.196}, {"vs_km_per_s": 3}])
def test_a_missing_velocity_is_that_of_a_poisson_solid(given):
    rock = Medium(**given).at_source(10)
    assert (rock.vp_km_per_s, rock.vs_km_per_s) == pytest.approx((5.196, 3), rel=1e-4)


@pytest.mark.parametrize("given", [{"station_vp_km_per_s": 2}, {"station_vs_km_per_s": 1.1}])
def test_station_rock_keeps_the_top_layers_velocity_ratio(given):
    rock = CRUST.updated(given).at_station()
    assert (rock.vp_km_per_s, rock.vs_km_per_s, rock.density_kg_per_m3) == pytest.approx((2, 1.1, 2300))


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


def test_station_rock_takes_a_density_of_its_own():
    assert CRUST.updated({"station_density_kg_per_m3": 1900}).at_station().density_kg_per_m3 == 1900


@pytest.mark.parametrize(("depth_km", "layer"), [(-1, 0), (2.9, 0), (3, 1), (100, 2), (math.nan, 0)])
def test_a_layer_holds_the_sources_from_its_top_down(depth_km, layer):
    assert CRUST.at_source(depth_km) == CRUST.layers[layer]


def test_default_rock_is_the_upper_crust():
    rock = Medium().at_source(10)
    assert (rock.vs_km_per_s, rock.density_kg_per_m3) == (3.5, 2700)
