"""The analogue front end: sensor, amplifier, anti-alias filter and converter."""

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
        self._sensor = _analog.Filter(sensor_sections(profile))
        self._converter = _analog.Converter(
            anti_alias_sections(profile),
            profile.oversample,
            profile.amplifier.saturation_v,
            1 / profile.volts_per_count,
            profile.adc.offset_counts,
            profile.adc.bits,
        )
        # One stream for each noise, so that block boundaries cannot change how they interleave.
        self._amplifier_rng, self._adc_rng = np.random.default_rng(seed).spawn(2)

    @property
    def amplifier_saturations(self) -> int:
        return self._converter.amplifier_saturations

    @property
    def converter_saturations(self) -> int:
        return self._converter.converter_saturations

    def sense(self, velocity_m_per_s: ArrayLike) -> NDArray[np.float64]:
        """Return the sensor's output in volts."""
        return self._sensor.run(np.ascontiguousarray(velocity_m_per_s, float))

    def convert(self, volts: NDArray[np.float64]) -> NDArray[np.int32]:
        """Return the counts for a voltage at the amplifier's input."""
        profile, steps = self._profile, volts.shape[1]
        noise_v = profile.amplifier.noise_v_per_root_hz * np.sqrt(profile.analog_rate_hz / 2)
        return self._converter.run(
            np.ascontiguousarray(volts, float),
            self.gains,
            self._amplifier_rng.normal(0, noise_v, (steps, 3)),
            self._adc_rng.normal(0, profile.adc.noise_counts, (steps // profile.oversample, 3)),
        )
