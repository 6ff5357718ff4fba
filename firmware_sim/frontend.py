"""The analogue front end: sensor, amplifier, anti-alias filter and converter, with their faults."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_sim import _analog
from firmware_sim.design import anti_alias_sections, sensor_sections
from firmware_sim.profile import Profile


class FrontEnd:
    """Signals go in at `profile.analog_rate_hz`, `profile.oversample` values for each count out."""

    def __init__(self, profile: Profile, seed: int = 0) -> None:
        self._profile = profile
        self.gains = profile.gains
        self.converter_saturations = 0
        self._sensor = _analog.Filter(sensor_sections(profile))
        self._amplifier = _analog.Amplifier(
            anti_alias_sections(profile), profile.oversample, profile.amplifier.saturation_v
        )
        # One stream for each use, so that block boundaries cannot change how they interleave.
        self._amplifier_rng, self._adc_rng, self._jitter_rng, self._drop_rng = np.random.default_rng(seed).spawn(4)

    @property
    def amplifier_saturations(self) -> int:
        return self._amplifier.saturations

    def sense(self, velocity_m_per_s: ArrayLike) -> NDArray[np.float64]:
        """Return the sensor's output in volts."""
        return self._sensor.run(np.ascontiguousarray(velocity_m_per_s, float))

    def convert(self, volts: NDArray[np.float64]) -> NDArray[np.int32]:
        """Return the counts for a voltage at the amplifier's input."""
        profile, adc, faults = self._profile, self._profile.adc, self._profile.faults
        noise_v = profile.amplifier.noise_v_per_root_hz * math.sqrt(profile.analog_rate_hz / 2)
        levels, changes = self._amplifier.run(
            np.ascontiguousarray(volts, float),
            self.gains * (1 + faults.gain_error),
            self._amplifier_rng.normal(0, noise_v, volts.shape[::-1]),
        )
        noise = self._adc_rng.normal(0, math.hypot(adc.noise_counts, faults.excess_noise), levels.shape[::-1])
        bits = 31 if faults.wrap_around else adc.bits
        counts, saturated = _analog.quantise(
            self._distorted(levels, changes),
            1 / profile.volts_per_count,
            adc.offset_counts + faults.offset,
            noise,
            bits,
        )
        self.converter_saturations += saturated
        return self._corrupted(counts)

    def _distorted(self, levels: NDArray[np.float64], changes: NDArray[np.float64]) -> NDArray[np.float64]:
        faults, full_scale = self._profile.faults, self._profile.adc.full_scale_v
        if faults.jitter:
            levels += (
                changes * self._profile.analog_rate_hz * self._jitter_rng.normal(0, faults.jitter, levels.shape[1])
            )
        if faults.crosstalk:
            levels += faults.crosstalk * (levels.sum(axis=0) - levels)
        if faults.nonlinearity:
            levels -= faults.nonlinearity * full_scale * np.clip(levels / full_scale, -1, 1) ** 3
        return levels

    def _corrupted(self, counts: NDArray[np.int32]) -> NDArray[np.int32]:
        faults, half = self._profile.faults, 2 ** (self._profile.adc.bits - 1)
        if faults.missing_codes:
            counts -= counts % faults.missing_codes == 1
        if faults.stuck_bit is not None:
            counts |= 1 << faults.stuck_bit
        if faults.wrap_around or faults.stuck_bit is not None:
            counts = (counts + half) % (2 * half) - half
        if faults.dropped_samples:
            counts = counts[:, self._drop_rng.random(counts.shape[1]) >= faults.dropped_samples]
        return counts
