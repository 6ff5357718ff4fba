"""The default study of limits, beside the released one."""

from pathlib import Path

import released
from timing import SEISRIG, run, show

_TARGET = 0.5


def limits(scratch: Path) -> None:
    """Ours runs before and after, so that a machine that is slowing down favours neither."""
    before_s = run(*SEISRIG, "limits", "-o", scratch / "before").cpu_s
    released_s = run(*released.seisrig(), "limits", "-o", scratch / "released").cpu_s
    ours_s = (before_s + run(*SEISRIG, "limits", "-o", scratch / "after").cpu_s) / 2
    share = ours_s / released_s
    show(
        "limits", f"{share:.2f} of the released CPU time ({ours_s:.0f} s against {released_s:.0f} s)", share <= _TARGET
    )
