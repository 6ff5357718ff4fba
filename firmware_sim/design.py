"""Turn a profile into coefficients: floating point for the analogue stages, integers for the rest."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_sim._core import COEFF_BITS, RATIO_BITS, TRIGGER_BITS, WORD_BITS
from firmware_sim.bilinear import bilinear
from firmware_sim.profile import Profile
from firmware_sim.window import Window

_MEAN_S = 1.0  # time constant with which the trigger follows the offset
_FLICKER_POLES = 8
_TOP_FLICKER_POLE = 0.25  # of the sample rate
_FLICKER_SPACING = 5.0  # from one pole to the next


class BankDesign(NamedTuple):
    coefficients: list[tuple[int, int, int]]  # f, k and g of each band, in Q2.30
    rest: int  # samples in which the slowest band falls from its largest output to under half a unit


@functools.lru_cache(maxsize=8)
def design_bank(profile: Profile) -> BankDesign:
    """Design resonators with unit gain at each centre and a half-power width of centre / Q."""
    omega = 2 * np.pi * profile.centres_hz / profile.adc.rate_hz
    beta = np.tan(omega / (2 * profile.bank.q))
    k = 2 * beta / (1 + beta)
    f = 2 * np.sin(omega / 2) / np.sqrt(1 + beta)
    scaled = np.rint(np.column_stack([f, k, k / (2 * f)]) * 2**COEFF_BITS).astype(int)
    rest = math.ceil(31 * math.log(2) / (-0.5 * math.log(1 - k.min())))
    return BankDesign([(a, b, c) for a, b, c in scaled.tolist()], rest)


def resonator_power(frequency_hz: ArrayLike, centre_hz: float, q: float, rate_hz: float) -> NDArray[np.float64]:
    """The squared gain of one band of the bank."""
    omega, centre = 2 * np.pi * np.asarray(frequency_hz) / rate_hz, 2 * np.pi * centre_hz / rate_hz
    passed = (np.tan(centre / (2 * q)) * np.sin(omega)) ** 2
    return passed / (passed + (np.cos(omega) - np.cos(centre)) ** 2)


def words_per_count(profile: Profile) -> float:
    return 2.0 ** (WORD_BITS - profile.adc.bits)


def design_trigger(profile: Profile) -> dict[str, int]:
    trigger = profile.trigger

    def rate(seconds: float) -> int:
        return round(2**TRIGGER_BITS / max(1.0, seconds * profile.adc.rate_hz))

    return {
        "mean_rate": rate(max(_MEAN_S, 4 * trigger.sta_s)),
        "sta_rate": rate(trigger.sta_s),
        "lta_rate": rate(trigger.lta_s),
        "on_ratio": round(trigger.on_ratio * 2**RATIO_BITS),
        "off_ratio": round(trigger.off_ratio * 2**RATIO_BITS),
        "floor": min(max(1, round(trigger.floor_counts * words_per_count(profile))), 2**WORD_BITS),
        "arm_after": pre_event_samples(profile),
        "bits": profile.adc.bits,
    }


def pre_event_samples(profile: Profile) -> int:
    return max(1, profile.samples(profile.memory.pre_event_s))


def record_samples(profile: Profile) -> int:
    return pre_event_samples(profile) + max(1, profile.samples(profile.memory.post_event_s))


def p_window(profile: Profile) -> Window:
    """The window that the device measures by itself. One more lead separates it from the noise."""
    pre, lead = pre_event_samples(profile), profile.samples(profile.trigger.lead_s)
    length = lead + max(1, profile.samples(profile.trigger.window_s))
    return Window(start=pre - lead, length=length, taper=lead // 2, noise_length=max(0, pre - 2 * lead))


def sensor_sections(profile: Profile, integrals: int = 0) -> NDArray[np.float64]:
    """The sensor from m/s to volts at the analogue model's rate, integrated that many times."""
    sensor = profile.sensor
    omega = 2 * math.pi * sensor.natural_hz
    # The numerator is s² for a seismometer and s for an accelerometer, with one power fewer for each integral.
    of_s = [0.0, 0.0, 0.0]  # s², s and 1
    of_s[sensor.accelerometer + integrals] = sensor.sensitivity * omega ** (sensor.accelerometer - integrals)
    numerator = of_s[0], of_s[1], of_s[2]
    exact_hz = None
    if sensor.accelerometer:
        middle_band_hz = math.sqrt(profile.bank.low_hz * profile.bank.high_hz)
        exact_hz = min(sensor.natural_hz, middle_band_hz)
    sections = [_bilinear(numerator, (1, 2 * sensor.damping, 1), sensor.natural_hz, profile, exact_hz)]
    sections += [_bilinear((0, 0, 1), (0, 1, 1), hz, profile, profile.bank.high_hz) for hz in sensor.high_poles_hz]
    return np.array(sections)


def flicker_sections(profile: Profile) -> NDArray[np.float64]:
    """A filter at the sample rate, whose squared gain is `flicker_hz` / f: poles and zeros take turns."""
    rate_hz = profile.adc.rate_hz
    poles_hz = _TOP_FLICKER_POLE * rate_hz / _FLICKER_SPACING ** np.arange(_FLICKER_POLES)
    poles, zeros = np.exp(-2 * np.pi / rate_hz * np.array([poles_hz, poles_hz * math.sqrt(_FLICKER_SPACING)]))
    middle_hz = poles_hz[_FLICKER_POLES // 2] * _FLICKER_SPACING**0.25  # where the ripple passes through zero
    z = np.exp(2j * np.pi * middle_hz / rate_hz)
    sections = np.array([[1, -zero, 0, 1, -pole, 0] for pole, zero in zip(poles, zeros, strict=True)])
    sections[0, :2] *= math.sqrt(profile.adc.flicker_hz / middle_hz) / abs(np.prod((z - zeros) / (z - poles)))
    return sections


def anti_alias_sections(profile: Profile) -> NDArray[np.float64]:
    if profile.decimation.pass_hz:  # what stands before an oversampling converter is flat far beyond its band
        return np.zeros((0, 6))
    order, corner = profile.anti_alias.order, profile.anti_alias.corner_hz
    denominators = [(1.0, 2 * math.sin(math.pi * (2 * i + 1) / (2 * order)), 1.0) for i in range(order // 2)]
    denominators += [(0.0, 1.0, 1.0)] * (order % 2)
    return np.array([_bilinear((0, 0, 1), denominator, corner, profile) for denominator in denominators])


def _bilinear(
    numerator: tuple[float, float, float],
    denominator: tuple[float, float, float],
    at_hz: float,
    profile: Profile,
    exact_hz: float | None = None,
) -> NDArray[np.float64]:
    """Map a ratio of quadratics in s / (2π at_hz) to a section that is exact there, or at `exact_hz`."""
    exact_hz = exact_hz or at_hz
    c = exact_hz / at_hz / math.tan(math.pi * exact_hz / profile.analog_rate_hz)
    return bilinear(numerator, denominator, c)
