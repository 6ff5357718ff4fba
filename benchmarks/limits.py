"""The default study of limits, beside the released one."""

import resource
from pathlib import Path

import released
from timing import SEISRIG, run, show

_TARGET = 0.5


def limits(scratch: Path) -> None:
    ours_s = _cpu_s(*SEISRIG, "limits", "-o", scratch / "ours")
    released_s = _cpu_s(*released.seisrig(), "limits", "-o", scratch / "released")
    share = ours_s / released_s
    show(
        "limits", f"{share:.2f} of the released CPU time ({ours_s:.0f} s against {released_s:.0f} s)", share <= _TARGET
    )


def _cpu_s(*command: object) -> float:
    """Of the command and all its workers."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(*command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (after.ru_utime - before.ru_utime) + (after.ru_stime - before.ru_stime)
