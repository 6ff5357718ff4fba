"""A sensor's depth and height, from each kind of metadata."""

import numpy as np
import obspy
import pytest
from obspy.core import inventory as inv

from firmware_sim import InputError
from host.formats.dataset import open_dataset
from host.formats.stations.inventory import load_stations
from host.measure.instruments import gather_instruments

UNKNOWN = 123456


def height_and_depth(place):
    return 1e3 * place.elevation_km, place.depth_m


def station_xml(ground, *sensors, north=0.0):
    channels = [inv.Channel("HHZ", f"{i}0", 46 + north, 8, *sensor) for i, sensor in enumerate(sensors)]
    return inv.Inventory([inv.Network("XX", [inv.Station("A", 46, 8, ground, channels=channels)])])


def place_in(inventory, location="00"):
    return load_stations(inventory).epochs(("XX", "A", location, "HHZ"), 0, 100)[0].place


@pytest.mark.parametrize(
    ("ground", "channel", "expected"),
    [
        (300, (-1700, 2000), (-1700, 2000)),  # by the standard
        (300, (300, 2000), (-1700, 2000)),  # the ground's elevation
        (300, (304, 2000), (-1696, 2000)),  # the same, from another survey
        (300, (-1700, 0), (-1700, 2000)),  # only the elevation shows it
        (UNKNOWN, (-1700, 2000), (-1700, 2000)),
        (UNKNOWN, (-1700, 0), (-1700, 0)),
        (300, (300, 2), (298, 2)),
        (300, (288, 0), (288, 0)),  # two surveys of the same ground
        (300, (0, 0), (0, 0)),  # never filled in
        (300, (340, 0), (340, 0)),  # on a roof
        (-4000, (-4000, 0), (-4000, 0)),  # on the sea floor
    ],
)
def test_the_station_tells_what_a_channel_s_elevation_means(ground, channel, expected):
    assert height_and_depth(place_in(station_xml(ground, channel))) == pytest.approx(expected)


def test_a_sensor_down_the_hill_is_not_buried():
    assert place_in(station_xml(300, (200, 0), north=0.01)).depth_m == 0


def test_a_station_elevation_partway_down_an_array_gives_way_to_the_top_channel():
    assert place_in(station_xml(50, (-100, 0), (50, 0), (120, 0))).depth_m == pytest.approx(220)


def test_a_roof_does_not_bury_the_ground_floor():
    assert place_in(station_xml(50, (48, 0), (150, 0))).depth_m == 0


@pytest.mark.parametrize(
    ("comments", "expected"),
    [
        ("* ELEVATION : 1700.0\n* DEPTH : 150.0\n", (1700, 150)),
        ("* DEPTH : 150 m\n", (-150, 150)),
        ("* ELEVATION : 1700.0\n* DEPTH : None\n", (1700, None)),
    ],
)
def test_pole_zero_comments_give_a_depth(tmp_path, comments, expected):
    path = tmp_path / "SACPZ.XX.A.00.HHZ"
    path.write_text(f"* LATITUDE : 46\n* LONGITUDE : 8\n{comments}ZEROS 1\nPOLES 0\nCONSTANT 1e9\n")
    assert height_and_depth(place_in(path)) == pytest.approx(expected)


@pytest.mark.parametrize("heading", ["depth_m", "sensor_depth_m", "Depth (m)"])
@pytest.mark.parametrize(
    ("cells", "expected"), [("300,2000", (-1700, 2000)), ("-1700,2000", (-1700, 2000)), ("300,", (300, None))]
)
def test_a_table_gives_a_depth(tmp_path, heading, cells, expected):
    path = tmp_path / "stations.csv"
    path.write_text(f"station,latitude,longitude,elevation_m,{heading}\nA,46,8,{cells}\n")
    assert height_and_depth(place_in(path)) == pytest.approx(expected)


def test_a_negative_depth_in_a_table_is_refused(tmp_path):
    path = tmp_path / "stations.csv"
    path.write_text("station,latitude,longitude,depth_m\nA,46,8,-200\n")
    with pytest.raises(InputError, match=r"line 2: depth_m .* down from the ground"):
        load_stations(path)


def sensors_of(waveforms, inventory, scratch):
    dataset = open_dataset(waveforms, inventory, None, None, scratch)
    (found,) = gather_instruments(dataset.segments, dataset.stations, None, 0).values()
    return [height_and_depth(instrument.place) for instrument in found]


@pytest.mark.parametrize("stel", [300, -1700])
@pytest.mark.parametrize("with_table", [False, True])
def test_a_sac_header_gives_a_depth_even_where_a_table_gives_the_position(tmp_path, stel, with_table):
    sac = {"stla": 46, "stlo": 8, "stel": stel, "stdp": 2000}
    obspy.Trace(np.arange(99.0), {"station": "A", "channel": "HHZ", "sac": sac}).write(str(tmp_path / "a.sac"), "SAC")
    table = tmp_path / "stations.csv"
    table.write_text("station,latitude,longitude,elevation_m\nA,46,8,300\n")
    (sensor,) = sensors_of(tmp_path / "a.sac", table if with_table else None, tmp_path)
    assert sensor == pytest.approx((-1700, 2000))


def test_kik_net_s_borehole_sensor_lies_below_its_surface_one(tmp_path):
    stream = obspy.Stream()
    for channel, height in ("UD1", 500.0), ("UD2", 720.0):
        knet = {"stla": 36, "stlo": 138, "stel": height, "evla": 36.1, "evlo": 138, "evdp": 5, "mag": 3}
        stream += obspy.Trace(np.arange(99.0), {"station": "A", "channel": channel, "knet": knet, "_format": "KNET"})
    borehole, surface = sensors_of(stream, None, tmp_path)
    assert borehole == pytest.approx((500, 220))
    assert surface == pytest.approx((720, None))
