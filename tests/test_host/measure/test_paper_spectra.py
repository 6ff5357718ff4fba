import numpy as np
import pytest
from numpy.testing import assert_allclose

from host.measure.fourier import goertzel
from support import field


def test_goertzel_is_the_fourier_sum():
    rows = np.random.default_rng(0).normal(size=(2, 135))
    assert_allclose(goertzel(rows, np.arange(1, 60) / 135), np.fft.rfft(rows)[:, 1:60], atol=1e-9)


@pytest.mark.parametrize("method", ["parzen", "goertzel"])
def test_the_papers_spectra_recover_a_source(tmp_path, method):
    field.assert_recovered(field.Network(tmp_path).analyze(method=method), mw=0.05, fc=0.1)
