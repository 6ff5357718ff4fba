"""One earthquake at one station, through the emulator and the inversion."""

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np

from firmware_sim.bank import Window
from firmware_sim.device import Device
from firmware_sim.errors import InputError
from firmware_sim.ground import Clip, Ground, Playback, Site
from firmware_sim.profile import Profile
from host.arrays import Floats
from host.inversion.joint import invert
from host.link.client import Client
from host.measure.channels import channel_spectrum
from host.measure.readings import measure_phase
from host.model.events import Event
from host.model.inversion_options import InversionOptions
from host.model.rejections import UnusableError
from host.model.sources import Source
from host.model.spectra import Spectra
from host.model.timing import Arrival
from host.studies.limits.options import LimitsOptions
from host.synthetic.earthquake import Earthquake
from host.synthetic.noise import SiteNoise
from host.synthetic.scenario import Quake, Scenario

EMERGENCE_DEG = 30.0
_BACK_AZIMUTH_DEG = 20.0
_SETTLE_S = 2.0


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
    log_fc_error: float = math.nan
    log_stress_error: float = math.nan

    def within(self, options: LimitsOptions) -> bool:
        return abs(self.mw_error) <= options.mw_tolerance and abs(self.log_fc_error) <= math.log1p(options.fc_tolerance)


class Trial:
    """The ground motion is made once, and can be played into several instruments."""

    def __init__(self, quake: Earthquake, distance_km: float, noise: SiteNoise, options: LimitsOptions) -> None:
        self._quake, self._noise, self._options = quake, noise, options
        rock, phase = options.medium.at_source(math.nan), options.phase
        self._p, self._s = (
            quake.wave(
                name, options.medium, distance_km, distance_km / rock.velocity_km_per_s(name), options.q, options.n
            )
            for name in "PS"
        )
        self._lag_s = self._s.travel_time_s - self._p.travel_time_s
        if phase != "P":  # so near that the waves overlap, the fault would lie with the site and not the instrument
            self._lag_s = max(self._lag_s, 2 / self._p.fc_hz + self._p.train_s)
        self._wave = self._p if phase == "P" else self._s
        name = f"{quake.seed}"
        self._arrival = Arrival(
            name, "XX.EMU", phase, self._wave.travel_time_s, distance_km, 0.0, _BACK_AZIMUTH_DEG, EMERGENCE_DEG
        )
        self._motion = functools.cache(self._render)

    def record(self, profile: Profile) -> TrialOutcome:
        """Play it, and measure the phase if the instrument triggers by itself."""
        lag_s, lead_s = self._lag_s, profile.trigger.lead_s
        p_s = profile.memory.pre_event_s + _SETTLE_S
        onset_s = p_s + (lag_s if self._wave is self._s else 0)
        length_s = (
            profile.trigger.window_s
            + 3 / self._wave.fc_hz
            + self._wave.train_s
            + 5 * self._wave.travel_time_s / self._wave.q
        )
        if self._wave is self._p:
            length_s = min(length_s, lag_s)
        end_s = onset_s + length_s
        # The record is made long enough for the window, which is a matter of memory alone.
        profile = profile.updated(
            {"memory": {"post_event_s": max(end_s - p_s + 1, profile.trigger.window_s), "records": 2}}
        )
        motion = self._motion(profile.analog_rate_hz, p_s, end_s)
        device = Device(profile, Ground(clips=[Clip(0, lambda _: motion)]), seed=self._quake.seed)
        device.run(max(onset_s - lead_s, 0))
        stops = device._front_end.sensor_stops
        device.run(end_s)
        stopped = device._front_end.sensor_stops > stops
        device.run(end_s + 0.05)
        device._recorder.flush()

        with Client(device) as client:
            earliest_ns = (p_s - profile.memory.pre_event_s - lead_s) * 1e9  # before it, the trigger was false
            held = [info for info in client.records() if earliest_ns <= info.start_ns <= (onset_s - lead_s) * 1e9]
            if not held:
                return TrialOutcome("not_triggered", False, self._wave.fc_hz)
            first_s = held[0].start_ns / 1e9
            start = profile.samples(onset_s - lead_s - first_s)
            quiet_until_s = p_s if p_s - first_s > 4 * lead_s + 0.2 else onset_s  # or else the P coda serves as noise
            window = Window(
                start=start,
                length=max(1, min(profile.samples(lead_s + length_s), held[0].samples - start)),
                taper=profile.samples(lead_s / 2),
                noise_length=max(0, profile.samples(quiet_until_s - 2 * lead_s - first_s)),
            )
            measurements = measure_phase(client, held[0], window, self._arrival)
        if stopped or any(m.clipped or m.saturations for m in measurements):
            return TrialOutcome("clipped", True, self._wave.fc_hz)
        try:
            surface = self._options.medium.free_surface(self._arrival.phase, EMERGENCE_DEG)
            spectra = channel_spectrum(self._arrival, profile, measurements, surface)
            inside = 2 * max(profile.bank.low_hz, 1 / length_s) <= self._wave.fc_hz <= profile.bank.high_hz / 2
            return TrialOutcome(
                "measured", True, self._wave.fc_hz, spectra, "below_noise" if inside else "corner_out_of_band"
            )
        except UnusableError:
            return TrialOutcome("below_noise", True, self._wave.fc_hz)

    def run(self, profile: Profile) -> TrialOutcome:
        """Record it and invert it alone, with the true Q."""
        outcome, options = self.record(profile), self._options
        if outcome.spectra is None:
            return outcome
        try:
            known = InversionOptions(q=options.q, n=options.n)
            if self._quake.shape == "crack":  # its corner is sharper, and its radius goes by its own constants
                known = known.updated({"model": "boatwright", "source_model": "masuda"})
            (source,) = invert(outcome.spectra, known, options.medium).sources
        except InputError:
            return TrialOutcome("below_noise", True, self._wave.fc_hz)
        mw_error = math.nan if source.mw is None else source.mw - self._quake.mw
        outcome = dataclasses.replace(outcome, spectra=None, source=source, mw_error=mw_error)
        if source.fc_resolved and source.fc_hz and source.stress_drop_mpa:
            errors = (
                math.log(source.fc_hz / self._wave.fc_hz),
                math.log(source.stress_drop_mpa / self._quake.stress_drop_mpa),
            )
            return dataclasses.replace(outcome, log_fc_error=errors[0], log_stress_error=errors[1])
        return dataclasses.replace(outcome, status=outcome.blame)

    def _render(self, rate_hz: float, p_s: float, end_s: float) -> Floats:
        quake = Quake(
            event=Event("", p_s - self._p.travel_time_s),
            back_azimuth_deg=_BACK_AZIMUTH_DEG,
            emergence_deg=EMERGENCE_DEG,
            p=self._p,
            s=None,
            polarisation_deg=45,
        )
        shear = dataclasses.replace(
            quake, event=Event("", p_s + self._lag_s - self._s.travel_time_s), p=None, s=self._s
        )
        scenario = Scenario(
            site=Site(),
            medium=self._options.medium,
            start_s=0,
            duration_s=end_s + 1,
            quakes=[quake, shear],
            noise=self._noise,
            seed=self._quake.seed,
        )
        return Playback(scenario.ground(), rate_hz).read(round((end_s + 0.1) * rate_hz))


def trial_seed(options: LimitsOptions, *place: float) -> int:
    """A seed that depends on what is simulated, and not on the grid around it or on the instrument."""
    words = [options.seed, *(round(1000 * value) % 2**32 for value in place)]
    return int(np.random.SeedSequence(words).generate_state(1)[0])
