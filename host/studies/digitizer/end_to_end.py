"""Tests of the whole: a known earthquake, and the line over the length of the run."""

import functools
import math

import numpy as np

from firmware_sim.bank import Window, measure
from firmware_sim.errors import InputError
from firmware_sim.frontend import FrontEnd
from firmware_sim.profile import Profile
from host.inversion.joint import invert
from host.inversion.observations import MIN_BANDS
from host.measure.channels import channel_spectrum
from host.model.inversion_options import InversionOptions
from host.model.rejections import UnusableError
from host.model.timing import Arrival
from host.studies.digitizer.bench import Bench
from host.studies.digitizer.findings import Curve, Finding, Plot, SpoiltError, UnsupportedError, within
from host.studies.digitizer.levels import Report
from host.studies.digitizer.stimulus import Stimulus, Waveform
from host.synthetic.pulses import Wave

_LISTEN_S = 30.0
_LONGEST_WAIT_S = 2.5


def _wave(profile: Profile) -> Wave:
    """A Brune pulse with its corner in the middle of the bank."""
    bank = profile.bank
    return Wave(omega0_m_s=1, fc_hz=math.sqrt(bank.low_hz * bank.high_hz), travel_time_s=1, q=4 * bank.high_hz)


@functools.cache
def earthquake_waveform(profile: Profile) -> Waveform:
    """What the profile's sensor would put out for that pulse, followed by a pause."""
    rate, wave = profile.analog_rate_hz, _wave(profile)
    velocity = np.zeros(round(60 / wave.fc_hz * rate))
    pulse = wave.velocity(rate)[: len(velocity) // 3]
    velocity[: len(pulse)] = pulse
    # The second time round includes the sensor's ringing from the first, so the loop closes smoothly.
    ideal = profile.updated({"sensor": {"travel_m": None, "noise_m_per_s2_per_root_hz": 0}})
    volts = FrontEnd(ideal).sense(np.tile(velocity, (3, 2)))[0, len(velocity) :]
    return Waveform("earthquake", volts / np.abs(volts).max(), rate)


def earthquake(bench: Bench) -> Report:
    """The corner frequency that comes back from a known earthquake."""
    profile, wave, waveform = bench.profile, _wave(bench.profile), earthquake_waveform(bench.profile)
    if profile.bank.bands < MIN_BANDS or 0 not in bench.channels:
        raise UnsupportedError(f"it needs a vertical channel and {MIN_BANDS} bands")
    period = round(len(waveform.points) / profile.oversample)
    counts = bench.capture(Stimulus(0.8 * bench.reach_v(0), waveform=waveform), 2.1 * period / bench.rate_hz)
    first = int(np.argmax(np.abs(counts[0] - np.median(counts[0]))[period // 2 :][:period]))
    record = counts[:, first : first + period].astype(np.int32)  # with the peak in the middle
    lead = period // 30
    window = Window(start=period // 2 - lead, length=period // 4, taper=lead // 2, noise_length=period // 2 - 2 * lead)
    if bench.protocol == "native":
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
    part = np.arange(window.start, window.start + window.length // 2)
    yield Plot(
        "The earthquake, as recorded.",
        "Time (s)",
        "Counts",
        [Curve("Z", (part - part[0]) / bench.rate_hz, record[0, part] * 1.0)],
    )


def link(bench: Bench) -> Report:
    """Gaps, damage, stalls and lost connections, over all the tests so far and a last spell of listening."""
    bench.listen(_LISTEN_S)
    health = bench.source.health
    yield Finding("samples heard", "", bench.seconds, "s")
    yield Finding("gaps", "", len({gap.start_ns for gap in bench.assembler.gaps}), "", high=0)
    if bench.protocol != "seedlink":  # TCP and ObsPy's client hide these
        yield Finding("damaged frames", "", health.damaged, "", high=0)
        yield Finding("reconnections", "", health.reconnections, "", high=0)
        yield Finding("longest wait", "", health.longest_wait_s, "s", high=_LONGEST_WAIT_S)
