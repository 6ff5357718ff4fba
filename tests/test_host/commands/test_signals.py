"""A command that is killed politely tidies up, as after Ctrl-C."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from support.field import write_sequence

PATIENCE_S = 120


@pytest.mark.slow
@pytest.mark.parametrize(("stop", "send"), [(signal.SIGTERM, os.kill), (signal.SIGHUP, os.killpg)])
def test_a_stopped_analysis_leaves_no_unpacked_archive(stop, send, tmp_path):
    for name in ("data", "scratch"):
        (tmp_path / name).mkdir()
    write_sequence(tmp_path / "data", 12)
    archive = shutil.make_archive(tmp_path / "all", "tar", tmp_path / "data")
    command = [sys.executable, "-m", "host", "analyze", archive, "-o", tmp_path / "out", "--jobs", "2"]
    environment = os.environ | {"TMPDIR": str(tmp_path / "scratch")}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True, start_new_session=True) as run:
        while run.poll() is None and not list(tmp_path.glob("out/.cache/*/*.event")):  # the workers are then busy
            time.sleep(0.005)
        unpacked = list((tmp_path / "scratch").iterdir())
        send(run.pid, stop)
        _, said = run.communicate(timeout=PATIENCE_S)
    assert unpacked
    assert run.returncode == 130, said
    assert "Traceback" not in said
    assert list((tmp_path / "scratch").iterdir()) == []
