"""The limits that a digitizer must meet, and what the test bench needs to know of it."""

from dataclasses import dataclass
from typing import Annotated

from firmware_sim.settings import Range, Settings

Positive = Annotated[float, Range(0, 1e9)]
Decibels = Annotated[float, Range(0, 300)]


@dataclass(frozen=True, kw_only=True)
class Spec(Settings):
    """What the digitizer tests demand. A limit that is left as None follows from the profile's own figures.

    Attributes:
        safe_input_v: The generator is never set above this peak.
        attenuation: Of a divider between generator and input, in V/V.
        dc_coupled: Whether a constant voltage reaches the converter.
        linear_phase: Expect an FIR filter's phase, in place of the profile's Butterworth phase.
        gain_tolerance: Largest error of gain, as a share.
        offset_counts: Largest offset.
        noise_counts: Largest rms noise with the input terminated.
        dynamic_range_db: Least ratio of a full-scale sine to that noise.
        enob: Least effective number of bits.
        thd_db: Largest total harmonic distortion.
        sfdr_db: Least spurious-free dynamic range.
        dnl_lsb: Largest differential nonlinearity.
        inl_lsb: Largest integral nonlinearity.
        amplitude_db: Largest ripple about the profile's amplitude response.
        phase_deg: Largest error of phase.
        alias_rejection_db: Least rejection of a tone that would fold into the pass band.
        crosstalk_db: Largest leak from one channel into another.
        jitter_s: Largest rms error in the time of a sample.
        rate_ppm: Largest error of the sample rate.
        time_s: Largest error of the time stamps. It must cover that of the host's clock, or of the log's.
        latency_s: Longest delay of a block on its way to the host, after its last sample.
        recovery_s: Longest time to settle after an overload.
        corner_tolerance: Largest error in a test earthquake's corner frequency, as a share.
    """

    safe_input_v: Annotated[float, Range(1e-3, 100)] = 1.0
    attenuation: Annotated[float, Range(1, 1e6)] = 1.0
    dc_coupled: bool = True
    linear_phase: bool = False

    gain_tolerance: Annotated[float, Range(0, 1, slip=("a percentage", 0.01))] = 0.01
    offset_counts: Positive | None = None
    noise_counts: Positive | None = None
    dynamic_range_db: Decibels | None = None
    enob: Annotated[float, Range(0, 32)] | None = None
    thd_db: Annotated[float, Range(-300, 0)] | None = None
    sfdr_db: Decibels | None = None
    dnl_lsb: Positive = 0.6
    inl_lsb: Positive | None = None
    amplitude_db: Positive = 0.2
    phase_deg: Positive = 2.0
    alias_rejection_db: Decibels | None = None
    crosstalk_db: Annotated[float, Range(-300, 0)] | None = None
    jitter_s: Positive | None = None
    rate_ppm: Positive = 20.0
    time_s: Positive = 0.5
    latency_s: Positive = 2.0
    recovery_s: Positive = 0.5
    corner_tolerance: Positive = 0.05


@dataclass(frozen=True, kw_only=True)
class GeneratorErrors(Settings):
    """How far the test bench's own generator may be out. By default it is perfect.

    Attributes:
        rate_ppm: Largest error of its frequency.
        thd_db: Its total harmonic distortion; None is none.
        amplitude_tolerance: Largest error of its level, as a share.
    """

    rate_ppm: Annotated[float, Range(0, 1e5)] = 0.0
    thd_db: Annotated[float, Range(-300, 0)] | None = None
    amplitude_tolerance: Annotated[float, Range(0, 1, slip=("a percentage", 0.01))] = 0.0
