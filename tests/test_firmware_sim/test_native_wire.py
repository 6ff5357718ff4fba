import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim import Device
from firmware_sim.wire.framing import Frame, FrameDecoder, encode_frame, stuff
from firmware_sim.wire.messages import Kind, Refusal
from firmware_sim.wire.protocols.native import NativeSender
from firmware_sim.wire.samples import pack_samples, unpack_samples

payloads = st.binary(max_size=300) | st.integers(245, 515).map(lambda n: b"\1" * n)
frames = st.builds(Frame, st.integers(0, 255), st.integers(0, 65535), payloads)


def ask(responder, frame):
    responder.receive(encode_frame(frame), 0)
    (reply,) = FrameDecoder().feed(responder.transmit(0))
    return reply


@pytest.mark.parametrize(
    ("plain", "stuffed"),
    [("00", "0101"), ("11220033", "0311220233"), ("11223344", "0511223344"), ("11000000", "0211010101")],
)
def test_stuffing_gives_the_standard_examples(plain, stuffed):
    assert stuff(bytes.fromhex(plain)).hex() == stuffed


@given(st.lists(st.tuples(st.binary(max_size=3000), frames), max_size=4), st.integers(1, 700))
def test_decoder_finds_every_frame_among_rubbish_however_it_is_split(parts, step):
    wire, decoder = b"".join(junk + encode_frame(frame) for junk, frame in parts), FrameDecoder()
    events = [event for at in range(0, len(wire), step) for event in decoder.feed(wire[at : at + step])]
    assert [event for event in events if isinstance(event, Frame)] == [frame for _, frame in parts]


def test_no_single_flipped_bit_passes():
    wire = encode_frame(Frame(3, 7, bytes(range(40))))
    for bit in range(8, 8 * len(wire) - 8):
        damaged = bytearray(wire)
        damaged[bit // 8] ^= 1 << bit % 8
        assert not any(isinstance(event, Frame) for event in FrameDecoder().feed(bytes(damaged)))


@pytest.mark.parametrize("bits", [4, 8, 9, 16, 17, 24])
def test_samples_survive_packing(bits):
    half = 2 ** (bits - 1)
    counts = np.array([[-half, 0], [half - 1, -1], [1, 3]], np.int32)
    assert unpack_samples(pack_samples(counts, bits), bits).tolist() == counts.tolist()


@given(st.integers(0, 12), st.binary(max_size=40))
def test_device_answers_any_request(kind, payload):
    device = Device("modern-24")
    device.run(3)
    device._recorder.force_trigger()
    device.run()
    assert ask(NativeSender(device), Frame(kind, 5, payload)).kind in (kind | 0x80, Kind.ERROR)


def test_repeated_request_is_answered_again_but_done_once():
    device = Device("myk-1979")
    device.run(3)
    responder = NativeSender(device)
    assert ask(responder, Frame(Kind.TRIGGER, 1)) == ask(responder, Frame(Kind.TRIGGER, 1))
    assert ask(responder, Frame(Kind.TRIGGER, 2)).payload[0] == Refusal.NOT_NOW
    assert device._recorder.triggers == 1


def test_another_version_is_refused():
    assert ask(NativeSender(Device("myk-1979")), Frame(Kind.STATUS, 1, version=2)).payload[0] == Refusal.VERSION
