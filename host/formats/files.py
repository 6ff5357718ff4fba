"""Write files whole or not at all."""

import contextlib
import hashlib
import json
import math
import os
import shutil
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from firmware_sim.errors import InputError, SeisrigError

PathLike = str | os.PathLike[str]


def make_folder(path: PathLike) -> Path:
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot make this folder: {cause}; choose another output") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot write here; change its permissions or choose another output")
    return folder


def scratch_path(path: Path) -> Path:
    """Where this process makes what is to be called `path`."""
    return path.with_name(f".{path.name}.{os.getpid()}.part")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write. On success it reaches the disk and takes the place of `path`."""
    scratch = scratch_path(path)
    try:
        yield scratch
        sync(scratch)
        scratch.replace(path)
        sync(path.parent)
    except OSError as error:
        raise SeisrigError(
            f"{path}: cannot be written: {error.strerror}; free some space or choose another output"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def sweep_scratch(folder: Path, pattern: str) -> None:
    """Remove what killed processes left half written, of the names that fit `pattern`."""
    for path in folder.glob(f".{pattern}.*.part"):
        try:
            writer = int(path.suffixes[-2].lstrip("."))  # as `scratch_path` names it
            os.kill(writer, 0)  # no signal is sent: this asks whether the process exists
        except ProcessLookupError:
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)
        except (ValueError, IndexError, OverflowError, PermissionError):
            continue


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and its kin until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    handlers = {stop: signal.signal(stop, lambda number, _: caught.append(number)) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        if caught:
            signal.raise_signal(caught[0])


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")


def write_json(path: Path, value: Any) -> None:
    """Write strict JSON: a number that is not finite becomes null."""
    write_text(path, json.dumps(_finite(value), indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path, newest: int, what: str) -> dict[str, Any]:
    """Read one of our own JSON files, whose `format_version` may be up to `newest`."""
    try:
        table = json.loads(path.read_bytes())
        version = int(table["format_version"])
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of {what}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: damaged, or not {what}; restore it or give another file") from None
    if version > newest:
        raise InputError(f"{path}: format version {version} is newer than this release; upgrade seisrig")
    return table


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _finite(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
