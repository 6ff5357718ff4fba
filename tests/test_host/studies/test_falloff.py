import numpy as np
import pytest
from numpy.testing import assert_allclose

import host
from firmware_sim import InputError
from host.report.figures import falloff as figures
from support import field
from support.tables import simulate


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


@pytest.mark.slow
def test_duration_magnitude_is_that_of_a_known_coda(tmp_path):
    network = field.Network(tmp_path)
    for name, stream in network.streams.items():
        t = stream[0].times() - (field.arrival(name, "P") - stream[0].stats.starttime)
        coda = np.random.default_rng(1).normal(0, 3 * 3**0.5, len(t)) * np.exp((20 - t) / 5) * (t > 1)
        stream[0].data += np.rint(coda).astype(np.int32)  # with the noise, twice the noise at 20 s
    found = host.fall_off(network.write(), tmp_path / ".out", medium=field.OPTIONS.medium)
    assert found.averages[0].duration_magnitude == pytest.approx(-2.8 + 3 * np.log10(20), abs=0.06)


def test_fall_off_prints_converts_and_draws():
    spectra, _ = simulate(events=3, stations=2, corners=np.linspace(4.5, 6, 3), bands=30, gamma=1.5, a=4, q=700, n=0)
    found = host.fall_off(spectra)
    assert "Stress drop (MPa)" in repr(found)
    assert "warning: 3 of 3 events have no duration magnitude" in repr(found)
    slopes = found.to_dataframe("slopes")
    drawn = np.vstack([line.get_xydata() for line in figures.fall_off_against_time(found).axes[0].lines])
    assert_allclose(np.sort(drawn, axis=0), np.sort(slopes[["travel_time_s", "apparent_fall_off"]], axis=0))
    (points,) = figures.stress_against_moment(found).axes[0].lines
    assert_allclose(points.get_xydata(), found.to_dataframe()[["m0_n_m", "stress_drop_mpa"]])
    with pytest.raises(InputError, match="three events with a duration magnitude"):
        figures.moment_against_duration(found)
    with pytest.raises(InputError, match="choose from averages, q"):
        found.to_dataframe("sources")
