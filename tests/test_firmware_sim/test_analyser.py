import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from firmware_sim import InputError, _core, load_profile
from support import integer_models as model

TSUKUBA = load_profile("tsukuba-1966")
RATE = TSUKUBA.adc.rate_hz


def channel(number, bits=16, analyser=TSUKUBA.analyser):
    return _core.Cascade(*analyser.design(number, RATE), bits)


@given(
    st.integers(0, 4),
    st.sampled_from([4, 16, 24]),
    st.lists(st.tuples(st.floats(-1.2, 1.2), st.sampled_from([1, 1, 7, 90])), min_size=1, max_size=30),
    st.integers(0, 200),
)
def test_channels_match_the_integer_model_however_they_are_cut(number, bits, runs, cut):
    counts = np.repeat(*zip(*[(round(level * 2 ** (bits - 1)), n) for level, n in runs], strict=True)).astype(np.int32)
    sections, _, scale = TSUKUBA.analyser.design(number, RATE)
    kernel = _core.Cascade(sections, 50, scale, bits)
    ours = [*kernel.run(counts[:cut]), *kernel.run(counts[cut:])]
    assert ours == model.cascade(sections, 50, scale, bits, counts.tolist())


@pytest.mark.parametrize(("number", "low", "high"), [(0, 0.1, 2), (1, 1, 4), (2, 3, 11), (3, 8, 26), (4, 15, 50)])
def test_channels_follow_the_circuit_within_half_a_decibel(number, low, high):
    def sallen_key(section, f):
        omega = 1 / (section.r_ohm * section.c_farad) if section.r_ohm else 2 * np.pi * section.corner_hz
        loss = 3 - section.gain if section.r_ohm else 2 * section.damping
        above = [omega**2] if section.kind == "low-pass" else [1, 0, 0]
        return np.abs(signal.freqs(above, [1, loss * omega, omega**2], 2 * np.pi * f)[1])

    def circuit(f):
        return np.prod([sallen_key(section, f) for section in TSUKUBA.analyser.channels[number].sections], axis=0)

    t, peak = np.arange(round(40 * RATE)) / RATE, circuit(np.geomspace(0.01, 200, 2000)).max()
    for f in np.geomspace(low, high, 7):
        out = channel(number).run(np.rint(20000 * np.sin(2 * np.pi * f * t)).astype(np.int32))
        basis = np.column_stack([np.sin(2 * np.pi * f * t), np.cos(2 * np.pi * f * t)])[t > 10]
        gain = np.hypot(*np.linalg.lstsq(basis, out[t > 10])[0]) / 20000
        assert abs(20 * np.log10(gain * peak / circuit(np.array([f]))[0])) < 0.5


@pytest.mark.parametrize("number", range(5))
def test_channels_come_to_rest(number):
    kernel = channel(number, 24)
    kernel.run(np.random.default_rng(1).integers(-(2**23), 2**23, 3000, np.int32))
    assert not kernel.run(np.zeros(round(40 * RATE), np.int32))[-1000:].any()


def test_tolerance_makes_each_unit_different():
    units = [TSUKUBA.updated({"analyser": {"tolerance": 0.01, "unit": unit}}).analyser for unit in (0, 0, 1)]
    first, again, other = (abs(unit.response(2, 6.0)) for unit in units)
    assert first == again != other
    assert 1e-4 < abs(first - 1) < 0.3


def test_a_section_needs_its_corner_or_its_components():
    with pytest.raises(InputError, match="either corner_hz"):
        TSUKUBA.updated({"analyser": {"channels": [{"centre_hz": 1, "sections": [{"kind": "low-pass"}]}]}})
