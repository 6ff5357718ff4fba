"""What the report adds to an analysis."""

import resource
import shutil
from pathlib import Path

from commands import DATA
from timing import SEISRIG, run, show

_MEDIUM = "--vp", 5.9, "--vs", 3.4, "--density", 2600


def report(scratch: Path) -> None:
    if not (folder := DATA / "webnet_2018").is_dir():
        show("Report", "skipped: set SEISRIG_DATA to the folder that holds webnet_2018")
        return

    def cpu_s(*flags: str) -> float:
        shutil.rmtree(scratch / "out", ignore_errors=True)  # so that no event is reused
        inputs = folder / "waveforms", "--inventory", folder / "stations.xml", "--events", folder / "events.xml"
        before_s = _children_cpu_s()
        run(*SEISRIG, "analyze", *inputs, "--phase", "S", *_MEDIUM, "--jobs", 1, "-o", scratch / "out", *flags)
        return _children_cpu_s() - before_s

    times = [(cpu_s(), cpu_s("--no-report")) for _ in range(3)]
    full, bare = map(min, zip(*times, strict=True))
    figure = f"{full / bare:.2f} times the CPU time of --no-report ({full:.1f} s against {bare:.1f} s)"
    show("Analyze with its report", figure, full / bare <= 1.5)


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
