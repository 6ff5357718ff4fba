"""No command replaces a file that seisrig did not write or that it reads, or leaves two runs' results mixed."""

import dataclasses
import os
import shutil
import subprocess
import sys

import obspy
import pytest
from typer.testing import CliRunner

import host
from firmware_sim import Device, InputError, InputWarning, load_profile
from host.cli import app
from host.commands.emulate import make_device
from host.commands.outputs import Outputs
from host.formats.catalogs.quakeml import with_magnitudes
from host.formats.own import manifest
from host.model.events import Event
from support import rows_of
from support.field import Network
from support.tables import simulate

THEIRS = "a user's work\n"


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def writable_copy(source, target):
    shutil.copytree(source, target, copy_function=shutil.copyfile)
    for folder in (target, *target.glob("*/")):
        folder.chmod(0o755)
    return target


def write_scenario_catalog(folder, start=None):
    unused = dict.fromkeys(("scenario", "inventory", "units", "station", "gain", "scratch"))
    make_device(load_profile("myk-1979"), replay=[], start=start, catalog=folder, seed=0, **unused)


def device_with_a_record():
    device = Device("myk-1979")
    with host.Client(device) as client:
        client.wait(5)
        client.trigger()
        client.wait(15)
    return device


@pytest.fixture(scope="module")
def spectra():
    return simulate(events=2, scatter=0.02)[0]


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    host.analyze(Network(data).write(), out := tmp_path_factory.mktemp("out"), report=False, jobs=1)
    return data, out


@pytest.fixture
def analysed(analysis, tmp_path):
    return writable_copy(analysis[1], tmp_path / "analysed")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("demo -o .", "events.csv"),
        ("demo -o .", "truth.csv"),
        ("emulate --catalog .", "picks.csv"),
        ("spectra absent -o first.mseed", "first.mseed"),
        ("spectra absent -o table.csv", "table.windows.csv"),
        ("analyze absent -o .", "magnitudes.xml"),
        ("analyze absent -o . --through myk-1979", "comparison.csv"),
        ("limits -o .", "report.html"),
        ("hil -o .", "junit.xml"),
        ("hil -o .", "waveforms/earthquake.wav"),
        ("ratios absent -o .", "channels.csv"),
        ("falloff absent -o .", "q.csv"),
        ("crack -o .", "corners.csv"),
        ("reproduce -o .", "report.html"),
        ("profile myk-1979 -o mine.toml", "mine.toml"),
    ],
)
def test_a_users_file_is_refused_before_anything_is_written(command, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(THEIRS)
    with pytest.raises(InputError, match=f"{name}: .*choose another"):
        run(*command.split())
    assert contents(tmp_path) == {tmp_path / name: THEIRS.encode()}


@pytest.mark.parametrize("name", ["stations.xml", "onsets.csv"])
def test_a_refused_pull_leaves_the_device_its_record(name, tmp_path):
    (tmp_path / name).write_text("event_id,station,phase,time\n")
    with host.Client(device_with_a_record()) as client:
        with pytest.raises(InputError, match=f"{name}: was not written by seisrig"):
            host.pull(client, tmp_path)
        assert client.status().records == 1
    assert list(tmp_path.iterdir()) == [tmp_path / name]


@pytest.mark.parametrize("listed", [True, False])
def test_an_edited_stationxml_is_kept(listed, tmp_path):
    host.pull(device_with_a_record(), tmp_path)
    if not listed:
        (tmp_path / manifest.NAME).unlink()
    edit(tmp_path / "stations.xml", 'METERS">0.0</Elevation>', 'METERS">412.0</Elevation>')
    with pytest.raises(InputError, match=r"stations\.xml: .*has been changed"):
        host.pull(Device("myk-1979"), tmp_path)


@pytest.mark.parametrize("listed", [True, False])
def test_a_catalogue_is_replaced_until_it_is_edited(listed, tmp_path):
    for start in (None, "2025-01-01T00:00:00"):
        write_scenario_catalog(tmp_path, start)
        if not listed:
            (tmp_path / manifest.NAME).unlink()
    time = rows_of(tmp_path / "picks.csv")[3]["time"]
    assert time.startswith("2025")
    edit(tmp_path / "picks.csv", time, "2025-01-01T00:00:01.000000Z")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"picks\.csv: .*has been changed"):
        write_scenario_catalog(tmp_path)
    assert contents(tmp_path) == before


def test_a_catalogue_serves_a_pull_into_its_folder(tmp_path):
    write_scenario_catalog(tmp_path)
    events = (tmp_path / "events.csv").read_bytes()
    assert host.pull(device_with_a_record(), tmp_path, events=tmp_path / "events.csv").records == 1
    assert (tmp_path / "events.csv").read_bytes() == events


def test_write_spectra_replaces_only_its_own_table(spectra, analysed):
    table = analysed / "mine.csv"
    host.write_spectra(table, spectra)
    host.write_spectra(table, spectra.select(spectra.event_id == "e0"))
    assert set(host.read_spectra(table).event_id) == {"e0"}
    edit(table, "e0", "renamed")
    (analysed / "link.csv").symlink_to("spectra.csv")
    (analysed / "dangling.csv").symlink_to("absent")
    before = contents(analysed)
    for name in ("mine.csv", "sources.csv", "link.csv", "dangling.csv"):
        with pytest.raises(InputError, match=f"{name}: "):
            host.write_spectra(analysed / name, spectra)
    assert contents(analysed) == before


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_an_input_is_not_replaced_under_any_name(link, analysed, tmp_path):
    terms = analysed / "result.json"
    if link:
        link(terms, terms := tmp_path / "terms.json")
    with pytest.raises(InputError, match=r"result\.json: is an input"):
        host.invert_file(analysed, analysed, terms=terms, report=False)


def test_a_file_that_appears_during_the_work_is_kept(tmp_path):
    outputs = Outputs(tmp_path, ["sources.csv"])
    (tmp_path / "sources.csv").write_text(THEIRS)
    with pytest.raises(InputError, match="not written by seisrig"), outputs.writing() as scratch:
        (scratch / "sources.csv").write_text("new")
    assert contents(tmp_path) == {tmp_path / "sources.csv": THEIRS.encode()}


def test_a_run_that_dies_among_its_files_can_be_repeated(analysed):
    script = (
        "import os, shutil, sys; from host.commands.outputs import Outputs\n"
        "shutil.move = lambda *paths: (os.replace(*paths), os._exit(9))\n"
        "with Outputs(sys.argv[1], []).writing() as scratch:\n"
        "    for name in ('sites.csv', 'sources.csv'): (scratch / name).write_text('new')"
    )
    assert subprocess.run([sys.executable, "-c", script, analysed], check=False).returncode == 9
    assert (analysed / "sites.csv").read_text() == "new"
    host.invert_file(analysed, analysed, report=False)
    assert (analysed / "sites.csv").read_text().startswith("station,")
    assert not list(analysed.glob(".*.part"))


def test_an_analysis_is_repeated_without_its_manifest_and_spares_other_files(analysis, analysed):
    (analysed / manifest.NAME).unlink()
    theirs = [
        analysed / name for name in ("report.html", "comparison.csv", ".cache/direct/my.event", ".film.4999999.part")
    ]
    for path in theirs:
        path.write_text(THEIRS)
    assert host.analyze(analysis[0].glob("*"), analysed, report=False, jobs=1).sources
    assert [path.read_text() for path in theirs] == [THEIRS] * len(theirs)


def test_a_released_analysis_takes_a_new_one(released, analysis, tmp_path):
    folder = writable_copy(released / "6fde485/analysed", tmp_path / "old")
    host.analyze(analysis[0], folder, report=False, jobs=1)
    assert rows_of(folder / "sources.csv") == rows_of(analysis[1] / "sources.csv")


def test_inverting_again_renews_the_quakeml(analysed):
    (old,) = obspy.read_events(analysed / "magnitudes.xml")
    options = host.Options(medium=host.Medium(density_kg_per_m3=1500))
    (source,) = host.invert_file(analysed, analysed, options=options, report=False).sources
    (new,) = obspy.read_events(analysed / "magnitudes.xml")
    assert new.magnitudes[-1].mag == round(source.mw, 3) != old.magnitudes[-1].mag
    assert (len(new.magnitudes), len(new.station_magnitudes)) == (len(old.magnitudes), len(old.station_magnitudes))
    assert new.origins == old.origins


def test_inverting_another_table_removes_the_quakeml(spectra, analysed):
    with pytest.warns(InputWarning) as said:
        host.invert_file(spectra, analysed, report=False)
    assert "removed magnitudes.xml" in str(said[0].message)
    assert "spectra.csv: is not the table" in str(said[1].message)
    assert not (analysed / "magnitudes.xml").exists()


def test_new_spectra_remove_old_results_unless_they_were_edited(analysis, analysed):
    edit(analysed / "sources.csv", "event_id", "event")
    with pytest.warns(InputWarning) as said:
        run("spectra", analysis[0], "-o", analysed, "--phase", "P", "--jobs", 1)
    assert {path.name for path in analysed.glob("[!.]*")} == {
        "spectra.csv",
        "rejected.csv",
        "windows.csv",
        "sources.csv",
    }
    assert any("kept sources.csv" in str(each.message) for each in said)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["crack --cells 20", "reproduce 1966", "hil --only noise", "falloff {}/spectra.csv", "demo"]
)
@pytest.mark.filterwarnings("ignore::firmware_sim.InputWarning")
def test_a_command_knows_its_files_without_the_manifest(command, analysis, tmp_path):
    arguments = *command.format(analysis[1]).split(), "-o", tmp_path
    run(*arguments)
    first = contents(tmp_path).keys()
    for hidden in tmp_path.glob(".seisrig*"):
        hidden.unlink()
    run(*arguments)
    assert contents(tmp_path).keys() == first


def test_the_demo_leaves_pulled_records_alone(tmp_path):
    host.pull(device_with_a_record(), tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="not the demo's"):
        host.run_demo(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("NET.STA.00_HH", ("NET", "STA", "00", "HH")),
        ("XX.STA.HN", ("XX", "STA", "", "HN")),
        ("STA.10_EH", ("", "STA", "10", "EH")),
        ("XX.HH", ("XX", "HH", None, None)),
        ("STA", ("", "STA", None, None)),
    ],
)
def test_a_station_magnitude_has_its_sensors_codes(name, codes, spectra):
    result = host.invert(spectra.select(spectra.event_id == "e0"))
    residual = dataclasses.replace(result.residuals[0], station=name)
    event = Event("e0", origin_s=0.0, latitude=46.0, longitude=8.0)
    found = with_magnitudes([event], result.sources, [residual])[0].station_magnitudes[0].waveform_id
    assert (found.network_code, found.station_code, found.location_code, found.channel_code) == codes


def test_egf_keeps_a_users_table(spectra, tmp_path):
    (tmp_path / "events.csv").write_text("event_id,latitude,longitude,depth_km\ne0,46,8,9\ne1,46,8,9\n")
    (tmp_path / "egf.csv").write_text(THEIRS)
    with pytest.raises(InputError, match=r"egf\.csv: was not written by seisrig"):
        host.egf_corners(spectra, tmp_path, events=tmp_path / "events.csv")
