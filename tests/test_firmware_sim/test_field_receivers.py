"""The receivers against bytes that our senders did not make, and the senders' field habits against other readers."""

import numpy as np
import obspy
import pytest
from numpy.testing import assert_array_equal

from firmware_sim import Clip, Device, Ground, load_profile
from firmware_sim.endpoint import Endpoint
from firmware_sim.wire.codec import Chunk, LockState, Message, find_codec
from firmware_sim.wire.protocols import sadc
from support import wire
from support.wire import NOON, ramp

PROFILE = load_profile("broadband-dm24")
WAVE = np.rint(512 + 50 * np.sin(np.arange(60) / 5)).astype(int).tolist()


def received(protocol, data, step=7, profile=PROFILE):
    receiver = find_codec(protocol).receiver(profile)
    events = [event for at in range(0, len(data), step) for event in receiver.feed(data[at : at + step], 0)[0]]
    return events + receiver.flush()


def by_stream(events):
    streams = {}
    for event in events:
        if isinstance(event, Chunk):
            streams.setdefault(event.location + event.component, []).extend(event.counts.tolist())
    return streams


@pytest.mark.parametrize(
    ("form", "offsets"),
    [
        ("{a}.00\r\n", {"Z": 0}),
        ("{a}.25\n", {"Z": 0.25}),
        ("Z:{a}\n", {"Z": 0}),
        ("value = {a}\r", {"Z": 0}),
        ("{a},{b},{c}\r\n", {"Z": 0, "N": 1, "E": 2}),
        ("{a}; {b}; {c};\n", {"Z": 0, "N": 1, "E": 2}),
        ("X:{a} Y:{b} Z:{c}\n", {"1": 0, "2": 1, "Z": 2}),
        ("E={a}\nN={b}\nZ={c}\n", {"E": 0, "N": 1, "Z": 2}),
        ("{ms}\t{a}\n", {"Z": 0}),
        ("{ms} {a} {b} {c}\n", {"Z": 0, "N": 1, "E": 2}),
        ("12:00:00.{ms:03} -> {a}\n", {"Z": 0}),
        ("2026-01-02T12:00:00.{ms:03}Z,{a}\n", {"Z": 0}),
    ],
)
def test_common_ascii_forms_are_read_and_remarks_take_no_sample(form, offsets):
    lines = [form.format(a=count, b=count + 1, c=count + 2, ms=10 * at) for at, count in enumerate(WAVE)]
    lines[50:50] = ["T=21.5\n", "GPS OK\n"]
    lines[9:9] = ["# T=21.5C\n"]
    events = received("ascii", ("12\ntime,value\n" + "".join(lines)).encode())
    assert by_stream(events) == {name: [count + offset for count in WAVE] for name, offset in offsets.items()}
    assert not any(event.skipped for event in events if isinstance(event, Chunk))
    assert [event.text for event in events if isinstance(event, Message)][1:] == ["# T=21.5C", "T=21.5", "GPS OK"]


@pytest.mark.parametrize("step", [1, 10_000])
@pytest.mark.parametrize(("form", "instead", "lost"), [("{a}\n", ["5\xfe2\n", "3x2\n"], 2), ("{ms},{a}\n", [], 2)])
def test_damaged_and_missing_lines_are_lost_samples(form, instead, lost, step):
    lines = [form.format(a=count, ms=10 * at) for at, count in enumerate(WAVE)]
    lines[40:42] = instead
    places, at = [], 0
    for chunk in received("ascii", "".join(["\n", *lines]).encode("latin-1"), step):
        if isinstance(chunk, Chunk):
            at += chunk.skipped + len(chunk.counts)
            places += range(at - len(chunk.counts), at)
    assert places == [*range(40), *range(40 + lost, 60)]


@pytest.mark.parametrize("damage", ["sample", "length", "marker", "lost byte"])
def test_a_bad_gcf_block_is_nacked_while_the_device_still_waits(damage):
    first, second = (wire.gcf_frame(7 + at, "6018Z2", NOON + at, 100, ramp(at)) for at in range(2))
    bad = bytearray(second)
    if damage == "lost byte":
        del bad[50]
    else:
        bad[{"sample": 50, "length": 2, "marker": 0}[damage]] ^= 1
    receiver = find_codec("gcf").receiver(PROFILE)
    receiver.feed(first, 0)
    replies = receiver.feed(bytes(bad), 1)[1]
    assert bool(replies) == (damage == "sample")
    replies += receiver.feed(b"", 1.1)[1]
    s0, s1, s2, s3 = int("6018Z2", 36).to_bytes(4, "little")
    assert replies == bytes([2, s0, 8, s1, s2, s3])
    events, replies = receiver.feed(second, 1.2)
    assert (by_stream(events), replies[0], len(replies)) == ({"Z": ramp(1).tolist()}, 1, 6)


def test_a_gcf_unit_that_restarts_with_an_earlier_time_loses_nothing():
    frames = [wire.gcf_frame(100 + at, "6018Z2", NOON + at, 100, ramp(at)) for at in range(3)]
    frames += [wire.gcf_frame(at, "6018Z2", NOON - 1000 + at, 100, ramp(3 + at)) for at in range(3)]
    assert by_stream(received("gcf", b"".join(frames), 100)) == {"Z": list(range(600))}


def test_a_gcf_clock_block_gives_the_lock():
    bodies = [b"3A\xff\xff" + bytes(12), b"1A\0\xff" + bytes(12)]
    events = received("gcf", wire.gcf_frames(("6018CD", NOON + at, 0, None, bodies[at]) for at in range(2)))
    assert [event.locked for event in events] == [True, False]


def test_earthdata_drops_a_resent_packet_but_not_a_restart():
    order = [(5, 0), (6, 1), (5, 0), (6, 1), (7, 2), (0, 3), (1, 4)]
    data = b"".join(wire.earthdata_packet(counter, NOON + at, [ramp(at)]) for counter, at in order)
    assert by_stream(received("earthdata", data, 500)) == {"Z": list(range(500))}


@pytest.mark.parametrize(
    ("count", "bits", "packet"),
    [
        # The 24-bit ones have been through SeisComP's receiver. The others are worked from the layout.
        (0, 24, "82 00 00 00 f8"),
        (1, 24, "82 01 00 00 f8"),
        (-1, 24, "82 7f 7f 7f ff"),
        (8388607, 24, "82 7f 7f 7f fb"),
        (-8388608, 24, "82 00 00 00 fc"),
        (-32768, 16, "82 00 00 fe"),
        (128, 16, "82 00 00 fd"),
        (131071, 18, "82 7f 7f f7"),
        (-131072, 18, "82 00 00 f8"),
    ],
)
def test_sadc_samples_match_known_packets_both_ways(count, bits, packet):
    assert sadc.encode_sample(0, count, bits).hex(" ") == packet
    stamp = bytes.fromhex("81 18 01 02 05 04 03 20 ff")
    second = int(obspy.UTCDateTime("2024-01-02T03:04:05").timestamp)
    assert sadc.encode_time(second, locked=True) == stamp
    lock, chunk = received("sadc", stamp + bytes.fromhex(packet) * 100)
    assert (lock, chunk.start_ns) == (LockState(second * 10**9, True), second * 10**9)
    assert chunk.counts.tolist() == [count] * 100


@pytest.mark.parametrize("rate", [200, 50])
def test_sadc_samples_around_a_lost_byte_and_a_late_date_keep_their_times(rate):
    midnight = NOON // 86_400 * 86_400
    stamps = [midnight - 2, midnight - 1, midnight - 86_400, midnight + 1]
    data = bytearray(b"".join(wire.sadc_second(stamps[at], [ramp(at, rate)] * 3) for at in range(4)))
    del data[9 + 15 * rate + 9 + 15 * 20 + 2]  # from the second second
    chunks = [event for event in received("sadc", bytes(data), 64) if isinstance(event, Chunk)]
    for chunk in chunks:
        first = (chunk.start_ns - stamps[0] * 10**9) * rate // 10**9
        assert (chunk.rate_hz, chunk.counts.tolist()) == (rate, list(range(first, first + len(chunk.counts))))
    assert sum(len(chunk.counts) for chunk in chunks) == 12 * rate - 1


def test_the_emulators_datagram_has_the_shakes_form():
    ground = Ground(start_ns=1_580_372_810_003_000_000)
    endpoint = Endpoint(Device("raspberry-shake", ground), "shake")
    endpoint.step(25)
    counts = Device("raspberry-shake", ground).step(25)
    assert endpoint.transmit(0, 0) == wire.shake_datagram("EHZ", 1580372810.003, counts[0])


def test_obspy_reads_full_blocks_of_two_taps_and_two_sensors(tmp_path):
    def sway(rate_hz):
        return np.outer([1e-7, 0, 0], np.sin(2 * np.pi * np.arange(round(60 * rate_hz)) / rate_hz))

    link = {"gcf_full_blocks": True, "gcf_taps_hz": [20], "second_sensor": "raspberry-shake", "gcf_24_bit": False}
    endpoint = Endpoint(
        Device(PROFILE.updated({"link": link}), Ground(clips=[Clip(0, sway)], start_ns=NOON * 10**9)), "gcf"
    )
    endpoint.step(5500)
    blocks = {}
    for now in np.arange(0, 30, 0.1):
        if frame := endpoint.transmit(now, now):
            blocks.setdefault(np.base_repr(int.from_bytes(frame[8:12]), 36), []).append(frame[4:-2].ljust(1024, b"\0"))
    assert set(blocks) == {"EMU00", *(f"EMU{name}{tap}" for name in "ZNE" for tap in "2345")}
    found = {}
    for stream in ("EMUZ2", "EMUZ4"):
        assert {block[15] * (block[14] & 7) for block in blocks[stream]} == {1000}
        (tmp_path / "a.gcf").write_bytes(b"".join(blocks[stream]))
        (found[stream],) = obspy.read(str(tmp_path / "a.gcf"), "GCF").slice(obspy.UTCDateTime(NOON + 5))
    assert_array_equal(np.abs(found["EMUZ2"].data[:4000:5] - found["EMUZ4"].data[:800]) < 6, True)  # of 62 counts
    assert np.ptp(found["EMUZ4"].data) > 100
