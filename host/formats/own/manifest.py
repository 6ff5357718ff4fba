"""The hidden list, in an output folder, of the files that seisrig wrote there and their SHA-256."""

import contextlib
import fcntl
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from firmware_sim.errors import InputError
from host.formats.files import read_json, write_json

NAME = ".seisrig-outputs.json"
FORMAT_VERSION = 1


def read_manifest(folder: Path) -> dict[str, list[str]]:
    """The hashes that each file may have, by its name within the folder. A damaged manifest lists nothing."""
    try:
        listed = read_json(folder / NAME, FORMAT_VERSION, "a manifest")["sha256"]
        return {name: list(hashes) for name, hashes in listed.items()}
    except (InputError, KeyError, TypeError, AttributeError):
        return {}


def write_manifest(folder: Path, hashes: Mapping[str, list[str]]) -> None:
    write_json(folder / NAME, {"format_version": FORMAT_VERSION, "sha256": dict(sorted(hashes.items()))})


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make runs that share a folder change it in turn."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):  # some network file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
