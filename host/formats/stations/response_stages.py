"""Evaluate the common stages of a response with NumPy, since importing ObsPy's evalresp takes most of a second.

The conventions are evalresp's:

- A stage's own normalisation is believed if it, the stage's gain and the channel's sensitivity are all stated at one
  frequency. Otherwise the stage is scaled to have its gain at the frequency stated for that.
- A symmetric FIR filter has no phase. Any other is advanced by the delay that the recorder corrected for.
- FIR coefficients that are listed in full are scaled to sum to one, if they miss that by over 2 %.
"""

import itertools
from typing import Any

import numpy as np
from obspy.core import inventory

from host.arrays import Complexes, Floats

_FIR_SUM_TOLERANCE = 0.02
_SAME_UNITS = {"VOLT": "V", "VOLTS": "V", "COUNT": "COUNTS"}


class IrregularResponseError(Exception):
    """The response is of a rare kind, or incomplete. It is for ObsPy to evaluate or to refuse."""


def evaluate_stages(response: Any, frequency_hz: Floats) -> Complexes:
    """The output of an ObsPy response's last stage for each unit of input to its first."""
    overall = response.instrument_sensitivity
    _require(overall is not None and overall.value)
    _check_chain(response.response_stages)
    total = np.ones(len(frequency_hz), complex)
    with np.errstate(all="ignore"):
        for stage in response.response_stages:
            _require(stage.stage_gain and stage.stage_gain_frequency is not None)
            total *= float(stage.stage_gain) * _normalised(stage, frequency_hz, overall.frequency or 0.0)
    _require(np.isfinite(total).all())
    return total


def normalisation_error(response: Any) -> float:
    """The factor by which an ObsPy response's analogue poles and zeros miss one where they are normalised."""
    error = 1.0
    for stage in response.response_stages:
        analogue = type(stage) is inventory.PolesZerosResponseStage and "LAPLACE" in stage.pz_transfer_function_type
        if analogue and stage.normalization_factor and stage.normalization_frequency is not None:
            with np.errstate(all="ignore"):
                (value,) = _poles_and_zeros(stage, np.array([float(stage.normalization_frequency)]))
            error *= float(abs(value * stage.normalization_factor)) or 1.0
    return error


def _require(regular: object) -> None:
    if not regular:
        raise IrregularResponseError


def _is_gain_only(stage: Any) -> bool:
    return type(stage) is inventory.ResponseStage


def _check_chain(stages: list[Any]) -> None:
    """The stages are in order, and each filter takes the units that the one before it gives."""

    def units(name: str | None) -> str:
        name = (name or "").upper()
        return _SAME_UNITS.get(name, name)

    _require([stage.stage_sequence_number for stage in stages] == list(range(1, len(stages) + 1)))
    filters = [stage for stage in stages if not _is_gain_only(stage)]
    for earlier, later in itertools.pairwise(filters):
        _require(units(earlier.output_units) == units(later.input_units))


def _normalised(stage: Any, frequency_hz: Floats, sensitivity_hz: float) -> Complexes | float:
    """The stage's response, less its gain."""
    if _is_gain_only(stage):
        _require(all(value is None for value in _decimation(stage)))
        return 1.0
    believed = stage.stage_gain_frequency == sensitivity_hz
    wanted_hz = np.r_[frequency_hz, float(stage.stage_gain_frequency), sensitivity_hz]
    if type(stage) is inventory.PolesZerosResponseStage:
        _require(stage.normalization_factor is not None and stage.normalization_frequency is not None)
        believed = believed and stage.normalization_frequency == sensitivity_hz
        factor = float(stage.normalization_factor)
        values = _poles_and_zeros(stage, wanted_hz)
    else:
        factor = 1.0
        values = _digital_filter(stage, wanted_hz)
    shape, (at_gain, at_sensitivity) = values[:-2], values[-2:]  # the two frequencies that were appended
    if believed:
        return factor * shape
    _require(at_gain and at_sensitivity)
    return shape / abs(at_gain)


def _poles_and_zeros(stage: Any, frequency_hz: Floats) -> Complexes:
    kind = stage.pz_transfer_function_type
    if kind == "LAPLACE (RADIANS/SECOND)":
        variable = 2j * np.pi * frequency_hz
    elif kind == "LAPLACE (HERTZ)":
        variable = 1j * frequency_hz
    else:
        _require(kind == "DIGITAL (Z-TRANSFORM)" and (stage.zeros or stage.poles))
        variable = np.exp(2j * np.pi * frequency_hz / _input_rate_hz(stage))
    zeros = np.prod(variable[:, None] - np.array(stage.zeros, complex), axis=1)
    poles = np.prod(variable[:, None] - np.array(stage.poles, complex), axis=1)
    return zeros / poles


def stage_taps(stage: Any) -> Floats:
    """All the taps of a stage that is an FIR filter, and none of any other."""
    if type(stage) is inventory.FIRResponseStage:
        return _fir_taps(stage.coefficients, stage.symmetry)
    digital = str(getattr(stage, "cf_transfer_function_type", "")).upper() == "DIGITAL"
    return _fir_taps(stage.numerator, "NONE") if digital and not stage.denominator else np.zeros(0)


def _digital_filter(stage: Any, frequency_hz: Floats) -> Complexes:
    if type(stage) is inventory.FIRResponseStage:
        return _fir(stage, stage_taps(stage), frequency_hz)
    _require(type(stage) is inventory.CoefficientsTypeResponseStage)
    _require(str(stage.cf_transfer_function_type).upper() == "DIGITAL")
    if not stage.denominator:
        return _fir(stage, stage_taps(stage), frequency_hz)
    _require(stage.numerator)
    radians = 2 * np.pi * frequency_hz / _input_rate_hz(stage)
    numerator = _delayed_sum(np.array(stage.numerator, float), radians)
    return numerator / _delayed_sum(np.array(stage.denominator, float), radians)


def _fir_taps(coefficients: list[float], symmetry: str) -> Floats:
    """All the taps. Of a filter that is declared symmetric, only the first half is listed."""
    listed = np.array(coefficients, float)
    if symmetry == "EVEN":
        return np.r_[listed, listed[::-1]]
    if symmetry == "ODD":
        return np.r_[listed, listed[:-1][::-1]]  # the last that is listed is the middle one
    _require(symmetry == "NONE")
    return listed / listed.sum() if abs(listed.sum() - 1) > _FIR_SUM_TOLERANCE else listed


def _fir(stage: Any, taps: Floats, frequency_hz: Floats) -> Complexes:
    rate_hz = _input_rate_hz(stage)
    if not taps.size:  # the usual way to describe a converter
        return np.ones(len(frequency_hz), complex)
    radians = 2 * np.pi * frequency_hz / rate_hz
    delayed = _delayed_sum(taps, radians)
    if np.array_equal(taps, taps[::-1]):
        middle = (len(taps) - 1) / 2
        return (delayed * np.exp(1j * radians * middle)).real.astype(complex)
    return delayed * np.exp(2j * np.pi * frequency_hz * float(stage.decimation_correction))


def _delayed_sum(taps: Floats, radians_per_sample: Floats) -> Complexes:
    """Σ taps[k] z⁻ᵏ on the unit circle."""
    return np.polyval(taps[::-1], np.exp(-1j * radians_per_sample))


def _decimation(stage: Any) -> list[Any]:
    names = ("input_sample_rate", "factor", "offset", "delay", "correction")
    return [getattr(stage, f"decimation_{name}") for name in names]


def _input_rate_hz(stage: Any) -> float:
    _require(all(value is not None for value in _decimation(stage)) and stage.decimation_input_sample_rate)
    return float(stage.decimation_input_sample_rate)
