import numpy as np
import pytest

import host
from support import rows_of, seisrig

pytestmark = pytest.mark.slow

WEBNET = host.Medium(vp_km_per_s=5.9, vs_km_per_s=3.4, density_kg_per_m3=2600)


def against_reference(real_data, tmp_path, *flags):
    folder = real_data / "webnet_2018"
    seisrig(
        "analyze", folder / "waveforms", "--inventory", folder / "stations.xml", "--phase", "S",
        "--vp", 5.9, "--vs", 3.4, "--density", 2600, "--no-report", "-o", tmp_path, *flags,
    )  # fmt: skip
    reference = {row["event_id"]: row for row in rows_of(folder / "reference/source_parameters.csv")}
    pairs = [(row, reference[row["event_id"]]) for row in rows_of(tmp_path / "sources.csv")]
    assert len(pairs) == 17
    differences = [float(ours["mw"]) - (np.log10(float(theirs["grond_M0"])) - 9.1) / 1.5 for ours, theirs in pairs]
    corners = np.log([(float(ours["fc_hz"]), float(theirs["qopen_fc_n1.88"])) for ours, theirs in pairs])
    return abs(np.mean(differences)), np.std(differences, ddof=1), np.corrcoef(corners.T)[0, 1]


def test_webnet_through_the_8_bit_instrument(real_data, tmp_path):
    flags = "--events", real_data / "webnet_2018/events.xml", "--through", "myk-1979"
    bias, scatter, _ = against_reference(real_data, tmp_path, *flags)
    assert bias <= 0.2
    assert scatter <= 0.15


@pytest.mark.parametrize("catalogue", [{"--events": "events.xml"}, {"--events": "events.csv", "--picks": "picks.csv"}])
def test_webnet_directly(real_data, tmp_path, catalogue):
    flags = [part for flag, name in catalogue.items() for part in (flag, real_data / "webnet_2018" / name)]
    bias, scatter, correlation = against_reference(real_data, tmp_path, *flags)
    assert bias <= 0.1
    assert scatter <= 0.06
    assert correlation >= 0.93


def test_webnet_intervals_agree_with_resampling_its_stations(real_data):
    folder = real_data / "webnet_2018"
    spectra = host.measure_recordings(
        folder / "waveforms", inventory=folder / "stations.xml", events=folder / "events.xml", medium=WEBNET
    ).spectra

    def estimates(table):
        return np.log(
            [(s.fc_hz, s.m0_n_m, s.fc_high_hz, s.m0_high_n_m) for s in host.invert(table, medium=WEBNET).sources]
        )

    whole, stations = estimates(spectra), sorted(set(spectra.station))
    without = np.array([estimates(spectra.select(spectra.station != station))[:, :2] for station in stations])
    jackknife = np.sqrt((len(stations) - 1) * without.var(axis=0))
    ratio = np.median((whole[:, 2:] - whole[:, :2]) / 1.96 / jackknife, axis=0)
    assert np.all((ratio > 0.8) & (ratio < 2)), ratio


@pytest.mark.parametrize("station_rock", [{}, {"station_vs_km_per_s": 2.7, "station_density_kg_per_m3": 1300}])
def test_antilles_agrees_with_sourcespec(real_data, tmp_path, station_rock):
    options = host.Options(medium=host.Medium(vs_km_per_s=3.5, density_kg_per_m3=2500, **station_rock))
    (source,) = host.analyze(real_data / "antilles_2010", tmp_path, options=options, report=False).sources
    assert source.mw == pytest.approx(3.55, abs=0.3)


def test_the_same_defaults_suit_a_magnitude_7_on_accelerometers_without_picks(real_data, tmp_path):
    (source,) = host.analyze(real_data / "us_strong_motion/ridgecrest_2019_Mw7.1", tmp_path, report=False).sources
    assert source.mw == pytest.approx(7.1, abs=0.3)
