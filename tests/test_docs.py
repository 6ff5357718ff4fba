import dataclasses
import json
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import host
from firmware_sim import load_profile
from host.commands.scenario_file import load_scenario
from support import rows_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def run(command, script, folder):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run([*command, script], cwd=folder, env=environment, capture_output=True, text=True, timeout=250)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_tutorial_runs(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    commands = "\n".join(blocks("docs/tutorial.md", "sh")).replace("7700", str(port))
    run(["bash", "-ec"], f"trap 'kill $! 2>/dev/null || true' EXIT\n{commands}", tmp_path)
    run([sys.executable, "-c"], "\n".join(blocks("docs/tutorial.md", "python")), tmp_path)
    assert (tmp_path / "third/sources.csv").exists()
    assert (tmp_path / "corners.pdf").exists()
    assert all(0.5 < float(row["mw"]) < 2 for row in rows_of(tmp_path / "pulled/sources.csv"))
    assert "data-plot=" in (tmp_path / "pulled/report.html").read_text()


@pytest.mark.slow
def test_the_readme_gives_a_result_to_a_user_with_no_data(tmp_path):
    (script,) = (block for block in blocks("README.md", "sh") if "analyze out/demo" in block)
    run(["bash", "-ec"], f"seisrig demo -o out/demo\n{script}", tmp_path)
    sources = rows_of(tmp_path / "out/first/sources.csv")
    assert sum(bool(row["mw"] and row["stress_drop_mpa"]) for row in sources) == 14
    assert not any(row["flags"] for row in sources)
    assert "onsets.csv" not in " ".join(json.loads((tmp_path / "out/first/result.json").read_text())["warnings"])


def test_the_example_of_settings_shows_them_all():
    example = blocks("docs/files.md", "toml")[1]
    for section in (host.Medium, host.SpectraOptions, host.InversionOptions):
        assert [field.name for field in dataclasses.fields(section) if field.name not in example] == []


def test_example_settings_load(tmp_path):
    (tmp_path / "a.toml").write_text(blocks("docs/files.md", "toml")[1])
    assert len(host.load_options(tmp_path / "a.toml").medium.layers) == 2
    (tmp_path / "s.toml").write_text(blocks("docs/files.md", "toml")[0])
    assert len(load_scenario(tmp_path / "s.toml").quakes) == 1
    (tmp_path / "b.toml").write_text(blocks("docs/instrument.md", "toml")[0])
    assert load_profile(tmp_path / "b.toml").adc.bits == 12
    (tmp_path / "c.toml").write_text(blocks("docs/hardware.md", "toml")[0])
    assert load_profile(tmp_path / "c.toml").generator.rate_ppm == 30


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
