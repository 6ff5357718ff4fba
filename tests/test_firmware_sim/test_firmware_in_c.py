"""Checks that must be written in C, since they come between the firmware and its board."""

import os
import re

import pytest

from firmware_sim import Window, load_profile
from firmware_sim.wire.messages import ACKNOWLEDGE, FETCH, LOADED, REPLY, SETTING, U32, Kind, encode_window
from support.firmware import SANITIZERS, SMALL, compiled, needs, run

pytestmark = pytest.mark.slow
BY_REQUEST = {"trigger": {"enabled": False}}
RUNS = int(os.environ.get("SEISRIG_FUZZ_RUNS", "10000"))
WINDOW = encode_window(Window(start=3, length=20, taper=4, noise_length=2))
SOUND_REQUESTS = [
    [(Kind.IDENTIFY, U32.pack(256)), (Kind.STATUS, b""), (Kind.LIST, U32.pack(0)), (Kind.TRIGGER, b"")],
    [(Kind.CONFIGURE, SETTING.pack(1, 0.3) + SETTING.pack(5, 0.01)), (Kind.IDENTIFY, U32.pack(0))],
    [(Kind.STREAM, b"\1"), (Kind.FETCH, FETCH.pack(1, 5, 100)), (Kind.ACKNOWLEDGE, ACKNOWLEDGE.pack(1, 0))],
    [(Kind.MEASURE, U32.pack(1)), (Kind.MEASURE, U32.pack(1) + WINDOW)],
    [(Kind.LOAD, U32.pack(0) + bytes(range(180))), (Kind.MEASURE, U32.pack(LOADED) + WINDOW), (Kind.SCAN, b"")],
]


def test_a_power_cut_at_any_byte_loses_no_stored_record_and_revives_none(tmp_path):
    cuts = int(run(compiled("power_cuts.c", SMALL.updated(BY_REQUEST), tmp_path)).split()[0])
    assert cuts > 5 * 900  # the bytes of the records that were kept


def test_an_answer_costs_no_sample_and_an_overrun_is_counted(tmp_path):
    run(compiled("interrupts.c", load_profile("myk-1979").updated(BY_REQUEST), tmp_path, *SANITIZERS))


@needs("clang")
def test_the_fuzzer_finds_nothing_in_a_seeded_run(tmp_path):
    lowpass = {"kind": "low-pass", "corner_hz": 20, "damping": 0.7}
    profile = SMALL.updated({"analyser": {"channels": [{"centre_hz": 10, "sections": [lowpass]}]}})
    fuzzer = compiled("fuzz_requests.c", profile, tmp_path, "-fsanitize=fuzzer", *SANITIZERS, compiler="clang")
    (corpus := tmp_path / "corpus").mkdir()
    for number, steps in enumerate(SOUND_REQUESTS):
        (corpus / str(number)).write_bytes(b"".join(bytes([kind, len(payload)]) + payload for kind, payload in steps))
    limits = ["-seed=1", f"-runs={RUNS}", "-max_len=600"]
    said = run(fuzzer, corpus, *limits, "-print_coverage=1", f"-artifact_prefix={tmp_path}/")
    reached = set(re.findall(r"^COVERED_FUNC: .* (\w+) \S+$", said, re.MULTILINE))
    assert f"Done {RUNS} runs" in said
    assert {kind.name.lower() for kind in Kind if kind < REPLY} | {"read_subject", "put_energy"} <= reached
