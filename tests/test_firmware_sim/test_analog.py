import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from firmware_sim import _analog, load_profile
from firmware_sim.frontend import FrontEnd


@pytest.mark.slow
def test_noise_is_gaussian_into_the_tails():
    values = _analog.Noise(np.random.default_rng(0)).draw(2, 1_000_000).ravel() / 2
    assert stats.kstest(values, "norm").pvalue > 1e-3
    for level in (3, 4):
        expected = 2 * stats.norm.sf(level) * len(values)
        assert abs(np.sum(np.abs(values) > level) - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize("power", [1, 2])
def test_noise_and_its_power_are_uncorrelated(power):
    values = _analog.Noise(np.random.default_rng(0)).draw(1, 200_000).ravel() ** power
    values = stats.zscore(values)
    lagged = signal.correlate(values, values)[len(values) :][:2100] / len(values)
    assert np.abs(lagged).max() < 5 / np.sqrt(len(values))


def test_noise_does_not_depend_on_how_it_is_drawn():
    whole, cut = (_analog.Noise(np.random.default_rng(0)) for _ in range(2))
    assert_array_equal(whole.draw(1, 2000), np.vstack([cut.draw(1, n) for n in (1, 0, 700, 1299)]))


def test_filter_is_scipys():
    sections, values = signal.butter(6, 0.1, output="sos"), np.random.default_rng(0).normal(size=(3, 999))
    assert_allclose(_analog.Filter(sections).run(values), signal.sosfilt(sections, values), atol=1e-12)


@pytest.mark.parametrize("recovery_s", [0, 0.002])
def test_one_pass_gives_the_counts_of_two_through_an_overload(recovery_s):
    profile = load_profile("myk-1979").updated({"amplifier": {"recovery_s": recovery_s}})
    velocity = np.random.default_rng(0).normal(0, 1e-6, (3, 9000))
    velocity[:, 3000:3100] *= 1000
    one, two = FrontEnd(profile), FrontEnd(profile)
    counts = np.hstack([one.record(part) for part in np.split(velocity, [3, 3051], axis=1)])
    assert_array_equal(counts, two.convert(two.sense(velocity)))
    assert one.amplifier_saturations == two.amplifier_saturations > 0
