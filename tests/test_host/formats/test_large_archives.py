"""Reading only what is needed gives what reading everything does."""

import copy

import numpy as np
import obspy
import pytest

import host
from host.formats import dataset
from host.formats.finding.discovery import File
from host.formats.recordings.waveforms import index_file, load, load_pieces
from host.formats.stations.inventory import read_epochs
from support import field


def sac_segment(path, byte_order="<"):
    samples = np.random.default_rng(0).normal(size=1000).astype(np.float32)
    obspy.Trace(samples, {"sampling_rate": 64}).write(str(path), "SAC", byteorder=byte_order)
    (segment,) = index_file(File(path, path.name, True))
    return segment


@pytest.mark.parametrize("byte_order", "<>")
@pytest.mark.parametrize(
    ("span_s", "first", "last"), [((1.01, 2.01), 64, 129), ((-5, 1), 0, 64), ((15, 99), 960, 1000)]
)
def test_a_span_of_sac_is_that_of_obspy(tmp_path, byte_order, span_s, first, last):
    path = tmp_path / "day.sac"
    (piece,) = load_pieces(sac_segment(path, byte_order), *span_s)
    np.testing.assert_array_equal(piece.data, obspy.read(path)[0].data[first:last])
    assert piece.start_s == first / 64


@pytest.mark.parametrize("span_s", [(-9, -1), (20, 30)])
def test_a_span_outside_a_sac_file_is_empty(tmp_path, span_s):
    assert load_pieces(sac_segment(tmp_path / "day.sac"), *span_s) == []


def test_a_sac_file_that_was_cut_after_indexing_is_refused(tmp_path):
    segment = sac_segment(path := tmp_path / "day.sac")
    path.write_bytes(path.read_bytes()[:-400])
    loaded, failed = load([segment], 0, 1)
    assert not loaded
    assert failed["day.sac"].startswith("unreadable file")


def test_a_large_inventory_loses_only_the_stages_of_unrecorded_stations(tmp_path):
    inventory = obspy.read_inventory().select(station="RJOB")
    example = inventory[0][-1]
    inventory[0].stations = [copy.copy(example) for _ in range(20)]
    for number, station in enumerate(inventory[0]):
        station.code = f"s{number}"
    inventory.write(str(path := tmp_path / "stations.xml"), "STATIONXML")
    files = [File(path, path.name, True)]
    whole, lean = read_epochs(files), read_epochs(files, lambda: {"S3"})
    assert [(e.codes, e.start_s, e.dip_deg) for e in lean] == [(e.codes, e.start_s, e.dip_deg) for e in whole]
    staged = [(own, full) for own, full in zip(lean, whole, strict=True) if own.source and own.source.response_stages]
    assert [own.codes[1] for own, _ in staged] == ["S3"] * 3
    assert all(own.source == full.source for own, full in staged)


def test_both_routes_of_an_analysis_share_one_index(tmp_path, monkeypatch):
    indexed = []
    monkeypatch.setattr(dataset, "index_file", lambda file: indexed.append(file) or index_file(file))
    folder = field.Network(tmp_path).write()
    options = field.OPTIONS.updated({"spectra": {"through": "myk-1979"}})
    host.analyze(folder, tmp_path / ".out", options=options, report=False, jobs=1)
    assert (tmp_path / ".out/comparison.csv").exists()
    assert len(indexed) == len(field.STATIONS)
