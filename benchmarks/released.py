"""The released seisrig, as a peer. It is built once from the git history, and kept in `build/`.

`SEISRIG_RELEASED_BUILD` names a checkout of that commit in which `make install` has been run, to use instead.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

COMMIT = "6fde485"
_VARIABLE = "SEISRIG_RELEASED_BUILD"
_ROOT = Path(__file__).resolve().parents[1]


def python() -> tuple[str, ...]:
    """The command for its Python. `-I` keeps the working folder and PYTHONPATH from offering today's code."""
    return str(folder() / ".venv/bin/python"), "-I"


def seisrig() -> tuple[str, ...]:
    """The command for its `seisrig`."""
    return *python(), "-m", "host"


def folder() -> Path:
    """Its checkout, which is built if need be."""
    if given := os.environ.get(_VARIABLE):
        if not Path(given, ".venv/bin/python").exists():
            sys.exit(f"{_VARIABLE}={given} has no .venv; run make install there, or unset it")
        return Path(given).resolve()
    checkout = _ROOT / "build" / f"released-{COMMIT}"
    finished = checkout / ".finished"
    if not finished.exists():
        _build(checkout)
        finished.touch()
    return checkout


def _build(checkout: Path) -> None:
    archive = subprocess.run(["git", "-C", _ROOT, "archive", COMMIT], capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"commit {COMMIT} is not in the git history here; use a full clone, or set {_VARIABLE}")
    print(f"Building commit {COMMIT} in {checkout}", flush=True)
    shutil.rmtree(checkout, ignore_errors=True)
    checkout.mkdir(parents=True)
    subprocess.run(["tar", "-x", "-C", checkout], input=archive.stdout, check=True)
    subprocess.run(["make", "-C", checkout, "install", f"PYTHON={sys.executable}"], check=True)
