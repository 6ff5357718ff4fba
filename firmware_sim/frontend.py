"""The analogue front end: sensor, amplifier, anti-alias filter and converter, with their faults."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_sim import _analog
from firmware_sim._core import WORD_BITS
from firmware_sim.decimator import Decimator
from firmware_sim.design import anti_alias_sections, flicker_sections, sensor_sections, words_per_count
from firmware_sim.profile import Profile


class FrontEnd:
    """Signals go in at `profile.analog_rate_hz`, `profile.oversample` values for each count out.

    Behind FIR filters, the counts come `delay_samples` later than the time that they are stamped with.
    """

    def __init__(self, profile: Profile, seed: int = 0) -> None:
        self._profile = profile
        self.gains = profile.gains
        self.converter_saturations = 0
        self._sensor = _analog.Filter(sensor_sections(profile))
        self._stops = np.zeros(3, np.int64)  # steps that each mass has spent against a stop
        # Integrated once, the sensor's output gives both its mass's position and its response to acceleration.
        self._mass, self._sensor_noise = (_analog.Filter(sensor_sections(profile, 1)) for _ in range(2))
        recovery_steps = profile.amplifier.recovery_s * profile.analog_rate_hz
        retained = math.exp(-1 / recovery_steps) if recovery_steps else 0.0
        # One stream for each use, so that block boundaries cannot change how they interleave.
        streams = np.random.default_rng(seed).spawn(8)
        amplifier_noise, self._adc_noise, self._mass_noise = map(_analog.Noise, streams[:3])
        self._jitter_rng, self._drop_rng, self._dither_rng, self._tape_rng = streams[3:7]
        noise_v = profile.amplifier.noise_v_per_root_hz * math.sqrt(profile.analog_rate_hz / 2)
        self._chain = profile._chain
        steps_per_conversion = 1 if self._chain else profile.oversample
        self._amplifier = _analog.Amplifier(
            anti_alias_sections(profile), steps_per_conversion, profile.amplifier.saturation_v, retained,
            amplifier_noise, noise_v,
        )  # fmt: skip
        self._decimator = Decimator(profile) if self._chain or profile.high_pass.corner_hz else None
        self.delay_samples = self._decimator.delay_samples if self._decimator else 0
        self._flicker = _analog.Filter(flicker_sections(profile)) if profile.adc.flicker_hz else None
        self._flicker_noise = _analog.Noise(streams[7])
        self._held, self._hiss = np.zeros((3, 2)), np.zeros((1, 3))

    @property
    def amplifier_saturations(self) -> int:
        return sum(self._amplifier.saturations)

    @property
    def overloads(self) -> NDArray[np.int64]:
        """For each component, the steps that its sensor and its amplifier have spent at their limits."""
        return self._stops + self._amplifier.saturations

    @property
    def sensor_stops(self) -> int:
        return int(self._stops.sum())

    def sense(self, velocity_m_per_s: ArrayLike) -> NDArray[np.float64]:
        """Return the sensor's output in volts."""
        sensor, velocity = self._profile.sensor, np.ascontiguousarray(velocity_m_per_s, float)
        volts = self._sensor.run(velocity)
        if sensor.travel_m:  # against a stop the coil is still; the bounce is not modelled
            stopped = np.abs(self._mass.run(velocity)) > sensor.travel_m * sensor.sensitivity
            volts[stopped] = 0
            self._stops += np.count_nonzero(stopped, axis=1)
        if sensor.noise_m_per_s2_per_root_hz:
            rms = sensor.noise_m_per_s2_per_root_hz * math.sqrt(self._profile.analog_rate_hz / 2)
            volts += self._sensor_noise.run(self._mass_noise.draw(rms, volts.shape[1]).T.copy())
        return volts

    def record(self, velocity_m_per_s: NDArray[np.float64]) -> NDArray[np.int32]:
        """`sense` and then `convert`: in one pass, if the sensor is only a filter."""
        if self._profile.sensor.travel_m or self._profile.sensor.noise_m_per_s2_per_root_hz:
            return self.convert(self.sense(velocity_m_per_s))
        return self._counts(velocity_m_per_s, self._sensor)

    def convert(self, volts: NDArray[np.float64]) -> NDArray[np.int32]:
        """Return the counts for a voltage at the amplifier's input."""
        return self._counts(volts, None)

    def _counts(self, signal: NDArray[np.float64], sensor: _analog.Filter | None) -> NDArray[np.int32]:
        profile, faults = self._profile, self._profile.faults
        levels, *changes = self._amplifier.run(
            np.ascontiguousarray(signal, float), self.gains * (1 + faults.gain_error), sensor, bool(faults.jitter)
        )
        # The noise of a converter that oversamples is stated as it is behind its filters.
        spread = self._chain.noise_gain**-0.5 if self._chain else 1.0
        if changes:
            late_s = self._jitter_rng.normal(0, faults.jitter * spread, levels.shape[1])
            levels += changes[0] * profile.analog_rate_hz * late_s
        counts, saturated = self._quantised(self._distorted(levels), self._converter_noise(levels.shape[1], spread))
        self.converter_saturations += saturated
        counts = self._corrupted(counts)
        return self._taped(counts) if profile.tape.snr_db else counts

    def _converter_noise(self, conversions: int, spread: float) -> NDArray[np.float64]:
        """In counts, shaped (conversions, 3)."""
        adc = self._profile.adc
        white = math.hypot(adc.noise_counts, self._profile.faults.excess_noise)
        noise = self._adc_noise.draw(white * spread, conversions)
        if draws := adc._dither_draws:
            noise += spread * self._dither_rng.uniform(-0.5, 0.5, (*noise.shape, draws)).sum(axis=2)
        if self._flicker:  # which is slow enough to be drawn once for each sample
            each = self._chain.factor if self._chain else 1
            rms = adc.noise_counts * math.sqrt(adc.rate_hz / 2 / self._profile._converter_band_hz)
            pink = self._flicker.run(self._flicker_noise.draw(rms, conversions // each).T.copy())
            noise += np.repeat(pink.T, each, axis=0)
        return noise

    def _quantised(self, volts: NDArray[np.float64], noise: NDArray[np.float64]) -> tuple[NDArray[np.int32], int]:
        """The counts, and how many of them saturated."""
        profile = self._profile
        offset = profile.adc.offset_counts + profile.faults.offset
        if not self._decimator:
            bits = 31 if profile.faults.wrap_around else profile.adc.bits
            return _analog.quantise(volts, 1 / profile.volts_per_count, offset, noise, bits)
        words = words_per_count(profile)
        noise *= words
        # The converter has room for twice full scale, so a signal clips flat, behind the filters.
        converted, _ = _analog.quantise(volts, words / profile.volts_per_count, words * offset, noise, WORD_BITS + 1)
        return self._decimator.run(converted)

    def _taped(self, counts: NDArray[np.int32]) -> NDArray[np.int32]:
        """Hold each count for one interval, add the recorder's noise, and round again for the channels."""
        steps = np.hstack([self._held, counts])
        draws = self._tape_rng.normal(0, self._profile.tape_noise_counts, (counts.shape[1], 3, 2))
        hiss = np.vstack([self._hiss, draws[..., 1]])
        self._held, self._hiss = steps[:, -2:], hiss[-1:]
        played = (steps[:, :-2] + 22 * steps[:, 1:-1] + steps[:, 2:]) / 24  # the droop of a held sample
        # Half of the power is flat, from flutter. The rest rises with frequency, as after any FM detector.
        noise = draws[..., 0] / math.sqrt(2) + np.diff(hiss, axis=0) / 2
        return _analog.quantise(played, 1, 0, np.ascontiguousarray(noise), self._profile.adc.bits)[0]

    def _distorted(self, levels: NDArray[np.float64]) -> NDArray[np.float64]:
        faults, full_scale = self._profile.faults, self._profile.adc.full_scale_v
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
