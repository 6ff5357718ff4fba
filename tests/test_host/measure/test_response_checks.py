"""Responses against themselves and their rivals, and stated units against headers and spectra."""

import copy
import warnings

import numpy as np
import pytest
from obspy.core import inventory as inv

from firmware_sim import InputError
from host.formats.stations.responses import tabulate_response
from support import field
from support.lone_station import LONE, causes, flags, level, measure, network, recording, said

DIGITIZER = 4e5  # counts for each volt
CHANNEL = "XX.BBB..HHZ"


@pytest.fixture(scope="module")
def right():
    return pytest.approx(level(measure(recording(), field.channels(LONE))), rel=0.01)


def staged(spoil=lambda response: None):
    """The seismometer, followed by a digitizer and a filter."""
    described = field.channels(LONE)
    for channel in described:
        channel.response = copy.deepcopy(channel.response)  # the three share one
        stages = channel.response.response_stages
        stages[0].normalization_frequency = stages[0].stage_gain_frequency
        stages[0].stage_gain = channel.response.instrument_sensitivity.value / DIGITIZER
        stages[0].output_units = "V"
        stages[1:] = [
            inv.ResponseStage(2, DIGITIZER, 10, "V", "COUNTS"),
            inv.ResponseStage(3, 1, 10, "COUNTS", "COUNTS"),
        ]
        spoil(channel.response)
    return described


def times(part, name, factor):
    def spoil(response):
        owner = response.instrument_sensitivity if part is None else response.response_stages[part]
        setattr(owner, name, getattr(owner, name) * factor)

    return spoil


def labelled(units):
    def spoil(response):
        response.response_stages[0].input_units = response.instrument_sensitivity.input_units = units

    return spoil


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (times(2, "stage_gain", DIGITIZER), "a gain is repeated"),
        (times(1, "stage_gain", 1 / DIGITIZER), "the sensitivity was believed"),
        (times(None, "value", 1 / DIGITIZER), "the stages were believed"),
        (times(None, "value", 1e9), "the stages were believed"),
        (times(0, "normalization_factor", 2 * np.pi), "normalisation factor"),
        (times(0, "stage_gain", 1000), "ground noise"),
        (times(None, "value", 1000), "ground noise"),
        (times(None, "value", 1.3), "the stages were believed"),
        (labelled("nm/s"), "metres were taken"),
        (labelled("M"), "flat to velocity"),
        (labelled("M/S**2"), "flat to velocity"),
    ],
)
def test_a_slip_that_the_evidence_settles_is_mended_and_said(right, spoil, words):
    measured = measure(recording(), staged(spoil))
    assert level(measured) == right
    assert said(measured, words)
    assert not flags(measured)


def test_a_sound_response_needs_no_note(right):
    measured = measure(recording(), staged())
    assert level(measured) == right
    assert not said(measured, "response")


def test_a_mismatch_that_nothing_settles_is_flagged_or_left_out():
    assert flags(measure(recording(), staged(times(0, "stage_gain", 4)))) == {"gain"}
    stream, described = network()
    measured = measure(stream, described | {LONE: staged(times(0, "stage_gain", 4))})
    assert (causes(measured), flags(measured)) == (["doubtful gain"], set())


def test_the_other_components_settle_the_gain_of_one(right):
    measured = measure(recording(), [*staged()[:2], staged(times(0, "stage_gain", 4))[2]])
    assert level(measured) == right
    assert not flags(measured)


def test_an_accelerometer_labelled_as_velocity_is_mended():
    stream = recording(sensor="accelerometer", band="HN")
    described = field.channels(LONE, sensor="accelerometer", band="HN")
    expected = level(measure(stream, described))
    for channel in described:
        labelled("M/S")(channel.response)
    assert level(measure(stream, described)) == pytest.approx(expected)


def test_a_seismometers_response_on_an_accelerometers_channel_is_flagged():
    assert flags(measure(recording(sensor="accelerometer", band="HN"), field.channels(LONE, band="HN"))) == {"units"}


def pendulum(corner_hz, zeros):
    def per_metre(f):
        s, corner = 2j * np.pi * f, 2 * np.pi * corner_hz
        return 1e8 * s**zeros / (s**2 + 1.4 * corner * s + corner**2)

    return per_metre


def test_a_stiff_geophone_that_lacks_a_zero_may_be_an_accelerometer():
    assert tabulate_response(pendulum(14, 3), 100, CHANNEL).doubt is None
    assert tabulate_response(pendulum(14, 2), 100, CHANNEL).doubt == "units"


@pytest.mark.parametrize("corner_hz", [0.01, 1, 4.5])
@pytest.mark.parametrize("zeros", [2, 3])
def test_poles_and_zeros_for_velocity_or_displacement_give_one_response(corner_hz, zeros):
    response = tabulate_response(pendulum(corner_hz, zeros), 100, CHANNEL)
    f = np.array([0.5, 5, 30])
    np.testing.assert_allclose(response.at(f), pendulum(corner_hz, 3)(f), rtol=1e-3)
    assert (bool(response.notes), response.doubt) == (zeros == 2, None)


def test_obspys_warning_about_a_response_becomes_a_note(monkeypatch):
    def evaluate(self, frequency_hz, *_, **__):
        warnings.warn("Stage 2 is odd.", stacklevel=1)
        return 2e8 * 2j * np.pi * frequency_hz

    monkeypatch.setattr(inv.Response, "get_evalresp_response_for_frequencies", evaluate)
    irregular = staged(lambda response: setattr(response.response_stages[1], "stage_gain_frequency", None))
    assert said(measure(recording(), irregular), "ObsPy warned of the response: Stage 2 is odd.")


def two_sensors(gain, locations=("00", "10")):
    described = field.channels(LONE), field.channels(LONE, gain=gain, start_date=field.ORIGIN - 86400)
    for sensor, location in zip(described, locations, strict=True):
        for channel in sensor:
            channel.location_code = location
    return described[0] + described[1]


@pytest.mark.parametrize("locations", [("00", "10"), ("", "")])
def test_two_responses_that_fit_one_channel_are_flagged(locations):
    assert flags(measure(recording(), two_sensors(5, locations))) == {"response"}


@pytest.mark.parametrize(("gain", "locations"), [(1.005, ("00", "10")), (5, ("", "10")), (1000, ("00", "10"))])
def test_no_flag_if_they_agree_or_one_fits_better_or_one_is_impossible(right, gain, locations):
    measured = measure(recording(), two_sensors(gain, locations))
    assert level(measured) == right
    assert not flags(measured)


def with_idep(stream, idep):
    for trace in stream:
        trace.stats.sac = {"idep": idep}
    return stream


@pytest.mark.parametrize(("order", "units"), [(1, "m"), (2, "m"), (2, "m/s")])
def test_units_that_make_the_spectra_rise_are_flagged(order, units):
    assert flags(measure(*network(sensor=order), units=units)) == {"units"}


@pytest.mark.parametrize(("units", "expected"), [("m/s", set()), ("m/s2", {"units"})])
def test_spectra_that_fall_below_any_likely_corner_are_flagged(monkeypatch, units, expected):
    monkeypatch.setitem(field.STATIONS, "EEE", (46.05, 8.15))
    assert flags(measure(*network(sensor=1), units=units, magnitude=field.MW)) == expected


@pytest.mark.parametrize(("order", "units"), [(0, "m"), (1, "m/s"), (2, "m/s2")])
def test_the_right_units_raise_nothing(order, units):
    stream, described = network(sensor=order)
    measured = measure(with_idep(stream, 6 + order), described, units=units, magnitude=field.MW)
    assert not flags(measured)
    assert not said(measured, "--units")


@pytest.mark.parametrize(("idep", "units", "words"), [(7, "m", "bear out the header"), (6, "m/s", "bear out --units")])
def test_the_spectra_decide_between_the_header_and_the_stated_units(idep, units, words):
    stream, described = network(sensor=1)
    expected = level(measure(stream, described, units="m/s"))
    measured = measure(with_idep(stream, idep), described, units=units)
    assert level(measured) == pytest.approx(expected, rel=0.02)
    assert said(measured, words)
    assert not flags(measured)


def test_a_header_that_the_spectra_cannot_rule_out_is_flagged():
    stream, described = network(sensor=1)
    assert flags(measure(with_idep(stream, 8), described, units="m/s")) == {"units"}


def test_a_header_follows_what_obspy_has_done_since():
    stream, described = network(sensor=1)
    measured = measure(with_idep(stream, 7).differentiate(), described, units="m/s2")
    assert not said(measured, "header")


def test_metres_given_as_nanometres_are_refused():
    with pytest.raises(InputError, match=r"implausible amplitude.*check --units"):
        measure(recording(sensor=1), field.channels(LONE), units="nm/s")
