"""One earthquake at one station, through the emulator and the inversion."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.faults import Faults
from firmware_sim.ground import Clip, Ground, Playback, Site
from firmware_sim.profile import Profile
from firmware_sim.recorder import RecordInfo
from firmware_sim.window import Window
from host.arrays import Floats
from host.inversion.joint import invert
from host.link.client import Client
from host.measure.digitizer.channels import channel_spectrum
from host.measure.digitizer.readings import measure_phase
from host.model.events import Event
from host.model.inversion_options import InversionOptions
from host.model.rejections import UnusableError
from host.model.sources import Source
from host.model.spectra import Spectra
from host.model.timing import Arrival
from host.studies.limits.options import LimitsOptions
from host.synthetic.earthquake import Earthquake
from host.synthetic.noise import SiteNoise
from host.synthetic.pulses import Wave
from host.synthetic.scenario import TYPICAL_POLARISATION_DEG, EventWaves, Scenario

EMERGENCE_DEG = 30.0
_BACK_AZIMUTH_DEG = 20.0
_SETTLE_S = 2.0  # before the pre-event memory begins to fill
_P_CYCLES = 2  # of its corner frequency, which P is given to itself
_WINDOW_CYCLES = 3  # of the corner frequency, which a window holds beyond the instrument's own
_WINDOW_T_STARS = 5  # the same, for the tail that attenuation adds
_LEAST_NOISE_S = 0.2  # beyond the leads, for the time before P to serve as noise
_EDGE_RATIO = 2  # a corner within an octave of the band's edge counts as outside it
# The device runs a little past the window, and the ground motion a little past that.
_OVERRUN_S = 0.05
_SPARE_MOTION_S = 0.1
_SURE_OVERLOAD = 3.0  # of the window's expected rms over the clip level. Clipping begins at about a tenth.
_OVERLOAD_POINTS = 64  # in frequency
_LOWEST_CORNER_SHARE = 0.1


@dataclass(frozen=True)
class TrialOutcome:
    """`status` is one of the failures in `limits.csv`, or `measured`. Errors are NaN where nothing was found."""

    status: str
    triggered: bool
    true_fc_hz: float
    spectra: Spectra | None = None
    # For any error: the band, if the corner lies outside it or within an octave of its edge, and else the noise.
    blame: str = "below_noise"
    source: Source | None = None
    mw_error: float = math.nan
    log_fc_error: float = math.nan  # this and the next are natural logarithms of found over true
    log_stress_error: float = math.nan

    def within(self, options: LimitsOptions) -> bool:
        return abs(self.mw_error) <= options.mw_tolerance and abs(self.log_fc_error) <= math.log1p(options.fc_tolerance)


class _Schedule(NamedTuple):
    """In seconds from the start of the ground motion."""

    p_s: float
    onset_s: float  # of the phase that is measured
    length_s: float  # of its window

    @property
    def end_s(self) -> float:
        return self.onset_s + self.length_s


class Trial:
    """The ground motion is made once, and can be played into several instruments."""

    def __init__(self, quake: Earthquake, distance_km: float, noise: SiteNoise, options: LimitsOptions) -> None:
        self._quake = quake
        self._noise = noise
        self._options = options
        rock = options.medium.at_source(math.nan)

        def wave(phase: str) -> Wave:
            travel_time_s = distance_km / rock.velocity_km_per_s(phase)
            return quake.wave(phase, options.medium, distance_km, travel_time_s, options.q, options.n)

        self._p, self._s = wave("P"), wave("S")
        self._wave = self._p if options.phase == "P" else self._s
        self._lag_s = self._s.travel_time_s - self._p.travel_time_s
        if options.phase != "P":
            # So near that the waves overlap, the fault would lie with the site and not the instrument.
            self._lag_s = max(self._lag_s, _P_CYCLES / self._p.fc_hz + self._p.train_s)
        self._arrival = Arrival(
            event_id=str(quake.seed),
            station="XX.EMU",
            phase=options.phase,
            travel_time_s=self._wave.travel_time_s,
            distance_km=distance_km,
            depth_km=0.0,
            back_azimuth_deg=_BACK_AZIMUTH_DEG,
            emergence_deg=EMERGENCE_DEG,
        )
        self._motion = functools.cache(self._render)

    def record(self, profile: Profile) -> TrialOutcome:
        """Play it, and measure the phase if the instrument triggers by itself."""
        schedule = self._schedule(profile)
        profile = _with_room(profile, schedule)
        device, overloaded = self._play(profile, schedule)
        with Client(device) as client:
            info = _record_of_event(client.records(), profile, schedule)
            if info is None:
                return self._failure("not_triggered")
            if overloaded:
                return self._failure("clipped")
            measurements = []
            for found in measure_phase(client, info, _window(info, profile, schedule), self._arrival):
                if found.clipped or found.saturations:
                    return self._failure("clipped")
                measurements.append(found)
        try:
            surface = self._options.medium.free_surface(self._arrival.phase, EMERGENCE_DEG)
            spectra = channel_spectrum(self._arrival, profile, measurements, surface)
        except UnusableError:
            return self._failure("below_noise")
        lowest_hz = max(profile.bank.low_hz, 1 / schedule.length_s)
        inside = _EDGE_RATIO * lowest_hz <= self._wave.fc_hz <= profile.bank.high_hz / _EDGE_RATIO
        blame = "below_noise" if inside else "corner_out_of_band"
        return TrialOutcome("measured", triggered=True, true_fc_hz=self._wave.fc_hz, spectra=spectra, blame=blame)

    def run(self, profile: Profile) -> TrialOutcome:
        """Record it and invert it alone, with the true Q."""
        outcome = self.record(profile)
        if outcome.spectra is None:
            return outcome
        try:
            known = matching_inversion(self._options).updated({"q": self._options.q})
            if self._quake.shape == "crack":  # its corner is sharper, and its radius goes by its own constants
                known = known.updated({"model": "boatwright", "source_model": "masuda"})
            (source,) = invert(outcome.spectra, known, self._options.medium).sources
        except InputError:
            return self._failure("below_noise")
        mw_error = math.nan if source.mw is None else source.mw - self._quake.mw
        outcome = dataclasses.replace(outcome, spectra=None, source=source, mw_error=mw_error)
        if not (source.fc_resolved and source.fc_hz and source.stress_drop_mpa):
            return dataclasses.replace(outcome, status=outcome.blame)
        return dataclasses.replace(
            outcome,
            log_fc_error=math.log(source.fc_hz / self._wave.fc_hz),
            log_stress_error=math.log(source.stress_drop_mpa / self._quake.stress_drop_mpa),
        )

    def must_clip(self, profile: Profile) -> bool:
        """Whether the wave is so far past the instrument's range that playing it could give no spectrum."""
        length_s, wave = self._schedule(profile).length_s, self._wave
        cut_short = self._options.phase == "P" and length_s == self._lag_s
        if cut_short or profile.faults != Faults():
            return False
        lowest_hz = _LOWEST_CORNER_SHARE * min(wave.fc_hz, profile.bank.low_hz)
        f = np.geomspace(lowest_hz, profile.bank.high_hz, _OVERLOAD_POINTS)
        component = 0 if self._options.phase == "P" else 1
        counts_s = 2 * np.pi * f * np.exp(wave.log_displacement(f)) * np.abs(profile.response(f, component))
        mean_square = 2 * np.trapezoid(counts_s**2, f) / length_s  # by Parseval's theorem
        return bool(math.sqrt(mean_square) > _SURE_OVERLOAD * max(np.abs(profile.clip_counts)))

    def foregone(self, profile: Profile) -> TrialOutcome | None:
        """What `run` would give, if P triggers a record that must then clip. The measured wave is not made."""
        schedule = self._schedule(profile)
        before_s = schedule.onset_s - max(profile.trigger.lead_s, profile.filter_s)
        if before_s <= schedule.p_s or not self.must_clip(profile):
            return None
        profile = _with_room(profile, schedule)
        device = self._device(profile, schedule, schedule.onset_s - 1 / profile.analog_rate_hz)
        device.run(before_s)
        device._recorder.flush()
        with Client(device) as client:
            return self._failure("clipped") if _record_of_event(client.records(), profile, schedule) else None

    def _failure(self, status: str) -> TrialOutcome:
        return TrialOutcome(status, triggered=status != "not_triggered", true_fc_hz=self._wave.fc_hz)

    def _schedule(self, profile: Profile) -> _Schedule:
        wave = self._wave
        p_s = profile.memory.pre_event_s + _SETTLE_S
        tail_s = _WINDOW_T_STARS * wave.travel_time_s / wave.q
        length_s = profile.trigger.window_s + _WINDOW_CYCLES / wave.fc_hz + wave.train_s + tail_s
        if self._options.phase == "P":
            return _Schedule(p_s, onset_s=p_s, length_s=min(length_s, self._lag_s))
        return _Schedule(p_s, onset_s=p_s + self._lag_s, length_s=length_s)

    def _play(self, profile: Profile, schedule: _Schedule) -> tuple[Device, bool]:
        """Return the device afterwards, and whether a measured sensor or amplifier met a limit in the window."""
        device = self._device(profile, schedule, schedule.end_s + _SPARE_MOTION_S)
        device.run(max(schedule.onset_s - profile.trigger.lead_s, 0))
        before = device._front_end.overloads
        device.run(schedule.end_s)
        # The counts need not show it: the anti-alias filter rounds a short pulse off, however it was cut.
        vertical, *horizontals = device._front_end.overloads > before
        overloaded = bool(vertical) if self._options.phase == "P" else any(horizontals)
        device.run(schedule.end_s + _OVERRUN_S)
        device._recorder.flush()
        return device, overloaded

    def _device(self, profile: Profile, schedule: _Schedule, until_s: float) -> Device:
        """On ground that moves until then."""
        motion = self._motion(profile.analog_rate_hz, profile.adc.rate_hz / 2, schedule.p_s, schedule.end_s, until_s)
        return Device(profile, Ground(clips=[Clip(0, lambda _: motion)]), seed=self._quake.seed)

    def _render(self, rate_hz: float, nyquist_hz: float, p_s: float, end_s: float, until_s: float) -> Floats:
        """P and S each get an origin of their own, since S may have been delayed."""
        p_alone = EventWaves(
            event=Event("", p_s - self._p.travel_time_s),
            back_azimuth_deg=_BACK_AZIMUTH_DEG,
            emergence_deg=EMERGENCE_DEG,
            p=self._p,
            s=None,
            polarisation_deg=TYPICAL_POLARISATION_DEG,
        )
        s_origin = Event("", p_s + self._lag_s - self._s.travel_time_s)
        s_alone = dataclasses.replace(p_alone, event=s_origin, p=None, s=self._s)
        scenario = Scenario(
            site=Site(),
            medium=self._options.medium,
            start_s=0,
            duration_s=end_s + 1,
            quakes=[p_alone, s_alone],
            noise=dataclasses.replace(self._noise, drawn_to_hz=nyquist_hz),
            seed=self._quake.seed,
        )
        return Playback(scenario.ground(), rate_hz).read(round(until_s * rate_hz))


def _with_room(profile: Profile, schedule: _Schedule) -> Profile:
    """The record is made long enough for the window, which is a matter of memory alone."""
    post_event_s = max(schedule.end_s - schedule.p_s + profile.filter_s / 2 + 1, profile.trigger.window_s)
    return profile.updated({"memory": {"post_event_s": post_event_s, "records": 2}})


def _record_of_event(records: list[RecordInfo], profile: Profile, schedule: _Schedule) -> RecordInfo | None:
    """The first that holds the start of the window, and that no false trigger began before P."""
    lead_s = profile.trigger.lead_s
    ringing_s = profile.filter_s / 2  # before a strong onset, behind a linear-phase filter
    earliest_ns = (schedule.p_s - profile.memory.pre_event_s - lead_s - ringing_s) * 1e9
    latest_ns = (schedule.onset_s - lead_s) * 1e9
    return next((info for info in records if earliest_ns <= info.start_ns <= latest_ns), None)


def _window(info: RecordInfo, profile: Profile, schedule: _Schedule) -> Window:
    lead_s = profile.trigger.lead_s
    first_s = info.start_ns / 1e9
    start = profile.samples(schedule.onset_s - lead_s - first_s)
    # In a record that S triggered, the P coda has to serve as noise.
    holds_quiet = schedule.p_s - first_s > 4 * lead_s + _LEAST_NOISE_S
    quiet_until_s = schedule.p_s if holds_quiet else schedule.onset_s
    return Window(
        start=start,
        length=max(1, min(profile.samples(lead_s + schedule.length_s), info.samples - start)),
        taper=profile.samples(lead_s / 2),
        noise_length=max(0, profile.samples(quiet_until_s - 2 * lead_s - first_s)),
    )


def matching_inversion(options: LimitsOptions) -> InversionOptions:
    """The path of the simulated earthquakes, so that any error is the instrument's."""
    return InversionOptions(path="simple", n=options.n)


def trial_seed(options: LimitsOptions, *place: float) -> int:
    """A seed that depends on what is simulated, and not on the grid around it or on the instrument."""
    words = [options.seed, *(round(1000 * value) % 2**32 for value in place)]
    return int(np.random.SeedSequence(words).generate_state(1)[0])
