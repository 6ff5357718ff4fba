"""Tests of the filter channels with injected samples, which only the native protocol can carry."""

import numpy as np
from scipy import optimize

from firmware_sim.design import resonator_power, words_per_count
from firmware_sim.window import UNIT_WEIGHT, Window
from host.arrays import Floats
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.errors import SpoiltError, UnsupportedError
from host.studies.digitizer.findings import Curve, Evidence, Finding, Plot, within
from host.studies.digitizer.live import LiveBench, live
from host.studies.digitizer.vectors import FEWEST_SAMPLES, make_vectors

_LEVEL = 0.9  # of full scale
_DETUNING = np.array([-0.6, 0, 0.6])  # of the three tones from a channel's centre, in bandwidths
_CYCLES_PER_Q = 1.5  # in each tone
_EACH_COMPONENT = ((UNIT_WEIGHT, 0, 0), (0, UNIT_WEIGHT, 0), (0, 0, UNIT_WEIGHT))
_CENTRE_PERCENT = 0.5
_Q_PERCENT = 2.0
_PADDING = 8  # times the length of a tone, to hold the filter's ringing
_SEARCH = np.array([[-1, -3], [0.2, 3]])  # below and above the nominal ln centre and ln Q


def filters(bench: Bench) -> Evidence:
    """Each channel's centre and Q, from its energy for three injected tones."""
    bench = live(bench)
    profile = bench.profile
    bench.pause()
    centre_errors, q_errors = [], []
    for band, centre_hz in enumerate(profile.centres_hz.tolist()):
        found_hz, found_q = _measure_channel(bench, band, centre_hz)
        centre_errors.append(100 * (found_hz / centre_hz - 1))
        q_errors.append(100 * (found_q / profile.bank.q - 1))
        yield within("centre error", f"{centre_hz:.3g} Hz", centre_errors[-1], "%", _CENTRE_PERCENT)
        yield within("Q error", f"{centre_hz:.3g} Hz", q_errors[-1], "%", _Q_PERCENT)
    curves = [
        Curve("centre", profile.centres_hz, np.array(centre_errors), "dots"),
        Curve("Q", profile.centres_hz, np.array(q_errors), "dots"),
    ]
    yield Plot("filters", "The channels against the profile.", "Centre (Hz)", "Error (%)", curves, log="x")


def _most_loaded(bench: LiveBench) -> int:
    most = bench.client().status().most_loaded
    if most < FEWEST_SAMPLES:
        raise UnsupportedError(f"the device can hold {most} injected samples, and this needs {FEWEST_SAMPLES}")
    return most


def _measure_channel(bench: LiveBench, band: int, centre_hz: float) -> Floats:
    """Its centre in Hz, and its Q. The three tones go in together, one on each component."""
    client, q = bench.client(), bench.profile.bank.q
    samples = min(round(_CYCLES_PER_Q * q / centre_hz * bench.rate_hz), _most_loaded(bench))
    cycles_per_sample = centre_hz * (1 + _DETUNING / q) / bench.rate_hz
    tones = np.sin(2 * np.pi * np.outer(cycles_per_sample, np.arange(samples)))
    counts = np.rint(_LEVEL * bench.half_range * tones).astype(np.int32)
    loaded = client.load(counts)
    windows = [Window(start=0, length=samples, weights=weights) for weights in _EACH_COMPONENT]
    by_tone = [client.measure(loaded, window).energy for window in windows]
    if len(by_tone[0]) != bench.profile.bank.bands or not all(energies[band] for energies in by_tone):
        raise SpoiltError(f"the device has no working channel at {centre_hz:.3g} Hz")
    energy = np.array([energies[band] for energies in by_tone], float) / words_per_count(bench.profile) ** 2
    return _resonator(counts, energy, centre_hz, q, bench.rate_hz)


def _resonator(counts: np.ndarray, energy: Floats, centre_hz: float, q: float, rate_hz: float) -> Floats:
    """The centre and Q of the filter that gives these inputs those energies, by Parseval's theorem."""
    size = _PADDING * counts.shape[1]
    power = 2 * np.abs(np.fft.rfft(counts, size)) ** 2 / size
    f = np.fft.rfftfreq(size, 1 / rate_hz)

    def misfit(logs: Floats) -> Floats:
        return np.log(power @ resonator_power(f, np.exp(logs[0]), np.exp(logs[1]), rate_hz) / energy)

    start = np.log([centre_hz, q])
    return np.exp(optimize.least_squares(misfit, start, bounds=start + _SEARCH).x)


def bit_exact(bench: Bench) -> Evidence:
    """That injected samples give the emulator's very integers."""
    bench = live(bench)
    client = bench.client()
    bench.pause()
    vectors = make_vectors(bench.profile, _most_loaded(bench))
    loaded = client.load(vectors.counts)
    unlike = sum(client.measure(loaded, expected.window) != expected for expected in vectors.measurements)
    yield Finding("measurements unlike the emulator's", "", unlike, f"of {len(vectors.measurements)}", high=0)
    unshared = set(client.scan()) ^ set(vectors.onsets)
    yield Finding("trigger onsets unlike the emulator's", "", len(unshared), "", high=0)
