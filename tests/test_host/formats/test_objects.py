"""ObsPy's objects serve wherever files do."""

import pickle

import numpy as np
import obspy
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from obspy.core import event as qml

import host
from firmware_sim import InputError
from host.formats.catalogs.catalog import read_catalog
from host.formats.finding.discovery import lone_table
from host.measure import recordings
from host.measure.site_noise import site_noise
from support import field
from support.field import Network, arrival, record


@pytest.fixture
def network(tmp_path):
    return Network(tmp_path)


def quake(name="quake", later_s=0):
    """Its picks are rounded to the microsecond, as QuakeML holds them."""
    picks = [
        qml.Pick(
            time=str(arrival(code, phase) + later_s), phase_hint=phase, waveform_id=qml.WaveformStreamID("XX", code)
        )
        for code in field.STATIONS
        for phase in "PS"
    ]
    origin = qml.Origin(
        time=field.ORIGIN + later_s, latitude=field.LATITUDE, longitude=field.LONGITUDE, depth=1e3 * field.DEPTH_KM
    )
    return qml.Event(resource_id=f"smi:local/{name}", origins=[origin], picks=picks)


def as_files(network):
    qml.Catalog([quake()]).write(str(network.folder / "quake.xml"), "QUAKEML")
    return network.write()


def whole(network):
    return obspy.Stream([trace for stream in network.streams.values() for trace in stream])


def measure(waveforms, **arguments):
    return host.measure_recordings(waveforms, **{"medium": field.OPTIONS.medium, "jobs": 1, **arguments})


def assert_same(one, other, rtol=1e-9):
    assert_array_equal(one.spectra.station, other.spectra.station)
    for column in ("frequency_hz", "displacement_m_s", "noise_m_s", "distance_km", "travel_time_s"):
        assert_allclose(getattr(one.spectra, column), getattr(other.spectra, column), rtol=rtol)
    assert one.rejected == other.rejected


def test_objects_give_the_numbers_of_their_files_and_stay_unchanged(network):
    for channel in network.channels["AAA"]:
        channel.response.response_stages[0].input_units = "m/sec"
    objects = whole(network), network.inventory(), qml.Catalog([quake()])
    before = pickle.dumps(objects)
    measured = measure(objects[0], inventory=objects[1], events=objects[2])
    assert pickle.dumps(objects) == before
    assert len(set(measured.spectra.station)) == 4
    assert_same(measured, measure(as_files(network)))


def test_a_list_may_mix_paths_streams_and_traces(network):
    folder, inventory = as_files(network), network.inventory()
    inventory.select(station="AAA").write(str(folder / "one.xml"), "STATIONXML")
    waveforms = [folder / "AAA.mseed", str(folder / "BBB.mseed"), network.streams["CCC"], *network.streams["DDD"]]
    stations = [folder / "one.xml", inventory.remove(station="AAA")]
    assert_same(measure(waveforms, inventory=stations, events=folder / "quake.xml", picks=quake()), measure(folder))


def test_masked_samples_are_a_gap(network):
    for station, lost_s in (("AAA", 0.1), ("BBB", 1.8)):
        stream, cut = network.streams[station], arrival(station, "S") + lost_s
        network.streams[station] = stream.slice(endtime=cut) + stream.slice(starttime=cut + 1)
    from_files = measure(as_files(network))
    merged = whole(network).merge()
    assert np.ma.is_masked(merged[0].data)
    assert from_files.rejected[0].reason.startswith("gap")
    assert_same(measure(merged, inventory=network.inventory(), events=quake()), from_files)


def test_measurements_print_what_was_measured_and_left_out(network):
    measured = measure(whole(network), inventory=network.inventory().remove(station="DDD"), events=quake("<b>"))
    assert repr(measured).startswith("Measured 3 records of 1 event at 3 stations.")
    assert "Left out: no response (1)." in repr(measured)
    assert "<td>&lt;b&gt;</td>" in measured._repr_html_()


def test_sac_headers_hold_after_a_trace_is_trimmed_and_resampled(tmp_path):
    for station, (latitude, longitude) in field.STATIONS.items():
        for trace in record(station, sensor=1):
            start = trace.stats.starttime
            trace.stats.sac = {"stla": latitude, "stlo": longitude, "evla": field.LATITUDE, "evlo": field.LONGITUDE}
            trace.stats.sac.update({"evdp": 9, "o": field.ORIGIN - start, "t0": arrival(station, "S") - start})
            trace.write(str(tmp_path / f"{trace.id}.sac"), "SAC")
    stream = obspy.read(str(tmp_path / "*.sac")).trim(field.ORIGIN - 13).decimate(2, no_filter=True)
    for trace in stream.copy():
        trace.write(str(tmp_path / f"{trace.id}.sac"), "SAC")
    options = host.SpectraOptions(units="m/s")
    measured = measure(stream, options=options)
    assert measured.spectra.travel_time_s[0] == pytest.approx(arrival("AAA", "S") - field.ORIGIN, abs=1e-4)
    assert_same(measured, measure(tmp_path, options=options), rtol=1e-5)


def test_an_attached_response_serves_unless_an_inventory_has_one(network):
    stream, inventory = whole(network), network.inventory()
    expected = measure(stream, inventory=inventory, events=quake())
    for trace in stream:
        trace.stats.response = field.channels("AAA", gain=2)[0].response
    assert_same(measure(stream, inventory=inventory, events=quake()), expected)
    for channels in network.channels.values():
        for channel in channels:
            channel.response = None
    halved = measure(stream, inventory=inventory, events=quake())
    assert_allclose(2 * halved.spectra.displacement_m_s, expected.spectra.displacement_m_s, rtol=1e-9)


def test_a_response_that_obspy_has_removed_is_not_applied_again(network):
    stream = whole(network).remove_sensitivity(network.inventory())
    for trace in stream:
        trace.data *= 1e9  # nm/s, as large as counts
    with pytest.raises(InputError, match="already calibrated"):
        measure(stream, inventory=network.inventory(), events=quake())


@pytest.mark.slow
def test_streams_run_in_parallel_and_are_cached_by_content(network, monkeypatch):
    stream = whole(network) + whole(network).copy()
    for trace in stream[12:]:
        trace.stats.starttime += 1000
    stream.merge()
    given = {"inventory": network.inventory(), "events": [quake(), quake("later", 1000)]}
    serial = measure(stream, **given)
    assert_same(measure(stream, **given, jobs=2, cache=network.folder), serial)

    ran, measure_event = [], recordings.measure_event
    monkeypatch.setattr(recordings, "measure_event", lambda task: ran.append(task) or measure_event(task))
    assert_same(measure(stream.copy(), **given, cache=network.folder), serial)
    assert not ran
    stream[0].data[-8000] += 1
    measure(stream, **given, cache=network.folder)
    assert [task.event.id for task in ran] == ["later"]
    assert len(ran[0].segments[0].source.data) < len(stream[0]) / 2  # a worker is sent only what it needs


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"waveforms": obspy.Inventory()}, "waveforms cannot be .* Inventory; .*pass the Inventory as inventory"),
        ({"waveforms": None}, "waveforms cannot be None; give a path, an ObsPy Stream"),
        ({"waveforms": [3.5]}, "waveforms cannot be .* float"),
        ({"waveforms": np.zeros(9)}, "waveforms cannot be .* ndarray"),
        ({"waveforms": []}, "empty"),
        ({"waveforms": obspy.Stream()}, "<Stream>: holds no samples"),
        ({"inventory": obspy.Catalog()}, "inventory cannot be .* Catalog"),
        ({"inventory": obspy.Inventory()}, "<Inventory>: holds no station"),
        ({"events": obspy.Catalog()}, "<Catalog>: holds no event"),
        ({"picks": 7}, "picks cannot be .* int"),
    ],
)
def test_what_cannot_serve_is_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        measure(**{"waveforms": obspy.Trace(np.arange(99)), **arguments})


@pytest.mark.filterwarnings("ignore:.*not a valid QuakeML URI")
def test_noise_profiles_and_catalogues_take_objects(tmp_path):
    stream, inventory, catalog = obspy.read(), obspy.read_inventory(), obspy.read_events()
    stream.write(str(tmp_path / "noise.mseed"), "MSEED")
    inventory.write(str(tmp_path / "stations.xml"), "STATIONXML")
    catalog.write(str(tmp_path / "events.xml"), "QUAKEML")
    from_files = site_noise(str(tmp_path / "noise.mseed"), tmp_path / "stations.xml")
    assert_allclose(site_noise(stream, inventory).level_db, from_files.level_db)
    profiles = [host.profile_from_inventory(given, "BW.RJOB..EHZ") for given in (inventory, tmp_path / "stations.xml")]
    assert profiles[0] == profiles[1]
    assert read_catalog(catalog) == read_catalog(tmp_path / "events.xml")
    assert lone_table(stream) is None
