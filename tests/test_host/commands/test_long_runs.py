import hashlib
import os
import pickle
import signal
import subprocess
import sys
import time

import obspy
import pytest

import host
from firmware_sim import InputError
from host.measure import cache, recordings
from support import field, rows_of, seisrig

MEDIUM = field.OPTIONS.medium


@pytest.fixture
def sequence(tmp_path):
    (tmp_path / "in").mkdir()
    return field.write_sequence(tmp_path / "in", 6)


@pytest.fixture
def measured_again(monkeypatch, tmp_path, sequence):
    """Measure the sequence, and say which events were not recalled."""
    ran, measure = [], recordings.measure_event
    monkeypatch.setattr(recordings, "measure_event", lambda task: ran.append(task.event.id) or measure(task))

    def run(**settings):
        ran.clear()
        host.measure_recordings(sequence, jobs=1, cache=tmp_path / "cache", **settings)
        return list(ran)

    return run


def table(folder, path, **settings):
    host.write_spectra(path, host.measure_recordings(folder, medium=MEDIUM, **settings).spectra)
    return path.read_text()


@pytest.mark.slow
@pytest.mark.parametrize("through", [None, "myk-1979"])
def test_serial_parallel_and_recalled_runs_give_the_same_numbers(sequence, tmp_path, through):
    options = field.OPTIONS.updated({"spectra": {"through": through}})
    serial, parallel, recalled = (
        host.analyze(sequence, tmp_path / name, options=options, jobs=jobs, report=False).sources
        for name, jobs in (("serial", 1), ("parallel", 2), ("parallel", 2))
    )
    assert len(serial) == 6
    assert serial == parallel == recalled
    assert all(
        cache.recall(entry, recordings.EventMeasurements)
        for entry in [*tmp_path.glob("parallel/.cache/*/*")] or [tmp_path]
    )


@pytest.mark.slow
def test_only_what_has_changed_is_measured_again(measured_again, sequence, tmp_path):
    assert len(measured_again()) == 6
    assert measured_again() == []

    path = sequence / "e2.BBB.mseed"
    before, stream = path.stat(), obspy.read(str(path))
    stream[0].data[5] += 1
    stream.write(str(path), "MSEED")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert measured_again() == ["e2"]

    events = sequence / "events.csv"
    events.write_text(events.read_text().removesuffix("2.8") + "2.9")
    assert measured_again() == ["e5"]

    inventory = obspy.read_inventory(str(sequence / "stations.xml"))
    inventory[0][0][1].response.response_stages[0].stage_gain *= 1.01
    inventory.write(str(sequence / "stations.xml"), "STATIONXML")
    assert len(measured_again()) == 6
    assert len(measured_again(medium=MEDIUM)) == 6
    assert len(measured_again(medium=MEDIUM, options=host.SpectraOptions(window_s=3))) == 6
    assert len(list((tmp_path / "cache").iterdir())) == 6


def test_a_damaged_or_foreign_entry_is_measured_again(measured_again, tmp_path):
    class Call:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "called"),)

    measured_again()
    first, second, *_ = (tmp_path / "cache").iterdir()
    first.write_bytes(first.read_bytes()[:-9] + bytes(9))
    second.write_bytes(hashlib.sha256(data := pickle.dumps(Call())).digest() + data)
    assert len(measured_again()) == 2
    assert not (tmp_path / "called").exists()


@pytest.mark.slow
def test_a_run_survives_a_bad_file_and_resumes_after_ctrl_c(tmp_path):
    (folder := tmp_path / "in").mkdir()
    (field.write_sequence(folder, 60) / "e1.AAA.mseed").write_bytes(b"\xff" * 4096)
    flags = "analyze", folder, "--no-report", "--jobs", "2", "-o", tmp_path / "out"
    process = subprocess.Popen([sys.executable, "-m", "host", *flags], stderr=subprocess.PIPE, start_new_session=True)
    while process.poll() is None and not list(tmp_path.glob("out/.cache/direct/*.event")):
        time.sleep(0.005)
    os.killpg(process.pid, signal.SIGINT)
    assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    kept = {path: path.stat().st_ino for path in tmp_path.glob("out/.cache/direct/*.event")}
    assert 0 < len(kept) < 60

    assert "unreadable file" in seisrig(*flags)
    assert len(rows_of(tmp_path / "out/sources.csv")) == 60
    assert kept == {path: path.stat().st_ino for path in kept}


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    (folder := tmp_path / "in").mkdir()
    field.write_sequence(folder, 24)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=2, local_directory=tmp_path, **local) as cluster:
        with distributed.Client(cluster, set_as_default=False) as client:
            victims = list(client.run(os.getpid).values())[:1]

        def progress(stage, done, total):
            if stage == "Measuring events" and done == 2:
                os.kill(victims.pop(), signal.SIGKILL)

        there = table(folder, tmp_path / "there.csv", scheduler=cluster.scheduler_address, progress=progress)
        options = host.LimitsOptions().updated(
            {"magnitudes": [1.0, 2.0], "distances_km": [30.0], "seeds": 2, "map_only": True}
        )
        host.find_limits("myk-1979", tmp_path / "a", options=options, scheduler=cluster.scheduler_address, report=False)
    host.find_limits("myk-1979", tmp_path / "b", options=options, jobs=1, report=False)
    assert not victims
    assert there == table(folder, tmp_path / "here.csv", jobs=1)
    assert rows_of(tmp_path / "a/limits.csv") == rows_of(tmp_path / "b/limits.csv")


def test_jobs_are_checked_before_any_work(tmp_path):
    with pytest.raises(InputError, match="from 1 to"):
        host.measure_recordings(tmp_path / "absent", jobs=0)


@pytest.mark.slow
def test_obspys_signal_package_still_works_after_an_analysis(sequence):
    script = (
        "import sys, host; host.measure_recordings(sys.argv[1], jobs=1)\n"
        "assert 'matplotlib' not in sys.modules and 'obspy.signal' not in sys.modules\n"
        "import obspy.signal.spectral_estimation; from obspy.signal import PPSD\n"
        "obspy.read().remove_response(obspy.read_inventory())"
    )
    assert subprocess.run([sys.executable, "-c", script, sequence], check=False).returncode == 0
