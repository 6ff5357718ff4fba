"""An instrument's operating range, as rms acceleration in octave bands."""

import math
from dataclasses import dataclass

import numpy as np

from firmware_sim.device import Device
from firmware_sim.ground import Clip, Ground
from firmware_sim.profile import Profile
from host.arrays import Floats
from host.studies.digitizer.signals import noise_density

OCTAVE = math.sqrt(2) - math.sqrt(0.5)  # its width, over its centre
_CLIP_POINTS = 9


@dataclass(frozen=True, eq=False)
class OperatingRange:
    """In m/s² rms. The clip level is that of a sine."""

    frequency_hz: Floats
    self_noise: Floats
    quantisation: Floats
    clip_frequency_hz: Floats
    clip: Floats


def operating_range(profile: Profile, component: int) -> OperatingRange:
    """Measure the noise on still ground, and search for the sine that just clips."""
    rate = profile.adc.rate_hz
    low, high = profile.bank.low_hz / 4, min(0.42 * rate, profile.anti_alias.corner_hz)
    profile = profile.updated({"trigger": {"enabled": False}})
    device, segment = Device(profile), round(4 * rate / low)
    counts = np.hstack([device.step(segment)[component] for _ in range(12)]).astype(float)
    fine, density = noise_density(counts, rate, segment)
    f = np.geomspace(low, high, 40)
    per_count = (2 * np.pi * fine / np.abs(profile.response(fine, component))) ** 2
    near = np.abs(np.log(fine / f[:, None])) < 0.2
    noise, rounding = (
        np.sqrt(near @ (values * per_count) / near.sum(axis=1) * OCTAVE * f) for values in (density, 1 / (6 * rate))
    )
    clip_f = np.geomspace(low, 0.97 * high, _CLIP_POINTS)
    clip = [2 * np.pi * each * clip_velocity(profile, component, each) / math.sqrt(2) for each in clip_f]
    return OperatingRange(f, noise, rounding, clip_f, np.array(clip))


def clip_velocity(profile: Profile, component: int, frequency_hz: float) -> float:
    """The peak ground velocity of the largest sine that no stage limits, to 1 %."""
    time = (
        np.arange(round(8 / frequency_hz * profile.analog_rate_hz) + 400 * profile.oversample) / profile.analog_rate_hz
    )
    rise = np.sin(np.pi / 2 * np.minimum(1, 1.6 * time / time[-1])) ** 2
    # The derivative of a swelling displacement, which leaves the mass centred.
    shape = np.outer(
        np.eye(3)[component],
        np.gradient(-rise * np.cos(2 * np.pi * frequency_hz * time), time) / (2 * np.pi * frequency_hz),
    )

    def clips(velocity: float) -> bool:
        device = Device(profile, Ground(clips=[Clip(0, lambda _: velocity * shape)]))
        device.step(len(time) // profile.oversample - 1)
        stages = device._front_end
        return bool(stages.sensor_stops or stages.amplifier_saturations or stages.converter_saturations)

    high = 1.3 * 2 ** (profile.adc.bits - 1) / float(abs(profile.response(frequency_hz, component)))
    low = high / 1e5
    for _ in range(11):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if clips(middle) else (middle, high)
    return math.sqrt(low * high)
