"""Keep the outcome of each task on disk, so that a run can resume.

An entry's name is a hash of all that went into it, such as the content of the waveforms, the responses, the
event, the settings and the code. Entries are not user data. One that cannot be read is measured again.
"""

import dataclasses
import functools
import hashlib
import pickle
import re
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import obspy
import scipy

from host.formats.files import make_folder, replacing, sweep_scratch
from host.formats.finding.discovery import File
from host.parallel import run_tasks

T = TypeVar("T")
R = TypeVar("R")

_ROOT = Path(__file__).parents[2]
_DIGEST_BYTES = 32  # an entry begins with the SHA-256 of the rest
_ENTRIES = "[0-9a-f]" * 2 * _DIGEST_BYTES + ".event"  # so that no other file in the folder is taken for one
_NUMPY = re.compile(r"numpy(\._?core\.\w+)?:(ndarray|dtype|_reconstruct|scalar|_frombuffer)")
_OWN = re.compile(r"host\.(model|measure)\.\w+|host\.formats\.remarks|host\.studies\.limits\.sweep|firmware_sim\.\w+")


class Cache:
    def __init__(self, folder: Path, hashes: Mapping[str, str]) -> None:
        """`hashes` are those of the waveform files, by label."""
        self._folder = make_folder(folder)
        self._hashes = hashes
        self._wanted: set[Path] = set()
        sweep_scratch(folder, _ENTRIES)

    def digest(self, value: object) -> str:
        digest = hashlib.sha256(_code_hash())
        for part in self._parts(value):
            digest.update(part)
        return digest.hexdigest()

    def entry(self, task: object) -> Path:
        path = self._folder / f"{self.digest(task)}.event"
        self._wanted.add(path)
        return path

    def prune(self) -> None:
        """Remove the entries that this run did not ask for."""
        for path in set(self._folder.glob(_ENTRIES)) - self._wanted:
            path.unlink(missing_ok=True)

    def _parts(self, value: Any) -> Iterator[bytes]:
        if isinstance(value, File):  # its path may be a scratch one
            value = value.label, self._hashes[value.label]
        elif dataclasses.is_dataclass(value):
            value = [getattr(value, field.name) for field in dataclasses.fields(value)]
        elif isinstance(value, Mapping):
            value = list(value.items())
        if isinstance(value, np.ma.MaskedArray):
            value = [value.filled(0), np.ma.getmaskarray(value)]
        if isinstance(value, np.ndarray):
            yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
        elif isinstance(value, Sequence) and not isinstance(value, str):
            yield b"[%d" % len(value)
            for item in value:
                yield from self._parts(item)
        else:
            yield ascii(value).encode() + b","


def run_resumably(
    work: Callable[[T], R],
    tasks: Iterable[T],
    jobs: int | None,
    scheduler: str | None,
    *,
    cache: Cache | None,
    kind: type[R],
    shared: object = None,
    worth_keeping: Callable[[R], bool] = lambda _: True,
) -> Generator[R, None, None]:
    """Each task's outcome, of that `kind`, in order: recalled if it can be, and otherwise worked out and kept.

    `shared` is all that the outcomes depend on besides their tasks and the code.
    """
    setting = cache.digest(shared) if cache else None
    entries: deque[Path | None] = deque()  # where to keep each coming outcome; None for one that was recalled

    def recalled(task: T) -> R | None:
        entry = cache.entry((setting, task)) if cache else None
        outcome = recall(entry, kind) if entry else None
        entries.append(entry if outcome is None else None)
        return outcome

    for outcome in run_tasks(work, tasks, jobs, scheduler, recalled):
        if (entry := entries.popleft()) and worth_keeping(outcome):
            keep(entry, outcome)
        yield outcome


def recall(entry: Path, kind: type[R]) -> R | None:
    try:
        with entry.open("rb") as file:
            if file.read(_DIGEST_BYTES) != hashlib.file_digest(file, "sha256").digest():
                return None
            file.seek(_DIGEST_BYTES)
            outcome = _DataOnly(file).load()
    except Exception:  # whatever is wrong with it, measuring again mends it
        return None
    return outcome if isinstance(outcome, kind) else None


def keep(entry: Path, outcome: object) -> None:
    data = pickle.dumps(outcome, 4)
    with replacing(entry) as scratch:
        scratch.write_bytes(hashlib.sha256(data).digest() + data)


class _DataOnly(pickle.Unpickler):
    """Builds arrays and this project's plain records, and calls nothing else: the folder may be someone else's."""

    def find_class(self, module: str, name: str) -> Any:
        if _NUMPY.fullmatch(f"{module}:{name}"):
            return super().find_class(module, name)
        if _OWN.fullmatch(module) and "." not in name:
            found = super().find_class(module, name)
            if isinstance(found, type) and (dataclasses.is_dataclass(found) or issubclass(found, tuple)):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is not data")


@functools.cache
def _code_hash() -> bytes:
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__} {obspy.__version__}".encode())
    for package in ("host", "firmware_sim"):
        for path in sorted((_ROOT / package).rglob("*")):
            if path.suffix in (".py", ".so"):
                digest.update(path.read_bytes())
    return digest.digest()
