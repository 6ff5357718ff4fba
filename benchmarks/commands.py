"""Whole processes: their time beside a peer's, and their memory beside a smaller run's."""

import os
import shutil
import sys
from pathlib import Path

from timing import SEISRIG, Usage, run, show, use_test_support

from host.link.emulator import emulator

use_test_support()
from support import field  # noqa: E402

DATA = Path(os.environ.get("SEISRIG_DATA") or Path(__file__).parents[2] / "shared/data")
_OBSPY = """
import glob, sys, obspy
inventory = obspy.read_inventory(sys.argv[1] + "/stations.xml")
for name in glob.glob(sys.argv[1] + "/waveforms/*"):
    obspy.read(name).remove_response(inventory)
"""
_EMULATE = """
import pathlib, sys, firmware_sim
from host.commands.scenario_file import load_scenario
firmware_sim.Device("myk-1979", load_scenario(pathlib.Path(sys.argv[1])).ground()).run()
"""


def start_up(_: Path) -> None:
    times = [(run(*SEISRIG, "--help").seconds, run(sys.executable, "-c", "import numpy").seconds) for _ in range(10)]
    own, peer = map(min, zip(*times, strict=True))
    show("--help", f"{own / peer:.1f} times importing NumPy", own / peer <= 3)


def webnet(case: str) -> Path | None:
    """The West Bohemian recordings. Without them, say that the case is skipped."""
    if (folder := DATA / "webnet_2018").is_dir():
        return folder
    show(case, "skipped: set SEISRIG_DATA to the folder that holds webnet_2018")
    return None


def analyze_afresh(folder: Path, scratch: Path, *flags: object) -> Usage:
    shutil.rmtree(scratch / "out", ignore_errors=True)  # so that no event is reused
    inputs = folder / "waveforms", "--inventory", folder / "stations.xml", "--events", folder / "events.xml"
    return run(*SEISRIG, "analyze", *inputs, "-o", scratch / "out", *flags)


def analyze(scratch: Path) -> None:
    if not (folder := webnet("Analyze")):
        return

    def ours(*flags: str) -> float:
        return analyze_afresh(folder, scratch, "--no-report", *flags).seconds

    times = [(ours(), ours("--jobs", "1"), run(sys.executable, "-c", _OBSPY, folder).seconds) for _ in range(3)]
    own, serial, peer = map(min, zip(*times, strict=True))
    figure = f"{own / peer:.2f} of ObsPy's time ({own:.1f} s against {peer:.1f} s), or {serial / peer:.2f} on one core"
    show("Analyze", figure, own / peer <= 0.3)


def many_files(scratch: Path) -> None:
    peaks = []
    for events in (50, 500):
        (folder := scratch / str(events)).mkdir()
        field.write_sequence(folder, events)
        peaks.append(run(*SEISRIG, "spectra", folder, "-o", scratch / f"{events}.csv").megabytes)
    show("Spectra of 2,000 files", f"{peaks[1] / peaks[0]:.2f} times the memory of 200, at {peaks[1]:.0f} MB")


def long_runs(scratch: Path) -> None:
    """Three components at 700 Hz, with an earthquake every ten minutes."""
    peaks: dict[str, list[float]] = {}
    for seconds in (8_640, 86_400):
        scenario, text = scratch / "scenario.toml", f"duration_s = {seconds}\n"
        text += '[[stations]]\nnetwork = "XX"\nstation = "ONE"\nlatitude = 46.4\nlongitude = 8\n'
        for time_s in range(60, seconds - 60, 600):
            text += f'[[events]]\nid = "{time_s}"\ntime_s = {time_s}\n'
            text += "latitude = 46\nlongitude = 8\ndepth_km = 9\nmw = 1.5\n"
        scenario.write_text(text)
        peaks.setdefault("Emulate", []).append(run(sys.executable, "-c", _EMULATE, scenario).megabytes)
        for protocol, flags in (
            ("native", ["--follow"]),
            ("earthdata", ["--profile", "myk-1979", "--duration", seconds]),
        ):
            with emulator("--scenario", str(scenario), "--protocol", protocol, "--speed", "1000") as ports:
                folder = scratch / f"{protocol}{seconds}"
                usage = run(*SEISRIG, "pull", ports[0], "--protocol", protocol, *flags, "-o", folder)
            records = len(list(folder.glob("records/*.json")))
            assert records >= seconds // 600, f"only {records} records came over {protocol}"
            peaks.setdefault(f"Pull, {protocol},", []).append(usage.megabytes)
    for case, (short, long) in peaks.items():
        show(
            f"{case} 24 hours",
            f"{long / short:.2f} times the memory of 2.4 hours, at {long:.0f} MB",
            long < 1.1 * short,
        )
