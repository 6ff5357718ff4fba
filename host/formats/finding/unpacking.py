"""Unpack archives and compressed files, and those within them, within limits of size, number and depth."""

import bz2
import contextlib
import gzip
import lzma
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from firmware_sim.errors import InputError, SeisrigError
from host.formats.finding.walking import is_litter

MAX_UNPACKED_BYTES = 20_000_000_000
MAX_MEMBERS = 200_000
MAX_DEPTH = 4  # of archives within archives, the outermost included
_DAMAGE = (OSError, EOFError, RuntimeError, tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error)
_COMPRESSED = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_TAR = (".tar", ".tgz", ".tbz2", ".txz", ".tar.gz", ".tar.bz2", ".tar.xz")
_CHUNK_BYTES = 1 << 20
_LONGEST_NAME = 60  # characters of a member's name that are kept on disk; each may take four bytes


class Unpacked(NamedTuple):
    path: Path
    label: str  # the archive's, then the member's name
    fault: str = ""  # why it could not be unpacked


def is_packed(path: Path) -> bool:
    return path.name.lower().endswith((*_TAR, ".zip", *_COMPRESSED))


def unpack(path: Path, label: str, scratch: Path) -> list[Unpacked]:
    """Unpack into a new folder under `scratch`. A damaged archive follows what was saved of it, with its fault."""
    return list(_Unpacker(label, scratch).members(path, label, depth=1))


class _Unpacker:
    """One archive, whose limits are shared by all those within it."""

    def __init__(self, label: str, scratch: Path) -> None:
        self._label = label
        self._scratch = scratch
        self._room = MAX_UNPACKED_BYTES
        self._count = 0
        with self._writing():
            self._folder = Path(tempfile.mkdtemp(dir=scratch))

    def members(self, path: Path, label: str, depth: int) -> Iterator[Unpacked]:
        if depth > MAX_DEPTH:
            yield Unpacked(path, label, f"it lies within {MAX_DEPTH} other archives; unpack them and give the folder")
            return
        try:
            for name, stream in _streams(path):
                if not is_litter(Path(name)):
                    yield from self._member(name, stream, f"{label}/{name}", depth)
        except _DAMAGE as error:
            yield Unpacked(path, label, f"cannot be unpacked ({error}); fetch the archive again")

    def _member(self, name: str, stream: IO[bytes] | None, label: str, depth: int) -> Iterator[Unpacked]:
        self._count += 1
        self._check_limits()
        # Only the last part of a member's name is used, so none can land outside the folder.
        target = self._folder / str(self._count) / Path(name).name[-_LONGEST_NAME:]
        if stream is None:
            yield Unpacked(target, label, "it is a link to a file outside the archive; pack it with tar -h")
            return
        self._copy(stream, target)
        if is_packed(target):
            yield from self.members(target, label, depth + 1)
            target.unlink()
        else:
            yield Unpacked(target, label)

    def _copy(self, stream: IO[bytes], target: Path) -> None:
        """A failure to read is the archive's fault, and a failure to write is the disk's."""
        with self._writing():
            target.parent.mkdir()
            out = target.open("wb")
        try:
            while chunk := stream.read(_CHUNK_BYTES):
                self._room -= len(chunk)
                self._check_limits()
                with self._writing():
                    out.write(chunk)
        finally:
            with self._writing():
                out.close()

    def _check_limits(self) -> None:
        if self._room < 0 or self._count > MAX_MEMBERS:
            raise InputError(
                f"{self._label}: holds over {MAX_UNPACKED_BYTES / 1e9:g} GB or {MAX_MEMBERS} files; "
                "unpack it and give the folder"
            )

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SeisrigError(
                f"{self._label}: cannot be unpacked into {self._scratch.parent}: {error.strerror}; "
                "free some space there, or set TMPDIR to a folder that has room"
            ) from None


def _streams(path: Path) -> Iterator[tuple[str, IO[bytes] | None]]:
    """Each member's name and content. A link that leads out of the archive has none."""
    if path.name.lower().endswith(_TAR):
        with tarfile.open(path) as tar:
            for entry in tar:
                try:
                    if stream := tar.extractfile(entry):
                        yield entry.name, stream
                except KeyError:
                    yield entry.name, None
    elif path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            yield from ((info.filename, archive.open(info)) for info in archive.infolist() if not info.is_dir())
    else:
        with _COMPRESSED[path.suffix.lower()](path, "rb") as whole:  # type: ignore[operator]
            yield path.stem, whole
