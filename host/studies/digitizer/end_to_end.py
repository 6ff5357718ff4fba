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
from host.studies.digitizer.errors import SpoiltError, UnsupportedError
from host.studies.digitizer.findings import Curve, Evidence, Finding, Plot, within
from host.studies.digitizer.stimulus import Stimulus, Waveform
from host.synthetic.pulses import Wave

_LEVEL = 0.8  # of the safe range
_LOOP_CYCLES = 60  # the length of the looped waveform, in periods of the corner frequency
_LOOPS_HEARD = 2.1  # enough to hold a whole one about a peak, wherever the capture begins
_LEADS_PER_LOOP = 30  # the window opens one lead before the peak
_LISTEN_S = 30.0
_LONGEST_WAIT_S = 2.5


def _wave(profile: Profile) -> Wave:
    """A Brune pulse with its corner in the middle of the bank."""
    bank = profile.bank
    return Wave(omega0_m_s=1, fc_hz=math.sqrt(bank.low_hz * bank.high_hz), travel_time_s=1, q=4 * bank.high_hz)


@functools.cache
def earthquake_waveform(profile: Profile) -> Waveform:
    """What the profile's sensor would put out for that pulse, followed by a pause."""
    rate_hz, wave = profile.analog_rate_hz, _wave(profile)
    length = round(_LOOP_CYCLES / wave.fc_hz * rate_hz)
    pulse = wave.velocity(rate_hz)[: length // 3]
    velocity = np.pad(pulse, (0, length - len(pulse)))
    ideal = profile.updated({"sensor": {"travel_m": None, "noise_m_per_s2_per_root_hz": 0}})
    twice = FrontEnd(ideal).sense(np.tile(velocity, (3, 2)))[0]
    # The second time round includes the sensor's ringing from the first, so the loop closes smoothly.
    volts = twice[length:]
    return Waveform("earthquake", volts / np.abs(volts).max(), rate_hz)


def earthquake(bench: Bench) -> Evidence:
    """The corner frequency that comes back from a known earthquake."""
    profile = bench.profile
    wave, waveform = _wave(profile), earthquake_waveform(profile)
    if profile.bank.bands < MIN_BANDS or 0 not in bench.channels:
        raise UnsupportedError(f"it needs a vertical channel and {MIN_BANDS} bands")
    loop = round(len(waveform.points) / profile.oversample)  # in samples
    middle = loop // 2
    stimulus = Stimulus(_LEVEL * bench.reach_v(0), waveform=waveform)
    counts = bench.capture(stimulus, _LOOPS_HEARD * loop / bench.rate_hz)

    # The search begins half a loop in, so a record that starts at the index found has the peak in its middle.
    swing = np.abs(counts[0] - np.median(counts[0]))
    first = int(np.argmax(swing[middle : middle + loop]))
    record = counts[:, first : first + loop].astype(np.int32)
    lead = loop // _LEADS_PER_LOOP
    window = Window(start=middle - lead, length=loop // 4, taper=lead // 2, noise_length=middle - 2 * lead)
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
    shown = np.arange(window.length // 2)
    curve = Curve("Z", shown / bench.rate_hz, record[0, window.start + shown].astype(float))
    yield Plot("earthquake", "The earthquake, as recorded.", "Time (s)", "Counts", [curve])


def link(bench: Bench) -> Evidence:
    """Gaps, damage, stalls and lost connections, over all the tests so far and a last spell of listening."""
    bench.listen(_LISTEN_S)
    health = bench.source.health
    yield Finding("samples heard", "", bench.seconds, "s")
    yield Finding("gaps", "", len({gap.start_ns for gap in bench.assembler.gaps}), "", high=0)
    if bench.protocol != "seedlink":  # TCP and ObsPy's client hide these
        yield Finding("damaged frames", "", health.damaged, "", high=0)
        yield Finding("reconnections", "", health.reconnections, "", high=0)
        yield Finding("longest wait", "", health.longest_wait_s, "s", high=_LONGEST_WAIT_S)
