"""Every stream is stored under its own name, and the right one is analysed."""

import socket

import numpy as np
import obspy
import pytest
from numpy.testing import assert_array_equal

import host
from firmware_sim import Device, Ground, InputError, InputWarning, load_profile
from host.formats.own.archive import Archive
from host.formats.own.seed import read_miniseed
from host.link import backlog
from support import wire
from support.wire import NOON, pull_bytes, ramp

pytestmark = pytest.mark.filterwarnings("ignore::firmware_sim.InputWarning")
TWO_SENSORS = wire.gcf_frames(
    (f"6018{name}{tap}", NOON + second, 100, ramp(second, level=level))
    for second in range(5)
    for tap, level in ((3, -500_000), (2, 1000))
    for name in "ZNE"
)


def stored(folder):
    return {trace.id: trace for trace in obspy.read(str(folder / "continuous/*.mseed")).merge(-1)}


def described(folder):
    channels = obspy.read_inventory(str(folder / "stations.xml"))[0][0]
    return {f"{channel.location_code}.{channel.code}": channel for channel in channels}


def traces(channels, seconds=20, dtype=np.int32, level=0):
    rng = np.random.default_rng(1)
    header = {"network": "AM", "station": "R1234", "location": "00", "sampling_rate": 100, "starttime": NOON}
    data = {channel: (level + rng.normal(0, 50, 100 * seconds)).astype(dtype) for channel in channels}
    return obspy.Stream([obspy.Trace(counts, header | {"channel": channel}) for channel, counts in data.items()])


@pytest.fixture
def backfill(monkeypatch, tmp_path):
    monkeypatch.setattr(backlog, "_WATCH_S", 0.4)

    def pull(stream, inventory=None, events=None, **options):
        stats = stream[0].stats
        defaults = {"profile": "raspberry-shake", "duration_s": stats.npts // 100, "since": str(stats.starttime)}
        options = host.StreamOptions(**defaults | options, station=f"{stats.network}.{stats.station}")
        with wire.seedlink_server(stream) as address:
            return host.pull(address, tmp_path, protocol="seedlink", stream=options, inventory=inventory, events=events)

    return pull


@pytest.mark.parametrize(("channel", "location"), [(None, ""), ("*3", "03"), ("6018z3", "03"), ("03.HH?", "03")])
def test_two_gcf_sensors_stay_apart(monkeypatch, tmp_path, channel, location):
    with pytest.warns(InputWarning, match=f"analysing 6018Z{location[1:] or 2}"):
        pulled = pull_bytes(monkeypatch, TWO_SENSORS, tmp_path, "gcf", duration_s=5, channel=channel)
    assert pulled.analysed == [f"XX.6018.{location}.HH{name}" for name in "ENZ"]
    found = stored(tmp_path)
    assert_array_equal(found["XX.6018..HHN"].data[:400], 1000 + np.arange(400))
    assert_array_equal(found["XX.6018.03.HHN"].data, -500_000 + np.arange(500))
    with_response = {name for name, channel in described(tmp_path).items() if channel.response}
    assert with_response == {f"{location}.HH{name}" for name in "ZNE"}


def test_a_pattern_that_fits_nothing_lists_the_streams_and_loses_none(monkeypatch, tmp_path):
    with pytest.raises(InputError, match=r"fits no stream.*6018E2, 6018E3"):
        pull_bytes(monkeypatch, TWO_SENSORS, tmp_path, "gcf", duration_s=5, channel="BH?")
    assert len(stored(tmp_path)) == 6


def test_the_tap_at_the_profiles_rate_is_analysed_though_a_slower_one_comes_first(monkeypatch, tmp_path):
    blocks = [(f"6018{name}4", NOON - 50, 20, ramp(0, 1000)) for name in "ZNE"]
    blocks += [(f"6018{name}2", NOON + 10 * block, 100, ramp(block, 1000)) for block in range(2) for name in "ZNE"]
    pulled = pull_bytes(monkeypatch, wire.gcf_frames(blocks), tmp_path, "gcf", duration_s=20)
    assert pulled.analysed == [f"XX.6018..HH{name}" for name in "ENZ"]
    assert stored(tmp_path)["XX.6018.04.BHZ"].stats.sampling_rate == 20


@pytest.mark.parametrize("protocol", ["gcf", "earthdata", "ascii"])
def test_counts_of_32_bits_survive(monkeypatch, tmp_path, protocol):
    counts = np.tile([2**31 - 1, -(2**31), 123_456_789, -1], 25)
    data = {
        "gcf": wire.gcf_frames(("6018Z2", NOON + second, 100, counts) for second in range(3)),
        "earthdata": b"".join(wire.earthdata_packet(1 + at, NOON + at, [counts], shift=0) for at in range(3)),
        "ascii": b"\n" + b"".join(b"%d\n" % count for count in counts) * 3,
    }
    pull_bytes(monkeypatch, data[protocol], tmp_path, protocol, duration_s=3, rate_hz=100)
    assert_array_equal(stored(tmp_path).popitem()[1].data, np.tile(counts, 3))
    gain = described(tmp_path)[".HHZ"].response.instrument_sensitivity.value
    assert gain == pytest.approx(2000 / 3.2e-6 * (256 if protocol == "earthdata" else 1), rel=0.01)


def test_a_backfill_sent_channel_by_channel_is_kept_whole(backfill, tmp_path):
    stream = traces(["ENE", "ENN", "ENZ", "EHE", "EHN", "EHZ", "HDF"])
    pulled = backfill(stream)
    assert pulled.analysed == [f"AM.R1234.00.EH{name}" for name in "ENZ"]
    found = stored(tmp_path)
    for trace in stream:
        assert_array_equal(found[trace.id].data, trace.data)


@pytest.mark.parametrize(
    ("options", "analysed"), [({}, ["EHZ"]), ({"profile": "strong-motion"}, ["ENE", "ENN", "ENZ"])]
)
def test_a_real_shakes_accelerometer_is_not_taken_for_its_geophone(backfill, tmp_path, real_data, options, analysed):
    stream = obspy.read(str(real_data / "digitizer_files/shake_R24FA.mseed")).sort(reverse=True)
    assert backfill(stream, **options).analysed == [f"AM.R24FA.00.{code}" for code in analysed]
    found = stored(tmp_path)
    for trace in stream:
        assert_array_equal(found[trace.id].data[:11_000], trace.data[:11_000])
        assert found[trace.id].stats.starttime == trace.stats.starttime


def test_an_accelerometer_gets_no_seismometers_response(backfill, tmp_path):
    with pytest.warns(InputWarning, match="is from an accelerometer"):
        assert backfill(traces(["EHZ", "ENZ"]), channel="EN?").analysed == []
    assert not any(channel.response for channel in described(tmp_path).values())


def test_numbered_horizontals_keep_their_names_in_records_and_get_no_invented_azimuth(backfill, tmp_path):
    stream = traces(["EH1", "EH2", "EHZ"], seconds=40)
    for trace in stream:
        trace.data[3000:3200] *= 100
    with pytest.warns(InputWarning, match=r"azimuth of AM.R1234.00.EH[12] is unknown"):
        assert backfill(stream).records == 1
    azimuths = {name: channel.azimuth for name, channel in described(tmp_path).items()}
    assert azimuths == {"00.EHZ": 0, "00.EH1": None, "00.EH2": None}
    (path,), (record,) = tmp_path.glob("records/*.mseed"), Archive(tmp_path).load()
    assert {trace.id for trace in obspy.read(str(path))} == {trace.id for trace in stream}
    first = round((record.info.start_ns / 1e9 - NOON) * 100)
    assert_array_equal(read_miniseed(path, record.channels), [stream[at].data[first:] for at in (2, 0, 1)])


@pytest.mark.parametrize(("horizontals", "phase"), [("NE", "SH"), ("12", "S")])
def test_sh_is_formed_only_from_horizontals_that_point_north_and_east(backfill, horizontals, phase):
    stream = traces([f"EH{name}" for name in horizontals + "Z"], seconds=40)
    for trace in stream:
        trace.data[3000:3600] *= 100
    kinds, quakes = obspy.core.inventory, obspy.core.event
    inventory = obspy.Inventory([kinds.Network("AM", [kinds.Station("R1234", 46, 8, 0)])])
    origin = quakes.Origin(time=NOON + 26, latitude=46.1, longitude=8.2, depth=9000)
    where = quakes.WaveformStreamID("AM", "R1234")
    picks = [quakes.Pick(time=NOON + at, phase_hint=name, waveform_id=where) for name, at in (("P", 30), ("S", 33))]
    pulled = backfill(stream, inventory, obspy.Catalog([quakes.Event(origins=[origin], picks=picks)]))
    assert set(pulled.spectra.phase) == {"P", phase}


def test_an_inventory_gives_the_azimuth(backfill, tmp_path):
    kinds = obspy.core.inventory
    channel = kinds.Channel("EH1", "00", 46, 8, 0, 0, azimuth=37, dip=0)
    backfill(traces(["EH1"]), obspy.Inventory([kinds.Network("AM", [kinds.Station("R1234", 46, 8, 0, [channel])])]))
    assert described(tmp_path)["00.EH1"].azimuth == 37


@pytest.mark.parametrize(("dtype", "level"), [(np.float32, 0), (np.float64, 0), (np.int32, 2**30)])
def test_floats_and_wide_counts_from_seedlink_are_stored_as_they_came(backfill, tmp_path, dtype, level):
    (trace,) = stream = traces(["EHZ"], dtype=dtype, level=level)
    backfill(stream)
    assert_array_equal(stored(tmp_path)[trace.id].data, trace.data, strict=True)


def test_a_shakes_datagrams_may_be_malformed_repeated_late_or_lost(monkeypatch, tmp_path):
    quarters = [0, 2, 1, 3, 4, 4, 5, 7, 6, 8, 10, 11, 12, 13, 14, 15, 16]
    datagrams = [wire.shake_datagram(name, NOON + at / 4, ramp(at, 25)) for at in quarters for name in ("ENZ", "EHZ")]
    datagrams[9:9] = [b"TERM", b"{'EHZ', 17800", b"{'EHZ', 1780000000.0, 1, x}", b"\xff\0", b"{'EHZ', 1.0, 9999999999}"]
    port = wire.free_udp_port()

    def send():
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
            for datagram in datagrams:
                out.sendto(datagram, ("127.0.0.1", port))

    url = f"udp://127.0.0.1:{port}"
    pulled = wire.pull_sent(monkeypatch, send, url, tmp_path, "shake", duration_s=4, station="AM.R1234")
    assert (pulled.damaged, pulled.analysed, pulled.clock_events) == (5, ["AM.R1234..EHZ"], [])
    assert {(gap.component, gap.samples) for gap in pulled.gaps} == {("Z", 25), ("AM.R1234..ENZ", 25)}
    for trace in obspy.read(str(tmp_path / "continuous/*.mseed")):
        assert_array_equal(trace.data, round((trace.stats.starttime.timestamp - NOON) * 100) + np.arange(len(trace)))


@pytest.mark.parametrize("protocol", ["gcf", "earthdata", "shake", "sadc"])
def test_the_emulators_sensors_arrive_bit_for_bit(tmp_path, protocol):
    ground = Ground(start_ns=NOON * 10**9)
    link = {} if protocol == "sadc" else {"second_sensor": "strong-motion"}
    device = Device(load_profile("raspberry-shake").updated({"link": link}), ground)
    options = host.StreamOptions(profile="raspberry-shake", duration_s=4, station="EMU")
    pulled = host.pull(device, tmp_path, protocol=protocol, stream=options)
    assert len(pulled.streams) == (6 if link else 3)
    found = stored(tmp_path)
    truth = Device("raspberry-shake", ground).step(400)
    assert_array_equal([found[f"XX.EMU..EH{name}"].data[:400] for name in "ZNE"], truth)
    assert {trace.stats.starttime.timestamp for trace in found.values()} == {NOON}


def test_the_emulator_sends_datagrams_to_a_listening_host(tmp_path):
    device = Device("raspberry-shake", Ground(start_ns=NOON * 10**9, duration_s=1e4))
    with host.serve(device, protocol="shake", speed=10) as (url, _):
        options = host.StreamOptions(profile="raspberry-shake", duration_s=3)
        assert len(host.pull(url, tmp_path, protocol="shake", stream=options).analysed) == 3


@pytest.mark.parametrize(
    ("data", "asked", "said"),
    [
        (TWO_SENSORS, "earthdata", "speaks gcf"),
        (TWO_SENSORS, "ascii", "speaks gcf"),
        (TWO_SENSORS, "sadc", "speaks gcf"),
        (b"".join(wire.earthdata_packet(at, NOON + at, [ramp(at)]) for at in range(3)), "gcf", "speaks earthdata"),
        (b"".join(wire.sadc_second(NOON + at, [ramp(at)]) for at in range(3)), "gcf", "speaks sadc"),
        (b"512,1,2\r\n" * 50, "gcf", "speaks ascii"),
        (b"Sensor not found\r\n" * 50, "ascii", "text such as 'Sensor not found'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named_and_the_baud_rate_not_blamed(monkeypatch, tmp_path, data, asked, said):
    with pytest.raises(host.LinkError, match=said) as caught:
        pull_bytes(monkeypatch, data, tmp_path, asked, duration_s=5)
    assert "baud" not in str(caught.value).rpartition(": ")[2]
