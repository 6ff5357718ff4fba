"""The azimuth and the sensor's depth in what `pull` stores."""

import dataclasses
import json
from datetime import datetime

import obspy
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from obspy.core.inventory import Channel, Inventory, Network, Station
from obspy.geodetics import gps2dist_azimuth

import host
from firmware_sim import Device, InputWarning
from host.formats.catalogs.catalog import write_catalog
from host.formats.own.archive import Archive
from host.measure.digitizer.device_records import record_spectra
from host.synthetic import masuda1988

SCENARIO = dataclasses.replace(masuda1988.scenario(), duration_s=45, quakes=masuda1988.scenario().quakes[:1])
SITE = SCENARIO.site


@pytest.fixture
def catalog(tmp_path):
    write_catalog(tmp_path, SCENARIO.catalog())
    return {"events": tmp_path / "events.csv", "picks": tmp_path / "picks.csv"}


def test_the_origin_stays_with_a_record_when_a_later_pull_has_no_catalogue(tmp_path, catalog):
    (event,) = SCENARIO.catalog()
    host.pull(Device("myk-1979", SCENARIO.ground()), tmp_path / "out", follow=True, **catalog)
    host.pull(Device("myk-1979"), tmp_path / "out")
    source = host.invert_file(tmp_path / "out").sources[0]
    assert datetime.fromisoformat(source.origin_time).timestamp() == event.origin_s
    assert (source.latitude, source.longitude) == (event.latitude, event.longitude)


def test_records_hold_the_azimuth_and_older_ones_give_the_back_azimuth_s_opposite(tmp_path, catalog):
    (event,) = SCENARIO.catalog()
    _, forward, back = gps2dist_azimuth(event.latitude, event.longitude, SITE.latitude, SITE.longitude)
    pulled = host.pull(Device("myk-1979", SCENARIO.ground()), tmp_path / "out", follow=True, **catalog)
    assert_allclose(pulled.spectra.azimuth_deg, forward, atol=0.005)

    (path,) = tmp_path.glob("out/records/*.json")
    table = json.loads(path.read_text())
    for reading in table["readings"]:
        del reading["arrival"]["azimuth_deg"], reading["arrival"]["sensor_depth_m"], reading["entry"]
    path.write_text(json.dumps(table))
    older = record_spectra(Archive(tmp_path / "out").load()).spectra
    assert_allclose(older.azimuth_deg, (back + 180) % 360, atol=0.005)
    assert_array_equal(older.displacement_m_s, pulled.spectra.displacement_m_s)


def test_a_streaming_borehole_sensor_takes_its_depth_from_the_inventory(tmp_path, catalog):
    def pull(depth_m, output=None):
        position = SITE.latitude, SITE.longitude
        station = Station(SITE.station, *position, 0, channels=[Channel("HHZ", "", *position, -depth_m, depth_m)])
        stream = host.StreamOptions(profile="modern-24", duration_s=45, station=SITE.code)
        given = {"protocol": "gcf", "stream": stream, "inventory": Inventory([Network(SITE.network, [station])])}
        return host.pull(Device("modern-24", SCENARIO.ground()), output, **given, **catalog).spectra

    with pytest.warns(InputWarning, match="2000 m down a borehole"):
        deep = pull(2000, tmp_path / "out")
    assert set(deep.sensor_depth_m) == {2000}
    assert_allclose(deep.displacement_m_s, 2 * pull(0).displacement_m_s, rtol=0.02)  # P is 15° off the vertical
    channel = obspy.read_inventory(str(tmp_path / "out" / "stations.xml"))[0][0][0]
    assert (channel.elevation, channel.depth) == (-2000, 2000)
