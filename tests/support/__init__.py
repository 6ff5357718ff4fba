"""Builders and reference models that the tests share."""

import csv
import subprocess
import sys


def seisrig(*arguments, status=0, cwd=None):
    """Run the command as a user would, and return what it printed."""
    command = [sys.executable, "-m", "host", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, cwd=cwd, check=False)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
