"""The sections of a profile that describe the signal's path, from the sensor to the bank."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from firmware_sim._core import FIR_TAP_SUM, MAX_BANDS
from firmware_sim.errors import InputError
from firmware_sim.settings import Range, Settings

MAX_HIGH_POLES = 4
MAX_TAPS = 4096
MAX_DECIMATION = 20
_LARGEST_TAP = 1.99  # Q2.30 ends at 2
_HIGHEST_STOP = 0.9  # of the sample rate
_NARROWEST_TRANSITION = 0.01  # of the sample rate


@dataclass(frozen=True, kw_only=True)
class Sensor(Settings):
    """A seismometer, flat to velocity above its natural frequency; or an accelerometer, flat below it.

    Attributes:
        natural_hz: Natural frequency.
        damping: As a share of critical damping.
        sensitivity_v_per_m_per_s: Of a seismometer.
        sensitivity_v_per_m_per_s2: Of an accelerometer. Give one of the two.
        travel_m: Of a seismometer's mass, from centre to stop; None is no limit.
        noise_m_per_s2_per_root_hz: Self-noise, white in acceleration.
        high_poles_hz: Up to four real poles, at which its response falls off above the band.
    """

    natural_hz: Annotated[float, Range(0.001, 5000)]
    damping: Annotated[float, Range(0.05, 10)]
    sensitivity_v_per_m_per_s: Annotated[float, Range(1e-3, 1e6)] | None = None
    sensitivity_v_per_m_per_s2: Annotated[float, Range(1e-4, 1e6)] | None = None
    travel_m: Annotated[float, Range(1e-9, 1)] | None = None
    noise_m_per_s2_per_root_hz: Annotated[float, Range(0, 1)] = 0.0
    high_poles_hz: tuple[Annotated[float, Range(0.1, 1e6)], ...] = ()

    def _check(self) -> None:
        if len(self.high_poles_hz) > MAX_HIGH_POLES:
            raise InputError(f"high_poles_hz may have {MAX_HIGH_POLES} entries; keep the lowest")
        if (self.sensitivity_v_per_m_per_s is None) == (self.sensitivity_v_per_m_per_s2 is None):
            raise InputError(
                "give one of sensitivity_v_per_m_per_s and, for an accelerometer, sensitivity_v_per_m_per_s2"
            )
        if self.accelerometer and self.travel_m:
            raise InputError("travel_m is for seismometers; limit an accelerometer with [amplifier] saturation_v")

    @property
    def accelerometer(self) -> bool:
        """Whether it senses acceleration."""
        return self.sensitivity_v_per_m_per_s2 is not None

    @property
    def sensitivity(self) -> float:
        """Whichever of the two is given, in its own unit."""
        return self.sensitivity_v_per_m_per_s or self.sensitivity_v_per_m_per_s2 or 0.0


@dataclass(frozen=True, kw_only=True)
class AmplifierSettings(Settings):
    """The amplifier between sensor and anti-alias filter.

    Attributes:
        gain: Of the vertical, in V/V.
        horizontal_gain_ratio: The horizontals' gain over the vertical's.
        noise_v_per_root_hz: White noise at the input.
        saturation_v: The limit of the output, zero to peak.
        recovery_s: Time constant of the offset that an overload leaves.
    """

    gain: Annotated[float, Range(1e-6, 1e9)]
    horizontal_gain_ratio: Annotated[float, Range(1e-3, 1e3)]
    noise_v_per_root_hz: Annotated[float, Range(0, 1)]
    saturation_v: Annotated[float, Range(1e-3, 1e3)]
    recovery_s: Annotated[float, Range(0, 100)] = 0.0


@dataclass(frozen=True, kw_only=True)
class AntiAlias(Settings):
    """A Butterworth low-pass. It is not used where the profile has a decimation filter.

    Attributes:
        corner_hz: Where it passes half the power.
        order: Its number of poles.
    """

    corner_hz: Annotated[float, Range(0.1, 20_000)]
    order: Annotated[int, Range(1, 12)]


@dataclass(frozen=True, kw_only=True)
class FirStage(Settings):
    """One FIR filter of a real digitizer, as its metadata give it.

    Attributes:
        factor: One in this many of its outputs is kept.
        coefficients: All of them; the first multiplies the newest sample. They are scaled to sum to one.
        advance: How many of its input samples the time stamps are set back by. By default, half the length of a
            symmetric filter, and none for any other.
    """

    factor: Annotated[int, Range(1, MAX_DECIMATION)]
    coefficients: tuple[float, ...]
    advance: Annotated[float, Range(0, MAX_TAPS)] | None = None

    def _check(self) -> None:
        total = sum(self.coefficients)
        if not (0 < len(self.coefficients) <= MAX_TAPS and total):
            raise InputError(f"coefficients must be a low-pass filter of 1 to {MAX_TAPS} numbers")
        sizes = [abs(value / total) for value in self.coefficients]
        if max(sizes) >= _LARGEST_TAP or sum(sizes) >= FIR_TAP_SUM:
            raise InputError("coefficients nearly cancel at 0 Hz, so they are no low-pass filter; check their signs")

    @property
    def _advance(self) -> float:
        if self.advance is not None:
            return self.advance
        return (len(self.coefficients) - 1) / 2 if self.coefficients == self.coefficients[::-1] else 0.0


@dataclass(frozen=True, kw_only=True)
class Decimation(Settings):
    """The FIR filters of a converter that oversamples. They take the place of the Butterworth low-pass.

    Attributes:
        pass_hz: The response is flat up to here; None or 0 is no such filter.
        stop_hz: And rejects everything from here on; by default, half the sample rate.
        rejection_db: By at least this much. The emulator's filters reach 150 dB.
        phase: Of the last filter. A minimum-phase one rings only after an onset, but delays it.
        stages: A real digitizer's last filters, in order. The figures above then only describe them.
    """

    pass_hz: Annotated[float, Range(0, 5000)] | None = None
    stop_hz: Annotated[float, Range(0.05, 10_000)] | None = None
    rejection_db: Annotated[float, Range(20, 200)] = 140.0
    phase: Literal["linear", "minimum"] = "linear"
    stages: tuple[FirStage, ...] = ()

    def _check(self) -> None:
        if (self.stages or self.stop_hz) and not self.pass_hz:
            raise InputError("pass_hz is missing; add the top of the band that the filter passes")
        if math.prod(stage.factor for stage in self.stages) > MAX_DECIMATION:
            raise InputError(f"stages may decimate by {MAX_DECIMATION} in all; leave out the first, which are flat")

    def _check_rate(self, rate_hz: float) -> None:
        if not self.pass_hz:
            return
        stop_hz = self._stop_hz(rate_hz)
        if self.pass_hz >= rate_hz / 2 or stop_hz > _HIGHEST_STOP * rate_hz:
            raise InputError(
                f"[decimation] pass_hz = {self.pass_hz:g} must be under half the sample rate ({rate_hz / 2:g} Hz), and "
                f"stop_hz at most {_HIGHEST_STOP * rate_hz:g} Hz; lower them or raise [adc] rate_hz"
            )
        if stop_hz - self.pass_hz < _NARROWEST_TRANSITION * rate_hz:
            raise InputError(
                f"[decimation] pass_hz = {self.pass_hz:g} must lie at least {_NARROWEST_TRANSITION * rate_hz:g} Hz "
                f"under the stop band, which begins at {stop_hz:g} Hz; lower it"
            )

    def _stop_hz(self, rate_hz: float) -> float:
        return self.stop_hz or rate_hz / 2


@dataclass(frozen=True, kw_only=True)
class HighPass(Settings):
    """A digital filter of one pole that removes the offset.

    Attributes:
        corner_hz: Where it passes half the power; None or 0 is no such filter.
    """

    corner_hz: Annotated[float, Range(0, 100)] | None = None


@dataclass(frozen=True, kw_only=True)
class Adc(Settings):
    """The analogue-to-digital converter.

    Attributes:
        bits: Width of a count. A device that is emulated can have up to 24.
        rate_hz: Sample rate.
        full_scale_v: Input range, zero to peak.
        offset_counts: The output for no input.
        noise_counts: Its own noise, rms, before rounding.
        dither: Noise added on purpose: rectangular is one count wide, and triangular two.
        flicker_hz: Below this frequency the power of its own noise rises as 1/f; 0 is white noise.
    """

    bits: Annotated[int, Range(4, 32)]
    rate_hz: Annotated[float, Range(1, 10_000)]
    full_scale_v: Annotated[float, Range(1e-3, 1e3)]
    offset_counts: Annotated[float, Range(-(2**31), 2**31)]
    noise_counts: Annotated[float, Range(0, 2**31)]
    dither: Literal["none", "rectangular", "triangular"] = "none"
    flicker_hz: Annotated[float, Range(0, 1000)] = 0.0

    @property
    def _dither_draws(self) -> int:
        """How many uniform values add up to the dither."""
        return ("none", "rectangular", "triangular").index(self.dither)


@dataclass(frozen=True, kw_only=True)
class Tape(Settings):
    """A D/A converter and an FM recorder between the A/D and the channels.

    Attributes:
        snr_db: A full-scale sine over the noise; None is no tape.
    """

    snr_db: Annotated[float, Range(10, 200)] | None = None


@dataclass(frozen=True, kw_only=True)
class Memory(Settings):
    """The delay memory and the store.

    Attributes:
        pre_event_s: Length of a record before its trigger.
        post_event_s: And after it.
        records: How many the store holds.
    """

    pre_event_s: Annotated[float, Range(0.1, 600)]
    post_event_s: Annotated[float, Range(0.1, 3600)]
    records: Annotated[int, Range(1, 60_000)]


@dataclass(frozen=True, kw_only=True)
class TriggerSettings(Settings):
    """An STA/LTA trigger on the vertical, and the P window that follows from it.

    Attributes:
        sta_s: Time constant of the short-term average.
        lta_s: Time constant of the long-term average.
        on_ratio: The STA/LTA at which it turns on.
        off_ratio: The STA/LTA at which it turns off.
        floor_counts: The least long-term average that is believed.
        lead_s: The P window opens this long before the trigger.
        window_s: It closes this long after the trigger.
        enabled: Whether a trigger begins a record.
    """

    sta_s: Annotated[float, Range(1e-4, 60)]
    lta_s: Annotated[float, Range(0.1, 600)]
    on_ratio: Annotated[float, Range(1, 1000)]
    off_ratio: Annotated[float, Range(0.1, 1000)]
    floor_counts: Annotated[float, Range(0.05, 2**23)]
    lead_s: Annotated[float, Range(0, 60)]
    window_s: Annotated[float, Range(0.01, 600)]
    enabled: bool = True

    def _check(self) -> None:
        if self.sta_s >= self.lta_s:
            raise InputError(f"sta_s = {self.sta_s:g} must be shorter than lta_s = {self.lta_s:g}")
        if self.off_ratio > self.on_ratio:
            raise InputError(f"off_ratio = {self.off_ratio:g} must not exceed on_ratio = {self.on_ratio:g}")


@dataclass(frozen=True, kw_only=True)
class BankSettings(Settings):
    """The band-pass channels, with centres evenly spaced in log frequency.

    Attributes:
        low_hz: Centre of the lowest.
        high_hz: Centre of the highest.
        bands: How many there are.
        q: Each one's centre over its half-power width.
    """

    low_hz: Annotated[float, Range(0.001, 4000)]
    high_hz: Annotated[float, Range(0.001, 4000)]
    bands: Annotated[int, Range(1, MAX_BANDS)]
    q: Annotated[float, Range(2, 50)]

    def _check(self) -> None:
        if self.bands > 1 and self.low_hz >= self.high_hz:
            raise InputError(f"low_hz = {self.low_hz:g} must be below high_hz = {self.high_hz:g}")
