import dataclasses
import itertools

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from obspy.core.event import Event, Origin, Pick, WaveformStreamID
from obspy.core.inventory import Inventory, Network, Station

import host
from firmware_sim import Device, InputError, InputWarning, load_profile
from host.formats.catalogs.catalog import read_catalog, write_catalog
from host.formats.own import archive
from host.measure.digitizer.device_records import device_spectra
from host.synthetic import masuda1988
from support import rows_of

SCENARIO = dataclasses.replace(masuda1988.scenario(), duration_s=80, quakes=masuda1988.scenario().quakes[:4])


def recorded(profile="myk-1979"):
    device = Device(profile, SCENARIO.ground())
    device.run()
    return device


@pytest.fixture
def catalog(tmp_path):
    write_catalog(tmp_path, SCENARIO.catalog())
    return {"events": tmp_path / "events.csv", "picks": tmp_path / "picks.csv"}


@pytest.mark.parametrize("listen", ["pty", "127.0.0.1:0"])
def test_a_port_gives_the_same_files_as_simulation_in_process(tmp_path, catalog, listen):
    host.pull(recorded(), tmp_path / "direct", **catalog)
    with host.serve(Device("myk-1979", SCENARIO.ground()), listen=listen, speed=1000) as (port, _):
        pulled = host.pull(port, tmp_path / "port", follow=True, **catalog)
    assert pulled.records == 4
    assert [(r.event_id, r.reason[:7]) for r in pulled.rejected] == [("2", "clipped")]
    for path in [*(tmp_path / "direct").glob("*.csv"), *(tmp_path / "direct").glob("records/*")]:
        assert path.read_bytes() == (tmp_path / "port" / path.relative_to(tmp_path / "direct")).read_bytes()


def test_a_device_in_process_gives_the_spectra_that_pull_gives(tmp_path, catalog):
    pulled = host.pull(recorded(), tmp_path / "out", **catalog).spectra
    events = read_catalog([catalog["events"]], [catalog["picks"]])
    found = device_spectra(Device("myk-1979", SCENARIO.ground()), events, host.Medium())
    assert set(found.phase) == {"P", "SH"}
    np.testing.assert_equal(found.columns(), pulled.columns())


def test_obspy_reads_the_pulled_samples_and_response(tmp_path):
    device = recorded()
    first = device._recorder.records[1]
    host.pull(device, tmp_path)
    stream = obspy.read(str(min(tmp_path.glob("records/*.mseed"))))
    assert_array_equal([trace.data for trace in stream], first.counts)
    response = obspy.read_inventory(str(tmp_path / "stations.xml")).get_response(
        stream[1].id, stream[1].stats.starttime
    )
    f = np.array([1.0, 4.5, 70.0])
    assert_allclose(response.get_evalresp_response_for_frequencies(f), device.profile.response(f, 1), rtol=1e-6)


@pytest.mark.parametrize("victim", [(archive, "write_json"), (host.Client, "acknowledge")])
def test_interrupted_pull_loses_and_doubles_nothing(tmp_path, monkeypatch, victim):
    host.pull(recorded(), tmp_path / "clean")
    device, calls, original = recorded(), itertools.count(1), getattr(*victim)

    def interrupted(*arguments):
        if next(calls) == 3:
            raise KeyboardInterrupt
        original(*arguments)

    monkeypatch.setattr(*victim, interrupted)
    with pytest.raises(KeyboardInterrupt):
        host.pull(device, tmp_path / "out")
    assert list(device._recorder.records) == [3, 4]
    assert host.pull(device, tmp_path / "out").records == 4
    assert not device._recorder.records
    assert rows_of(tmp_path / "out/spectra.csv") == rows_of(tmp_path / "clean/spectra.csv")


def test_overflow_is_reported(tmp_path):
    with pytest.warns(InputWarning, match="3 records were lost"):
        host.pull(recorded(load_profile("myk-1979").updated({"memory": {"records": 1}})), tmp_path)


def test_without_an_output_nothing_is_written_or_erased(tmp_path, monkeypatch, catalog):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    device = Device("myk-1979", SCENARIO.ground())
    in_memory = host.pull(device, follow=True, **catalog)
    assert not list((tmp_path / "empty").iterdir())
    assert list(device._recorder.records) == [1, 2, 3, 4]
    stored = host.pull(device, tmp_path / "out", **catalog)
    np.testing.assert_equal(in_memory.spectra.columns(), stored.spectra.columns())
    rows = len(rows_of(tmp_path / "out/spectra.csv"))
    assert repr(in_memory) == f"4 records (4 new), with {rows} band amplitudes.\nLeft out: 1 clipped."
    assert_array_equal(in_memory.to_dataframe()["displacement_m_s"], stored.spectra.displacement_m_s)


def obspy_catalog():
    events = []
    for event in SCENARIO.catalog():
        time = obspy.UTCDateTime(event.origin_s)
        origin = Origin(time=time, latitude=event.latitude, longitude=event.longitude, depth=1e3 * event.depth_km)
        picks = [
            Pick(time=obspy.UTCDateTime(time_s), phase_hint=phase, waveform_id=WaveformStreamID(*name.split(".")))
            for (name, phase), time_s in event.picks.items()
        ]
        events.append(Event(resource_id=event.id, origins=[origin], picks=picks))
    return obspy.Catalog(events)


def test_a_catalog_object_gives_what_its_tables_give(catalog):
    device = recorded()
    from_tables = host.pull(device, **catalog).spectra
    from_object = host.pull(device, events=obspy_catalog()).spectra
    assert_array_equal(from_object.phase, from_tables.phase)
    assert_allclose(from_object.displacement_m_s, from_tables.displacement_m_s, rtol=1e-6)
    assert_allclose(from_object.distance_km, from_tables.distance_km, rtol=1e-4)


def test_a_stream_is_pulled_in_memory_and_placed_by_an_inventory_object(tmp_path):
    site = SCENARIO.site
    inventory = Inventory([Network(site.network, [Station(site.station, site.latitude, site.longitude, 0)])])
    options = host.StreamOptions(profile="modern-24", duration_s=45, station=site.code)
    given = {"protocol": "gcf", "stream": options, "events": obspy_catalog(), "inventory": inventory}
    in_memory = host.pull(Device("modern-24", SCENARIO.ground()), **given)
    stored = host.pull(Device("modern-24", SCENARIO.ground()), tmp_path, **given)
    assert in_memory.records == 2
    station = obspy.read_inventory(str(tmp_path / "stations.xml"))[0][0]
    assert (station.latitude, station.longitude) == pytest.approx((site.latitude, site.longitude))
    np.testing.assert_equal(in_memory.spectra.columns(), stored.spectra.columns())


def test_an_endless_stream_needs_an_output():
    with pytest.raises(InputError, match="give an output, or"):
        host.pull(Device("modern-24"), protocol="gcf")
