"""Tests of the whole: a known earthquake, and the line over the length of the run."""

import math

import numpy as np

from firmware_sim.bank import measure
from firmware_sim.errors import InputError
from firmware_sim.window import Window
from host.inversion.fitting.observations import MIN_BANDS
from host.inversion.joint import invert
from host.measure.digitizer.channels import channel_spectrum
from host.model.inversion_options import InversionOptions
from host.model.rejections import UnusableError
from host.model.timing import Arrival
from host.studies.digitizer import needs, proof
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.errors import SpoiltError, UnsupportedError
from host.studies.digitizer.findings import Curve, Evidence, Finding, Plot, within
from host.studies.digitizer.live import LiveBench, live

_LEADS_PER_LOOP = 30  # the window opens one lead before the peak
_LISTEN_S = 30.0
_LONGEST_WAIT_S = 2.5
_WAIT_BEYOND_BLOCK_S = 1.5  # where blocks are long


def earthquake(bench: Bench) -> Evidence:
    """The corner frequency that comes back from a known earthquake."""
    profile = bench.profile
    wave, waveform = needs.earthquake_wave(profile), needs.earthquake_waveform(profile)
    if profile.bank.bands < MIN_BANDS or 0 not in bench.channels:
        raise UnsupportedError(f"it needs a vertical channel and {MIN_BANDS} bands")
    loop = round(len(waveform.points) / profile.oversample)  # in samples
    middle = loop // 2
    capture = bench.capture(needs.known_earthquake(bench))
    counts = capture.counts
    if absent := proof.absent(bench, capture, 0, proof.TRACE):
        yield absent
        return

    # The search begins half a loop in, so a record that starts at the index found has the peak in its middle.
    swing = np.abs(counts[0] - np.median(counts[0]))
    first = int(np.argmax(swing[middle : middle + loop]))
    record = counts[:, first : first + loop].astype(np.int32)
    lead = loop // _LEADS_PER_LOOP
    window = Window(start=middle - lead, length=loop // 4, taper=lead // 2, noise_length=middle - 2 * lead)
    if isinstance(bench, LiveBench) and bench.protocol == "native":
        bench.pause()
        found = bench.client().measure(bench.client().load(record), window)
    else:
        found = measure(profile, record, window)
    try:
        spectra = channel_spectrum(Arrival("known", "bench", "P", wave.travel_time_s), profile, [found], 1)
        (source,) = invert(spectra, InversionOptions(q=wave.q)).sources
    except (UnusableError, InputError) as error:
        raise SpoiltError(" ".join(str(error).split())) from None

    fc_hz = source.fc_hz or math.nan
    yield Finding("corner played", "", wave.fc_hz, "Hz")
    yield Finding("corner found", "", fc_hz, "Hz")
    yield within("corner error", "", 100 * (fc_hz / wave.fc_hz - 1), "%", 100 * bench.spec.corner_tolerance)
    shown = np.arange(window.length // 2)
    curve = Curve("Z", shown / bench.rate_hz, record[0, window.start + shown].astype(float))
    yield Plot("earthquake", "The earthquake, as recorded.", "Time (s)", "Counts", [curve])


def link(bench: Bench) -> Evidence:
    """Gaps, damage, stalls and lost connections, over all the tests so far and a last spell of listening."""
    bench = live(bench)
    bench.listen(_LISTEN_S)
    health = bench.source.health
    yield Finding("samples heard", "", bench.seconds, "s")
    yield Finding("gaps", "", len({gap.start_ns for gap in bench.assembler.gaps}), "", high=0)
    if bench.protocol != "seedlink":  # TCP and ObsPy's client hide these
        yield Finding("damaged frames", "", health.damaged, "", high=0)
        yield Finding("reconnections", "", health.reconnections, "", high=0)
        limit_s = max(_LONGEST_WAIT_S, bench.block_s + _WAIT_BEYOND_BLOCK_S)
        yield Finding("longest wait", "", health.longest_wait_s, "s", high=limit_s)
