import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from firmware_sim import FilterBank, InputError, Window, _core, load_profile
from firmware_sim.bank import measure
from firmware_sim.design import design_bank, design_trigger, words_per_count
from firmware_sim.window import UNIT_WEIGHT
from support import integer_models as model

PATHS = _core.code_paths()
MYK = load_profile("myk-1979")


def quick_profile(bits, bands=3):
    """Wide, high bands that come to rest within a short test."""
    return MYK.updated({"adc": {"bits": bits}, "bank": {"low_hz": 70, "high_hz": 270, "bands": bands, "q": 2}})


@st.composite
def streams(draw, bits):
    """Runs of equal counts, some of them past the rails."""
    half = 2 ** (bits - 1)
    values = st.integers(-half, half - 1) | st.sampled_from([-half, half - 1, 0, half, -(2**31), 2**31 - 1])
    runs = draw(st.lists(st.tuples(values, st.sampled_from([1, 1, 1, 2, 9, 300])), min_size=1, max_size=40))
    return [value for value, length in runs for _ in range(length)]


def pieces(counts, data):
    cuts = sorted(data.draw(st.lists(st.integers(0, len(counts)), max_size=5)))
    return [np.array(counts[a:b], np.int32) for a, b in itertools.pairwise([0, *cuts, len(counts)])]


def scipy_bank(profile, counts):
    sections = [np.concatenate(signal.iirpeak(f, profile.bank.q, profile.adc.rate_hz)) for f in profile.centres_hz]
    return np.stack([signal.sosfilt([section], counts) for section in sections], axis=1)


@pytest.mark.parametrize("path", PATHS)
@given(bits=st.integers(4, 24), bands=st.sampled_from([1, 10, 13, 24]), data=st.data())
def test_bank_matches_the_integer_model_however_the_stream_is_cut(path, bits, bands, data):
    profile, counts = quick_profile(bits, bands), data.draw(streams(bits))
    design, words = design_bank(profile), [model.word(count, bits) for count in counts]
    expected = [model.band(each, design.rest, words) for each in design.coefficients]
    bank = _core.Bank(*design, bits, path)
    saturated = sum(bank.run(piece) for piece in pieces(counts, data))
    assert bank.minimum() == [min(0, *y) for y in expected]
    assert bank.maximum() == [max(0, *y) for y in expected]
    assert bank.energy() == [sum(value**2 for value in y) for y in expected]
    assert saturated == sum(w != count << 29 - bits for w, count in zip(words, counts, strict=True))
    assert_array_equal(FilterBank(profile, 1).filter([counts])[0] * words_per_count(profile), expected)


@given(bits=st.integers(4, 24), data=st.data())
def test_trigger_matches_the_integer_model_however_the_stream_is_cut(bits, data):
    profile = MYK.updated({"adc": {"bits": bits}, "trigger": {"sta_s": 0.003, "lta_s": 0.1, "on_ratio": 2}})
    config, counts = design_trigger(profile) | {"arm_after": 5}, data.draw(streams(bits))
    trigger, onsets, done = _core.Trigger(config), [], 0
    for piece in pieces(counts, data):
        onsets += [done + at for at in trigger.run(piece)]
        done += len(piece)
    assert onsets == model.trigger(config, counts)


@pytest.mark.parametrize("path", PATHS)
@given(bits=st.integers(4, 24), data=st.data())
def test_measurement_matches_the_integer_model(path, bits, data):
    profile, size = quick_profile(bits), 90
    counts = [(data.draw(streams(bits)) * size)[:size] for _ in range(3)]
    start = data.draw(st.integers(0, size - 1))
    length = data.draw(st.integers(1, size - start))
    weight = st.sampled_from([0, UNIT_WEIGHT, -UNIT_WEIGHT]) | st.integers(-UNIT_WEIGHT, UNIT_WEIGHT)
    window = Window(
        start=start,
        length=length,
        taper=data.draw(st.integers(0, length)),
        noise_length=data.draw(st.integers(0, size)),
        weights=data.draw(st.tuples(weight, weight, weight)),
    )
    found = dataclasses.asdict(measure(profile, counts, window, code_path=path))
    del found["window"]
    assert found == model.measurement(design_bank(profile), bits, profile.clip_counts, counts, window)


@pytest.mark.parametrize("name", ["myk-1979", "modern-24"])
def test_bank_matches_scipy_within_a_ten_millionth_of_full_scale(name):
    profile = load_profile(name)
    half = 2 ** (profile.adc.bits - 1)
    counts = np.random.default_rng(1).integers(-half, half, (3, 20_000))
    expected, bank = scipy_bank(profile, counts), FilterBank(profile)
    assert_allclose(FilterBank(profile).filter(counts), expected, rtol=0, atol=1e-7 * half)
    bank.accumulate(counts)
    assert_allclose(bank.energy, np.sum(expected**2, axis=2), rtol=1e-6)
    assert_allclose(bank.peak_to_peak, np.ptp(expected, axis=2), rtol=1e-6)


def test_vector_path_is_chosen_where_the_processor_has_it():
    has_avx2 = np._core._multiarray_umath.__cpu_features__.get("AVX2", False)
    assert (FilterBank(MYK).code_path != "portable") == has_avx2


@pytest.mark.parametrize("name", ["myk-1979", "modern-24"])
@pytest.mark.parametrize("level", [0, 1, -77])
def test_output_falls_to_exactly_zero_under_a_constant_input(name, level):
    profile = load_profile(name)
    bank, half = FilterBank(profile, 1), 2 ** (profile.adc.bits - 1)
    bank.accumulate(np.random.default_rng(2).integers(-half, half, (1, 3000)))
    bank.accumulate(np.full((1, design_bank(profile).rest + 2), level))
    assert not bank.filter(np.full((1, 5000), level)).any()


@given(q=st.floats(2, 50), share=st.floats(0.002, 0.4))
def test_every_allowed_band_leaves_the_integrators_headroom(q, share):
    design = design_bank(MYK.updated({"bank": {"low_hz": 700 * share, "high_hz": 280, "bands": 1, "q": q}}))
    f, k, g = np.array(design.coefficients[0]) / 2**30
    difference = np.r_[1, 0, -1, np.zeros(design.rest)]
    for numerator in ([f * g], [-g, g * (1 - k)]):
        assert np.abs(signal.lfilter(numerator, [1, k + f * f - 2, 1 - k], difference)).sum() < 2


def test_wide_integers_saturate_and_are_counted():
    wide, railed = FilterBank(MYK, 1), FilterBank(MYK, 1)
    wide.accumulate(np.array([[2**40, -(2**40), 2**32, 5]]))
    railed.accumulate(np.array([[127, -128, 127, 5]], np.int8))
    assert_array_equal(wide.energy, railed.energy)
    assert (wide.saturations, railed.saturations) == (3, 0)


@pytest.mark.parametrize("counts", [np.zeros((3, 4)), np.zeros((2, 4), int), np.zeros(4, int)])
def test_counts_of_the_wrong_kind_are_refused(counts):
    with pytest.raises(InputError, match=r"integers shaped \(3, samples\)"):
        FilterBank(MYK).accumulate(counts)


@given(st.data(), st.integers(2, 24), st.sampled_from([3, 4, 6]), st.integers(0, 1500))
def test_every_path_gives_the_same_bits_on_many_components(data, bands, components, cut):
    counts = np.array([np.resize(data.draw(streams(12)), 1500) for _ in range(components)], np.int32)
    results = []
    for path in PATHS:
        bank = FilterBank(quick_profile(12, bands), components, code_path=path)
        for part in (counts[:, :cut], counts[:, cut:]):
            bank.accumulate(part)
        results.append([bank.saturations, *((k.minimum(), k.maximum(), k.energy()) for k in bank._banks)])
    assert all(result == results[-1] for result in results)
