import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose

import host
from firmware_sim import Device, InputError, load_profile
from host.commands.scenario_file import load_scenario
from host.report.figures import ratios as figures
from host.studies.ratios.study import depth_discriminant
from support import field, rows_of, seisrig


@pytest.mark.slow
def test_band_ratios_give_q_and_flag_an_explosion(tmp_path):
    rng, centres = np.random.default_rng(0), np.array([0.75, 2.1, 6, 15, 32])
    lags, depths = rng.uniform(5, 25, 40), np.linspace(0, 120, 40)
    peaks = np.exp(-np.pi * centres * lags[:, None] / (6.3 / 3.5 - 1) / 550 + rng.normal(0, 0.02, (40, 5)))
    peaks[:, 0] *= 10 ** (-depths / 200)
    peaks[[1, 35], 0] /= 5  # only the first is shallow
    lines = [",".join(map(str, (f"e{i}", lags[i], depths[i], *peaks[i]))) for i in range(40)]
    head = "event_id,s_minus_p_s,depth_km," + ",".join(f"ch{n}_m_per_s" for n in range(1, 6))
    (tmp_path / "channels.csv").write_text("\n".join([head, *lines, "Total,600,0,9,9,9,9,9"]))
    said = seisrig("ratios", tmp_path / "channels.csv", "--vp", 6.3, "--vs", 3.5, "-o", tmp_path / "out")
    assert "lower bound" in said
    assert_allclose([float(row["q"]) for row in rows_of(tmp_path / "out/q.csv")[1:]], 550, rtol=0.05)
    assert [row["event_id"] for row in rows_of(tmp_path / "out/depths.csv") if row["unusual"] == "true"] == ["e1"]


@pytest.mark.slow
def test_band_ratios_of_recordings_fall_with_distance(tmp_path):
    found = host.band_ratios(field.Network(tmp_path).write(), tmp_path / ".out", medium=field.OPTIONS.medium)
    assert len(found.readings) == 4
    assert found.q[-1].line.slope < 0
    with pytest.raises(InputError, match="has no analyser"):
        host.band_ratios(tmp_path, profile="myk-1979")


@pytest.mark.slow
def test_analyser_channels_cross_the_link(tmp_path):
    (tmp_path / "s.toml").write_text(
        '[[stations]]\nnetwork = "XX"\nstation = "ONE"\nlatitude = 46.3\nlongitude = 8\n'
        '[[events]]\nid = "a"\ntime_s = 20\nlatitude = 46\nlongitude = 8\ndepth_km = 9\nmw = 1.5\n'
    )
    profile = load_profile("tsukuba-1966")
    device = Device(profile, load_scenario(tmp_path / "s.toml").ground())
    device.run()
    host.pull(device, tmp_path)
    stream = obspy.read(str(min(tmp_path.glob("records/*.mseed"))))
    assert len(stream) == 8
    vertical, third = (
        np.fft.rfft(t.data) for t in (stream.select(channel="?[HL]Z")[0], stream.select(location="C3")[0])
    )
    f = np.fft.rfftfreq(stream[0].stats.npts, stream[0].stats.delta)
    band = (f > 4) & (f < 9)
    assert np.median(np.abs(third[band] / vertical[band] / profile.analyser.response(2, f[band]))) == pytest.approx(
        1, 0.02
    )
    assert "data:image/png" in (tmp_path / "oscillograph.html").read_text()
    assert "XX.ONE" in figures.pulled_oscillograph(tmp_path).axes[0].get_title("left")


def test_band_ratios_of_obspy_objects_write_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network = field.Network(tmp_path)
    network.write_metadata()
    before = sorted(tmp_path.iterdir())
    stream = sum(network.streams.values(), obspy.Stream())
    found = host.band_ratios(stream, inventory=network.inventory(), events="events.csv", picks="picks.csv", jobs=1)
    assert sorted(tmp_path.iterdir()) == before
    lags = [field.arrival(name, "S") - field.arrival(name, "P") for name in field.STATIONS]
    assert_allclose(found.to_dataframe("readings").s_minus_p_s, lags, atol=1e-3)
    assert list(found.to_dataframe()) == ["ratio", "records", "q", "q_sigma"]
    assert "4 records through tsukuba-1966" in repr(found)
    assert len(figures.oscillograph(found, 3).axes[0].lines) == 6
    with pytest.raises(InputError, match="no depth discriminant"):
        figures.ratio_against_depth(found)


@pytest.mark.parametrize("depths", [[5] * 6, [5] * 5 + [9], range(6)])
def test_a_constant_ratio_is_expected_at_any_depth(depths):
    readings = [host.ChannelPeaks(f"e{i}", "", 5, km, np.array([1.0, 2.0])) for i, km in enumerate(depths)]
    found = depth_discriminant(readings)
    assert_allclose([event.expected for event in found], [2] * 6)
    assert not any(event.unusual for event in found)
