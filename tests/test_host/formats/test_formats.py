import shutil
from pathlib import Path

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose
from obspy.io.quakeml.core import _validate

import host
from firmware_sim import InputError
from host.formats.finding.discovery import File
from host.formats.recordings.waveforms import index_file
from host.formats.stations.inventory import read_stations
from support import field
from support.field import Network, arrival, assert_recovered, channels, record

OBSPY = Path(obspy.__file__).parent


@pytest.fixture
def network(tmp_path):
    return Network(tmp_path)


def analyze(waveforms, folder, **arguments):
    return host.analyze(waveforms, folder / ".out", report=False, **{"options": field.OPTIONS, **arguments})


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_an_archive_holds_everything(network, tmp_path_factory, kind):
    elsewhere = tmp_path_factory.mktemp("with [brackets]")
    assert_recovered(analyze(shutil.make_archive(elsewhere / "all", kind, network.write()), elsewhere))


def test_patterns_and_continuous_files_cut_in_mid_window(network):
    network.write_metadata()
    for station, stream in network.streams.items():
        cut = arrival(station, "S") + 0.1
        stream.slice(endtime=cut).write(str(network.folder / f"{station}.1.ms"), "MSEED")
        stream.slice(starttime=cut).write(str(network.folder / f"{station}.2.ms"), "MSEED")
    metadata = {name: network.folder / file for name, file in (("inventory", "stations.xml"), ("events", "events.csv"))}
    assert_recovered(analyze(str(network.folder / "*.ms"), network.folder, **metadata))


@pytest.mark.parametrize(("order", "units"), [(0, "m"), (1, "m/s"), (2, "m/s2")])
def test_sac_headers_and_units_are_enough(tmp_path, order, units):
    for station, place in field.STATIONS.items():
        for trace in record(station, sensor=order, rate=700):
            start = trace.stats.starttime
            trace.stats.calib = 5.0  # SAC's SCALE, which must not be applied to ground motion
            trace.stats.sac = {
                "stla": place[0],
                "stlo": place[1],
                "evla": field.LATITUDE,
                "evlo": field.LONGITUDE,
                "evdp": field.DEPTH_KM,
                "o": field.ORIGIN - start,
                "a": arrival(station, "P") - start,
                "t0": arrival(station, "S") - start,
            }
            trace.write(str(tmp_path / f"{trace.id}.sac"), "SAC")
    result = analyze(tmp_path, tmp_path, options=field.OPTIONS.updated({"spectra": {"units": units}}))
    assert not any("estimated" in warning for warning in result.warnings)
    assert_recovered(result)


@pytest.mark.parametrize(("delta", "rate"), [(0.001429, 700), (0.007813, 128), (0.01, 100), (0.0533, 1 / 0.0533)])
def test_sacs_rounded_interval_is_restored(tmp_path, delta, rate):
    obspy.Trace(np.zeros(10), {"delta": delta}).write(str(tmp_path / "a.sac"), "SAC")
    assert index_file(File(tmp_path / "a.sac", "a", True))[0].rate_hz == pytest.approx(rate, rel=1e-6)


def test_a_calibration_is_never_applied_twice(network):
    network.streams = {station: record(station, sensor=1) for station in field.STATIONS}
    with pytest.raises(InputError, match=r"already calibrated.*give --units"):
        network.analyze()
    assert_recovered(network.analyze(units="m/s"))


def test_counts_are_not_taken_for_ground_motion(network):
    with pytest.raises(InputError, match="implausible amplitude"):
        network.analyze(units="m/s")


def test_the_response_of_the_right_epoch_is_used(network):
    change = field.ORIGIN - 86_400
    for station in field.STATIONS:
        network.channels[station] = channels(station, gain=8, end_date=change) + channels(station, start_date=change)
    assert_recovered(network.analyze())


def test_a_folder_of_sac_poles_and_zeros_serves_as_inventory(network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pz")
    for station in field.STATIONS:
        network.inventory().select(station=station).write(str(folder / station), "SACPZ")
    assert_recovered(network.analyze(inventory=folder))


@pytest.mark.parametrize("name", ["dataless.seed.BW_FURT", "RESP.BW.FURT..EHZ"])
def test_dataless_and_resp_give_obspys_response(name):
    path, time = OBSPY / "io/xseed/tests/data" / name, obspy.UTCDateTime(2010, 1, 1)
    f = np.array([0.5, 3, 20, 70.0])
    expected = (
        obspy.read_inventory(str(path))
        .get_response("BW.FURT..EHZ", time)
        .get_evalresp_response_for_frequencies(f, "DISP")
    )
    epoch = read_stations([File(path, name, True)]).epochs(("BW", "FURT", "", "EHZ"), time.timestamp, 200)[0]
    assert_allclose(epoch.response(200).at(f), expected, rtol=2e-3)


@pytest.mark.slow
def test_knet_needs_no_metadata_and_its_scale_is_applied_once(tmp_path):
    for station, place in field.STATIONS.items():
        for trace, direction in zip(record(station, sensor=2, rate=100), ("U-D", "N-S", "E-W"), strict=True):
            counts = np.rint(trace.data / (20 / 8388608)).astype(int)
            stamp = (trace.stats.starttime + 9 * 3600 + 15).strftime("%Y/%m/%d %H:%M:%S")
            header = {
                "Origin Time": stamp[:-2] + "00",
                "Lat.": field.LATITUDE,
                "Long.": field.LONGITUDE,
                "Depth. (km)": 9,
                "Mag.": 2.8,
                "Station Code": station,
                "Station Lat.": place[0],
                "Station Long.": place[1],
                "Station Height(m)": 0,
                "Record Time": stamp,
                "Sampling Freq(Hz)": "100Hz",
                "Duration Time(s)": 60,
                "Dir.": direction,
                "Scale Factor": "2000(gal)/8388608",
                "Max. Acc. (gal)": 1.0,
                "Last Correction": stamp,
                "Memo.": "",
            }
            lines = [f"{key:18}{value}" for key, value in header.items()] + [
                " ".join(map(str, r)) for r in counts.reshape(-1, 8)
            ]
            (tmp_path / f"{station}.{direction[::2]}").write_text("\n".join(lines) + "\n")
    assert_recovered(analyze(tmp_path, tmp_path))
    assert_recovered(analyze(tmp_path, tmp_path, options=field.OPTIONS.updated({"spectra": {"units": "m/s2"}})))


def test_gcf_without_network_codes_is_matched(network):
    network.write_metadata()
    for station, stream in network.streams.items():
        for trace in stream:
            trace.stats.starttime -= 0.25  # GCF begins on whole seconds
            trace.write(str(network.folder / f"{trace.id}.gcf"), "GCF", stream_id=f"{station}0{trace.id[-1]}2")
    stations = network.inventory()
    for station in stations[0]:
        station.code += "0"
    stations.write(str(network.folder / "stations.xml"), "STATIONXML")
    assert_recovered(network.analyze(write=False))


def test_a_pickle_is_not_opened(network):
    network.streams["AAA"].write(str(network.folder / "a.pickle"), "PICKLE")
    assert "pickle" in network.analyze().rejected[0].reason


def test_quakeml_is_valid_and_serves_as_a_catalogue_again(network):
    first = network.analyze().sources[0]
    path = network.folder / ".out/magnitudes.xml"
    assert _validate(str(path))
    analyze(network.folder, network.folder / "again", events=path, picks=network.folder / "picks.csv")
    (event,) = obspy.read_events(str(network.folder / "again/.out/magnitudes.xml"))
    (magnitude,) = event.magnitudes
    assert (magnitude.magnitude_type, len(event.station_magnitudes)) == ("Mw", 4)
    assert magnitude.mag == pytest.approx(first.mw, abs=0.01)
