"""Builders and reference models that the tests share."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import pytest

SHARED = Path(__file__).parents[3] / "shared"


def shared_path(name, variable):
    return Path(os.environ.get(variable, SHARED / name))


def shared_folder(name, variable, contents):
    """A folder that is kept beside the checkout. Without it a test skips, unless it was meant to be there."""
    folder = shared_path(name, variable)
    if folder.is_dir():
        return folder
    reason = f"{contents} are not at {folder}; set {variable}"
    if os.environ.get("CI") and SHARED.is_dir():
        pytest.fail(reason)
    pytest.skip(reason)


def seisrig(*arguments, status=0, cwd=None, hung_after_s=200):
    """Run the command as a user would, and return what it printed."""
    command = [sys.executable, "-m", "host", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=hung_after_s, cwd=cwd, check=False)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
