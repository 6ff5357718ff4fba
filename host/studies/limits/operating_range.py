"""An instrument's operating range, as rms acceleration in octave bands."""

import math
from dataclasses import dataclass

import numpy as np

from firmware_sim.device import Device
from firmware_sim.ground import Clip, Ground
from firmware_sim.profile import Profile
from host.arrays import Floats
from host.studies.digitizer.signals import noise_density
from host.studies.limits.options import LimitsOptions
from host.synthetic.earthquake import Earthquake
from host.synthetic.noise import SiteNoise

_OCTAVE = math.sqrt(2) - math.sqrt(0.5)  # its width, over its centre
_BELOW_BANK = 4  # how many times lower than the lowest band the range begins
_TOP_OF_RATE = 0.42

_NOISE_POINTS = 40
_SEGMENTS = 12
_SEGMENT_CYCLES = 4  # of the lowest frequency
_SMOOTHING = 0.2  # in ln f, each side of a point

_CLIP_POINTS = 9
_CLIP_TOP = 0.97  # of the range
_SINE_CYCLES = 8
_SETTLING_SAMPLES = 400
_RISES_PER_SINE = 1.6  # the swelling takes the first five eighths
_ABOVE_FULL_SCALE = 1.3  # where the search begins
_SEARCH_RATIO = 1e5
_HALVINGS = 11  # of that ratio's logarithm, which leave under 1 %


@dataclass(frozen=True, eq=False)
class OperatingRange:
    """Between what levels of ground acceleration an instrument works, as measured on the emulator.

    Attributes:
        frequency_hz: The centres of the octaves in which the three kinds of noise are given.
        self_noise_m_per_s2: The instrument's own noise on still ground, as rms in an octave.
        quantisation_m_per_s2: What an ideal converter's rounding alone would give, likewise.
        site_noise_m_per_s2: The ground's noise, likewise.
        clip_frequency_hz: The frequencies at which the clip level is given.
        clip_m_per_s2: The rms of the largest sine that no stage limits.
    """

    frequency_hz: Floats
    self_noise_m_per_s2: Floats
    quantisation_m_per_s2: Floats
    site_noise_m_per_s2: Floats
    clip_frequency_hz: Floats
    clip_m_per_s2: Floats


def measure_range(profile: Profile, component: int, site_noise: SiteNoise) -> OperatingRange:
    """Measure the noise on still ground, and search for the sine that just clips."""
    profile = profile.updated({"trigger": {"enabled": False}})
    rate_hz = profile.adc.rate_hz
    low_hz = profile.bank.low_hz / _BELOW_BANK
    high_hz = min(_TOP_OF_RATE * rate_hz, profile.top_hz)
    f = np.geomspace(low_hz, high_hz, _NOISE_POINTS)

    device = Device(profile)
    segment = round(_SEGMENT_CYCLES * rate_hz / low_hz)
    counts = np.hstack([device.step(segment)[component] for _ in range(_SEGMENTS)]).astype(float)
    fine_hz, density = noise_density(counts, rate_hz, segment)
    acceleration_per_count = 2 * np.pi * fine_hz / np.abs(profile.response(fine_hz, component))
    near = np.abs(np.log(fine_hz / f[:, None])) < _SMOOTHING  # a row marks the bins that one point averages

    def as_ground(counts2_per_hz: Floats | float) -> Floats:
        mean = near @ (counts2_per_hz * acceleration_per_count**2) / near.sum(axis=1)
        return np.sqrt(mean * _OCTAVE * f)

    clip_hz = np.geomspace(low_hz, _CLIP_TOP * high_hz, _CLIP_POINTS)
    peak_velocity = np.array([clip_velocity(profile, component, each) for each in clip_hz])
    return OperatingRange(
        frequency_hz=f,
        self_noise_m_per_s2=as_ground(density),
        quantisation_m_per_s2=as_ground(1 / (6 * rate_hz)),  # 1/12 count², spread up to Nyquist
        site_noise_m_per_s2=octave_rms(site_noise.at(f), f),
        clip_frequency_hz=clip_hz,
        clip_m_per_s2=2 * np.pi * clip_hz * peak_velocity / math.sqrt(2),
    )


def octave_rms(level_db: Floats, frequency_hz: Floats) -> Floats:
    """From a density in dB re 1 (m/s²)²/Hz to m/s² in an octave."""
    return np.sqrt(10 ** (level_db / 10) * _OCTAVE * frequency_hz)


def pulse_rms(mw: float, distance_km: float, options: LimitsOptions, frequency_hz: Floats) -> Floats:
    """The acceleration of a Brune pulse, in m/s² in an octave."""
    travel_time_s = distance_km / options.medium.at_source(0).velocity_km_per_s(options.phase)
    quake = Earthquake(mw=mw, stress_drop_mpa=options.stress_drop_mpa)
    wave = quake.wave(options.phase, options.medium, distance_km, travel_time_s, options.q, options.n)
    free_surface = 2
    spectrum = free_surface * (2 * np.pi * frequency_hz) ** 2 * np.exp(wave.log_displacement(frequency_hz))
    width_hz = _OCTAVE * frequency_hz
    # The octave's energy is spread over the rupture, or over the octave's own shortest pulse.
    duration_s = 1 / wave.fc_hz + 1 / width_hz
    return spectrum * np.sqrt(2 * width_hz / duration_s)


def clip_velocity(profile: Profile, component: int, frequency_hz: float) -> float:
    """The peak ground velocity of the largest sine that no stage limits, to 1 %."""
    steps = round(_SINE_CYCLES / frequency_hz * profile.analog_rate_hz) + _SETTLING_SAMPLES * profile.oversample
    time = np.arange(steps) / profile.analog_rate_hz
    rise = np.sin(np.pi / 2 * np.minimum(1, _RISES_PER_SINE * time / time[-1])) ** 2
    # The derivative of a swelling displacement, which leaves the mass centred.
    displacement = -rise * np.cos(2 * np.pi * frequency_hz * time)
    unit_velocity = np.zeros((3, steps))
    unit_velocity[component] = np.gradient(displacement, time) / (2 * np.pi * frequency_hz)

    def clips(velocity: float) -> bool:
        device = Device(profile, Ground(clips=[Clip(0, lambda _: velocity * unit_velocity)]))
        device.step(steps // profile.oversample - 1)
        stages = device._front_end
        return bool(stages.sensor_stops or stages.amplifier_saturations or stages.converter_saturations)

    high = _ABOVE_FULL_SCALE * 2 ** (profile.adc.bits - 1) / float(abs(profile.response(frequency_hz, component)))
    low = high / _SEARCH_RATIO
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        if clips(middle):
            high = middle
        else:
            low = middle
    return math.sqrt(low * high)
