import numpy as np
import obspy
import pytest

from firmware_sim import Clip, Device, Ground, Site, load_profile
from host import profile_from_inventory
from host.formats.own.profiles import profile_text
from host.formats.own.seed import Epoch, write_stationxml

SECONDS = 8


def exported(profile, folder):
    write_stationxml(folder / "stations.xml", [Epoch(Site(), profile, 0, 10**9)])
    return obspy.read_inventory(folder / "stations.xml")


def measured(profile, frequency_hz):
    """The complex gain of the running device for sines that all fit the last seconds whole."""
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(frequency_hz))
    sizes = 1e5 / np.abs(profile.response(frequency_hz))

    def shake(rate_hz):
        time_s = np.arange(round((2 * SECONDS + 2) * rate_hz)) / rate_hz
        return np.tile(sizes @ np.cos(2 * np.pi * np.outer(frequency_hz, time_s) + phases[:, None]), (3, 1))

    samples = profile.samples(SECONDS)
    counts = Device(profile, Ground(clips=[Clip(0, shake)])).step(2 * samples)[0, samples:]
    lines = np.fft.rfft(counts)[np.rint(frequency_hz * SECONDS).astype(int)] * 2 / samples
    return lines / (sizes * np.exp(1j * phases))


def disagreement(profile, response):
    """The worst in dB, and in samples, across the pass band."""
    f = np.unique(np.rint(np.geomspace(1, profile.top_hz, 12)))
    ratio = measured(profile, f) / response.get_evalresp_response_for_frequencies(f, output="VEL")
    return np.abs(20 * np.log10(np.abs(ratio))).max(), np.abs(
        np.angle(ratio) * profile.adc.rate_hz / (2 * np.pi * f)
    ).max()


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("modern-24", {}),
        ("modern-24", {"decimation": {"phase": "minimum"}, "high_pass": {"corner_hz": 0.5}}),
        ("raspberry-shake", {"high_pass": {"corner_hz": 2}}),
        ("strong-motion", {}),
        ("modern-24", {"sensor": {"high_poles_hz": [80, 160, 180]}}),
    ],
)
def test_obspy_finds_the_measured_response_in_the_exported_one(name, changes, tmp_path):
    profile = load_profile(name).updated(changes)
    error_db, error_samples = disagreement(profile, exported(profile, tmp_path)[0][0][0].response)
    assert error_db < 0.1
    assert error_samples < 0.05


def test_a_profile_takes_a_real_digitizers_stages_and_runs_them(tmp_path):
    inventory = obspy.read_inventory().select(station="RJOB", channel="EHZ", time=obspy.UTCDateTime(2010, 1, 1))
    response = inventory[0][0][0].response
    (tmp_path / "own.toml").write_text(profile_text(profile_from_inventory(inventory)))
    profile = load_profile(tmp_path / "own.toml")
    assert [(stage.factor, len(stage.coefficients)) for stage in profile.decimation.stages] == [(2, 96), (5, 285)]
    assert 80 <= profile.top_hz < 90
    again = exported(profile, tmp_path)[0][0][0].response
    error_db, error_samples = disagreement(profile, again)
    assert error_db < 0.1
    assert error_samples < 0.05
    f = np.linspace(1, 99, 50)  # far down the filter's edge, and without the sensor
    real = response.get_evalresp_response_for_frequencies(f, start_stage=3, end_stage=4, output="DEF")
    assert np.abs(profile.anti_alias_response(f)) == pytest.approx(np.abs(real), rel=0.01)


def test_an_exported_high_pass_and_minimum_phase_come_back(tmp_path):
    profile = load_profile("modern-24").updated({"decimation": {"phase": "minimum"}, "high_pass": {"corner_hz": 0.1}})
    again = profile_from_inventory(exported(profile, tmp_path), "XX.EMU..EHZ")
    assert again.high_pass.corner_hz == pytest.approx(0.1, rel=1e-4)
    assert again.decimation.phase == "minimum"
    assert again.decimation.rejection_db >= 140
    f = np.geomspace(0.1, 85, 30)
    assert again.response(f) == pytest.approx(profile.response(f), rel=1e-3)
