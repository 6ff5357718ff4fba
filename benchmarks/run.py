"""Time each case beside its peer. Usage: run.py [CASE ...]"""

import os
import sys
import tempfile
from pathlib import Path

import against_release
import archives
import commands
import cortex
import instrument
import inversion
import limits
import report

CASES = {
    case.__name__: case
    for case in (
        instrument.bank, instrument.digitizer, cortex.cortex, against_release.released_emulator,
        commands.start_up, commands.analyze, report.report, commands.many_files, commands.long_runs,
        archives.day_files, archives.many_stations, archives.large_inventory,
        inversion.scaling, inversion.against_scipy, against_release.released_inversion, limits.limits,
    )
}  # fmt: skip

if unknown := set(sys.argv[1:]) - set(CASES):
    sys.exit(f"{unknown.pop()} is not a case; choose from {', '.join(CASES)}")
print(f"{os.uname().machine}, {os.cpu_count()} cores, Python {sys.version.split()[0]}")
for name in sys.argv[1:] or CASES:
    with tempfile.TemporaryDirectory(prefix="seisrig-") as scratch:
        CASES[name](Path(scratch))
