"""Compile the firmware's C with a program of checks, and know whether the ARM tools are here."""

import os
import shutil
import subprocess

import pytest

from firmware_sim import Site, load_profile
from firmware_sim.image import COMPILER, source_folder
from firmware_sim.qemu import QEMU
from firmware_sim.tables import c_table, profile_table
from firmware_sim.wire.messages import describe

SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
# Twelve bits, so that counts straddle bytes in flash, and records of three sectors.
SMALL = load_profile("myk-1979").updated(
    {
        "adc": {"bits": 12, "rate_hz": 200},
        "memory": {"pre_event_s": 0.3, "post_event_s": 0.7, "records": 3},
        "trigger": {"lead_s": 0.05, "window_s": 0.2},
        "bank": {"low_hz": 20, "bands": 3, "q": 3},
    }
)


def needs(*tools):
    missing = [tool for tool in tools if not shutil.which(tool)]
    if missing and os.environ.get("SEISRIG_REQUIRE_TOOLS"):
        raise RuntimeError(f"{missing[0]} is not installed")
    return pytest.mark.skipif(bool(missing), reason=f"{' and '.join(missing)} not installed; see docs/firmware.md")


needs_arm = needs(COMPILER, QEMU)


def compiled(name, profile, folder, *flags, compiler=None):
    cext = source_folder()
    (folder / "profile.h").write_text(c_table(profile_table(profile, describe(Site(), profile)), profile.link.baud))
    sources = [cext / "check" / name, *cext.glob("boards/memory/*.c"), *cext.glob("firmware/*.c")]
    paths = [f"-I{path}" for path in (folder, cext / "firmware", cext / "boards/memory")]
    strict = ["-std=c99", "-Wall", "-Wextra", "-Wno-missing-field-initializers", "-Werror"]
    run(compiler or os.environ.get("CC", "cc"), *strict, "-O1", *flags, *paths, *sources, "-o", folder / "check")
    return folder / "check"


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr[-4000:]
    return done.stdout + done.stderr
