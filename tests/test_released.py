"""What was released keeps working: its names and flags, the files that users stored with it, and its C interface."""

import json
import math
import os
import shutil
import stat
import subprocess
import sys
import tomllib
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import obspy
import pytest

import host
from firmware_sim import Device, load_profile
from firmware_sim.settings import as_table
from host.commands.scenario_file import load_scenario
from host.studies.digitizer.vectors import c_header
from support import rows_of, seisrig, shared_path

ROOT = Path(__file__).parents[1]
RELEASES = sorted(path.parent.name for path in shared_path("released", "SEISRIG_RELEASED").glob("*/surface.txt"))

# The default inversion may improve, so a new result need only be the same earthquake as the stored one.
MW_TOLERANCE = 0.15
CORNER_FACTOR = 1.6


@pytest.fixture(params=RELEASES or ["absent"])
def release(request, released):
    return released / request.param


@pytest.fixture(params=["pulled", "streamed"])
def archive(request, release, tmp_path):
    """A writable copy of a folder that `pull` filled."""
    copy = shutil.copytree(release / request.param, tmp_path / request.param)
    for path in (copy, *copy.rglob("*")):
        path.chmod(path.stat().st_mode | stat.S_IWUSR)
    return copy


def test_each_released_file_has_a_check_here(release):
    folders = {"analysed", "pulled", "streamed"}
    files = {"surface.txt", "profile.toml", "full_profile.toml", "scenario.toml", "settings.toml"}
    assert {path.name for path in release.iterdir()} == folders | files


@pytest.mark.slow
def test_no_name_argument_or_flag_is_lost(release):
    command = [sys.executable, release.parent / "surface.py", release / "surface.txt"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=250)
    assert done.returncode == 0, done.stdout + done.stderr


def stored_result(release):
    return json.loads((release / "analysed/result.json").read_text(encoding="utf-8"))


def stored_options(release):
    return host.Options().updated(stored_result(release)["settings"])


def assert_same_earthquakes(result, release):
    stored = {(row["event_id"], row["phase"]): row for row in rows_of(release / "analysed/sources.csv")}
    found = {(source.event_id, source.phase): source for source in result.sources}
    assert found.keys() == stored.keys()
    for key, row in stored.items():
        assert found[key].mw == pytest.approx(float(row["mw"]), abs=MW_TOLERANCE)
        assert 1 / CORNER_FACTOR < found[key].fc_hz / float(row["fc_hz"]) < CORNER_FACTOR


def test_stored_spectra_are_read_whole(release):
    stored = rows_of(release / "analysed/spectra.csv")
    spectra = host.read_spectra(release / "analysed/spectra.csv")
    for column in ("frequency_hz", "displacement_m_s", "noise_m_s", "distance_km", "travel_time_s"):
        assert getattr(spectra, column).tolist() == [float(row[column]) for row in stored]


def test_an_analysis_inverts_again(release, tmp_path):
    result = host.invert_file(release / "analysed", tmp_path, options=stored_options(release), report=False)
    assert_same_earthquakes(result, release)
    left_out = {row["event_id"] for row in rows_of(release / "analysed/rejected.csv")}
    assert left_out <= {row["event_id"] for row in rows_of(tmp_path / "rejected.csv")}


def test_an_analysis_serves_as_terms(release, tmp_path):
    analysed = release / "analysed"
    result = host.invert_file(analysed, tmp_path, options=stored_options(release), terms=analysed, report=False)
    assert_same_earthquakes(result, release)
    for phase, stored in stored_result(release)["phases"].items():
        applied = result.phases[phase]
        assert applied.q.value == pytest.approx(stored["q"]["value"])
        assert applied.n.value == pytest.approx(stored["n"]["value"])
        assert applied.sites.keys() == stored["sites"].keys()
        for station, curve in stored["sites"].items():
            assert applied.sites[station].amplification == pytest.approx(curve["amplification"])


@pytest.mark.slow
def test_the_command_takes_an_analysis_as_table_and_terms(release, tmp_path):
    seisrig("invert", release / "analysed/spectra.csv", "--terms", release / "analysed/result.json", "-o", tmp_path)
    assert len(rows_of(tmp_path / "sources.csv")) == len(rows_of(release / "analysed/sources.csv"))
    assert (tmp_path / "report.html").exists()


def test_a_pulled_table_inverts(archive):
    result = host.invert_file(archive / "spectra.csv", archive, report=False)
    assert {source.event_id for source in result.sources} == {
        row["event_id"] for row in rows_of(archive / "onsets.csv")
    }


def test_pulled_records_are_analysed(archive, release, tmp_path):
    (event,) = tomllib.loads((release / "scenario.toml").read_text(encoding="utf-8"))["events"]
    (onset,) = rows_of(archive / "onsets.csv")
    origin = datetime.fromtimestamp(load_scenario(release / "scenario.toml").start_s + event["time_s"], UTC)
    events = tmp_path / "events.csv"
    events.write_text(
        "event_id,origin_time,latitude,longitude,depth_km\n"
        f"{onset['event_id']},{origin.isoformat()},{event['latitude']},{event['longitude']},{event['depth_km']}\n"
    )
    described = {"inventory": archive / "stations.xml", "events": events, "picks": archive / "onsets.csv"}
    folders = {path.parent for path in archive.glob("*/*.mseed")}  # the records, and any continuous samples
    assert archive / "records" in folders
    for folder in folders:
        (source,) = host.analyze(folder, tmp_path / folder.name, report=False, **described).sources
        assert source.mw == pytest.approx(event["mw"], abs=0.3)  # one station, and a wave train of random phase


def contents(archive):
    """The bytes of each file of samples and its description, and the rows of each table."""
    files = {path: path.read_bytes() for path in archive.glob("*/*")}
    tables = {path: rows_of(path) for path in archive.glob("*.csv")}
    return files, tables


def calibration(path):
    """The position and sensitivity that the folder's StationXML gives each trace in a file."""
    inventory = obspy.read_inventory(path.parents[1] / "stations.xml")
    found = []
    for trace in obspy.read(path):
        response = inventory.get_response(trace.id, trace.stats.starttime)
        found.append(
            (inventory.get_coordinates(trace.id, trace.stats.starttime), response.instrument_sensitivity.value)
        )
    return found


def assert_row_is_kept(row, rows):
    """Columns may be added, but the old ones keep their values."""
    assert any(row.items() <= each.items() for each in rows), row


def test_a_further_pull_loses_nothing(archive, release, tmp_path):
    files, tables = contents(archive)
    calibrations = {path: calibration(path) for path in archive.glob("*/*.mseed")}
    next_day = tmp_path / "next_day.toml"
    next_day.write_text((release / "scenario.toml").read_text(encoding="utf-8").replace("2025-03-01", "2025-03-02"))
    device = Device("modern-24", load_scenario(next_day).ground())
    if archive.name == "pulled":
        device.run()
        pulled = host.pull(device, archive)
    else:
        stream = host.StreamOptions(profile="modern-24", station="XX.ONE", duration_s=40)
        pulled = host.pull(device, archive, protocol="gcf", stream=stream)

    assert (pulled.new_records, pulled.records) == (1, 2)
    assert {path: path.read_bytes() for path in files} == files
    for path, old_rows in tables.items():
        for row in old_rows:
            assert_row_is_kept(row, rows_of(path))
    assert {path: calibration(path) for path in calibrations} == calibrations


def assert_holds(loaded, written):
    """Each value written in a file has arrived under its own name."""
    if isinstance(written, dict):
        for key, value in written.items():
            assert_holds(loaded[key], value)
    elif isinstance(written, list):
        for found, value in zip(loaded, written, strict=True):
            assert_holds(found, value)
    else:
        assert loaded == written


def written_in(path):
    table = tomllib.loads(path.read_text(encoding="utf-8"))
    return {key: value for key, value in table.items() if key not in ("format_version", "base")}


def test_a_profile_with_a_base_means_the_same(release):
    profile = load_profile(release / "profile.toml")
    assert_holds(as_table(profile), written_in(release / "profile.toml"))
    assert (profile.adc.bits, profile.adc.noise_counts, profile.adc.rate_hz) == (12, 0.7, 700)
    assert profile.sensor.natural_hz == 4.5
    assert profile.gains / profile.gains[0] == pytest.approx([1, 0.2, 0.2])
    assert "adc.bits" not in profile.published


def test_a_full_profile_means_the_same(release):
    profile = load_profile(release / "full_profile.toml")
    assert_holds(as_table(profile), written_in(release / "full_profile.toml"))
    assert profile.volts_per_count == pytest.approx(3.2e-6)
    assert abs(profile.response(1.0)) == pytest.approx(2000 / 3.2e-6, rel=1e-4)
    assert profile.centres_hz == pytest.approx(np.geomspace(0.25, 32, 18))
    assert profile.channel_codes == ["HHZ", "HHN", "HHE"]


def test_settings_mean_the_same(release):
    options = host.load_options(release / "settings.toml")
    assert_holds(as_table(options), written_in(release / "settings.toml"))
    assert [layer.vs_km_per_s for layer in options.medium.stack()] == [2.9, 3.5]
    assert options.medium.at_station().density_kg_per_m3 == 2300
    assert (options.spectra.phases, options.inversion.source_model) == (("P", "S"), "madariaga")


def test_a_scenario_means_the_same(release):
    scenario = load_scenario(release / "scenario.toml")
    (quake,) = scenario.quakes
    start_s = datetime(2025, 3, 1, 12, tzinfo=UTC).timestamp()
    assert (scenario.site.code, scenario.site.latitude, scenario.start_s) == ("XX.ONE", 46.1, start_s)
    assert (quake.event.id, quake.event.origin_s) == ("first", start_s + 20)
    assert scenario.noise is not None
    assert quake.s.q == 300
    assert quake.s.train_s > 0

    distance_km = math.hypot(11.115, 9)  # a tenth of a degree of latitude, and the depth
    assert quake.s.travel_time_s == pytest.approx(distance_km / 3.5, rel=1e-3)
    moment_n_m = 10 ** (1.5 * 2.4 + 9.1)
    brune_radius_m = (7 / 16 * moment_n_m / 3e6) ** (1 / 3)
    assert quake.s.fc_hz == pytest.approx(2.34 * 3500 / (2 * math.pi * brune_radius_m), rel=0.01)


@pytest.mark.slow
def test_a_program_written_against_the_released_kernels_builds_and_runs(tmp_path):
    (tmp_path / "vectors.h").write_text(c_header(load_profile("modern-24")))
    kernels = ROOT / "cext/firmware"
    flags = ["-std=c99", "-Werror=incompatible-pointer-types", f"-I{kernels}", f"-I{tmp_path}"]
    sources = [ROOT / "tests/support/released_firmware.c", *kernels.glob("sr_*.c")]
    build = [os.environ.get("CC", "cc"), *flags, *sources, "-o", tmp_path / "firmware"]
    for command in (build, [tmp_path / "firmware"]):
        done = subprocess.run(command, capture_output=True, text=True, timeout=200)
        assert done.returncode == 0, done.stdout + done.stderr
