import dataclasses
import functools
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from obspy.clients.seedlink.basic_client import Client as ObsPyClient

import host
from firmware_sim import Device, load_profile
from host.link import streams
from host.link.emulator import emulator
from host.synthetic import masuda1988
from support import rows_of, seisrig

SCENARIO = dataclasses.replace(masuda1988.scenario(), duration_s=60, quakes=masuda1988.scenario().quakes[:3])
START = obspy.UTCDateTime(SCENARIO.start_s)
pytestmark = pytest.mark.filterwarnings("ignore::firmware_sim.InputWarning")


def playing(name, **faults):
    return Device(load_profile(name).updated({"faults": faults}), SCENARIO.ground())


def continuous(folder):
    return obspy.read(str(folder / "continuous/*.mseed")).merge(-1)


@pytest.mark.parametrize(
    ("protocol", "name"),
    [
        pytest.param("gcf", "modern-24", marks=pytest.mark.slow),
        pytest.param("earthdata", "myk-1979", marks=pytest.mark.slow),
        ("seedlink", "modern-24"),
    ],
)
def test_the_host_gets_the_same_channel_amplitudes_as_the_firmware(tmp_path, protocol, name):
    native = playing(name)
    native.run()
    expected = host.pull(native, tmp_path / "native").spectra
    with host.serve(playing(name), protocol=protocol, speed=200) as (port, _):
        options = host.StreamOptions(profile=name, duration_s=62, since=str(START))
        pulled = host.pull(port, tmp_path, protocol=protocol, stream=options)
    # A serial port empties its input as it opens, which can cost the first event, so the last is compared.
    same = pulled.spectra.select(pulled.spectra.event_id == expected.event_id[-1])
    assert_allclose(same.displacement_m_s, expected.displacement_m_s[-10:], rtol=1e-12)
    assert pulled.gaps == rows_of(tmp_path / "gaps.csv") == []
    stream = continuous(tmp_path)
    assert len(stream) == 3
    assert stream.remove_sensitivity(obspy.read_inventory(str(tmp_path / "stations.xml")))


@pytest.mark.parametrize("protocol", ["gcf", "earthdata"])
@pytest.mark.parametrize(
    ("faults", "complete"),
    [
        ({"flipped_bytes": 5e-5, "lost_bytes": 2e-5, "inserted_bytes": 2e-5}, True),
        ({"reset": 2e-5, "disconnection": 2e-5}, False),
    ],
)
def test_damage_becomes_a_resend_or_a_reported_gap(tmp_path, protocol, faults, complete):
    options = host.StreamOptions(profile="modern-24", duration_s=250)
    pulled = host.pull(playing("modern-24", **faults), tmp_path, protocol=protocol, stream=options)
    truth, stream = playing("modern-24").step(200 * 600), continuous(tmp_path)
    for trace in stream:
        first = round((trace.stats.starttime - START) * 200)
        assert_array_equal(trace.data, truth["ZNE".index(trace.id[-1]), first : first + len(trace)])
    holes = sorted((gap[3][-1], gap[7]) for gap in stream.get_gaps())
    assert holes == sorted((row["component"], int(row["samples"])) for row in rows_of(tmp_path / "gaps.csv"))
    assert (not pulled.gaps) == complete


@pytest.mark.slow
def test_ascii_rate_is_measured_on_arrival(tmp_path):
    slow = {"adc": {"rate_hz": 18.78}, "anti_alias": {"corner_hz": 7}, "bank": {"low_hz": 0.5, "high_hz": 6}}
    device = Device(load_profile("modern-24").updated(slow))
    with host.serve(device, protocol="ascii") as (port, _):
        said = seisrig("pull", port, "-o", tmp_path, "--protocol", "ascii", "--duration", 5)
    (trace,) = continuous(tmp_path)
    assert trace.stats.sampling_rate == pytest.approx(18.78, rel=0.01)
    assert "filters were scaled to fit" in said


def test_obspys_seedlink_client_lists_and_fetches():
    with host.serve(playing("myk-1979"), protocol="seedlink", speed=100) as (url, _):
        client = ObsPyClient("127.0.0.1", int(url.rpartition(":")[2]), timeout=20)
        stream = client.get_waveforms("XX", "MYK", "", "DH?", START + 5, START + 9)
        assert client.get_info(level="channel") == [("XX", "MYK", "", f"DH{name}") for name in "ENZ"]
    assert_array_equal(stream.select(component="Z")[0].data, playing("myk-1979").step(7000)[0, 3500:6301])


@pytest.mark.slow
def test_ctrl_c_finishes_the_files(tmp_path):
    with emulator("--protocol", "gcf", "--profile", "modern-24", "--speed", "300") as (port, _):
        flags = "--protocol", "gcf", "--profile", "modern-24"
        command = [sys.executable, "-m", "host", "pull", port, "-o", tmp_path, *flags]
        # Tests that run in the background ignore Ctrl-C, and would pass that on.
        heed_ctrl_c = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        with subprocess.Popen(command, stderr=subprocess.DEVNULL, preexec_fn=heed_ctrl_c) as process:
            while process.poll() is None and not list(tmp_path.glob("records/*.json")):
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    assert len(rows_of(tmp_path / "spectra.csv")) >= 10
    assert len(continuous(tmp_path)) == 3
    assert "emulator" in rows_of(tmp_path / "status.csv")[0]["text"]


@pytest.mark.parametrize("protocol", ["native", "gcf", "earthdata", "ascii"])
def test_a_peer_that_trickles_bytes_for_ever_cannot_hang_a_read(tmp_path, monkeypatch, protocol):
    monkeypatch.setattr(streams, "PATIENCE_S", 0.3)
    (near, far), stop = os.openpty(), threading.Event()

    def trickle():
        while not stop.wait(0.01):
            os.write(near, b"G")

    (thread := threading.Thread(target=trickle)).start()
    port = host.Client(os.ttyname(far), timeout_s=0.1) if protocol == "native" else os.ttyname(far)
    try:
        with pytest.raises(host.LinkError, match="baud rate is probably not"):
            host.pull(port, tmp_path, protocol=protocol)
    finally:
        stop.set()
        thread.join()
        os.close(near)
        os.close(far)


KILLED_IN_MID_WRITE = """
import itertools, os, signal, sys
import host
calls, sync = itertools.count(1), os.fsync
os.fsync = lambda file: os.kill(os.getpid(), signal.SIGKILL) if next(calls) == int(sys.argv[3]) else sync(file)
host.pull(host.Client(sys.argv[1], timeout_s=0.15), sys.argv[2])
"""


@pytest.mark.slow
def test_a_thousand_records_cross_a_bad_line_to_a_host_that_is_killed(tmp_path):
    faults = {"flipped_bytes": 6e-4, "lost_bytes": 2e-4, "inserted_bytes": 2e-4, "disconnection": 5e-6, "reset": 5e-6}
    memory = {"pre_event_s": 0.1, "post_event_s": 0.1, "records": 1000}
    changes = {"memory": memory, "trigger": {"enabled": False, "lead_s": 0.02, "window_s": 0.05}, "faults": faults}
    device = Device(load_profile("myk-1979").updated(changes | {"adc": {"noise_counts": 20}}))
    for _ in range(1000):
        device.step(70)
        device._recorder.force_trigger()
    device.step(70)
    expected = [record.counts for record in device._recorder.records.values()]
    assert len(expected) == 1000

    with host.serve(device, listen="0", speed=1000) as (port, _):
        # Each record takes four flushes, so these fall at each stage of storing one.
        for flushes in (401, 302, 203, 104):
            command = [sys.executable, "-c", KILLED_IN_MID_WRITE, port, tmp_path, str(flushes)]
            assert subprocess.run(command, check=False, timeout=200).returncode == -signal.SIGKILL
        with host.Client(port, timeout_s=0.15) as client:
            assert host.pull(client, tmp_path).records == 1000
            assert client.retries > 200
            assert client._line.health.reconnections > 0
    assert not device._recorder.records
    assert len(list((tmp_path / "records").iterdir())) == 2000
    found = [
        [trace.data for trace in obspy.read(str(path), "MSEED")] for path in sorted(tmp_path.glob("records/*.mseed"))
    ]
    assert np.array_equal(found, expected)
