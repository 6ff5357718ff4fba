import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import host
from firmware_sim import Device, InputError, load_profile
from host.commands.scenario_file import load_scenario
from host.measure.fourier import goertzel
from host.model.regression import regress
from support import field, rows_of, seisrig
from support.tables import changed, simulate


def test_goertzel_is_the_fourier_sum():
    rows = np.random.default_rng(0).normal(size=(2, 135))
    assert_allclose(goertzel(rows, np.arange(1, 60) / 135), np.fft.rfft(rows)[:, 1:60], atol=1e-9)


def test_regression_is_scipys():
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    ours, theirs = regress(x, y), stats.linregress(x, y)
    assert_allclose(
        [ours.slope, ours.intercept, ours.slope_sigma, ours.intercept_sigma, ours.p_value],
        [theirs.slope, theirs.intercept, theirs.stderr, theirs.intercept_stderr, theirs.pvalue],
    )


@pytest.mark.parametrize("method", ["parzen", "goertzel"])
def test_the_papers_spectra_recover_a_source(tmp_path, method):
    field.assert_recovered(field.Network(tmp_path).analyze(method=method), mw=0.05, fc=0.1)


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


def test_band_ratios_of_recordings_fall_with_distance(tmp_path):
    found = host.band_ratios(field.Network(tmp_path).write(), tmp_path / ".out", medium=field.OPTIONS.medium)
    assert len(found.readings) == 4
    assert found.q[-1].line.slope < 0
    with pytest.raises(InputError, match="has no analyser"):
        host.band_ratios(tmp_path, profile="myk-1979")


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


def test_fall_off_gives_q_and_station_averages():
    spectra, truth = simulate(
        events=12, stations=3, corners=np.linspace(4.5, 6, 12), bands=30, gamma=1.5, a=4, q=700, n=0
    )
    found = host.fall_off(spectra)
    assert_allclose([station.q for station in found.q], 700, rtol=0.03)
    assert_allclose([event.fc_hz for event in found.averages], truth.fc, rtol=0.03)
    assert_allclose(
        [e.stress_drop_mpa for e in found.averages], [7 / 16e6 * e.m0_n_m / e.radius_m**3 for e in found.averages]
    )


def test_duration_magnitude_is_that_of_a_known_coda(tmp_path):
    network = field.Network(tmp_path)
    for name, stream in network.streams.items():
        t = stream[0].times() - (field.arrival(name, "P") - stream[0].stats.starttime)
        coda = np.random.default_rng(1).normal(0, 3 * 3**0.5, len(t)) * np.exp((20 - t) / 5) * (t > 1)
        stream[0].data += np.rint(coda).astype(np.int32)  # with the noise, twice the noise at 20 s
    found = host.fall_off(network.write(), tmp_path / ".out", medium=field.OPTIONS.medium)
    assert found.averages[0].duration_magnitude == pytest.approx(-2.8 + 3 * np.log10(20), abs=0.06)


def high_cut_table(cut, **settings):
    spectra, truth = simulate(events=10, stations=3, corners=np.linspace(4, 6, 10), bands=30, n=0, **settings)
    event = np.array([int(name[1:]) for name in spectra.event_id])
    return changed(spectra, displacement_m_s=spectra.displacement_m_s * cut(spectra.frequency_hz, event)), truth


def test_fmax_comes_back_and_is_regressed_on():
    fmax = np.linspace(24, 14, 10)
    spectra, truth = high_cut_table(lambda f, event: (1 + (f / fmax[event]) ** 4.2) ** -0.5)
    result = host.invert(spectra, host.InversionOptions(model="fmax", q=360, n=0))
    assert_allclose([s.fmax_hz for s in result.sources], fmax, rtol=0.02)
    assert_allclose([s.fc_hz for s in result.sources], truth.fc, rtol=0.02)
    line = stats.linregress(*np.log10([(s.fmax_hz, s.stress_drop_mpa) for s in result.sources]).T)
    assert result.stress_against_fmax("S").slope == pytest.approx(line.slope)


def test_kappa_comes_back():
    kappa = np.linspace(0.01, 0.04, 10)
    spectra, _ = high_cut_table(lambda f, event: np.exp(-np.pi * f * kappa[event]))
    result = host.invert(spectra, host.InversionOptions(model="fmax", high_cut="kappa", q=360, n=0))
    assert_allclose([s.kappa_s for s in result.sources], kappa, atol=1e-3)


def test_a_held_moment_stays_and_needs_a_magnitude():
    spectra, _ = simulate(events=1, stations=3)
    options, free = host.InversionOptions(hold_moment=True), host.invert(spectra).sources[0]
    (held,) = host.invert(changed(spectra, magnitude=free.mw + 0.1), options).sources
    assert held.mw == pytest.approx(free.mw + 0.1, abs=0.01)
    assert held.fc_hz < free.fc_hz
    with pytest.raises(InputError, match="magnitude"):
        host.invert(spectra, options)


def test_site_ratios_are_those_to_the_reference():
    spectra, truth = simulate(events=10, stations=3, site=0.3, bands=12, n=0)
    options = host.InversionOptions(q=360, n=0, reference=("XX.S0",), site_iterations=1)
    site = host.invert(spectra, options).phases["S"].sites["XX.S2"]
    found = np.interp(np.log(np.geomspace(3.2, 42, 12)), np.log(site.frequency_hz), np.log(site.amplification))
    assert_allclose(found, truth.log_site[2] - truth.log_site[0], atol=0.02)


def test_reproduce_shows_agreement_and_disagreement(tmp_path):
    seisrig("reproduce", "-o", tmp_path)
    rows = rows_of(tmp_path / "reproduction.csv")
    assert len({row["paper"] for row in rows}) == 5
    assert {row["basis"] for row in rows} == {"printed table", "simulation", "theory"}
    for row in rows:
        within = abs(float(row["computed"]) - float(row["printed"])) <= float(row["tolerance"]) * 1.00001
        assert (row["agrees"] == "true") == within
        assert within or row["note"]
    computed = {row["quantity"]: float(row["computed"]) for row in rows}
    assert computed["P/S level ratio"] == pytest.approx(0.19, abs=0.005)
    assert computed["Q from CH4/CH3"] == pytest.approx(560, rel=0.02)
    assert computed["equation 9: slope"] == pytest.approx(-2.91, abs=0.15)
    assert computed["Table 1, weakly viscous, 90°: ratio"] == pytest.approx(1.67, rel=0.15)


@pytest.mark.parametrize("folder", ["ridgecrest_2019_Mw7.1", "anchorage_2018_borehole"])
def test_fmax_model_on_real_accelerograms(real_data, tmp_path, folder):
    flags = "--model", "fmax", "--each-sensor", "--no-report", "-o", tmp_path
    assert "point source is not adequate" in seisrig("analyze", real_data / "us_strong_motion" / folder, *flags)
    assert float(rows_of(tmp_path / "sources.csv")[0]["mw"]) == pytest.approx(7.1, abs=0.3)
