"""Catalogues that are not tables."""

import json
import math

import obspy
import pytest
from obspy.core import event as qml

from firmware_sim import InputError, InputWarning
from host.formats.catalogs.catalog import read_catalog
from host.formats.catalogs.header_events import events_in_headers
from host.formats.catalogs.quakeml import with_magnitudes, write_quakeml
from host.formats.recordings.waveforms import index_traces

pytestmark = pytest.mark.filterwarnings("error::firmware_sim.InputWarning")

ORIGIN = obspy.UTCDateTime("2018-05-14T00:43:53.74")
RIGHT = pytest.approx((0, 50.27, 12.44, 9.7, 3.3), abs=1e-5)
HEADING = " DATE    ORIGIN    LAT N    LONG E    DEPTH    MAG NO GAP DMIN  RMS  ERH  ERZ QM\n"
SUMMARY = "180514  043 53.74 50-16.20  12-26.40   9.70   3.30 19  59  1.2  .16   .5  1.1 B1\n"
CARDS = "NKC IPU0 180514004355.66       57.06ES 1\nKVC EP 1 18 514 043 5874       62.39ES 2\n                 10\n"


def numbers(event):
    return event.origin_s - ORIGIN.timestamp, event.latitude, event.longitude, event.depth_km, event.magnitude


def delays(event):
    return {key: round(time_s - ORIGIN.timestamp, 2) for key, time_s in event.picks.items()}


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="events.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return saved


USGS = {
    "type": "Feature",
    "id": "us1",
    "properties": {"mag": 3.3, "time": 1526258633740},
    "geometry": {"type": "Point", "coordinates": [12.44, 50.27, 9.7]},
}
EMSC = USGS | {
    "properties": {"mag": 3.3, "time": str(ORIGIN), "depth": 9.7},
    "geometry": {"type": "Point", "coordinates": [12.44, 50.27, -9.7]},
}
IN_SECONDS = USGS | {"properties": {"mag": 3.3, "time": ORIGIN.timestamp}}


@pytest.mark.parametrize("content", [USGS, EMSC, IN_SECONDS, {"type": "FeatureCollection", "features": [USGS]}])
def test_geojson_is_read(saved, content):
    (event,) = read_catalog(saved(json.dumps(content), "query"))
    assert (event.id, numbers(event)) == ("us1", RIGHT)


def test_a_feature_without_a_time_is_named(saved):
    with pytest.raises(InputError, match="event 1 has no time"):
        read_catalog(saved(json.dumps(USGS | {"properties": {}})))


@pytest.mark.parametrize("summary", [HEADING + SUMMARY, "20" + SUMMARY.replace("50-", "50 ").replace("12-", "12E")])
def test_hypo71_cards_find_their_summary(saved, summary):
    (event,) = read_catalog(saved(summary), saved(CARDS, "event.phs"))
    assert (event.id, numbers(event)) == ("2018-05-14T00:43:53.740", RIGHT)
    assert delays(event) == {("NKC", "P"): 1.92, ("NKC", "S"): 3.32, ("KVC", "P"): 5.0, ("KVC", "S"): 8.65}


def test_hypo71_says_when_it_assumes_west_and_when_a_pick_has_no_weight(saved):
    with pytest.warns(InputWarning, match="taken as west"):
        assert read_catalog(saved(SUMMARY))[0].longitude == pytest.approx(-12.44)
    with pytest.warns(InputWarning, match="1 pick given no weight"):
        assert ("KVC", "S") not in read_catalog(None, saved(CARDS.replace("ES 2", "ES 4")))[0].picks


def test_snuffler_markers_give_events_and_picks(saved):
    markers = """# Snuffler Markers File Version 0.2
event: 2018-05-14 00:43:53.7400  0 abc= 50.27 12.44 9700.0 3.3 None one 'West Bohemia'
event: 2018-05-14 05:00:00.0000  0 def= 0.0 0.0 None None None Event None
phase: 2018-05-14 00:43:55.6600  0 WB.NKC..EHZ abc= 2018-05-14 00:43:53.7400 P None False
phase: 2018-05-14 00:43:57.0600 2018-05-14 00:43:57.2600 0.2 0 WB.NKC..EHN None None None S None False
"""
    first, second = read_catalog(saved(markers))
    assert (first.id, numbers(first)) == ("one", RIGHT)
    assert delays(first) == {("WB.NKC", "P"): 1.92, ("WB.NKC", "S"): 3.32}
    assert math.isnan(second.latitude)


def quake(**more):
    origin = qml.Origin(time=ORIGIN, latitude=50.27, longitude=12.44, depth=9700)
    magnitude = qml.Magnitude(mag=3.3, magnitude_type="ML", origin_id=origin.resource_id)
    return qml.Event(origins=[origin], magnitudes=[magnitude], event_type="earthquake", **more)


def as_quakeml(tmp_path, event):
    obspy.Catalog([event]).write(tmp_path / "e.xml", "QUAKEML")
    return (tmp_path / "e.xml").read_text()


def test_an_event_of_an_unknown_type_is_kept(tmp_path, saved):
    path = saved(as_quakeml(tmp_path, quake()).replace(">earthquake<", ">induced_earthquake<"))
    with pytest.warns(InputWarning, match="no event type 'induced earthquake'"):
        assert numbers(read_catalog(path)[0]) == RIGHT


def test_what_obspy_warns_of_reaches_the_user(tmp_path, saved):
    with pytest.warns(InputWarning, match="ObsPy warned: .*deep"):
        read_catalog(saved(as_quakeml(tmp_path, quake()).replace("9700.0", "deep")))


def test_rejected_origins_and_magnitudes_give_way():
    event = quake()
    sound = event.origins[0].resource_id
    event.origins.insert(0, qml.Origin(time=ORIGIN, latitude=51, longitude=12, evaluation_status="rejected"))
    event.magnitudes.insert(0, qml.Magnitude(mag=4, origin_id=event.origins[0].resource_id))
    event.magnitudes.insert(0, qml.Magnitude(mag=5, evaluation_status="rejected"))
    (read,) = read_catalog(event)
    assert numbers(read) == RIGHT
    assert (read.original.preferred_origin_id, event.preferred_origin_id) == (sound, None)


@pytest.mark.filterwarnings("ignore::UserWarning:obspy")
def test_a_nordic_event_has_the_same_names_on_every_run(tmp_path):
    pick = qml.Pick(time=ORIGIN + 2, phase_hint="P", waveform_id=qml.WaveformStreamID("WB", "NKC", "", "EHZ"))
    obspy.Catalog([quake(picks=[pick])]).write(str(tmp_path / "sfile"), "NORDIC")
    for name in "ab":
        events = read_catalog(tmp_path / "sfile")
        write_quakeml(tmp_path / name, with_magnitudes(events, [], []))
    assert events[0].id.startswith("2018-05-14T00:43:53.7")
    assert (tmp_path / "a").read_text() == (tmp_path / "b").read_text()
    assert obspy.read_events(tmp_path / "a")[0].preferred_origin().latitude == 50.27


def in_headers(*origins):
    traces = []
    for station, origin_s in origins:
        trace = obspy.read()[0]
        trace.stats.update({"station": station, "starttime": ORIGIN - 5})
        trace.stats.sac = {"b": 0.0, "o": 5 + origin_s, "a": 8 + origin_s, "evla": 50.27, "evlo": 12.44}
        traces += index_traces([trace], station)
    return events_in_headers(traces)


def test_headers_that_differ_a_little_are_one_event():
    with pytest.warns(InputWarning, match="slightly different origin"):
        (event,) = in_headers(("A", 0.8), ("B", 0), ("C", 0))
    assert (event.origin_s - ORIGIN.timestamp, len(event.picks)) == (pytest.approx(0, abs=1e-4), 3)


def test_a_channel_with_a_file_for_each_of_two_close_events_keeps_them_apart():
    assert len(in_headers(("A", 0), ("B", 0), ("A", 2), ("B", 2))) == 2
