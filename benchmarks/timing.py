"""What the benchmarks share."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

SEISRIG = (sys.executable, "-m", "host")


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # the peak of its largest process
    cpu_s: float  # which other work on the machine changes less


def best_s(*works: Callable[[], object], rounds: int = 5) -> list[float]:
    """The least time of each. They take turns, so that a busy spell slows them alike."""
    times = []
    for work in works * rounds:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return [min(times[i :: len(works)]) for i in range(len(works))]


def run(*command: object) -> Usage:
    """A child inherits its parent's peak memory, so it is started from a small process."""
    starter = (
        "import resource, subprocess, sys, time\n"
        "began = time.perf_counter()\n"
        "status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode\n"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN)\n"
        "print(time.perf_counter() - began, used.ru_maxrss, used.ru_utime + used.ru_stime)\n"
        "sys.exit(status)"
    )
    done = subprocess.run(
        [sys.executable, "-c", starter, *map(str, command)], capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(done.stderr)
    seconds, peak, cpu_s = map(float, done.stdout.split())
    return Usage(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), cpu_s)


def use_test_support() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))


def show(case: str, figure: str, met: bool | None = None) -> None:
    print(f"{'' if met is None else 'met' if met else 'MISSED':7}{case}: {figure}", flush=True)
