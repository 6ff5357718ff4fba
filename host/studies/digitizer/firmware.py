"""Tests of the memory, trigger and filter channels, which only the native protocol can reach."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np
from scipy import optimize

from firmware_sim.bank import UNIT_WEIGHT, Window
from firmware_sim.design import pre_event_samples, resonator_power, words_per_count
from firmware_sim.recorder import RecordInfo
from firmware_sim.wire.messages import MAX_LOADED
from host.link.assembly import AlignedBlock
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.findings import Curve, Finding, Plot, SpoiltError, UnsupportedError, within
from host.studies.digitizer.levels import Report, noise_limit
from host.studies.digitizer.stimulus import Stimulus
from host.studies.digitizer.vectors import make_vectors


def _wait_until_ready(bench: Bench) -> None:
    """Until the device is free to begin a record."""
    memory, client = bench.profile.memory, bench.client()
    for _ in range(math.ceil(memory.pre_event_s + memory.post_event_s) + 30):
        status = client.status()
        if status.records >= status.capacity:
            raise UnsupportedError("the device's store is full; pull its records first")
        if status.armed and not status.capturing:
            return
        bench.listen(1)
    raise SpoiltError("the device never became ready to record")


@contextlib.contextmanager
def _own_record(bench: Bench, after: int, heard: list[AlignedBlock]) -> Iterator[RecordInfo]:
    """Listen until a record later than that number is stored. It alone is erased afterwards."""
    client, until = bench.client(), bench.seconds + bench.profile.memory.post_event_s + 60
    while not (new := [info for info in client.records() if info.number > after]):
        if bench.seconds > until:
            raise SpoiltError("no record was stored")
        heard += bench.listen(2)
    end_ns = new[0].start_ns + new[0].samples / bench.rate_hz * 1e9
    while heard[-1].start_ns < end_ns and bench.seconds < until + 60:
        heard += bench.listen(1)
    bench.pause()
    try:
        yield new[0]
    finally:
        client.acknowledge(new[0])


def pre_event_memory(bench: Bench) -> Report:
    """That a record begins as long before its trigger as it should, and holds what was streamed."""
    client, profile = bench.client(), bench.profile
    if bench.stimulator:  # without one, the noise serves as the signal
        bench.apply(Stimulus(0.5 * min(map(bench.reach_v, bench.channels)), bench.tone_hz()))
    _wait_until_ready(bench)
    heard = bench.listen(profile.memory.pre_event_s + 1)
    with _own_record(bench, client.trigger() - 1, heard) as info:
        counts = client.fetch(info)[:3]
    streamed = np.full(counts.shape, np.nan)
    for block in heard:
        first = round((block.start_ns - info.start_ns) * bench.rate_hz / 1e9)
        part = block.counts[:, max(-first, 0) : max(info.samples - first, 0)]
        streamed[:, max(first, 0) :][:, : part.shape[1]] = part
    nominal = pre_event_samples(profile) / bench.rate_hz
    yield Finding("pre-event memory", "", info.trigger / bench.rate_hz, "s", nominal, nominal)
    yield Finding("samples unlike the stream", "", int(np.sum(streamed != counts)), f"of {counts.size}", high=0)


def trigger(bench: Bench) -> Report:
    """That a quiet input does not trigger, and that a sine does so at once."""
    client, profile = bench.client(), bench.profile
    bench.apply(Stimulus())
    _wait_until_ready(bench)
    # A change of gain clears the long-term average, which still remembers the earlier tests.
    gain = client.identify().profile.amplifier.gain
    bench.pause()
    try:
        client.configure(gain=gain / 2)
    finally:
        client.configure(gain=gain)
    _wait_until_ready(bench)
    before = client.status().triggers
    client.configure(enabled=True)
    try:
        heard = bench.listen(2 * profile.memory.pre_event_s + profile.trigger.lta_s)
        false = client.status().triggers - before
        if not false:
            bench.command(Stimulus(0.5 * bench.reach_v(0), bench.tone_hz()))
        with _own_record(bench, before, heard) as info:
            vertical = client.fetch(info)[0]
    finally:
        client.configure(enabled=False)
    yield Finding("false triggers", "", false, "", high=0)
    if not false:
        rest = np.median(vertical[: info.trigger // 2])
        onset = int(np.argmax(np.abs(vertical - rest) > 1 + 6 * noise_limit(bench, 0)))
        latest = profile.trigger.sta_s + 0.25 / bench.tone_hz()
        yield Finding("trigger delay", "", (info.trigger - onset) / bench.rate_hz, "s", -latest, latest)


def filters(bench: Bench) -> Report:
    """Each channel's centre and Q, from its energy for three injected tones."""
    client, profile, q = bench.client(), bench.profile, bench.profile.bank.q
    bench.pause()
    errors = []
    for band, centre in enumerate(profile.centres_hz.tolist()):
        count = min(round(1.5 * q / centre * bench.rate_hz), MAX_LOADED)
        tones = centre * (1 + np.array([-0.6, 0, 0.6]) / q) / bench.rate_hz
        counts = np.rint(0.9 * bench.half_range * np.sin(2 * np.pi * np.outer(tones, np.arange(count)))).astype(
            np.int32
        )
        loaded, weights = client.load(counts), np.eye(3, dtype=int) * UNIT_WEIGHT
        windows = [Window(start=0, length=count, weights=(z, n, e)) for z, n, e in weights.tolist()]
        energy = [client.measure(loaded, window).energy for window in windows]
        if len(energy[0]) != profile.bank.bands or not all(each[band] for each in energy):
            raise SpoiltError(f"the device has no working channel at {centre:.3g} Hz")
        found = _resonator(
            counts,
            np.array([each[band] for each in energy], float) / words_per_count(profile) ** 2,
            centre,
            q,
            bench.rate_hz,
        )
        errors.append(100 * (found / (centre, q) - 1))
        yield within("centre error", f"{centre:.3g} Hz", errors[-1][0], "%", 0.5)
        yield within("Q error", f"{centre:.3g} Hz", errors[-1][1], "%", 2.0)
    curves = [
        Curve(name, profile.centres_hz, error, "dots")
        for name, error in zip(("centre", "Q"), np.transpose(errors), strict=True)
    ]
    yield Plot("The channels against the profile.", "Centre (Hz)", "Error (%)", curves, "x")


def _resonator(counts: np.ndarray, energy: np.ndarray, centre_hz: float, q: float, rate_hz: float) -> np.ndarray:
    """The centre and Q of the filter that gives these inputs those energies, by Parseval's theorem."""
    size = 8 * counts.shape[1]
    power, f = 2 * np.abs(np.fft.rfft(counts, size)) ** 2 / size, np.fft.rfftfreq(size, 1 / rate_hz)

    def misfit(logs: np.ndarray) -> np.ndarray:
        return np.log(power @ resonator_power(f, np.exp(logs[0]), np.exp(logs[1]), rate_hz) / energy)

    start = np.log([centre_hz, q])
    return np.exp(optimize.least_squares(misfit, start, bounds=start + np.array([[-1, -3], [0.2, 3]])).x)


def bit_exact(bench: Bench) -> Report:
    """That injected samples give the emulator's very integers."""
    client, vectors = bench.client(), make_vectors(bench.profile)
    bench.pause()
    loaded = client.load(vectors.counts)
    unlike = sum(client.measure(loaded, expected.window) != expected for expected in vectors.measurements)
    yield Finding("measurements unlike the emulator's", "", unlike, f"of {len(vectors.measurements)}", high=0)
    yield Finding("trigger onsets unlike the emulator's", "", len(set(client.scan()) ^ set(vectors.onsets)), "", high=0)
