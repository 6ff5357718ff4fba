"""The manual's table of estimated times, on a geometry that can be checked by hand."""

import dataclasses
import math

import pytest

from host import Medium
from host.model.events import Event
from host.model.stations import Place
from host.model.timing import time_arrivals, with_origin

MEDIUM = Medium(vp_km_per_s=6, vs_km_per_s=3.2)
EQUATOR_KM_PER_DEG = 2 * math.pi * 6378.137 / 360
EVENT = Event("quake", origin_s=100, latitude=0, longitude=20, depth_km=18)
EAST = Place(0, 20 + 24 / EQUATOR_KM_PER_DEG)  # 24 km from the epicentre, and 30 km from the source


def timing(place=EAST, picks=None, **changes):
    picks = {("ONE", phase): time_s for phase, time_s in (picks or {}).items()}
    return time_arrivals(dataclasses.replace(EVENT, picks=picks, **changes), "XX.ONE", place, MEDIUM)


def test_without_picks_the_waves_come_straight_from_the_source():
    found = timing()
    assert (found.distance_km, found.back_azimuth_deg) == pytest.approx((30, 270))
    assert found.arrival("P").travel_time_s == pytest.approx(30 / 6)
    assert found.arrival("SH").travel_time_s == pytest.approx(30 / 3.2)


def test_a_stations_height_adds_to_the_distance():
    found = timing(Place(EAST.latitude, EAST.longitude, elevation_km=2), depth_km=16)
    assert (found.distance_km, found.p_s) == pytest.approx((30, 105))


def test_a_missing_depth_is_taken_as_10_km():
    found = timing(depth_km=math.nan)
    assert (found.depth_km, found.distance_km) == pytest.approx((10, 26))


@pytest.mark.parametrize("picks", [{"P": 108}, {"S": 115}])
def test_one_pick_gives_the_other_by_the_ratio_of_velocities(picks):
    found = timing(picks=picks)
    assert (found.p_s, found.s_s) == pytest.approx((108, 115))


def test_a_missing_origin_time_is_the_pick_less_its_travel_time():
    assert timing(picks={"P": 207}, origin_s=math.nan).origin_s == pytest.approx(202)


def test_without_coordinates_s_minus_p_gives_the_origin_time_and_the_distance():
    found = timing(None, picks={"P": 208, "S": 215}, origin_s=math.nan)
    assert (found.origin_s, found.distance_km) == pytest.approx((200, 48))


@pytest.mark.parametrize(("share_of_lag", "kept"), [(0.38, False), (0.42, True)])
def test_an_s_pick_under_40_percent_of_the_expected_lag_is_replaced(share_of_lag, kept):
    lag_s = 30 / 3.2 - 30 / 6
    pick_s = 105 + share_of_lag * lag_s
    assert timing(picks={"P": 105, "S": pick_s}).s_s == pytest.approx(pick_s if kept else 105 + lag_s)


def test_one_wrong_pick_does_not_move_the_origin_time():
    picks = {("A", "P"): 205, ("B", "P"): 205, ("C", "P"): 265}
    event = dataclasses.replace(EVENT, origin_s=math.nan, picks=picks)
    assert with_origin(event, dict.fromkeys("ABC", EAST), MEDIUM).origin_s == pytest.approx(200)


def test_emergence_is_that_of_p_refracted_into_the_stations_rock():
    soft = MEDIUM.updated({"station_vp_km_per_s": 3, "station_vs_km_per_s": 1})
    sine = 24 / 30 * 3 / 6  # by Snell's law
    assert time_arrivals(EVENT, "XX.ONE", EAST, soft).emergence_deg == pytest.approx(math.degrees(math.asin(sine)))
