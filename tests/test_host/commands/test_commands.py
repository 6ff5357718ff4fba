import json
import re

import numpy as np
import pytest

import host
from host.synthetic.masuda1988 import TABLE_2
from support import rows_of, seisrig
from support.field import Network
from support.tables import changed, simulate


@pytest.mark.slow
def test_demo_recovers_the_papers_results(tmp_path):
    assert "This is a simulation" in seisrig("demo", "-o", tmp_path, "--seed", 1)
    truth, result = rows_of(tmp_path / "truth.csv"), json.loads((tmp_path / "result.json").read_text())
    assert sum(row["phase"] == "SH" for row in truth) == 14
    assert np.median([abs(float(row["fc_hz"]) / float(row["true_fc_hz"]) - 1) for row in truth]) <= 0.03
    assert result["corner_ratio"]["value"] == pytest.approx(1.32, abs=0.05)
    for phase, printed in TABLE_2.items():
        for name in ("gamma", "q", "n"):
            assert result["phases"][phase][name]["value"] == pytest.approx(printed[name][0], abs=printed[name][1])
    assert [(row["phase"], row["reason"][:7]) for row in rows_of(tmp_path / "rejected.csv")] == [("P", "clipped")] * 10
    page = (tmp_path / "report.html").read_text()
    assert page.count("data-plot=") > 10
    assert not re.search(r'(src|href)="(?!data:|#)', re.sub(r"(?s)<script>.*?</script>", "", page))

    # The pulled waveforms, analysed by Fourier transform, tell the same story as the channels.
    options = host.Options(
        spectra=host.SpectraOptions(phases=["SH"]), inversion=host.InversionOptions(gamma=1.74, a=4.3)
    )
    again = host.analyze(tmp_path, tmp_path / "again", options=options, report=False)
    true_fc = {row["event_id"]: float(row["true_fc_hz"]) for row in truth if row["phase"] == "SH"}
    assert np.median([abs(s.fc_hz / true_fc[s.event_id] - 1) for s in again.sources if s.fc_hz]) < 0.1


@pytest.mark.slow
def test_spectra_then_invert_equals_analyze(tmp_path):
    (tmp_path / "data").mkdir()
    network = Network(tmp_path / "data")
    del network.channels["DDD"]
    (tmp_path / "run.toml").write_text("[medium]\nvs_km_per_s = 2\n[spectra]\nwindow_s = 2.5\n")
    flags = "--config", tmp_path / "run.toml", "--vs", 3.5
    seisrig("analyze", network.write(), "-o", tmp_path / "a", *flags)
    seisrig("spectra", network.folder, "-o", tmp_path / "table.csv", *flags)
    seisrig("invert", tmp_path / "table.csv", "-o", tmp_path / "b", "--no-report", *flags)
    first, second = (rows_of(tmp_path / name / "sources.csv")[0] for name in "ab")
    assert float(first["mw"]) == pytest.approx(float(second["mw"]), abs=1e-3)
    assert float(first["mw"]) == pytest.approx(2.8, abs=0.02)
    assert rows_of(tmp_path / "a/rejected.csv") == rows_of(tmp_path / "b/rejected.csv") != []
    assert "no response" in (tmp_path / "a/report.html").read_text()
    assert not (tmp_path / "b/report.html").exists()


def test_users_text_stays_text_in_the_report(tmp_path):
    name = r"<script>$\x$[/b]"
    host.write_spectra(tmp_path / "s.csv", changed(simulate(events=1, scatter=0.02)[0], event_id=name, station=name))
    assert name in seisrig("invert", tmp_path / "s.csv", "-o", tmp_path)
    assert "<script>$" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("invert nowhere.csv -o out", "nowhere.csv: No such file"),
        ("analyze nowhere -o out", "nowhere: no such file"),
        ("analyze . -o out", "holds no waveform file"),
        ("analyze . -o out --vs 3400", "--vs 3400 must be from 0.05 to 15; it looks like m/s"),
        ("invert s.csv -o out --model best", "choose from brune"),
        ("emulate --profile myk", "neither a file nor a built-in profile"),
        ("emulate --speed 0", "1 is real time"),
        ("emulate --listen here", "HOST:PORT"),
    ],
)
def test_bad_input_exits_2_with_a_remedy(tmp_path, arguments, message):
    assert message in seisrig(*arguments.split(), status=2, cwd=tmp_path)
