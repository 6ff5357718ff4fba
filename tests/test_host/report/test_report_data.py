"""What the analysis report holds and writes, without a browser."""

import base64
import json
import re
import subprocess
import sys

import numpy as np
import pytest

import host
from host.report import scripts
from support import field
from support.tables import simulate


def records_of_first_event(page):
    details = json.loads(re.search(r"PARTS\[0\] = \(\) => (.*);", page.read_text(encoding="utf-8"))[1])
    return {record["station"]: record for record in details[0]["records"]}


def test_traces_peak_where_the_waves_arrive_even_at_a_rejected_station(tmp_path):
    network = field.Network(tmp_path)
    for trace in network.streams["DDD"]:
        trace.data = np.clip(trace.data, -trace.data.max() // 4, trace.data.max() // 4)
    host.analyze(
        network.write(), tmp_path / "out", options=field.OPTIONS.updated({"spectra": {"phases": ["S"]}}), jobs=1
    )
    records = records_of_first_event(tmp_path / "out/report.html")
    assert records["XX.DDD"]["reasons"][0].startswith("clipped")
    assert "used" not in records["XX.DDD"]
    for station in field.STATIONS:
        trace = records[f"XX.{station}"]["trace"]
        envelope = np.frombuffer(base64.b64decode(trace["envelope"]), "<i2").reshape(2, -1)
        peak_s = trace["start"] + trace["step"] * np.abs(envelope).max(axis=0).argmax()
        assert peak_s - field.arrival(station, "S").timestamp == pytest.approx(0.1, abs=0.15)


@pytest.mark.filterwarnings("ignore:.*removed report.html, which")
def test_a_large_report_keeps_a_folder_which_goes_with_it(tmp_path, monkeypatch):
    spectra, _ = simulate(events=3, scatter=0.02)
    monkeypatch.setattr(scripts, "ROWS_IN_A_PART", 2)
    for report in (True, False):
        with monkeypatch.context() as patch:
            patch.setattr(scripts, "MOST_EMBEDDED_BYTES", 100)
            host.invert_file(spectra, tmp_path)
        assert sorted(path.name for path in (tmp_path / "report_data").iterdir()) == ["0.js", "1.js"]
        host.invert_file(spectra, tmp_path, report=report)
        assert not (tmp_path / "report_data").exists()


@pytest.mark.slow
def test_a_report_imports_no_plotting_package(tmp_path):
    host.write_spectra(tmp_path / "spectra.csv", simulate(events=2, scatter=0.02)[0])
    program = "import host, sys; host.invert_file('.', '.'); print({'matplotlib', 'plotly'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "set()"
    assert (tmp_path / "report.html").exists()
