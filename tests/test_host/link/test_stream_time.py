"""Every sample keeps its time, and what the clock does is reported."""

import time
import warnings

import numpy as np
import obspy
import pytest
from numpy.testing import assert_array_equal

import host
from firmware_sim import Device, Ground, InputWarning, load_profile
from firmware_sim.wire.codec import Chunk
from host.link.arrival_clock import ArrivalClock
from support import rows_of, wire
from support.wire import NOON, pull_bytes, ramp

pytestmark = pytest.mark.filterwarnings("ignore::firmware_sim.InputWarning")
WEEKS_1024 = 619_315_200


def vertical(folder):
    return obspy.read(str(folder / "continuous/*.mseed")).select(component="Z")


@pytest.mark.parametrize("protocol", ["earthdata", "gcf"])
@pytest.mark.parametrize("step_s", [-5, 7, -3600])
def test_a_clock_step_loses_no_sample_and_is_reported_once(monkeypatch, tmp_path, protocol, step_s):
    stamps = [NOON + at + step_s * (at >= 6) for at in range(12)]
    if protocol == "gcf":
        data = wire.gcf_frames((f"6018{name}2", stamps[at], 100, ramp(at)) for at in range(12) for name in "ZNE")
    else:
        data = b"".join(wire.earthdata_packet(at + 1, stamps[at], [ramp(at)] * 3) for at in range(12))
    with pytest.warns(InputWarning, match=f"stepped {'back' if step_s < 0 else 'ahead'} by {abs(step_s)} s"):
        pull_bytes(monkeypatch, data, tmp_path, protocol, duration_s=12)
    before, after = sorted(vertical(tmp_path), key=lambda trace: trace.data[0])
    assert_array_equal(np.concatenate([before.data, after.data]), np.arange(1200))
    assert after.stats.starttime.timestamp == stamps[6]
    assert [float(row["seconds"]) for row in rows_of(tmp_path / "clock.csv") if row["event"] == "step"] == [step_s]


@pytest.mark.parametrize("fix", [False, True])
def test_a_roll_over_is_reported_and_can_be_corrected(monkeypatch, tmp_path, fix):
    now = int(time.time())
    data = b"".join(wire.earthdata_packet(at + 1, now + at - WEEKS_1024, [ramp(at)], gps_counter=0) for at in range(3))
    with pytest.warns(InputWarning) as caught:
        pull_bytes(monkeypatch, data, tmp_path, "earthdata", duration_s=3, fix_rollover=fix)
    said = " ".join(str(each.message) for each in caught)
    assert "1,024 weeks behind" in said
    assert "never locked" in said
    assert ("--fix-rollover" in said) != fix
    assert vertical(tmp_path)[0].stats.starttime.timestamp == (now if fix else now - WEEKS_1024)


def emulated(protocol, seconds, folder=None, **changes):
    device = Device(load_profile("broadband-dm24").updated(changes), Ground(start_ns=NOON * 10**9))
    options = host.StreamOptions(profile="broadband-dm24", duration_s=seconds)
    return host.pull(device, folder, protocol=protocol, stream=options)


@pytest.mark.parametrize("protocol", ["gcf", "earthdata", "sadc", "shake"])
def test_the_emulators_clock_faults_are_found(protocol):
    pulled = emulated(protocol, 12, faults={"clock_step": -2, "clock_step_time": 4, "lost_lock": 8})
    found = {event.kind: (event.time_ns / 1e9 - NOON, event.seconds) for event in pulled.clock_events}
    assert found["step"] == (4, -2)
    if protocol != "shake":
        assert found["unlocked"][0] == pytest.approx(6, abs=1)


@pytest.mark.parametrize("rate_hz", [100, 20])
def test_full_blocks_are_waited_for(tmp_path, rate_hz):
    profile = load_profile("broadband-dm24").at_rate(rate_hz).updated({"link": {"gcf_full_blocks": True}})
    options = host.StreamOptions(profile="broadband-dm24", duration_s=2000 / rate_hz)
    pulled = host.pull(Device(profile, Ground(start_ns=NOON * 10**9)), tmp_path, protocol="gcf", stream=options)
    assert pulled.gaps == []
    assert len(vertical(tmp_path)[0]) >= 2000


def stamping_errors(taken_s, given_hz=None, stall=(0, 0)):
    """Reads come every 50 ms with some delay, except in a stall of the host. Return the errors and the chunks."""
    rng = np.random.default_rng(3)
    clock = ArrivalClock("port", 0, 100, given_hz)
    chunks, done = [], 0
    for read_s in np.arange(0, taken_s[-1] + 0.1, 0.05):
        stop = np.searchsorted(taken_s, read_s)
        if stop > done and not stall[0] < read_s < stall[1]:
            chunks += clock.stamp([Chunk("", "Z", np.arange(done, stop))], read_s + rng.exponential(0.004))
            done = stop
    chunks += clock.stamp([], taken_s[-1] + 1, last=True)
    stamps_s = np.concatenate([chunk.start_ns / 1e9 + np.arange(len(chunk.counts)) / chunk.rate_hz for chunk in chunks])
    return stamps_s - taken_s, chunks


def breaks(errors_s):
    return np.count_nonzero(np.abs(np.diff(errors_s)) > 0.03)


@pytest.mark.parametrize("given_hz", [None, 100])
@pytest.mark.parametrize("pause_at_s", [2, 20])
@pytest.mark.parametrize("pause_s", [0.5, 10])
def test_ascii_samples_after_a_pause_have_their_true_time(given_hz, pause_at_s, pause_s):
    taken_s = np.arange(4000) / 100
    errors_s, _ = stamping_errors(taken_s + pause_s * (taken_s >= pause_at_s), given_hz)
    assert np.abs(errors_s).max() < 0.05  # the interval between reads


def test_a_busy_host_is_not_taken_for_a_pause():
    errors_s, _ = stamping_errors(np.arange(4000) / 100, stall=(15, 25))
    assert np.ptp(errors_s) < 1e-6


@pytest.mark.slow
def test_a_rate_just_off_the_nominal_one_is_learnt():
    errors_s, chunks = stamping_errors(np.arange(30_000) / 100.2)
    assert np.abs(errors_s).max() < 0.12  # 0.6 s if it were not
    assert breaks(errors_s) <= 2
    assert chunks[-1].rate_hz == pytest.approx(100.2, rel=3e-4)


@pytest.mark.parametrize("rates_hz", [(20.032, 39.86), (79.719, 20.032)])
def test_a_change_of_rate_is_followed(rates_hz):
    taken_s = np.concatenate([np.arange(0, 30, 1 / rates_hz[0]), np.arange(30, 90, 1 / rates_hz[1])])
    errors_s, chunks = stamping_errors(taken_s)
    assert np.abs(errors_s[(taken_s < 26) | (taken_s > 34)]).max() < 0.15
    assert chunks[-1].rate_hz == pytest.approx(rates_hz[1], rel=0.005)


def test_a_given_rate_is_believed_of_a_fast_replay():
    with warnings.catch_warnings(record=True, action="always") as caught:
        _, chunks = stamping_errors(np.arange(20_000) / 1000, given_hz=100)
    assert (chunks[-1].end_ns - chunks[0].start_ns) / 1e9 == pytest.approx(200)
    assert "not the 100 Hz given" in str(caught[0].message)
