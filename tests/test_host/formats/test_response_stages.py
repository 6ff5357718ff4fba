"""Responses evaluated with NumPy, against ObsPy's evalresp."""

import copy
import pickle

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose
from obspy.core import inventory as inv

from host.formats.stations.response_stages import IrregularResponseError, evaluate_stages
from host.formats.stations.responses import tabulate_response
from host.model.rejections import UnusableError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DECIMATION = {
    "decimation_input_sample_rate": 200.0,
    "decimation_factor": 2,
    "decimation_offset": 0,
    "decimation_delay": 0.02,
    "decimation_correction": 0.013,
}


def evalresp(response, frequency_hz, output="DEF"):
    return copy.deepcopy(response).get_evalresp_response_for_frequencies(
        frequency_hz, output, hide_sensitivity_mismatch_warning=True
    )


def assert_matches(response, rate_hz):
    """The values are complex, so this holds the phase to a microradian as well."""
    frequency_hz = np.geomspace(1e-5, 0.49, 80) * rate_hz
    expected = evalresp(response, frequency_hz)
    # ObsPy scales to metres, which the stages alone do not.
    expected /= {"NM": 1e9, "MM": 1e3, "CM": 1e2}.get((response.response_stages[0].input_units or "")[:2].upper(), 1)
    assert_allclose(evaluate_stages(response, frequency_hz), expected, rtol=1e-6)


def compare_all(inventory):
    """Return how many responses were evaluated with NumPy, and how many were left to ObsPy."""
    matched = irregular = 0
    for channel in (channel for network in inventory for station in network for channel in station):
        if channel.response and channel.response.response_stages:
            try:
                assert_matches(channel.response, channel.sample_rate or 1)
                matched += 1
            except IrregularResponseError:
                irregular += 1
    return matched, irregular


def seismometer_then(stage):
    """Its normalisation factor is wrong on purpose, to show when it is believed."""
    poles = [-4.4 + 4.4j, -4.4 - 4.4j]
    sensor = inv.PolesZerosResponseStage(1, 400, 5, "M/S", "V", "LAPLACE (RADIANS/SECOND)", 5, [0j, 0j], poles, 1.3)
    return inv.Response(
        instrument_sensitivity=inv.InstrumentSensitivity(1200, 5, "M/S", "COUNTS"), response_stages=[sensor, stage]
    )


def second_stage(kind, gain_hz):
    common = (2, 3.0, gain_hz, "V", "COUNTS")
    if kind == "gain":
        return inv.ResponseStage(*common)
    if kind in ("LAPLACE (RADIANS/SECOND)", "LAPLACE (HERTZ)", "DIGITAL (Z-TRANSFORM)"):
        return inv.PolesZerosResponseStage(*common, kind, 5, [-0.9], [-0.3 + 0.2j, -0.3 - 0.2j], -2.0, **DECIMATION)
    if kind in ("ODD", "EVEN", "NONE"):
        return inv.FIRResponseStage(*common, kind, coefficients=[0.05, 0.2, 0.9], **DECIMATION)
    numerator, denominator = {
        "converter": ([], []),
        "symmetric": ([0.2, 0.61, 0.2], []),
        "boxcar": ([1.0, 1.0, 1.0], []),
        "minimum phase": ([0.7, 0.21, 0.1], []),
        "recursive": ([0.5, 0.2], [1.0, -0.4, 0.1]),
    }[kind]
    return inv.CoefficientsTypeResponseStage(
        *common, "DIGITAL", numerator=numerator, denominator=denominator, **DECIMATION
    )


@pytest.mark.parametrize("gain_hz", [0.0, 5.0, 20.0])
@pytest.mark.parametrize(
    "kind",
    [
        *("gain", "LAPLACE (RADIANS/SECOND)", "LAPLACE (HERTZ)", "DIGITAL (Z-TRANSFORM)", "ODD", "EVEN", "NONE"),
        *("converter", "symmetric", "boxcar", "minimum phase", "recursive"),
    ],
)
def test_each_kind_of_stage_matches_evalresp(kind, gain_hz):
    assert_matches(seismometer_then(second_stage(kind, gain_hz)), 100)


def test_obspys_example_matches_evalresp():
    assert compare_all(obspy.read_inventory()) == (30, 0)


@pytest.mark.slow
def test_real_inventories_match_evalresp(real_data):
    paths = [path for path in sorted(real_data.rglob("*.xml")) if b"FDSNStationXML" in path.read_bytes()[:2000]]
    matched, irregular = np.sum([compare_all(obspy.read_inventory(str(path))) for path in paths], axis=0)
    assert matched > 9 * irregular


def test_a_rare_stage_is_left_to_obspy_and_the_response_is_not_changed():
    elements = [inv.response.ResponseListElement(f, 1 / (1 + f / 80), -f) for f in np.linspace(0, 60, 13)]
    response = seismometer_then(inv.ResponseListResponseStage(2, 3, 5, "V", "COUNTS", response_list_elements=elements))
    response.response_stages[0].input_units = "nm/s"
    frequency_hz, before = np.array([0.5, 3, 20.0]), pickle.dumps(response)
    with pytest.raises(IrregularResponseError):
        evaluate_stages(response, frequency_hz)
    tabulated = tabulate_response(response, 100, "XX.AAA..HHZ")
    assert pickle.dumps(response) == before
    assert_allclose(tabulated.at(frequency_hz), evalresp(response, frequency_hz, "DISP"), rtol=1e-3)


@pytest.mark.parametrize(("name", "value"), [("input_units", "PA"), ("stage_gain", 0), ("decimation_delay", None)])
def test_what_evalresp_refuses_is_refused(name, value):
    response = seismometer_then(second_stage("ODD", 0.0))
    setattr(response.response_stages[1], name, value)
    with pytest.raises(UnusableError, match="bad response"):
        tabulate_response(response, 100, "XX.AAA..HHZ")
