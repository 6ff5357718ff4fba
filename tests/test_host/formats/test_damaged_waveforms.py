"""Damaged, truncated and contradictory recordings are named for what they are."""

import io

import numpy as np
import obspy
import pytest
from obspy.io.mseed.util import get_record_information

import host
from host.formats.finding.discovery import File
from host.formats.recordings.waveforms import index_file, load
from support.field import OPTIONS, Network, arrival, record, write_sequence

RECORD_BYTES = 512
LAST_SAMPLE = 64 + 11  # the lowest byte of the value that Steim's check compares with


def packed(stream):
    out = io.BytesIO()
    stream.write(out, "MSEED", encoding="STEIM2", reclen=RECORD_BYTES)
    return bytearray(out.getvalue())


def records(data):
    for at in range(0, len(data), RECORD_BYTES):
        yield at, get_record_information(io.BytesIO(bytes(data[at : at + RECORD_BYTES])))


def loaded(path):
    segments = index_file(File(path, path.name, True))
    samples, failed = load(segments, segments[0].start_s, segments[0].end_s)
    assert not failed
    return {codes[3]: each for (codes, _), each in samples.items()}


def spoil(path, time):
    data = packed(obspy.read(str(path)))
    for at, info in records(data):
        if info["channel"] != "HHZ" and info["starttime"] <= time < info["endtime"] + 0.005:
            data[at + LAST_SAMPLE] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("damage", ["one bit", "a whole frame"])
def test_only_the_samples_of_a_damaged_record_go_missing(tmp_path, damage):
    stream = record("AAA")
    data = packed(stream)
    at, info = list(records(data))[5]
    if damage == "one bit":
        data[at + LAST_SAMPLE] ^= 1
    else:
        data[at + 128 : at + 192] = b"\xff" * 64
    (tmp_path / "a.mseed").write_bytes(data)
    with pytest.warns(UserWarning, match="1 record failed the Steim"):
        vertical = loaded(tmp_path / "a.mseed")["HHZ"]
    expected = stream[0].data.astype(float)
    first = round((info["starttime"] - stream[0].stats.starttime) * 200)
    expected[first : first + info["npts"]] = np.nan
    np.testing.assert_array_equal(vertical.data, expected)
    assert not vertical.damaged


def test_a_file_whose_records_all_fail_is_kept_but_marked(tmp_path):
    stream = record("AAA")[:1].slice(endtime=arrival("AAA", "P") - 15)
    data = packed(stream)
    for at, _ in records(data):
        data[at + LAST_SAMPLE] ^= 1
    (tmp_path / "a.mseed").write_bytes(data)
    with pytest.warns(UserWarning, match="integrity check"):
        vertical = loaded(tmp_path / "a.mseed")["HHZ"]
    assert vertical.damaged
    np.testing.assert_array_equal(vertical.data, stream[0].data)


@pytest.mark.slow
def test_damage_is_told_from_worker_processes_and_from_the_cache(tmp_path):
    write_sequence(tmp_path, 2)
    spoil(tmp_path / "e0.AAA.mseed", arrival("AAA", "S") + 0.3)
    for _ in range(2):
        measured = host.measure_recordings(tmp_path, medium=OPTIONS.medium, jobs=2, cache=tmp_path / ".cache")
        (rejection,) = measured.rejected
        assert rejection.reason.startswith("damaged data")
        assert "e0.AAA.mseed" in rejection.reason
        assert any("e0.AAA.mseed: 2 records failed" in warning for warning in measured.warnings)
    assert len(list((tmp_path / ".cache").glob("*.event"))) == 2


@pytest.mark.parametrize("kept", [40, 128, 300])
def test_a_truncated_file_is_reported(tmp_path, kept):
    (tmp_path / "a.mseed").write_bytes(packed(record("AAA"))[: 10 * RECORD_BYTES + kept])
    with pytest.warns(UserWarning, match="a.mseed: the file is cut short"):
        index_file(File(tmp_path / "a.mseed", "a.mseed", True))


@pytest.mark.parametrize("offset", [0, 10**8])  # with which no sample agrees by chance
def test_two_files_that_disagree_are_both_named(tmp_path, offset):
    Network(tmp_path).write()
    other = record("BBB")
    for trace in other:
        trace.stats.station = "AAA"
        trace.data += offset
    other.write(str(tmp_path / "other.mseed"), "MSEED")
    measured = host.measure_recordings(tmp_path, medium=OPTIONS.medium, jobs=1)
    assert {each.reason.partition(":")[0] for each in measured.rejected} == {"conflicting files"}
    assert all("AAA.mseed and" in each.reason and "other.mseed" in each.reason for each in measured.rejected)
    assert "XX.AAA" not in measured.spectra.station
