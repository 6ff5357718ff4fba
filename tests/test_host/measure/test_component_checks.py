"""Each component against the other two, and each sensor against its neighbour."""

import numpy as np
import pytest

from firmware_sim import InputError
from support.field import channels
from support.lone_station import LONE, causes, flags, level, measure, network, recording, said, used


def scaled(stream, **factors):
    for code, factor in factors.items():
        for trace in stream.select(component=code):
            trace.data = trace.data * factor
    return stream


def accelerometer(gain=1.0, location="", depth_m=0):
    stream = recording(sensor="accelerometer", band="HN")
    described = channels(LONE, sensor="accelerometer", band="HN", gain=gain)
    for trace, channel in zip(stream, described, strict=True):
        trace.stats.location = channel.location_code = location
        channel.depth = depth_m
    return stream, described


def beside_accelerometer(stream, seismometer_gain=1.0, **how):
    other, described = accelerometer(**how)
    return measure(stream + other, channels(LONE, gain=seismometer_gain) + described)


@pytest.mark.parametrize("factor", [1 / 1000, 1 / 100, 1 / 12, 12, 100])
@pytest.mark.parametrize(("broken", "sound"), ["EN", "NE"])
def test_the_horizontal_with_the_wrong_gain_is_left_out(broken, sound, factor):
    measured = measure(scaled(recording(), **{broken: factor}), channels(LONE))
    assert used(measured) == [f"HH{sound}"]
    assert said(measured, "faulty component")
    assert not flags(measured)


def test_a_wrong_gain_in_the_metadata_is_found_and_a_true_difference_is_not():
    described = [*channels(LONE)[:2], channels(LONE, gain=50)[2]]
    assert used(measure(recording(), described)) == ["HHN"]
    assert used(measure(scaled(recording(), E=50), described)) == ["HHE", "HHN"]


def test_a_horizontal_near_a_node_keeps_its_noise_and_is_kept():
    stream = recording()
    noise = np.random.default_rng(1).normal(0, 30, len(stream[2]))
    stream[2].data = stream[2].data / 15 + noise
    assert used(measure(stream, channels(LONE))) == ["HHE", "HHN"]


@pytest.mark.parametrize("h_over_v", [0.4, 6])
def test_an_ordinary_site_raises_nothing(h_over_v):
    measured = measure(scaled(recording(), N=h_over_v, E=h_over_v), channels(LONE), phases=["P", "S"])
    assert not flags(measured)
    assert not said(measured, "left out")


def test_two_that_have_sunk_to_the_digitizers_noise_do_not_outvote_the_sound_one():
    stream = scaled(recording(), Z=1 / 200, E=1 / 200)
    for trace in stream:
        trace.data += np.random.default_rng(2).normal(0, 5, len(trace))
    assert used(measure(stream, channels(LONE))) == ["HHN"]


def test_two_faint_components_do_not_outvote_the_third():
    stream = scaled(recording(), Z=1 / 60, E=1 / 60)
    for trace in stream:
        trace.data = np.rint(trace.data)
    assert flags(measure(stream, channels(LONE))) == {"component"}


def test_horizontals_that_are_quieter_than_any_ground_are_refused():
    with pytest.raises(InputError, match="far less gain"):
        measure(scaled(recording(), N=1e-3, E=1e-3), channels(LONE))


@pytest.mark.parametrize("factor", [1 / 40, 100])
def test_both_horizontals_against_the_vertical_are_flagged(factor):
    assert flags(measure(scaled(recording(), N=factor, E=factor), channels(LONE))) == {"component"}


def test_p_is_refused_on_a_vertical_that_both_horizontals_contradict():
    with pytest.raises(InputError, match=r"far less gain.*HHZ"):
        measure(scaled(recording(), Z=1 / 50), channels(LONE), phases=["P"])


def test_two_horizontals_without_a_vertical_are_flagged():
    assert flags(measure(scaled(recording(), E=1 / 20)[1:], channels(LONE))) == {"component"}


def test_a_doubtful_record_is_left_out_where_enough_others_are_sound():
    stream, described = network()
    scaled(stream.select(station=LONE), N=100, E=100)
    measured = measure(stream, described)
    assert causes(measured) == ["doubtful component"]
    assert not flags(measured)


@pytest.mark.parametrize("dips", [(0, -90, -90), (0, 90, 90), (-180, -90, -90), (-90, -90, -90), (0, 0, 0)])
@pytest.mark.parametrize("codes", ["ZNE", "Z12"])
def test_impossible_dips_are_settled_by_the_channels_names(dips, codes):
    described = channels(LONE, codes=codes)
    right = measure(recording(codes=codes), described, phases=["P", "S"])
    stream = recording(codes=codes)
    for trace, channel, dip in zip(stream, described, dips, strict=True):
        channel.dip = None
        trace.stats.sac = {"cmpinc": dip + 90}
    measured = measure(stream, described, phases=["P", "S"])
    assert level(measured) == pytest.approx(level(right))
    assert said(measured, "dip is impossible")


def test_sensors_that_agree_raise_nothing():
    measured = beside_accelerometer(recording())
    assert (used(measured), flags(measured), causes(measured)) == (["HHE", "HHN"], set(), ["second instrument"])


def test_a_complete_sensor_goes_ahead_of_a_crippled_one():
    measured = beside_accelerometer(scaled(recording(), E=1 / 100))
    assert (used(measured), causes(measured)) == (["HNE", "HNN"], ["incomplete instrument"])


def test_a_crippled_sensor_goes_ahead_of_one_that_does_not_hear_the_event():
    deaf, described = accelerometer()
    for seed, trace in enumerate(deaf):
        trace.data += np.random.default_rng(seed).normal(0, 10 * trace.data.max(), len(trace))
    assert used(measure(scaled(recording(), E=1 / 100) + deaf, channels(LONE) + described)) == ["HHN"]


@pytest.mark.parametrize("gain", [1 / 10, 2.5])
def test_sensors_that_disagree_are_flagged(gain):
    assert flags(beside_accelerometer(recording(), gain)) == {"sensor"}


def test_the_sensor_that_is_quieter_than_any_ground_gives_way():
    measured = beside_accelerometer(recording(), 1000)
    assert (used(measured), flags(measured), causes(measured)) == (["HNE", "HNN"], set(), ["doubtful sensor"])


def test_two_sensors_outvote_a_third():
    third, described = accelerometer(location="10")
    second, more = accelerometer()
    measured = measure(recording() + second + third, channels(LONE, gain=5) + described + more)
    assert (used(measured), flags(measured)) == (["HNE", "HNN"], set())


@pytest.mark.parametrize(("gain", "expected"), [(8, set()), (100, {"sensor"})])
def test_a_borehole_may_differ_from_the_surface_by_a_site_effect(gain, expected):
    assert flags(beside_accelerometer(recording(), gain=gain, location="10", depth_m=100)) == expected
