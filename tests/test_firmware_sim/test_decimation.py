import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from firmware_sim import Clip, Device, FilterBank, Ground, InputError, load_profile
from firmware_sim.decimator import Decimator
from firmware_sim.frontend import FrontEnd

MODERN = load_profile("modern-24")
SILENT = {"adc": {"noise_counts": 0}, "amplifier": {"noise_v_per_root_hz": 0}}
WORDS_PER_COUNT = 32


def words(steps=16_000):
    return np.random.default_rng(0).integers(-(2**27), 2**27, (3, steps), np.int32)


@pytest.mark.parametrize("phase", ["linear", "minimum"])
@pytest.mark.parametrize("corner_hz", [None, 0.5])
def test_the_chain_is_scipys_to_the_rounding_of_a_count(phase, corner_hz):
    profile = MODERN.updated({"decimation": {"phase": phase}, "high_pass": {"corner_hz": corner_hz}})
    chain = profile._chain
    model = np.pad(words() / WORDS_PER_COUNT, ((0, 0), (-chain.advance_steps % chain.factor, 0)))[:, :16_000]
    for stage in chain.stages:
        model = signal.lfilter(stage.coefficients, 1, model)[:, :: stage.factor]
    if corner_hz:
        model = signal.lfilter(*signal.butter(1, corner_hz, "highpass", fs=200), model)
    counts, saturated = Decimator(profile).run(words())
    assert saturated == 0
    assert np.abs(counts - model).max() < 0.6


def test_counts_do_not_depend_on_the_blocks():
    profile = MODERN.updated({"high_pass": {"corner_hz": 1}})
    cut = Device(profile)
    assert_array_equal(np.hstack([cut.step(n) for n in (1, 0, 7, 292)]), Device(profile).step(300))


@pytest.mark.parametrize("phase", ["linear", "minimum"])
@pytest.mark.parametrize(("pass_hz", "stop_hz", "rejection_db"), [(80, 100, 140), (90, 110, 70), (40, 100, 150)])
def test_the_design_meets_its_figures(phase, pass_hz, stop_hz, rejection_db):
    asked = {"pass_hz": pass_hz, "stop_hz": stop_hz, "rejection_db": rejection_db, "phase": phase}
    profile = MODERN.updated({"decimation": asked})
    f, gain = signal.freqz(profile._chain.impulse, worN=2**16, fs=profile.analog_rate_hz)
    gain_db = 20 * np.log10(np.abs(gain))
    assert np.abs(gain_db[f <= pass_hz]).max() < 0.01
    assert gain_db[f >= stop_hz].max() <= -rejection_db


@pytest.mark.parametrize(("phase", "rings_before"), [("linear", True), ("minimum", False)])
def test_only_a_linear_phase_filter_rings_before_an_onset(phase, rings_before):
    profile = MODERN.updated(SILENT).updated({"decimation": {"phase": phase}})
    tap = Clip(1.0, lambda _: np.full((3, 1), 1e-3))
    vertical = np.abs(Device(profile, Ground(clips=[tap])).step(400)[0])
    assert (vertical[:196].max() > 1e-3 * vertical.max()) == rings_before
    assert vertical.argmax() == 200 if rings_before else 200 < vertical.argmax() < 210


def test_the_high_pass_leaves_no_offset():
    profile = MODERN.updated(SILENT).updated({"adc": {"offset_counts": 1e6}, "high_pass": {"corner_hz": 1}})
    assert not Device(profile).step(1000)[:, -100:].any()


def test_an_overload_clips_flat_and_is_counted():
    front_end = FrontEnd(MODERN.updated(SILENT))
    volts = 0.2 * np.sin(2 * np.pi * np.arange(3200) / 1600)  # 1.28 of full scale
    counts = front_end.convert(np.tile(volts, (3, 1)))
    at_rails = np.isin(counts, [-(2**23), 2**23 - 1]).sum()
    assert at_rails == front_end.converter_saturations > 0.3 * counts.size


@pytest.mark.parametrize("name", ["modern-24", "myk-1979"])
def test_the_noise_rises_as_one_over_f_below_its_corner(name):
    base = load_profile(name).updated(SILENT).updated({"trigger": {"enabled": False}})
    profile = base.updated({"adc": {"bits": 24, "noise_counts": 30, "flicker_hz": 10}})
    counts = Device(profile).step(2**16)
    f, density = signal.welch(counts, profile.adc.rate_hz, nperseg=4096)
    shape = density.mean(axis=0)[2:] / (1 + 10 / f[2:]) / (30**2 / profile._converter_band_hz)
    for low_hz in (0.3, 1, 3, 10):
        assert shape[(f[2:] >= low_hz) & (f[2:] < 3 * low_hz)].mean() == pytest.approx(1, abs=0.15)


def test_the_noise_is_as_the_profile_says():
    assert Device(MODERN).step(20_000).std() == pytest.approx(MODERN.noise_counts(), rel=0.02)


def test_the_filters_follow_a_profiles_own_rate_or_give_way_to_its_butterworth(tmp_path):
    path = tmp_path / "unit.toml"
    path.write_text('base = "modern-24"\n[adc]\nrate_hz = 120\n')
    assert load_profile(path).top_hz == 48
    path.write_text(path.read_text() + "[anti_alias]\ncorner_hz = 45\n")
    assert abs(load_profile(path).anti_alias_response(45)) == pytest.approx(0.5**0.5)
    path.write_text(path.read_text() + "[decimation]\npass_hz = 50\n")
    assert abs(load_profile(path).anti_alias_response(50)) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"decimation": {"pass_hz": 100}}, "under half the sample rate"),
        ({"decimation": {"stop_hz": 70}}, "under the stop band"),
        ({"decimation": {"stages": [{"factor": 2, "coefficients": [1, -0.99]}]}}, "no low-pass"),
        ({"high_pass": {"corner_hz": 100}}, "not a period"),
    ],
)
def test_impossible_filters_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        MODERN.updated(changes)


@pytest.mark.parametrize("bits", [26, 29, 32])
def test_the_bank_takes_wide_counts_but_the_emulator_does_not(bits):
    profile = MODERN.updated({"adc": {"bits": bits}})
    bank = FilterBank(profile, components=3)
    amplitude = 0.99 * 2 ** (bits - 1)
    sine = amplitude * np.sin(2 * np.pi * bank.centres_hz[4] * np.arange(4000) / 200)
    bank.accumulate(np.tile(sine.round().astype(int), (3, 1)))
    assert_allclose(bank.maximum[:, 4], amplitude, rtol=1e-3)
    with pytest.raises(InputError, match="only 24 can be emulated"):
        Device(profile)
