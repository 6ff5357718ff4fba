"""Picks find their events by time, and catalogues combine."""

import numpy as np
import pytest

from firmware_sim import InputError, InputWarning
from host.formats.catalogs.association import associate
from host.formats.catalogs.catalog import read_catalog
from host.formats.catalogs.picks import Pick, Unused

pytestmark = pytest.mark.filterwarnings("error::firmware_sim.InputWarning")

START_S = 1_500_000_000


@pytest.fixture
def table(tmp_path):
    def table(header, *rows):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        lines = (",".join(map(str, (*row[:-1], START_S + row[-1]))) for row in rows)
        path.write_text("\n".join([header, *lines]))
        return path

    return table


def delays(event):
    return {key: round(time_s - START_S, 2) for key, time_s in event.picks.items()}


@pytest.mark.parametrize(("mean_gap_s", "least_share"), [(120, 0.9), (15, 0.6)])
def test_in_a_swarm_picks_go_to_their_own_event_or_are_counted(mean_gap_s, least_share):
    """Each path has its own vp/vs, a tenth of the picks are missed, and events overlap at the far stations."""
    rng = np.random.default_rng(1)
    origins_s = np.cumsum(1 + rng.exponential(mean_gap_s, 200))
    truth = {}
    for event, origin_s in enumerate(origins_s):
        for station, travel_s in enumerate([1.5, 2, 3, 5, 8, 14] * rng.uniform(0.8, 1.2, 6)):
            for phase, ratio in ("P", 1), ("S", rng.uniform(1.62, 1.88)):
                if rng.random() > 0.1:
                    truth[Pick(str(station), phase, origin_s + ratio * travel_s + rng.normal(0, 0.05))] = event
    unused = Unused()
    found = associate(origins_s.tolist(), truth, unused)
    right = [truth[Pick(*key, time_s)] == event for event, own in enumerate(found) for key, time_s in own.items()]
    counted = sum(int(part.split()[0]) for part in str(unused).split("; "))
    assert np.mean(right) > 0.99
    assert len(right) > least_share * len(truth)
    assert len(right) + counted == len(truth)


def test_a_lone_pick_that_two_events_could_claim_is_not_guessed(table):
    events = table("id,lat,lon,time", ("a", 50, 12, 0), ("b", 50, 12, 4))
    picks = table("station,phase,time", ("A", "P", 2), ("B", "P", 6), ("C", "P", 6), ("C", "S", 10.4))
    with pytest.warns(InputWarning, match="1 pick that could be matched in more than one way"):
        first, second = read_catalog(events, picks)
    assert (delays(first), delays(second)) == ({("A", "P"): 2, ("C", "P"): 6, ("C", "S"): 10.4}, {})


def test_picks_under_other_names_find_their_event_in_a_swarm(table):
    events = table("id,lat,lon,time", ("a", 50, 12, 0), ("b", 50, 12, 8))
    rows = [("x", "A", "P", 10), ("x", "A", "S", 11.5), ("y", "A", "P", 25), ("y", "A", "S", 26.5)]
    with pytest.warns(InputWarning, match=r"2 picks of unlisted events.*'y'"):
        first, second = read_catalog(events, table("id,station,phase,time", *rows))
    assert (delays(first), delays(second)) == ({}, {("A", "P"): 10, ("A", "S"): 11.5})


def test_picks_in_another_time_zone_are_refused(table):
    with pytest.raises(InputError, match=r"no pick belongs.*UTC"):
        read_catalog(table("lat,lon,time", (50, 12, 0)), table("station,phase,time", ("A", "P", 3602)))


def test_picks_without_a_catalogue_are_grouped_or_refused(table):
    rows = [("A", "P", 2), ("A", "S", 3.5), ("A", "P", 22), ("B", "P", 23), ("A", "S", 23.5)]
    with pytest.warns(InputWarning, match="grouped in time"):
        assert [len(event.picks) for event in read_catalog(None, table("station,phase,time", *rows))] == [2, 3]
    with pytest.raises(InputError, match=r"too close in time.*--events"):
        read_catalog(None, table("station,phase,time", ("A", "P", 2), ("A", "P", 4)))


def test_an_event_in_two_catalogues_is_one(table):
    local = table("id,lat,lon,time", ("a", 50, 12, 0))
    agency = table("id,mag,lat,lon,time", ("x", 2, 50, 12, -1.5), ("y", 3, 50.1, 12, 0.4), ("z", 4, 20, 12, 0))
    with pytest.warns(InputWarning, match="1 of its events are also in an earlier file"):
        events = read_catalog([local, agency])
    assert [(e.id, e.latitude, e.magnitude) for e in events] == [("a", 50, 3), ("x", 50, 2), ("z", 20, 4)]


def test_files_of_picks_add_up_and_the_later_prevails(table):
    events = table("id,lat,lon,time", ("a", 50, 12, 0))
    first = table("id,station,phase,time", ("a", "WB.A", "P", 2), ("a", "B", "P", 3))
    with pytest.warns(InputWarning, match="1 pick given earlier"):
        (event,) = read_catalog(events, [first, table("id,station,phase,time", ("a", "A", "P", 2.2))])
    assert delays(event) == {("A", "P"): 2.2, ("B", "P"): 3}
