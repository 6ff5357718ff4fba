"""A profile's response as the stages of StationXML, and the digital stages of real metadata as a profile's."""

import math
from typing import Any

import numpy as np
from obspy.core import inventory

from firmware_sim.fir_design import high_pass_polynomials
from firmware_sim.profile import Profile
from firmware_sim.sections import MAX_DECIMATION, FirStage
from host.formats.stations.response_stages import stage_taps

_MOST_TAKEN = 10  # the decimation of the stages that are taken; those before them are flat in the band


def as_response(profile: Profile, component: int) -> inventory.Response:
    """The sensor and the amplifier's gain, the converter, and then each digital filter."""
    at_hz = float(np.sqrt(profile.bank.low_hz * profile.bank.high_hz))
    units = "M/S**2" if profile.sensor.accelerometer else "M/S"
    sensitivity = float(abs(profile.response(at_hz, component)))
    if profile.sensor.accelerometer:  # the response to velocity, divided by s
        sensitivity /= 2 * np.pi * at_hz

    filters = [_fir(stage) for stage in profile._chain.stages] if profile._chain else []
    if profile.high_pass.corner_hz:
        filters.append(_high_pass(profile.high_pass.corner_hz, profile.adc.rate_hz, at_hz))
    if not filters:
        stages = [_poles_and_zeros(profile, sensitivity, at_hz, units, "COUNTS")]
    else:
        digital = profile.filter_response(at_hz) if profile._chain else profile._high_pass_response(at_hz)
        volts = sensitivity / float(np.abs(digital)) * profile.volts_per_count
        converter = _coefficients(1 / profile.volts_per_count, at_hz, "V", filters[0].decimation_input_sample_rate)
        stages = [_poles_and_zeros(profile, volts, at_hz, units, "V"), converter, *filters]
    for number, stage in enumerate(stages, 1):
        stage.stage_sequence_number = number
    overall = inventory.InstrumentSensitivity(sensitivity, at_hz, units, "COUNTS")
    return inventory.Response(instrument_sensitivity=overall, response_stages=stages)


def last_fir_stages(response: Any, rate_hz: float) -> list[FirStage]:
    """The FIR filters of an ObsPy response that shape the band of a channel at that rate, in order."""
    taken: list[FirStage] = []
    for stage in reversed(getattr(response, "response_stages", [])):
        taps = stage_taps(stage)
        if len(taps) < 2:
            continue
        factor = int(stage.decimation_factor or 1)
        total = factor * math.prod(each.factor for each in taken)
        input_rate_hz = float(stage.decimation_input_sample_rate or 0)
        chained = math.isclose(input_rate_hz, total * rate_hz, rel_tol=1e-3)
        if not chained or total > (_MOST_TAKEN if taken else MAX_DECIMATION):
            break
        symmetric = np.array_equal(taps, taps[::-1])
        advance = None if symmetric else abs(float(stage.decimation_correction or 0)) * input_rate_hz
        taken.insert(0, FirStage(factor=factor, coefficients=tuple(taps.tolist()), advance=advance))
    return taken


def high_pass_corner_hz(response: Any, rate_hz: float) -> float | None:
    """The corner of an ObsPy response's digital high-pass of one pole, if it has one."""
    for stage in getattr(response, "response_stages", []):
        if "DIGITAL" in str(getattr(stage, "pz_transfer_function_type", "")):
            zeros, poles = np.array(stage.zeros, complex), np.array(stage.poles, complex)
        elif getattr(stage, "denominator", None) and stage.numerator:
            zeros, poles = np.roots(np.array(stage.numerator, float)), np.roots(np.array(stage.denominator, float))
        else:
            continue
        if len(poles) == len(zeros) == 1 and np.isclose(zeros[0], 1) and 0 < (pole := poles[0].real) < 1:
            return float(stage.decimation_input_sample_rate or rate_hz) / math.pi * math.atan((1 - pole) / (1 + pole))
    return None


def _poles_and_zeros(profile: Profile, gain: float, at_hz: float, units: str, output_units: str) -> Any:
    poles, zeros, _ = profile.poles_and_zeros()
    if profile.sensor.accelerometer:
        zeros = zeros[1:]
    s = 2j * np.pi * at_hz
    return inventory.PolesZerosResponseStage(
        stage_sequence_number=1,
        stage_gain=gain,
        stage_gain_frequency=at_hz,
        input_units=units,
        output_units=output_units,
        pz_transfer_function_type="LAPLACE (RADIANS/SECOND)",
        normalization_frequency=at_hz,
        zeros=list(zeros),
        poles=list(poles),
        normalization_factor=float(abs(np.prod(s - poles) / np.prod(s - zeros))),
    )


def _fir(stage: Any) -> Any:
    taps = stage.coefficients
    delay_s = float(np.arange(len(taps)) @ taps) / stage.rate_hz  # at 0 Hz
    return inventory.FIRResponseStage(
        1, 1.0, 0.0, "COUNTS", "COUNTS",
        symmetry="NONE",
        coefficients=taps.tolist(),
        **_decimation(stage.rate_hz, stage.factor, delay_s, stage.advance / stage.rate_hz),
    )  # fmt: skip


def _high_pass(corner_hz: float, rate_hz: float, at_hz: float) -> Any:
    """A stage's gain is its whole gain at one frequency, so the polynomials are scaled to one there."""
    above, below = high_pass_polynomials(corner_hz, rate_hz)
    z = np.exp(2j * np.pi * at_hz / rate_hz)
    gain = float(abs(np.polyval(above, z) / np.polyval(below, z)))
    return _coefficients(gain, at_hz, "COUNTS", rate_hz, [value / gain for value in above], below)


def _coefficients(
    gain: float,
    at_hz: float,
    units: str,
    rate_hz: float,
    above: list[float] | None = None,
    below: list[float] | None = None,
) -> Any:
    return inventory.CoefficientsTypeResponseStage(
        1,
        gain,
        at_hz,
        units,
        "COUNTS",
        "DIGITAL",
        numerator=above or [],
        denominator=below or [],
        **_decimation(rate_hz),
    )


def _decimation(rate_hz: float, factor: int = 1, delay_s: float = 0.0, correction_s: float = 0.0) -> dict[str, Any]:
    return {
        "decimation_input_sample_rate": rate_hz,
        "decimation_factor": factor,
        "decimation_offset": 0,
        "decimation_delay": delay_s,
        "decimation_correction": correction_s,
    }
