import dataclasses

import numpy as np
import pytest

import host
from firmware_sim import Device, InputError
from host.formats.catalogs.catalog import read_catalog, write_catalog
from host.synthetic import masuda1988
from support import rows_of, seisrig
from support.clusters import catalog_of, simulate


@pytest.fixture(scope="module")
def cluster():
    return simulate(0, clusters=1, each=8, stations=6)


@pytest.fixture
def files(cluster, tmp_path):
    host.write_spectra(tmp_path / "spectra.csv", cluster.spectra)
    write_catalog(tmp_path, read_catalog(cluster.catalog)[:-1])
    return tmp_path / "spectra.csv", "--events", tmp_path / "events.csv", "-o", tmp_path / "out"


@pytest.mark.slow
def test_the_command_writes_corners_pairs_reasons_and_a_report(files, tmp_path):
    said = seisrig("egf", *files, "--max-partners", 2)
    corners, pairs = rows_of(tmp_path / "out/egf.csv"), rows_of(tmp_path / "out/egf_pairs.csv")
    assert list(corners[0])[:6] == ["event_id", "phase", "fc_hz", "fc_low_hz", "fc_high_hz", "pairs"]
    assert len({row["event_id"] for row in corners}) == len(corners)
    assert max(int(row["pairs"]) for row in corners) == 2
    assert sum(int(row["pairs"]) for row in corners) == len(pairs)
    left_out = {row["event_id"]: row["reason"] for row in rows_of(tmp_path / "out/egf_left_out.csv")}
    assert left_out["0-7"] == "not in the catalogue"
    ratio = np.median([float(r["fc_hz"]) / float(r["joint_fc_hz"]) for r in corners if r["fc_hz"] and r["joint_fc_hz"]])
    page = (tmp_path / "out/report.html").read_text()
    assert f"median {ratio:.2f} times" in said
    assert f"median {ratio:.2f} times" in page
    assert page.count("data:image/png") >= 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--min-ratio", 1), "--min-ratio 1 must be from 2"),
        (("--model", "free"), "choose brune or boatwright"),
        (("--min-ratio", 1e6), "spectra.csv: no two events make a pair"),
    ],
)
def test_bad_flags_are_explained(files, flags, message):
    assert message in seisrig("egf", *files, *flags, status=2)


def test_a_catalogue_of_other_events_is_refused(cluster):
    with pytest.raises(InputError, match="it has 'other' where the table has '0-0'"):
        host.egf_corners(cluster.spectra, events=catalog_of({"other": (0, 0, 5)}))


@pytest.mark.slow
def test_the_function_writes_nothing_and_its_result_converts_and_draws(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = host.egf_corners(cluster.spectra, events=cluster.catalog)
    assert not list(tmp_path.iterdir())
    frame = found.to_dataframe()
    assert found.agreement("S").scatter_log10 == pytest.approx(np.log10(frame.fc_hz / frame.joint_fc_hz).std())
    assert frame.pairs.sum() == len(found.to_dataframe("pairs"))
    assert len(host.figures.egf_ratios(found, frame.event_id[:2]).axes) == 2
    drawn = host.figures.egf_against_joint(found).axes[0].lines[0].get_ydata()
    assert list(drawn) == list(frame.dropna(subset=["fc_hz", "joint_fc_hz"]).fc_hz)
    with pytest.raises(InputError, match="'absent' has no S pair"):
        host.figures.egf_ratios(found, ["absent"])


@pytest.mark.slow
def test_a_digitizers_channels_give_the_corners_of_events_at_one_place(tmp_path):
    """One station, 8 bits and ten resonators, whose skirts would flatten the ratios if they were taken as points."""
    whole = masuda1988.scenario()
    model = whole.quakes[0]
    truth = {"large": (6.5, 1.2e-8), "middle": (20, 7e-10), "small": (24, 6e-10), "least": (28, 5e-10)}
    quakes = []
    for i, (name, (fc_hz, level)) in enumerate(truth.items()):
        event = dataclasses.replace(model.event, id=name, origin_s=whole.start_s + 20 * i, magnitude=np.nan)
        wave = dataclasses.replace(model.p, fc_hz=fc_hz, omega0_m_s=level, gamma=2.0, a=4.0)
        quakes.append(dataclasses.replace(model, event=event, p=wave, s=None))
    scenario = dataclasses.replace(whole, quakes=quakes, duration_s=85)
    write_catalog(tmp_path, scenario.catalog())
    device = Device("myk-1979", scenario.ground())
    device.run()
    events = tmp_path / "events.csv"
    table = host.pull(device, tmp_path, medium=masuda1988.MEDIUM, events=events, picks=tmp_path / "picks.csv").spectra
    assert table.band_shape[0].startswith("resonator")

    def corners(spectra):
        options = host.Options(medium=masuda1988.MEDIUM).updated({"inversion": {"model": "boatwright"}})
        found = host.egf_corners(spectra, events=events, options=options, compare=False)
        return {corner.event_id: corner for corner in found.corners if corner.phase == "P"}

    def worst_error(found):
        return max(abs(found[name].fc_hz / fc_hz - 1) for name, (fc_hz, _) in truth.items())

    found = corners(table)
    assert worst_error(found) < 0.1
    assert all(found[name].fc_low_hz < fc_hz < found[name].fc_high_hz for name, (fc_hz, _) in truth.items())
    assert worst_error(corners(host.Spectra(**table.columns() | {"band_shape": ""}))) > 0.1


@pytest.mark.slow
def test_ridgecrest_agrees_with_the_joint_inversion(real_data):
    folder = real_data / "ridgecrest_2019"
    options = host.Options(medium=host.Medium(vs_km_per_s=3.2, density_kg_per_m3=2700))
    both = host.egf_corners(folder, events=folder / "events.csv", options=options).agreement("S")
    assert both.count >= 20
    assert 0.75 < both.median_ratio < 1.33
    assert both.consistent >= 0.8 * both.count
