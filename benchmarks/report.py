"""What the report adds to an analysis."""

from pathlib import Path

from commands import analyze_afresh, webnet
from timing import show

_MEDIUM = "--vp", 5.9, "--vs", 3.4, "--density", 2600


def report(scratch: Path) -> None:
    if not (folder := webnet("Report")):
        return

    def cpu_s(*flags: str) -> float:
        return analyze_afresh(folder, scratch, "--phase", "S", *_MEDIUM, "--jobs", 1, *flags).cpu_s

    times = [(cpu_s(), cpu_s("--no-report")) for _ in range(3)]
    full, bare = map(min, zip(*times, strict=True))
    figure = f"{full / bare:.2f} times the CPU time of --no-report ({full:.1f} s against {bare:.1f} s)"
    show("Analyze with its report", figure, full / bare <= 1.5)
