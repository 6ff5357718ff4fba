"""Coordinates, origin time, picks and shaking check each other."""

import numpy as np
import pytest

from firmware_sim import InputError
from support import field
from support.field import ORIGIN, Network, assert_recovered


@pytest.fixture
def network(tmp_path):
    return Network(tmp_path)


def analysed(network, file="events.csv", old="", new=""):
    path = network.write() / file
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return network.analyze(write=False)


def only_p(network):
    network.picks = {key: time for key, time in network.picks.items() if key[1] == "P"}


@pytest.mark.parametrize("place", ["47.0,8.0,9.0", "8.0,46.0,9.0", "46.0,-8.0,9.0", "46.0,8.0,650"])
@pytest.mark.parametrize("with_s", [True, False])
def test_picks_outvote_a_wrong_location_and_flag_it(network, place, with_s):
    if not with_s:
        only_p(network)
    result = analysed(network, old="46.0,8.0,9.0", new=place)
    assert_recovered(result)
    assert result.sources[0].flags == "location"


@pytest.mark.parametrize("error_s", [-30, 8])
@pytest.mark.parametrize("with_s", [True, False])
def test_picks_mend_a_wrong_origin_time(network, error_s, with_s):
    network.origin = str(ORIGIN + error_s)
    if not with_s:
        only_p(network)
    result = analysed(network)
    assert_recovered(result)
    assert not result.sources[0].flags
    assert any(f"moved the origin time of quake by {-error_s:+.1f} s" in warning for warning in result.warnings)


def test_picks_in_another_time_zone_are_set_aside(network):
    network.picks = {key: time + 3600 for key, time in network.picks.items()}
    result = analysed(network)
    assert_recovered(result)
    assert any("picks lie outside the recordings" in warning for warning in result.warnings)


def test_one_misplaced_station_takes_its_distance_from_its_picks(network):
    result = analysed(network, "stations.xml", ">46.1<", ">48.1<")
    assert_recovered(result)
    assert not result.sources[0].flags
    assert any("In 1 of 4 records, the station's picks contradict" in warning for warning in result.warnings)


def test_slow_ground_is_no_contradiction(network, monkeypatch):
    monkeypatch.setattr(field, "VP", 3.5)
    monkeypatch.setattr(field, "VS", 1.8)
    result = Network(network.folder).analyze()
    assert not result.sources[0].flags
    assert not any("contradict" in warning or "moved" in warning for warning in result.warnings)


def test_without_picks_a_window_that_misses_the_shaking_is_flagged(network):
    network.picks, network.origin = {}, str(ORIGIN - 3.2)
    assert "timing" in analysed(network).sources[0].flags


def test_a_window_that_holds_only_noise_is_refused_with_the_true_cause(network):
    network.picks, network.origin = {}, str(ORIGIN - 4)
    with pytest.raises(InputError, match="the strong shaking lies outside the predicted window"):
        analysed(network)


def test_without_picks_a_right_origin_is_not_flagged(network):
    network.picks = {}
    assert not analysed(network).sources[0].flags


def with_foreshock(network, times, earlier_s=12):
    for trace in (trace for stream in network.streams.values() for trace in stream):
        trace.data += np.roll(times * (trace.data - 50), -200 * earlier_s)


def test_a_catalogued_foreshock_is_not_taken_for_shaking_out_of_place(network):
    network.picks = {}
    with_foreshock(network, times=10)
    assert "timing" in analysed(network).sources[0].flags
    result = analysed(network, old="quake,", new=f"fore,{ORIGIN - 12},46.0,8.0,9.0\nquake,")
    assert {source.event_id: source.flags for source in result.sources} == {"fore": "", "quake": ""}


def test_a_gap_does_not_make_plain_noise_count_as_shaking(network):
    """The event is lost in noise, which was nearly three times as strong before the gap."""
    network.picks = {}
    rng = np.random.default_rng(0)
    for stream in network.streams.values():
        for trace in stream:
            trace.data = np.rint(rng.normal(0, np.where(trace.times() < 12, 270, 100))).astype(np.int32)
        stream.cutout(ORIGIN - 8, ORIGIN - 2)
    with pytest.raises(InputError, match="below noise") as refusal:
        analysed(network)
    assert "strong shaking" not in str(refusal.value)


def test_a_teleseism_is_refused_by_name(network):
    network.picks = {}
    with pytest.raises(InputError, match=r"beyond regional distance: 33\d\d km"):
        analysed(network, old="46.0,8.0,9.0", new="16.0,8.0,9.0")
