import dataclasses
import itertools
import os
import socket
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import host
from firmware_sim import Device, InputError, Window, load_profile
from host.synthetic import masuda1988
from support import seisrig

SCENARIO = dataclasses.replace(masuda1988.scenario(), duration_s=80, quakes=masuda1988.scenario().quakes[:4])


def recorded(profile="myk-1979"):
    device = Device(profile, SCENARIO.ground())
    device.run()
    return device


def test_retries_carry_records_over_a_noisy_line():
    device = recorded(load_profile("myk-1979").updated({"faults": {"flipped_bytes": 0.002}}))
    client = host.Client(device)
    info = client.records()[0]
    assert_array_equal(client.fetch(info), device._recorder.records[1].counts)
    assert client.retries > 10


def test_a_wrong_crc_does_not_erase_a_record():
    client = host.Client(recorded())
    with pytest.raises(host.LinkError, match="kept"):
        client.acknowledge(dataclasses.replace(client.records()[0], crc=0))
    assert client.status().records == 4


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


@pytest.mark.slow
def test_silence_has_its_own_message(tmp_path):
    near, far = os.openpty()
    assert "the line is silent" in seisrig("pull", os.ttyname(far), "-o", tmp_path, status=1)
    os.close(near)
    os.close(far)


@pytest.mark.slow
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


@pytest.mark.slow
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
