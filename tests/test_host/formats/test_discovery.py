"""Every file that is given is read, or else counted with its reason."""

import errno
import gzip
import io
import shutil
import tarfile
import zipfile
from pathlib import Path

import pytest

import host
from firmware_sim import InputError, SeisrigError
from host.formats.finding import unpacking
from host.formats.finding.discovery import find_files, input_paths
from support.field import OPTIONS, ORIGIN, Network, record


def measure(*paths, **more):
    return host.measure_recordings(list(paths), medium=OPTIONS.medium, jobs=1, **more)


def labels(path, scratch):
    return {file.label.removeprefix(f"{path}/"): file.fault for file in find_files([path], scratch)}


def tar_of(members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


@pytest.fixture
def data(tmp_path):
    (tmp_path / "data").mkdir()
    return Network(tmp_path / "data").write()


def test_linked_folders_are_followed_once_and_a_broken_link_is_reported(tmp_path):
    for name in ("given", "elsewhere"):
        (tmp_path / name).mkdir()
    (tmp_path / "elsewhere/a.mseed").touch()
    (tmp_path / "not_given.mseed").touch()
    for link, target in {"one": "elsewhere", "two": "elsewhere", "up": ".", "lost": "nowhere"}.items():
        (tmp_path / "given" / link).symlink_to(tmp_path / target)
    (tmp_path / "elsewhere/back").symlink_to(tmp_path / "given")
    found = labels(tmp_path / "given", tmp_path)
    assert found.keys() == {"one/a.mseed", "lost"}
    assert "nowhere, which is not there" in found["lost"]
    assert (tmp_path / "elsewhere/a.mseed").resolve() in input_paths([tmp_path / "given"], None)


@pytest.mark.parametrize("pattern", ["", "*.sac"])
def test_a_channel_without_a_network_is_no_hidden_file(tmp_path, pattern):
    for name in (".STA..EHZ.sac", "._STA.sac", ".DS_Store", ".gitignore"):
        (tmp_path / name).touch()
    assert [file.path.name for file in find_files([tmp_path / pattern], tmp_path)] == [".STA..EHZ.sac"]


def test_archives_within_archives_are_unpacked_down_to_a_limit(tmp_path):
    deep = b"x"
    for _ in range(unpacking.MAX_DEPTH):
        deep = gzip.compress(deep)
    members = {".A..Z.sac.gz": gzip.compress(b"samples"), "deep.gz.gz.gz.gz": deep, "bad.gz": b"not gzip"}
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("in.tar", tar_of(members))
    good, too_deep, bad = find_files([tmp_path / "all.zip"], tmp_path)
    assert (good.path.read_bytes(), good.fault) == (b"samples", "")
    assert "within 4 other archives" in too_deep.fault
    assert "cannot be unpacked" in bad.fault


def test_inner_archives_share_the_limit_of_size(tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_BYTES", 1500)
    (tmp_path / "a.tar").write_bytes(tar_of({f"{i}.gz": gzip.compress(bytes(1000)) for i in range(2)}))
    with pytest.raises(InputError, match=r"a\.tar: holds over"):
        find_files([tmp_path / "a.tar"], tmp_path)


def test_a_full_disk_is_not_blamed_on_the_archive(tmp_path, monkeypatch):
    class Full(io.BytesIO):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a.tar").write_bytes(tar_of({"a.mseed": b"samples"}))
    real = Path.open
    monkeypatch.setattr(Path, "open", lambda path, mode="r": Full() if mode == "wb" else real(path, mode))
    with pytest.raises(SeisrigError, match=r"a\.tar: cannot be unpacked.*No space left.*TMPDIR"):
        find_files([tmp_path], tmp_path)


def test_documents_draw_no_warning_and_other_unused_files_draw_one(data):
    for name in ("README.md", "SOURCE.txt", "LICENSE", "map.png"):
        (data / name).write_text("words")
    clean = measure(data)
    assert clean.rejected == []
    assert all("were taken from" in warning for warning in clean.warnings)
    (data / "more_picks.csv").write_text("a,b")
    (data / "bulletin.txt").write_text("words")
    (warning,) = set(measure(data).warnings) - set(clean.warnings)
    assert warning.startswith("2 files")
    assert "more_picks.csv" in warning


def test_files_stations_channels_and_picks_that_no_event_used_are_counted(tmp_path):
    network = Network(tmp_path)
    late = record("AAA")
    for trace in late:
        trace.stats.starttime = ORIGIN + 86_400
    late.write(str(tmp_path / "next_day.mseed"), "MSEED")
    for trace in late:
        trace.stats.station = "EEE"
    network.streams["BBB"] += late + record("BBB", band="HD")[:1]
    del network.streams["DDD"]
    measured = measure(network.write())
    unused = {Path(each.station).name: each.reason.partition(":")[0] for each in measured.rejected}
    assert unused == {"next_day.mseed": "no event", "XX.EEE": "no event"}
    said = " ".join(measured.warnings)
    assert "no waveforms for 2 picks at 1 station (DDD)" in said
    assert "no picks for the waveforms of 1 station (XX.EEE)" in said
    assert "XX.BBB..HDZ" in said


@pytest.mark.slow
def test_an_earlier_result_is_input_only_when_it_is_named(data):
    first = host.analyze(data, data / "out", options=OPTIONS, report=False, jobs=1)
    shutil.copy(data / "out/magnitudes.xml", data / "copy.xml")
    again = host.analyze(data, data / "out", options=OPTIONS, report=False, jobs=1)
    assert (again.sources, again.warnings, again.rejected) == (first.sources, first.warnings, first.rejected)
    assert str(data / "copy.xml") not in measure(*data.iterdir())._hashes
    assert str(data / "copy.xml") in measure(data, events=data / "copy.xml")._hashes
