import io
import struct
import tracemalloc

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from firmware_sim import Device, Ground, InputError, load_profile
from firmware_sim.generator import Generator
from firmware_sim.wire.codec import Chunk, find_codec, protocol_names
from firmware_sim.wire.protocols import earthdata, seedlink
from firmware_sim.wire.protocols.gcf import GcfReceiver, GcfSender
from firmware_sim.wire.protocols.gcf import blocks as gcf

MODERN = load_profile("modern-24")
START_NS = 1_704_070_800 * 10**9  # 2024-01-01T01:00:00
SWING = [0, 8388607, -8388608, -1]
# Frames that Güralp's own receiver library has accepted.
HEADER = "00 0a 6b 19 69 ff e8 be 61 5e 0e 10 00 04"
GCF_FRAMES = [
    ([100, 101, 99, -20], f"47 00 00 1c {HEADER} 04 01 00000064 0001fe89 ffffffec 0aba"),
    ([1000, -1000, 20000, 0], f"47 01 00 20 {HEADER} 02 02 000003e8 0000f8305208b1e0 00000000 08e7"),
    (SWING, f"47 02 00 24 {HEADER} 01 04 00000000 000000 7fffff 000001 7fffff ffffffff 0de6"),
    (SWING, f"47 03 00 28 {HEADER} 01 04 00000000 00000000 007fffff ff000001 007fffff ffffffff 0eea"),
]


def device(profile=MODERN):
    return Device(profile, Ground(start_ns=START_NS))


def chunks(events):
    return [event for event in events if isinstance(event, Chunk)]


def sent(sender, seconds=100):
    """Everything that a sender has, given time for its pauses."""
    return [frame for now in np.arange(0, seconds, 0.2) if (frame := sender.transmit(now))]


@pytest.mark.parametrize("sequence", range(4))
def test_gcf_frames_match_checked_ones_both_ways(sequence):
    counts, frame = GCF_FRAMES[sequence][0], bytes.fromhex(GCF_FRAMES[sequence][1])
    block = gcf.GcfBlock("EMU1", "TESTZ2", START_NS, 4, np.array(counts, np.int32))
    assert gcf.encode_frame(sequence, gcf.encode_block(block, shorten=sequence == 2)) == frame
    (chunk,), reply = GcfReceiver(MODERN).feed(frame, 0)
    assert (chunk.counts.tolist(), chunk.start_ns, chunk.rate_hz, chunk.component) == (counts, START_NS, 4, "Z")
    assert reply.hex(" ") == "01 be 00 e8 ff 69"


def test_gcf_status_block_matches_a_checked_one():
    frame = bytes.fromhex("47040018 000a6b19 69ffe3d0 615e0e10 00000402 475053204f4b0d0a 06aa")
    assert gcf.encode_frame(4, gcf.encode_block(gcf.GcfBlock("EMU1", "TEST00", START_NS, text=b"GPS OK\r\n"))) == frame
    (message,), reply = GcfReceiver(MODERN).feed(frame, 0)
    assert (message.text, reply.hex(" ")) == ("GPS OK", "01 d0 00 e3 ff 69")


@pytest.mark.parametrize("name", ["20160603_1910n.gcf", "20160603_1955n.gcf"])
def test_real_gcf_blocks_decode_as_in_obspy(real_data, name):
    path = real_data / "digitizer_files" / name
    data, (expected,) = path.read_bytes(), obspy.read(str(path)).merge()
    blocks = [data[at : at + 24 + 4 * data[at + 15]] for at in (0, 1024)]
    found = chunks(GcfReceiver(MODERN).feed(b"".join(map(gcf.encode_frame, (7, 8), blocks)), 0)[0])
    assert_array_equal(np.concatenate([chunk.counts for chunk in found]), expected.data)
    assert (found[0].start_ns, found[0].rate_hz) == (expected.stats.starttime.ns, expected.stats.sampling_rate)
    assert found[1].start_ns == found[0].start_ns + len(found[0].counts) / found[0].rate_hz * 10**9
    assert gcf.decode_block(blocks[0]).system == "6281"


@pytest.mark.parametrize("rate_hz", [50, 200, 400, 500, 625, 800, 1000])
@pytest.mark.parametrize("noise_counts", [3, 3000, 1e6])
def test_obspy_reads_the_emulators_gcf(tmp_path, rate_hz, noise_counts):
    changes = {"adc": {"rate_hz": rate_hz, "noise_counts": noise_counts}, "bank": {"high_hz": 15}}
    unit = device(MODERN.updated(changes | {"link": {"gcf_24_bit": False, "baud": 230_400}}))
    sender, counts = GcfSender(unit), unit.step(10 * rate_hz)
    sender.sampled(counts, 0)
    (tmp_path / "a.gcf").write_bytes(b"".join(frame[4:-2].ljust(1024, b"\0") for frame in sent(sender)[1:]))
    stream = obspy.read(str(tmp_path / "a.gcf"), "GCF").merge()
    assert_array_equal([stream.select(component=name)[0].data for name in "ZNE"], counts)
    assert (stream[0].stats.starttime.ns, stream[0].stats.sampling_rate) == (START_NS, rate_hz)


def test_gcf_refuses_700_hz_and_names_the_rates_that_work():
    with pytest.raises(InputError, match=r"cannot carry 700 Hz.*400, 500, 625, 800, 1000"):
        GcfSender(device("myk-1979"))


def test_gcf_pauses_for_a_reply_and_resends_on_either_form_of_nack():
    unit = device()
    sender = GcfSender(unit)
    sender.sampled(unit.step(400), 0)
    first = sender.transmit(0)
    assert sender.transmit(0) == sender.transmit(0.14) == b""
    second = sender.transmit(0.16)
    sender.receive(b"\x02\x00", 0.2)
    assert sender.transmit(0.25) == second
    sender.receive(gcf.reply(gcf.NACK, "EMUZ2", wanted=0), 0.26)
    assert sender.transmit(0.26) == first
    sender.receive(gcf.reply(gcf.ACK, "EMU00"), 0.27)
    assert sender.transmit(0.27) == second


def test_earthdata_packet_has_its_fields_at_the_documented_offsets():
    counts = np.array([[1, -2], [8388607, -8388608], [0, 5]], np.int32)
    packet = earthdata.encode_packet(earthdata.Packet("1234", 9, 0x65920083, counts))
    mod = packet[8:192]
    assert (packet[:8], mod[12:24]) == (b"MOD\0\xb8\0\0\0", b"V2.260 1234 ")
    assert struct.unpack_from("<IHHH", mod, 32) == (9, 3, 6, 4)
    assert struct.unpack_from("<I", mod, 94) + struct.unpack_from("<I", mod, 108) == (0x65920083, 9)
    assert packet[192:200] == b"DAT\0\x18\0\0\0"
    assert [value >> 8 for value in struct.unpack_from("<6i", packet, 200)] == counts.T.ravel().tolist()
    assert packet[224:] == b"SUM\0\x04\0\0\0\0\0" + struct.pack("<H", sum(packet[:-2]) % 65536)
    assert earthdata.resend_request(0x65920083) == b"$RP65920083000027"


@pytest.mark.parametrize("width", [1, 2, 3])
def test_earthdata_takes_narrow_samples_and_the_optional_segment(width):
    mod = bytearray(184)
    mod[36:42] = struct.pack("<HHH", 1, 2, width)
    data = b"".join(value.to_bytes(width, "little", signed=True) for value in (-100, 27))
    segments = ((b"MOD", mod), (b"MDE", bytes(180)), (b"DAT", data))
    body = b"".join(name + struct.pack("<xI", len(part)) + part for name, part in segments) + b"SUM\0\4\0\0\0\0\0"
    (_, chunk), _ = earthdata.EarthDataReceiver(MODERN).feed(body + struct.pack("<H", sum(body) % 65536), 0)
    assert chunk.counts.tolist() == [-100, 27]


def test_ascii_drops_its_first_line_and_takes_any_line_ending():
    receiver = find_codec("ascii").receiver(MODERN.updated({"link": {"ascii_zero": 32768}}))
    events, _ = receiver.feed(b"768\r\n32769\r32770\n 32767 \r\n3x2\n32768\n327", 0)
    assert [chunk.counts.tolist() for chunk in chunks(events + receiver.flush())] == [[1, 2, -1], [0]]


@pytest.mark.parametrize("rate_hz", [700, 18.78])
def test_obspy_reads_the_seedlink_servers_records(rate_hz):
    record = seedlink.miniseed_record(
        "XX", "EMU", "DHZ", START_NS + 123_456_000, rate_hz, np.array(SWING, ">i4").tobytes()
    )
    (trace,) = obspy.read(io.BytesIO(record))
    assert (trace.id, trace.data.tolist(), trace.stats.starttime.ns) == ("XX.EMU..DHZ", SWING, START_NS + 123_456_000)
    assert trace.stats.sampling_rate == pytest.approx(rate_hz, rel=1e-7)


def test_seedlink_resumes_by_number_and_ends_a_fetch():
    unit = device()
    sender = seedlink.SeedLinkSender(unit)
    sender.sampled(unit.step(448), 0)
    sender.receive(b"STATION NOT XX\rSTATION  EMU XX\rSELECT EH?.D\rSELECT !EHN\rFETCH 0x6\rEND\r", 0)
    answers, *packets = b"".join(sent(sender)).split(b"SL0000")
    assert answers == b"ERROR\r\n" + b"OK\r\n" * 4
    assert [packet[:2] for packet in packets] == [b"06", b"08", b"09", b"0B"]
    assert packets[-1].endswith(b"END")


@pytest.mark.parametrize("protocol", ["gcf", "earthdata", "sadc", "ascii"])
@given(junk=st.binary(max_size=2000), cut=st.integers(0, 3000), step=st.integers(1, 900))
@pytest.mark.slow
def test_every_receiver_finds_the_good_frames_after_rubbish_however_it_is_split(protocol, junk, cut, step):
    unit, codec = device(), find_codec(protocol)
    sender, counts, receiver = codec.sender(unit), unit.step(1200), codec.receiver(MODERN)
    sender.sampled(counts, 0)
    good = b"".join(sent(sender, 10))
    wire = junk + good[: cut % 30] + junk + b"\n" + good
    events = [event for at in range(0, len(wire), step) for event in receiver.feed(wire[at : at + step], 0)[0]]
    vertical = np.concatenate([chunk.counts for chunk in chunks(events + receiver.flush()) if chunk.component == "Z"])
    assert_array_equal(vertical[-1200:], counts[0])


@pytest.mark.parametrize("protocol", protocol_names())
@given(
    st.lists(st.binary(max_size=60) | st.sampled_from([b"TIME ", b"DATA ", b"INFO", b"\r", b"$RP", b"\2", b"SELECT !"]))
)
def test_every_sender_survives_any_bytes_from_the_host(protocol, pieces):
    unit = device()
    sender = find_codec(protocol).sender(unit)
    sender.sampled(unit.step(400), 0)
    for now, piece in enumerate(pieces):
        sender.receive(piece, now)
        assert isinstance(sender.transmit(now + 0.5), bytes)


@pytest.mark.parametrize("protocol", protocol_names())
@pytest.mark.parametrize("filler", [b"G", b"7", b"MOD\0\xb8\0\0\0", b"\xff"])
@pytest.mark.slow
def test_endless_rubbish_takes_bounded_memory(protocol, filler):
    codec, rubbish = find_codec(protocol), filler * (1000 // len(filler))
    sender, receiver = codec.sender(device()), codec.receiver(MODERN) if codec.receiver else None
    tracemalloc.start()
    for now in range(60):
        sender.receive(rubbish, now)
        sender.transmit(now)
        if receiver:
            receiver.feed(rubbish, now)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 20_000


def test_generator_takes_long_and_short_commands_and_reports_errors():
    generator = Generator(1000)
    generator.receive(
        b"OUTPut:LOAD INFinity;:SOURce1:FUNCtion SINusoid\nFREQ 0.25 kHz;VOLT 2;VOLT:OFFS 500 mV\noutp on\n"
    )
    assert generator.read(4)[0] == pytest.approx([0.5, 1.5, 0.5, -0.5])
    assert generator.receive(b"VOLT 50\nBOGUS\nSYST:ERR?;SYST:ERR?;VOLT?\n").startswith(
        b'-222,"Data out of range";-113'
    )
    generator.receive(b"*RST\nAPPL:DC DEF,DEF,1\n")
    assert generator.read(1)[0] == 2  # it expects 50 Ω again


@given(
    st.lists(
        st.binary(max_size=20)
        | st.sampled_from([b"FREQ ", b"APPL:SIN ", b"DATA:ARB ", b"?", b"\n", b":", b"1e999", b","])
    )
)
def test_generator_survives_any_bytes(pieces):
    generator = Generator(1000)
    generator.receive(b"".join(pieces) + b"\n")
    assert np.abs(generator.read(5)).max() <= 10
