import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from obspy.signal.rotate import rotate_ne_rt
from scipy import signal

from firmware_sim import Clip, Device, Ground, InputError, Window, load_profile
from firmware_sim.bank import measure

MYK = load_profile("myk-1979")


def sine(frequency_hz, m_per_s, seconds, start_s=0.0):
    return Clip(
        start_s,
        lambda rate: np.outer(
            [1, 1, 1], m_per_s * np.sin(2 * np.pi * frequency_hz * np.arange(int(seconds * rate)) / rate)
        ),
    )


def bursts(*starts_s, m_per_s=5e-6):
    return Ground(clips=[sine(15, m_per_s, 0.3, start) for start in starts_s], duration_s=max(starts_s) + 1)


@pytest.mark.parametrize("name", ["myk-1979", "modern-24"])
@pytest.mark.parametrize("frequency_hz", [2, 4.5, 10, 42, 70])
def test_front_end_follows_the_analogue_response(name, frequency_hz):
    profile = load_profile(name).updated({"adc": {"bits": 24, "noise_counts": 0}, "decimation": {"pass_hz": 0}})
    w, w0 = 2 * np.pi * frequency_hz, 2 * np.pi * profile.sensor.natural_hz
    sensor = signal.freqs([28.8, 0, 0], [1, 1.4 * w0, w0**2], [w])[1]
    low_pass = signal.freqs(
        *signal.butter(profile.anti_alias.order, 2 * np.pi * profile.anti_alias.corner_hz, analog=True), [w]
    )[1]
    expected = abs(sensor * low_pass)[0] * profile.gains / profile.volts_per_count
    counts = Device(profile, Ground(clips=[sine(frequency_hz, 5e-6, 6)])).step(profile.samples(6))
    assert_allclose(counts[:, profile.samples(2) :].std(axis=1) * np.sqrt(2) / 5e-6, expected, rtol=0.003)
    assert abs(profile.response(frequency_hz)) == pytest.approx(expected[0])


def test_myk_is_flat_to_70_hz_with_horizontals_at_a_fifth():
    assert abs(MYK.response(70) / MYK.response(20)) == pytest.approx(1, abs=0.01)
    assert MYK.response(20, 1) / MYK.response(20) == pytest.approx(0.2)


def test_offset_and_noise_come_from_the_profile():
    profile = MYK.updated({"adc": {"offset_counts": 7.25, "noise_counts": 2}, "amplifier": {"noise_v_per_root_hz": 0}})
    counts = Device(profile).step(50_000)
    assert counts.mean() == pytest.approx(7.25, abs=0.02)
    assert counts.std() == pytest.approx(np.sqrt(4 + 1 / 12), rel=0.01)


def test_overload_saturates_and_is_counted_and_flagged():
    device = Device(MYK, bursts(4, m_per_s=1e-3))
    device.run()
    (record,) = device._recorder.records.values()
    assert (record.counts.min(), record.counts.max()) == (-128, 127)
    assert device._front_end.amplifier_saturations > 0
    assert device._front_end.converter_saturations > 0
    assert record.p_wave.clipped > 100


def test_records_do_not_depend_on_block_size():
    stores = []
    for block in (7, 2100, 28_000):
        device = Device(MYK, bursts(4, 20), seed=3)
        for _ in range(28_000 // block + 1):
            device.step(block)
        stores.append([(record.info, record.p_wave) for record in device._recorder.records.values()])
    assert len(stores[0]) == 2
    assert stores[0] == stores[1] == stores[2]


def test_record_begins_three_seconds_before_the_trigger():
    device = Device(MYK, bursts(10))
    stream = device.step(MYK.samples(25))
    (record,) = device._recorder.records.values()
    assert record.info.start_ns / 1e9 == pytest.approx(7, abs=0.02)
    first = round(record.info.start_ns * 700e-9)
    assert_array_equal(record.counts, stream[:, first : first + record.info.samples])


def test_noise_alone_does_not_trigger():
    for name in ("myk-1979", "modern-24"):
        device = Device(name)
        device.run(600)
        assert device._recorder.triggers == 0


def test_full_store_keeps_the_old_records_and_counts_the_lost():
    device = Device(MYK.updated({"memory": {"records": 2}}), bursts(5, 25, 45, 65))
    device.run()
    assert (list(device._recorder.records), device._recorder.lost) == ([1, 2], 2)


def test_rotation_to_sh_agrees_with_obspy():
    counts = np.random.default_rng(0).integers(-100, 100, (3, 400))
    found = measure(MYK, counts, Window(start=0, length=400, weights=Window.transverse(57)))
    transverse = np.r_[rotate_ne_rt(counts[1] * 1.0, counts[2] * 1.0, 57)[1], np.zeros(20_000)]
    expected = [np.sum(signal.lfilter(*signal.iirpeak(f, 10, 700), transverse) ** 2) for f in MYK.centres_hz]
    assert_allclose(np.array(found.energy, float) / 4.0**21, expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[adc]\nbits = 33", r"\[adc\] bits = 33 must be from 4 to 32"),
        ("[adc]\nbit = 12", "did you mean 'bits'"),
        ("[adc]\nrate_hz = 50", "at most 0.4 of the sample rate"),
        ("[adc]\nfull_scale_v = 2,5", "not valid TOML.*line 3"),
        ("[adc]\nnoise_counts = nan", "must be a number"),
        ("format_version = 9", "upgrade seisrig"),
    ],
)
def test_bad_profile_names_the_file_and_the_cause(tmp_path, text, message):
    path = tmp_path / "unit.toml"
    path.write_text(f'base = "myk-1979"\n{text}\n')
    with pytest.raises(InputError, match=f"unit.toml: .*{message}"):
        load_profile(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_profile_inherits_and_a_changed_figure_is_no_longer_published(tmp_path, encoding):
    path = tmp_path / "unit.toml"
    path.write_bytes('Base = "MYK-1979"\r\n[ADC]\r\nBits = 12\r\n'.encode(encoding))
    profile = load_profile(path)
    assert (profile.name, profile.adc.bits, profile.adc.rate_hz) == ("unit", 12, 700)
    assert set(MYK.published) - set(profile.published) == {"adc.bits"}
