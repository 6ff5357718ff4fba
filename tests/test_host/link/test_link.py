import dataclasses
import itertools
import os
import socket
import time

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import host
from firmware_sim import Device, InputError, InputWarning, Window, load_profile
from host.formats import archive
from host.formats.catalog import read_catalog, write_catalog
from host.measure.device_records import device_spectra
from host.synthetic import masuda1988
from support import rows_of, seisrig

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


def test_retries_carry_records_over_a_noisy_line():
    device = recorded(load_profile("myk-1979").updated({"faults": {"flipped_bytes": 0.002}}))
    client = host.Client(device)
    info = client.records()[0]
    assert_array_equal(client.fetch(info), device._recorder.records[1].counts)
    assert client.retries > 10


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


def test_a_wrong_crc_does_not_erase_a_record():
    client = host.Client(recorded())
    with pytest.raises(host.LinkError, match="kept"):
        client.acknowledge(dataclasses.replace(client.records()[0], crc=0))
    assert client.status().records == 4


def test_overflow_is_reported(tmp_path):
    with pytest.warns(InputWarning, match="3 records were lost"):
        host.pull(recorded(load_profile("myk-1979").updated({"memory": {"records": 1}})), tmp_path)


def test_configure_stream_and_measure():
    device = Device("myk-1979", seed=4)
    with host.Client(device) as client:
        blocks = list(itertools.islice(client.stream(), 5))
        counts = np.hstack([block.counts for block in blocks])
        assert_array_equal(counts, Device("myk-1979", seed=4).step(counts.shape[1]))
        assert blocks[1].first_sample == blocks[0].counts.shape[1]
        client.configure(gain=100, enabled=False)
        assert client.identify().profile.amplifier.gain == 100
        with pytest.raises(host.LinkError, match="on_ratio = 0 must be from"):
            client.configure(on_ratio=0)
        client.wait(3)
        client.trigger()
        client.wait(12)
        (info,) = client.records()
        assert info.gain == 100
        with pytest.raises(host.LinkError, match="does not fit"):
            client.measure(info, Window(start=info.samples, length=1))


def test_bytes_are_paced_at_the_baud_rate():
    profile = load_profile("myk-1979").updated({"memory": {"post_event_s": 1}})
    with host.serve(recorded(profile), speed=2) as (port, _), host.Client(port) as client:
        info, began = client.records()[0], time.monotonic()
        client.fetch(info)
        assert time.monotonic() - began > 3 * info.samples * 10 / 115_200 / 2


def test_silence_has_its_own_message(tmp_path):
    near, far = os.openpty()
    assert "the line is silent" in seisrig("pull", os.ttyname(far), "-o", tmp_path, status=1)
    os.close(near)
    os.close(far)


def test_wrong_baud_rate_has_its_own_message():
    with host.serve(Device("myk-1979")) as (port, _):
        with host.Client(port, 57_600, timeout_s=0.3) as client, pytest.raises(host.LinkError, match="not 57600"):
            client.identify()
        with host.Client(port) as client:
            assert client.identify().profile.name == "myk-1979"


@pytest.mark.parametrize("listen", ["pty", "0"])
def test_busy_port_has_its_own_message(listen):
    with host.serve(Device("myk-1979"), listen=listen) as (port, _), host.Client(port) as first:
        first.identify()
        with pytest.raises(host.LinkError, match="port is busy"), host.Client(port) as second:
            second.identify()
        assert first.status().records == 0


@pytest.mark.parametrize("listen", ["pty", "0"])
def test_unplugged_cable_has_its_own_message(listen):
    with host.serve(Device("myk-1979"), listen=listen) as (port, _):
        client = host.Client(port)
        client.identify()
    with client, pytest.raises(host.LinkError, match="unplugged"):
        client.status()


def test_ports_that_are_not_devices_are_explained(tmp_path):
    with pytest.raises(InputError, match="no such port"):
        host.Client(str(tmp_path / "ttyUSB9"))
    with pytest.raises(host.LinkError, match="echoes"):
        host.Client("loop://").identify()
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(host.LinkError, match="nothing is listening"):
            host.Client(f"socket://127.0.0.1:{unused.getsockname()[1]}", timeout_s=0.02)
