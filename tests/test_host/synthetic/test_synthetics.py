import dataclasses

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import host
from firmware_sim import Device, InputError, Site
from firmware_sim.ground import Playback
from host.commands.scenario_file import load_scenario
from host.formats.catalogs.catalog import write_catalog
from host.measure.site_noise import site_noise
from host.synthetic.pulses import Wave
from host.synthetic.scenario import Scenario

SCENARIO = """
start = 2025-03-01T12:00:00
q = 300
[noise]
level = -150
[[stations]]
station = "ONE"
latitude = 46.1
longitude = 8.0
[[stations]]
station = "TWO"
latitude = 45.8
longitude = 8.1
[[events]]
id = 7
time_s = 10
latitude = 46.0
longitude = 8.0
depth_km = 9
mw = 2.4
stress_drop_mpa = 2
"""


def test_trains_have_the_pulses_spectrum_on_average():
    wave = Wave(omega0_m_s=1, fc_hz=5, travel_time_s=5, q=400, train_s=2)
    power = np.mean(
        [np.abs(np.fft.rfft(dataclasses.replace(wave, seed=s).velocity(400)) / 400) ** 2 for s in range(400)], axis=0
    )
    f = np.fft.rfftfreq(3200, 1 / 400)[8:400:20]
    assert_allclose(np.sqrt(power[8:400:20]), 2 * np.pi * f / (1 + (f / 5) ** 2) * np.exp(-np.pi * f / 80), rtol=0.08)


def test_long_site_noise_has_its_level_throughout():
    scenario = Scenario(
        site=Site(), medium=host.Medium(), start_s=0, duration_s=300, quakes=[], noise=site_noise("-120")
    )
    motion = np.vstack([Playback(dataclasses.replace(scenario, seed=s).ground(), 100).read(30_000) for s in range(4)])
    f, _, power = signal.spectrogram(motion, 100, "hann", 2000, 0)
    level = 10 * np.log10(np.mean(power[:, 40:900] * (2 * np.pi * f[40:900, None]) ** 2, axis=(0, 1)))
    assert_allclose(level, -120, atol=0.4)


def test_a_noise_recording_gives_its_spectrum_despite_an_earthquake(tmp_path):
    data = np.random.default_rng(0).normal(0, 1e-6 * np.sqrt(50), 200_000)
    data[5000:6000] *= 1000
    obspy.Trace(data, {"sampling_rate": 100, "channel": "HNZ"}).write(str(tmp_path / "n.mseed"))
    assert_allclose(site_noise(str(tmp_path / "n.mseed"), units="m/s2").at(np.array([1, 10, 30])), -120, atol=1)
    with pytest.raises(InputError, match="needs its calibration"):
        site_noise(str(tmp_path / "n.mseed"))


def test_a_scenario_files_earthquake_comes_back(tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO)
    scenario = load_scenario(tmp_path / "s.toml", "two")
    write_catalog(tmp_path, scenario.catalog())
    device = Device("modern-24", scenario.ground())
    device.run()
    spectra = host.pull(device, tmp_path, events=tmp_path / "events.csv", picks=tmp_path / "picks.csv").spectra
    assert (set(spectra.station), set(spectra.event_id)) == ({"XX.TWO"}, {"7"})
    for source in host.invert(spectra).sources:
        assert source.mw == pytest.approx(2.4, abs=0.01)
        assert source.stress_drop_mpa == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("mw = 2.4", "", "mw is missing"), ("= 2\n", "= 2e6\n", "Pa, not MPa"), ("TWO", "TRE", "no station two")],
)
def test_bad_scenario_names_the_cause(tmp_path, old, new, message):
    (tmp_path / "s.toml").write_text(SCENARIO.replace(old, new))
    with pytest.raises(InputError, match=f"s.toml: .*{message}"):
        load_scenario(tmp_path / "s.toml", "two")
