"""What an instrument is made of, and the TOML files that say so."""

import bisect
import functools
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_sim.analyser import Analyser
from firmware_sim.errors import InputError
from firmware_sim.faults import Faults
from firmware_sim.fir_design import Chain, design_chain, high_pass_polynomials
from firmware_sim.link import Link
from firmware_sim.sections import (
    Adc,
    AmplifierSettings,
    AntiAlias,
    BankSettings,
    Decimation,
    HighPass,
    Memory,
    Sensor,
    Tape,
    TriggerSettings,
)
from firmware_sim.settings import Settings, as_table, build, merged, read_toml, suggestion, take_version
from firmware_sim.spec import GeneratorErrors, Spec

FORMAT_VERSION = 1
MAX_STORE_SAMPLES = 200_000_000
_BUILT_IN = Path(__file__).with_name("profiles")

# Band centres, as shares of the sample rate.
_LOWEST_BAND = 1e-4
_HIGHEST_BAND = 0.4
_HIGHEST_SCALED_BAND = 0.35  # where a change of rate puts the top band, if it must move

# The high-pass's corner, as a share of the sample rate.
_LOWEST_HIGH_PASS = 1e-7
_HIGHEST_HIGH_PASS = 0.1

_FLICKER_FROM_HZ = 0.01  # 1/f noise has no total, so it is counted from here
_STAND_IN_ORDER = 12  # of the Butterworth filter that a profile with FIR filters need not give
_STEPS_PER_CORNER_PERIOD = 16  # of the analogue model, at the anti-alias corner
_CLIP_SHARE = 0.98  # of the amplifier's limit, from which a sample is flagged
_FEWEST_STA_SAMPLES = 6
_ROUNDING_VARIANCE = 1 / 12  # counts², of a value spread evenly over one count

# SEED's band letters, and the rates at which each gives way to the next.
_BROADBAND_LETTERS = "LMBHCF"
_SHORT_PERIOD_LETTERS = "LMSEDG"
_LETTER_EDGES_HZ = (1.001, 10, 80, 250, 1000)
_BROADBAND_CORNER_HZ = 0.1


@dataclass(frozen=True, kw_only=True)
class Profile(Settings):
    """Every figure of one instrument. Components are always in the order Z, N, E.

    Get one from `load_profile`, and change it with `updated`.

    Attributes:
        name: What reports call it.
        description: One line on what it is.
        published: The figures that have a published source, such as "adc.bits". All others are assumed.
        sensor: The seismometer or accelerometer.
        amplifier: Its gain, noise and limit.
        anti_alias: The low-pass before the converter.
        adc: The converter.
        memory: The length and number of records.
        trigger: What begins a record.
        bank: The band-pass channels.
        link: The serial line.
        analyser: The C-R analyser's channels, if any.
        tape: The tape recorder, if any.
        spec: The limits that the digitizer tests apply.
        faults: What is wrong with an emulated device.
        decimation: The FIR filters, if the converter oversamples.
        high_pass: The filter that removes the offset, if any.
        generator: The errors of the test bench's generator.

    >>> profile = load_profile("myk-1979").updated({"adc": {"bits": 12}})
    >>> profile.adc.bits, profile.adc.rate_hz, profile.channel_codes
    (12, 700.0, ['DHZ', 'DHN', 'DHE'])
    """

    name: str
    description: str = ""
    published: tuple[str, ...] = ()
    sensor: Sensor
    amplifier: AmplifierSettings
    anti_alias: AntiAlias
    adc: Adc
    memory: Memory
    trigger: TriggerSettings
    bank: BankSettings
    link: Link
    analyser: Analyser = field(default_factory=Analyser)
    tape: Tape = field(default_factory=Tape)
    spec: Spec = field(default_factory=Spec)
    faults: Faults = field(default_factory=Faults)
    decimation: Decimation = field(default_factory=Decimation)
    high_pass: HighPass = field(default_factory=HighPass)
    generator: GeneratorErrors = field(default_factory=GeneratorErrors)

    def _check(self) -> None:
        self.analyser.check_rate(self.adc.rate_hz)
        if (self.faults.stuck_bit or 0) >= self.adc.bits:
            raise InputError(f"[faults] stuck_bit must be below the converter's {self.adc.bits} bits; the lowest is 0")
        self._check_frequencies()
        self._check_memory()

    def _check_frequencies(self) -> None:
        rate = self.adc.rate_hz
        if self.bank.high_hz > _HIGHEST_BAND * rate:
            raise InputError(
                f"[bank] high_hz = {self.bank.high_hz:g} must be at most {_HIGHEST_BAND:g} of the sample rate "
                f"({_HIGHEST_BAND * rate:g} Hz); lower it or raise [adc] rate_hz"
            )
        if self.bank.low_hz < _LOWEST_BAND * rate:
            raise InputError(
                f"[bank] low_hz = {self.bank.low_hz:g} must be at least {_LOWEST_BAND:g} of the sample rate "
                f"({_LOWEST_BAND * rate:g} Hz); raise it or lower [adc] rate_hz"
            )
        self.decimation._check_rate(rate)
        if (corner_hz := self.high_pass.corner_hz) and not _LOWEST_HIGH_PASS <= corner_hz / rate <= _HIGHEST_HIGH_PASS:
            raise InputError(
                f"[high_pass] corner_hz = {corner_hz:g} must be from {_LOWEST_HIGH_PASS * rate:g} to "
                f"{_HIGHEST_HIGH_PASS * rate:g} Hz at this sample rate; it is a frequency, not a period"
            )
        if self.anti_alias.corner_hz > 2 * rate and not self.decimation.pass_hz:
            raise InputError(
                f"[anti_alias] corner_hz = {self.anti_alias.corner_hz:g} must be at most twice the sample rate "
                f"({2 * rate:g} Hz); lower it"
            )
        if self.sensor.natural_hz >= rate / 2 and not self.sensor.accelerometer:
            raise InputError(
                f"[sensor] natural_hz = {self.sensor.natural_hz:g} must be below half the sample rate "
                f"({rate / 2:g} Hz); lower it"
            )

    def _check_memory(self) -> None:
        trigger, memory = self.trigger, self.memory
        if 3 * trigger.lead_s > memory.pre_event_s:
            raise InputError(
                f"[trigger] lead_s = {trigger.lead_s:g} leaves no noise before the P window; keep it under "
                "a third of [memory] pre_event_s"
            )
        if trigger.window_s > memory.post_event_s:
            raise InputError(
                f"[trigger] window_s = {trigger.window_s:g} runs past the record; keep it within [memory] post_event_s"
            )
        stored = self.traces * memory.records * (memory.pre_event_s + memory.post_event_s) * self.adc.rate_hz
        if stored > MAX_STORE_SAMPLES:
            raise InputError(
                f"[memory] would hold {stored:.3g} samples, over the limit of {MAX_STORE_SAMPLES:.0e}; "
                "keep fewer or shorter records"
            )

    @property
    def traces(self) -> int:
        """How many a record holds: Z, N, E and then the analyser's channels."""
        return 3 + len(self.analyser.channels)

    @property
    def centres_hz(self) -> NDArray[np.float64]:
        """The centre of each band-pass channel, lowest first."""
        return _centres_hz(self.bank.low_hz, self.bank.high_hz, self.bank.bands).copy()

    @property
    def volts_per_count(self) -> float:
        """The weight of one count at the converter's input."""
        return self.adc.full_scale_v / 2 ** (self.adc.bits - 1)

    @property
    def gains(self) -> NDArray[np.float64]:
        """The amplifier's gain for Z, N and E, in V/V."""
        ratio = self.amplifier.horizontal_gain_ratio
        return self.amplifier.gain * np.array([1.0, ratio, ratio])

    @property
    def _chain(self) -> Chain | None:
        return design_chain(self.decimation, self.adc.rate_hz) if self.decimation.pass_hz else None

    @property
    def top_hz(self) -> float:
        """The top of the pass band: where the FIR filters cease to be flat, or else the Butterworth corner."""
        return self.decimation.pass_hz or self.anti_alias.corner_hz

    @property
    def filter_s(self) -> float:
        """The length of the FIR filters' response to an impulse, or 0 without them."""
        return len(self._chain.impulse) / self.analog_rate_hz if self._chain else 0.0

    @property
    def oversample(self) -> int:
        """Steps of the analogue model in each sample, enough to follow the anti-alias filter."""
        if chain := self._chain:
            return chain.factor
        return max(2, math.ceil(_STEPS_PER_CORNER_PERIOD * self.anti_alias.corner_hz / self.adc.rate_hz))

    @property
    def analog_rate_hz(self) -> float:
        """The rate at which the analogue model runs."""
        return self.oversample * self.adc.rate_hz

    @property
    def clip_counts(self) -> tuple[int, int]:
        """The counts at which a sample is flagged: the rails, or just short of the amplifier's limit."""
        half = 2 ** (self.adc.bits - 1)
        swing = _CLIP_SHARE * self.amplifier.saturation_v / self.volts_per_count
        offset = self.adc.offset_counts
        return max(-half, round(offset - swing)), min(half - 1, round(offset + swing))

    @property
    def channel_codes(self) -> list[str]:
        """SEED's codes for this rate and sensor."""
        instrument = "N" if self.sensor.accelerometer else "H"
        return [self._band_code(self.adc.rate_hz) + instrument + component for component in "ZNE"]

    def _band_code(self, rate_hz: float) -> str:
        broadband = self.sensor.accelerometer or self.sensor.natural_hz <= _BROADBAND_CORNER_HZ
        letters = _BROADBAND_LETTERS if broadband else _SHORT_PERIOD_LETTERS
        return letters[bisect.bisect_right(_LETTER_EDGES_HZ, rate_hz)]

    def anti_alias_response(self, frequency_hz: ArrayLike) -> NDArray[np.complex128]:
        """Return the anti-alias filter's complex gain, which is 1 at 0 Hz.

        With FIR filters it is theirs, less the delay that is taken out of the time stamps.

        Args:
            frequency_hz: One frequency, or an array of them.

        >>> profile = load_profile("myk-1979")
        >>> round(float(abs(profile.anti_alias_response(profile.anti_alias.corner_hz))), 4)
        0.7071
        """
        if chain := self._chain:
            return chain.response(frequency_hz)
        all_poles, _, _ = self.poles_and_zeros()
        poles = all_poles[-self.anti_alias.order :]  # the sensor's come first
        return np.prod(poles / (poles - 2j * np.pi * np.asarray(frequency_hz, float)[..., None]), axis=-1)

    def filter_response(self, frequency_hz: ArrayLike) -> NDArray[np.complex128]:
        """Return the complex gain of the digitizer's own filters: the anti-alias filter and any high-pass.

        Args:
            frequency_hz: One frequency, or an array of them.

        >>> profile = load_profile("modern-24").updated({"high_pass": {"corner_hz": 0.1}})
        >>> abs(profile.filter_response([0.1, 80, 100])).round(4).tolist()
        [0.7071, 1.0, 0.0]
        """
        return self.anti_alias_response(frequency_hz) * self._high_pass_response(frequency_hz)

    def _high_pass_response(self, frequency_hz: ArrayLike) -> NDArray[np.complex128] | float:
        if not self.high_pass.corner_hz:
            return 1.0
        delay = np.exp(-2j * np.pi * np.asarray(frequency_hz, float) / self.adc.rate_hz)
        above, below = high_pass_polynomials(self.high_pass.corner_hz, self.adc.rate_hz)
        return (above[0] + above[1] * delay) / (below[0] + below[1] * delay)

    @property
    def _converter_band_hz(self) -> float:
        """The width over which the converter's own white noise is spread."""
        return self._chain.noise_gain * self.analog_rate_hz / 2 if self._chain else self.adc.rate_hz / 2

    def noise_counts(self, component: int = 0) -> float:
        """Return the rms noise of the amplifier, converter and any tape, with the input terminated.

        Of 1/f noise, what lies above 0.01 Hz is counted.

        Args:
            component: 0, 1 or 2, for Z, N or E.
        """
        angle = np.pi / (2 * self.anti_alias.order)
        bandwidth_hz = self._converter_band_hz if self._chain else self.anti_alias.corner_hz * angle / np.sin(angle)
        flicker = self.adc.flicker_hz / self._converter_band_hz * math.log(self._converter_band_hz / _FLICKER_FROM_HZ)
        converter = self.adc.noise_counts**2 * (1 + flicker)
        amplifier = self.amplifier.noise_v_per_root_hz * self.gains[component] / self.volts_per_count
        dither = self.adc._dither_draws / 12
        tape = self.tape_noise_counts**2 + _ROUNDING_VARIANCE if self.tape.snr_db else 0
        variance = amplifier**2 * bandwidth_hz + converter + _ROUNDING_VARIANCE + dither + tape
        return float(np.sqrt(variance))

    @property
    def tape_noise_counts(self) -> float:
        """The rms noise that the tape adds, or 0 without one."""
        return 2 ** (self.adc.bits - 1.5) * 10 ** (-self.tape.snr_db / 20) if self.tape.snr_db else 0.0

    def at_rate(self, rate_hz: float) -> Self:
        """Return the same instrument at another rate. The anti-alias filter scales with it, and the bank where it must.

        Args:
            rate_hz: The new sample rate.

        >>> load_profile("modern-24").at_rate(100).top_hz
        40.0
        """
        squeeze = min(1.0, _HIGHEST_SCALED_BAND * rate_hz / self.bank.high_hz)
        window_s = min(self.trigger.window_s / squeeze, self.memory.post_event_s)
        return self.updated(
            {
                "adc": {"rate_hz": rate_hz},
                "anti_alias": {"corner_hz": self.anti_alias.corner_hz * rate_hz / self.adc.rate_hz},
                "decimation": {},  # which keeps it, and lets it follow the rate
                "bank": {"low_hz": self.bank.low_hz * squeeze, "high_hz": self.bank.high_hz * squeeze},
                "trigger": {"sta_s": max(self.trigger.sta_s, _FEWEST_STA_SAMPLES / rate_hz), "window_s": window_s},
            }
        )

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """Return a copy with some values changed, and checked again.

        FIR filters follow a change of rate. A new `anti_alias` replaces them, unless `decimation` is given too.

        Args:
            changes: New values by name. A section's go in a mapping of their own, as in a file.
        """
        return super().updated(_with_filters_following(self, changes))

    def samples(self, seconds: float) -> int:
        """Return the nearest whole number of samples in a span of time.

        Args:
            seconds: The span.
        """
        return round(seconds * self.adc.rate_hz)

    def poles_and_zeros(self) -> tuple[NDArray[np.complex128], NDArray[np.complex128], float]:
        """Describe the sensor and anti-alias filter, for ground velocity. Digital filters are left out.

        Returns:
            The poles and the zeros in rad/s, and the factor that makes the pass band 1.
        """
        h, order = self.sensor.damping, 0 if self.decimation.pass_hz else self.anti_alias.order
        sensor = 2 * np.pi * self.sensor.natural_hz * (np.array([1j, -1j]) * np.emath.sqrt(1 - h**2) - h)
        corner = 2 * np.pi * self.anti_alias.corner_hz
        low_pass = corner * np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order))
        high = -2 * np.pi * np.array(self.sensor.high_poles_hz, np.complex128)
        poles = np.concatenate([sensor, high, low_pass]).astype(np.complex128)
        factor = corner**order * abs(high.prod())
        if self.sensor.accelerometer:
            return poles, np.zeros(1, complex), factor * abs(sensor.prod())
        return poles, np.zeros(2, complex), factor

    def response(self, frequency_hz: ArrayLike, component: int = 0) -> NDArray[np.complex128]:
        """Return the complex gain from ground velocity, in counts per m/s, through every filter.

        Args:
            frequency_hz: One frequency, or an array of them.
            component: 0, 1 or 2, for Z, N or E.

        >>> f"{abs(load_profile('modern-24').response(20.0)):.3g}"
        '1.55e+09'
        """
        poles, zeros, factor = self.poles_and_zeros()
        s = 2j * np.pi * np.asarray(frequency_hz, float)[..., None]
        level = self.sensor.sensitivity * self.gains[component] / self.volts_per_count
        analogue = level * factor * np.prod(s - zeros, axis=-1) / np.prod(s - poles, axis=-1)
        return analogue * (self.filter_response if self._chain else self._high_pass_response)(frequency_hz)


_centres_hz = functools.lru_cache(np.geomspace)  # which is slow, and asked for often


def _with_filters_following(profile: Profile, changes: Mapping[str, Any]) -> Mapping[str, Any]:
    """Complete some changes to a profile, so that its FIR filters still make sense."""
    old, asked = profile.decimation, changes.get("decimation", {})
    if not old.pass_hz or not isinstance(asked, Mapping):
        return changes
    butterworth = "anti_alias" in changes and "decimation" not in changes
    if butterworth or not asked.get("pass_hz", old.pass_hz):
        return {**changes, "decimation": {**as_table(Decimation()), **asked}}
    try:
        scale = float(changes["adc"]["rate_hz"]) / profile.adc.rate_hz
    except (KeyError, TypeError, ValueError):  # no new rate, or one that the check of [adc] will name
        return changes
    scaled = {"pass_hz": old.pass_hz * scale, "stop_hz": old.stop_hz and old.stop_hz * scale}
    return {**changes, "decimation": {**scaled, **asked}}


def profile_names() -> list[str]:
    """Return the names of the built-in profiles.

    >>> "myk-1979" in profile_names()
    True
    """
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def load_profile(name: str | os.PathLike[str] | Profile) -> Profile:
    """Return a built-in profile by name, or read one from a TOML file.

    Args:
        name: One of `profile_names()`, or a path. A `Profile` is returned as it is.

    Raises:
        InputError: There is no such profile, or a figure in the file is missing or out of range.

    >>> load_profile("myk-1979").adc.bits
    8
    """
    if isinstance(name, Profile):
        return name
    path = _locate(os.fspath(name))
    table = read_toml(path)
    try:
        return profile_from_table({"name": path.stem, **table})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def profile_from_table(table: dict[str, Any]) -> Profile:
    table = dict(table)
    take_version(table, FORMAT_VERSION)
    if "base" in table:
        base = str(table.pop("base")).strip().lower()
        if base not in profile_names():
            raise InputError(f"base = {base!r} is not a built-in profile; {suggestion(base, profile_names())}")
        inherited = merged(as_table(load_profile(base)), {"description": ""})
        sensor = table.get("sensor")
        if isinstance(sensor, dict) and any(key.startswith("sensitivity") for key in sensor):
            inherited["sensor"] |= {"sensitivity_v_per_m_per_s": None, "sensitivity_v_per_m_per_s2": None}
            if "sensitivity_v_per_m_per_s2" in sensor:
                inherited["sensor"]["travel_m"] = None
        changed = {f"{name}.{key}" for name, part in table.items() if isinstance(part, dict) for key in part}
        inherited["published"] = [key for key in inherited["published"] if key not in changed]
        table = merged(inherited, _with_filters_following(load_profile(base), table))
    elif "anti_alias" not in table and isinstance(fir := table.get("decimation"), dict) and fir.get("pass_hz"):
        table["anti_alias"] = {"corner_hz": fir["pass_hz"], "order": _STAND_IN_ORDER}
    return build(Profile, table)


def _locate(name: str) -> Path:
    if name.lower() in profile_names():
        return _BUILT_IN / f"{name.lower()}.toml"
    if not Path(name).exists():
        raise InputError(
            f"{name}: neither a file nor a built-in profile; give a TOML file or one of {', '.join(profile_names())}"
        )
    return Path(name)
