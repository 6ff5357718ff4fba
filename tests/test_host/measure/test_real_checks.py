"""The cross-checks mend real faults, and leave real sound recordings alone."""

import pytest

import host
from support.lone_station import causes, flags, said

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("name", "magnitude"), [("puget_2017", 4.09), ("zagreb_2020", 5.4)])
def test_a_faulty_station_gives_the_catalogues_magnitude(real_data, name, magnitude):
    measured = host.measure_recordings(real_data / "faulty_stations" / name, jobs=1)
    (source,) = host.invert(measured.spectra).sources
    assert source.mw == pytest.approx(magnitude, abs=0.3)
    assert not flags(measured)


def test_the_seismometer_at_puget_keeps_its_sound_horizontal(real_data):
    options = host.SpectraOptions(each_sensor=True)
    measured = host.measure_recordings(real_data / "faulty_stations/puget_2017", options=options, jobs=1)
    assert "UW.SP2..BHN" in [record.instrument for record in measured._measured]


def test_webnet_raises_no_flag_and_loses_nothing(real_data):
    folder = real_data / "webnet_2018"
    measured = host.measure_recordings(
        folder / "waveforms",
        inventory=folder / "stations.xml",
        events=folder / "events.xml",
        options=host.SpectraOptions(phases=["P", "S", "SH"]),
        medium=host.Medium(vp_km_per_s=5.9, vs_km_per_s=3.4),
    )
    assert (flags(measured), causes(measured)) == (set(), [])
    assert not said(measured, "component")


@pytest.mark.parametrize("each_sensor", [False, True])
@pytest.mark.parametrize(
    "name", ["antilles_2010", "us_strong_motion/ridgecrest_2019_Mw7.1", "us_strong_motion/anchorage_2018_borehole"]
)
def test_other_networks_raise_no_flag_and_lose_only_what_is_faulty(real_data, name, each_sensor):
    measured = host.measure_recordings(real_data / name, options=host.SpectraOptions(each_sensor=each_sensor), jobs=1)
    assert not flags(measured)
    assert all("second instrument" in each.reason or "D3.HN" in each.reason for each in measured.rejected)
    lone = [record.instrument for record in measured._measured if " " not in record.instrument]
    assert lone == (["NP.8040.D3.HNN"] if each_sensor and "anchorage" in name else [])
