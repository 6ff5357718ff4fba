"""Station tables with epochs, and StationXML that ObsPy would read only in part."""

import re

import pytest
from obspy import UTCDateTime

from firmware_sim import InputError, InputWarning
from host.formats.stations.inventory import load_stations
from support.field import STATIONS, Network

FDSN = (
    "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\n"
    "XX|A|50.5|12.7|500|old|1997-01-01T00:00:00|2010-03-14T00:00:00\nXX|A|50.2|12.4|564|new|2010-03-14T00:00:00|\n"
)
FDSN_CHANNELS = (
    "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip|SensorDescription|Scale|"
    "ScaleFreq|ScaleUnits|SampleRate|StartTime|EndTime\n"
    "XX|A||HHZ|50.5|12.7|500|0|0|-90|old|1e9|1|M/S|100|1997-01-01T00:00:00|2010-03-14T00:00:00\n"
    "XX|A||HHZ|50.2|12.4|564|0|0|-90|new|1e9|1|M/S|100|2010-03-14T00:00:00|\n"
)
HEADER = "sta,lat,lon,start_date,end_date\n"


def epochs(stations, date, station="A"):
    return stations.epochs(("XX", station, "", "HHZ"), UTCDateTime(date).timestamp, 100)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", FDSN),
        ("a.txt", FDSN),
        ("a.txt", FDSN_CHANNELS),
        ("a.csv", HEADER + "A,50.5,12.7,35431,40251\nA,50.2,12.4,40251,\n"),
        ("a.csv", HEADER + "A,50.2,12.4,2010-03-14,present\nA,50.5,12.7,1997-01-01,2010-03-14\n"),
        ("a.csv", HEADER + "A,50.5,12.7,01/01/1997 0:00,14/03/2010 0:00\nA,50.2,12.4,14/03/2010 0:00,\n"),
        ("a.csv", HEADER + "A,50.5,12.7,1997001,2010072\nA,50.2,12.4,2010073,-1\n"),
    ],
)
def test_a_station_stands_where_it_stood_at_the_time(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    stations = load_stations(tmp_path / name)
    assert epochs(stations, "2010-03-13T12:00")[0].place.latitude == 50.5
    assert epochs(stations, "2010-03-14T12:00")[0].place.latitude == 50.2
    assert text is FDSN_CHANNELS or epochs(stations, "1990-01-01") == []  # that form gives no station epoch


def test_two_positions_for_one_time_are_refused(tmp_path):
    (tmp_path / "a.csv").write_text("station,latitude,longitude\nA,50.5,12.7\nA,50.2,12.4\n")
    with pytest.raises(InputError, match="station A has two positions"):
        load_stations(tmp_path / "a.csv")


def test_a_table_beside_the_responses_gives_their_positions(tmp_path):
    (tmp_path / "sensor.pz").write_text("ZEROS 1\nPOLES 0\nCONSTANT 1e9\n")
    (tmp_path / "where.csv").write_text("station,latitude,longitude\nA,50.5,12.7\n")
    (tmp_path / "picks.csv").write_text("station,phase,latitude,longitude\nA,P,1,2\n")
    with pytest.warns(InputWarning, match=r"1 file .*picks\.csv"):
        found = epochs(load_stations(tmp_path), "2020-01-01")
    assert [epoch.place.latitude for epoch in found if epoch.place] == [50.5]
    assert any(epoch.source for epoch in found)


@pytest.mark.parametrize("lacking", ["", "<Depth/>", "<Depth>NaN</Depth>"])
def test_a_channel_without_a_depth_keeps_its_response(tmp_path, lacking):
    path = tmp_path / "stations.xml"
    Network(tmp_path).write_metadata()
    path.write_text(re.sub(r"<Depth.*</Depth>", lacking, path.read_text()))
    with pytest.warns(InputWarning, match="missing from 12 channels") as caught:
        epoch = epochs(load_stations(path), "2021-01-01", "BBB")[0]
    assert len(caught) == 1
    assert epoch.source.instrument_sensitivity.value == pytest.approx(2e8, rel=1e-3)
    assert epoch.place[:2] == STATIONS["BBB"]
