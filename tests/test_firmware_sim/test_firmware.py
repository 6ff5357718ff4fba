"""The C firmware against the host's own codec and arithmetic."""

import itertools
import struct
import zlib
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from firmware_sim import Device, Ground, InputError, Window
from firmware_sim.bank import measure
from firmware_sim.design import p_window
from firmware_sim.recorder import Recorder, scan
from firmware_sim.wire.messages import MAX_LOADED, decode_status
from firmware_sim.wire.samples import pack_samples
from host import Client, LinkError
from support.firmware import SMALL

BY_REQUEST = SMALL.updated({"trigger": {"enabled": False}})


def anything(bits, samples, seed=0):
    return np.random.default_rng(seed).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), (3, samples), np.int32)


@pytest.mark.parametrize("bits", [4, 7, 8, 12, 17, 24, 31, 32])
def test_a_record_holds_the_samples_around_its_trigger_at_any_width(bits):
    recorder, counts = Recorder(BY_REQUEST.updated({"adc": {"bits": bits}})), anything(bits, 400)
    recorder.feed(counts[:, :133].copy())
    recorder.force_trigger()
    recorder.feed(counts[:, 133:].copy())
    (record,) = recorder.take()
    assert_array_equal(record.counts, counts[:, 73:273])
    assert record.info.crc == zlib.crc32(pack_samples(record.counts, bits))
    assert not recorder.records


def test_the_device_measures_flash_as_the_host_measures_arrays():
    device = Device(BY_REQUEST.updated({"adc": {"noise_counts": 900}}))
    with Client(device) as client:
        client.wait(0.5)
        client.trigger()
        client.wait(1)
        (info,) = client.records()
        counts = client.fetch(info)
        window = Window(start=71, length=129, taper=9, noise_length=65, weights=Window.transverse(57))
        assert client.measure(info, window) == measure(device.profile, counts, window)
        assert client.measure(info) == measure(device.profile, counts, p_window(device.profile))


@given(
    gain=st.floats(1e-6, 1e9),
    on_ratio=st.floats(1.5, 4),
    off_ratio=st.floats(0.1, 1.5),
    sta_s=st.floats(1e-4, 0.09),
    lta_s=st.floats(0.1, 600),
)
def test_settings_come_back_exactly_and_give_the_hosts_trigger(**settings):
    device = Device(SMALL)
    counts = anything(12, 600) // np.where(np.arange(600) % 200 < 170, 100, 1).astype(np.int32)
    with Client(device) as client:
        client.configure(**settings)
        profile = client.identify().profile
        assert settings == {"gain": profile.amplifier.gain} | {
            key: vars(profile.trigger)[key] for key in settings.keys() - {"gain"}
        }
        assert (device.profile.amplifier, device.profile.trigger) == (profile.amplifier, profile.trigger)
        client.load(counts)
        assert client.scan() == scan(profile, counts[0])[:64]


@pytest.mark.parametrize("key", ["gain", "on_ratio", "off_ratio", "sta_s", "lta_s"])
def test_the_device_refuses_just_the_settings_that_a_profile_does(key):
    edges = [1e-6, 1e-4, 0.02, 0.1, 1, 1.5, 4, 5, 60, 600, 1000, 1e9]
    for value in [np.nan, np.inf, -1, 0, *(edge * step for edge in edges for step in (0.999, 1, 1.001))]:
        try:
            SMALL.updated({"amplifier" if key == "gain" else "trigger": {key: value}})
        except InputError:
            with pytest.raises(LinkError, match="must"):
                Client(Device(SMALL)).configure(**{key: value})
        else:
            Client(Device(SMALL)).configure(**{key: value})


@pytest.mark.parametrize("rate_hz", [700, 199.9, 1e4 / 3])
def test_the_clock_does_not_drift_at_any_rate(rate_hz):
    start_ns = -(10**17) + 1
    device = Device(BY_REQUEST.updated({"adc": {"rate_hz": rate_hz}}), Ground(start_ns=start_ns))
    device.step(12_345)
    assert Client(device).status().time_ns == start_ns + int(12_345 * 10**9 / Fraction(rate_hz))


def test_faults_of_the_clock_reach_the_stream():
    device = Device(BY_REQUEST.updated({"faults": {"clock_offset": 86_400}}))
    (block,) = itertools.islice(Client(device).stream(), 1)
    assert block.start_ns == 86_400 * 10**9 + block.first_sample * 5_000_000


def test_any_text_in_a_profile_comes_back_as_text():
    name = '{"setting":1} \x01 "\\ ??/ */ é'
    assert Client(Device(SMALL.updated({"name": name}))).identify().profile.name == name


def test_the_status_of_a_first_device_is_still_understood():
    status = decode_status(struct.pack("<qQIIIIQQ???", *range(8), True, False, True))
    assert (status.finished, status.samples_missed, status.most_loaded) == (True, 0, MAX_LOADED)


def test_a_store_of_many_records_is_listed_in_order_after_its_slots_have_gone_round():
    with Client(Device(BY_REQUEST.updated({"memory": {"records": 10}}))) as client:
        for _ in range(25):
            client.wait(1)
            if client.trigger() % 3 != 0:
                client.wait(1)
                client.acknowledge(client.records()[-1])
        assert [info.number for info in client.records()] == list(range(3, 25, 3))
