import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import host
from firmware_sim import InputError
from support import rows_of, seisrig
from support.tables import changed, simulate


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
    spectra, _ = simulate(events=1)  # with more stations, their offsets would take up the difference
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


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["ridgecrest_2019_Mw7.1", "anchorage_2018_borehole"])
def test_fmax_model_on_real_accelerograms(real_data, tmp_path, folder):
    flags = "--model", "fmax", "--each-sensor", "--no-report", "-o", tmp_path
    assert "point source is not adequate" in seisrig("analyze", real_data / "us_strong_motion" / folder, *flags)
    assert float(rows_of(tmp_path / "sources.csv")[0]["mw"]) == pytest.approx(7.1, abs=0.3)
