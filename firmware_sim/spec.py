"""The limits that a digitizer must meet, and what the test bench needs to know of it."""

from dataclasses import dataclass
from typing import Annotated

from firmware_sim.settings import Range, Settings

Positive = Annotated[float, Range(0, 1e9)]
Decibels = Annotated[float, Range(0, 300)]


@dataclass(frozen=True, kw_only=True)
class Spec(Settings):
    """A limit that is left as None follows from the profile's own figures."""

    safe_input_v: Annotated[float, Range(1e-3, 100)] = 1.0  # the generator is never set above this peak
    attenuation: Annotated[float, Range(1, 1e6)] = 1.0  # of a divider between generator and input
    dc_coupled: bool = True
    linear_phase: bool = False  # of an FIR filter, in place of the profile's Butterworth phase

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
    recovery_s: Positive = 0.5
    corner_tolerance: Positive = 0.05
