"""Tests of the pre-event memory and the trigger, which only the native protocol can reach."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from firmware_sim.design import pre_event_samples
from firmware_sim.recorder import RecordInfo
from host.link.assembly import COMPONENTS, AlignedBlock
from host.studies.digitizer import proof
from host.studies.digitizer.bench import Bench, Capture
from host.studies.digitizer.errors import SpoiltError, UnsupportedError
from host.studies.digitizer.findings import Evidence, Finding, within
from host.studies.digitizer.live import LiveBench, live
from host.studies.digitizer.stimulus import Stimulus

_LEVEL = 0.5  # of the safe range
_READY_S = 30  # of samples beyond the length of a record, for the device to be free
_STORING_S = 60  # the same, for a record to be stored
_POLL_S = 2
_ONSET_SIGMAS = 6  # above the noise, with one count more for rounding


def _wait_until_ready(bench: LiveBench) -> None:
    """Until the device is free to begin a record."""
    memory, client = bench.profile.memory, bench.client()
    for _ in range(math.ceil(memory.pre_event_s + memory.post_event_s) + _READY_S):
        status = client.status()
        if status.records >= status.capacity:
            raise UnsupportedError("the device's store is full; pull its records first")
        if status.armed and not status.capturing:
            return
        bench.listen(1)
    raise SpoiltError("the device never became ready to record")


@contextlib.contextmanager
def _own_record(bench: LiveBench, after: int, heard: list[AlignedBlock]) -> Iterator[RecordInfo]:
    """Listen on into `heard` until a record later than that number is stored. It alone is erased afterwards."""
    client = bench.client()
    until = bench.seconds + bench.profile.memory.post_event_s + _STORING_S
    while not (new := [info for info in client.records() if info.number > after]):
        if bench.seconds > until:
            raise SpoiltError("no record was stored")
        heard += bench.listen(_POLL_S)
    info = new[0]
    end_ns = info.start_ns + info.samples / bench.rate_hz * 1e9
    while heard[-1].start_ns < end_ns and bench.seconds < until + _STORING_S:  # the stream may lag the store
        heard += bench.listen(1)
    bench.pause()
    try:
        yield info
    finally:
        client.acknowledge(info)


def pre_event_memory(bench: Bench) -> Evidence:
    """That a record begins as long before its trigger as it should, and holds what was streamed."""
    bench = live(bench)
    client, profile = bench.client(), bench.profile
    stimulus = Stimulus(_LEVEL * bench.common_reach_v, bench.tone_hz())
    if bench.stimulator:  # without one, the noise serves as the signal
        bench.apply(stimulus)
    _wait_until_ready(bench)
    heard = bench.listen(profile.memory.pre_event_s + 1)
    with _own_record(bench, client.trigger() - 1, heard) as info:
        counts = client.fetch(info)[: len(COMPONENTS)]
    for c in bench.channels:
        if bench.stimulator and (absent := proof.absent(bench, Capture(stimulus, counts.astype(float)), c)):
            yield absent
        elif not np.ptp(counts[c]):
            yield proof.unproven(c, "samples that never change would match wherever they lay; give --generator")
    streamed = np.full(counts.shape, np.nan)
    for block in heard:
        # Each sample of the block goes to its place in the record, if it has one.
        first = round((block.start_ns - info.start_ns) * bench.rate_hz / 1e9)
        places = first + np.arange(block.counts.shape[1])
        inside = (places >= 0) & (places < info.samples)
        streamed[:, places[inside]] = block.counts[:, inside]
    nominal_s = pre_event_samples(profile) / bench.rate_hz
    yield Finding("pre-event memory", "", info.trigger / bench.rate_hz, "s", nominal_s, nominal_s)
    yield Finding("samples unlike the stream", "", int(np.sum(streamed != counts)), f"of {counts.size}", high=0)


def trigger(bench: Bench) -> Evidence:
    """That a quiet input does not trigger, and that a sine does so at once."""
    bench = live(bench)
    client, profile = bench.client(), bench.profile
    if bench.quick and (lifeless := proof.lifeless(bench, 0)):
        yield lifeless
        return
    bench.apply(Stimulus(), calm_counts=bench.noise_limit(0))
    _wait_until_ready(bench)
    _clear_long_term_average(bench)
    _wait_until_ready(bench)
    before = client.status().triggers
    client.configure(enabled=True)
    try:
        heard = bench.listen(2 * profile.memory.pre_event_s + profile.trigger.lta_s)
        false_triggers = client.status().triggers - before
        if not false_triggers:
            bench.command(Stimulus(_LEVEL * bench.reach_v(0), bench.tone_hz()))
        with _own_record(bench, before, heard) as info:
            vertical = client.fetch(info)[0]
    finally:
        client.configure(enabled=False)
    yield Finding("false triggers", "", false_triggers, "", high=0)
    if not false_triggers:
        rest = np.median(vertical[: info.trigger // 2])
        moved = np.abs(vertical - rest) > 1 + _ONSET_SIGMAS * bench.noise_limit(0)
        onset = int(np.argmax(moved))  # the first that has
        quarter_cycle_s = 0.25 / bench.tone_hz()
        delay_s = (info.trigger - onset) / bench.rate_hz
        yield within("trigger delay", "", delay_s, "s", profile.trigger.sta_s + quarter_cycle_s)


def _clear_long_term_average(bench: LiveBench) -> None:
    """It still remembers the earlier tests, and a change of gain clears it."""
    client = bench.client()
    gain = client.identify().profile.amplifier.gain
    bench.pause()
    try:
        client.configure(gain=gain / 2)
    finally:
        client.configure(gain=gain)
