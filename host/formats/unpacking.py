"""Unpack archives and compressed files, within limits of size and number."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from firmware_sim.errors import InputError

MAX_UNPACKED_BYTES = 20_000_000_000
MAX_MEMBERS = 200_000
DAMAGE = (OSError, EOFError, RuntimeError, tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error)
_COMPRESSED = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_TAR = (".tar", ".tgz", ".tbz2", ".tar.gz", ".tar.bz2", ".tar.xz")
_CHUNK_BYTES = 1 << 20


def is_packed(path: Path) -> bool:
    return path.name.lower().endswith((*_TAR, ".zip", *_COMPRESSED))


def is_hidden(relative: Path) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in relative.parts)


def unpack(path: Path, label: str, folder: Path) -> Iterator[tuple[str, Path]]:
    """Yield each member's name, and where it now lies under `folder`. A bad archive raises one of `DAMAGE`."""
    room = MAX_UNPACKED_BYTES
    for number, (member, stream) in enumerate(_members(path)):
        if is_hidden(Path(member.removeprefix("./").replace("../", ""))):
            continue
        # Only the last part of a member's name is used, so none can land outside the folder.
        target = folder / str(number) / Path(member).name
        target.parent.mkdir(parents=True)
        with target.open("wb") as out:
            while room > 0 and (chunk := stream.read(_CHUNK_BYTES)):
                room -= out.write(chunk)
        if room <= 0 or number >= MAX_MEMBERS:
            raise InputError(
                f"{label}: holds over {MAX_UNPACKED_BYTES / 1e9:g} GB or {MAX_MEMBERS} files; "
                "unpack it and give the folder"
            )
        yield member, target


def _members(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    if path.name.lower().endswith(_TAR):
        with tarfile.open(path) as tar:
            for entry in tar:
                if entry.isfile() and (stream := tar.extractfile(entry)):
                    yield entry.name, stream
    elif path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            yield from ((info.filename, archive.open(info)) for info in archive.infolist() if not info.is_dir())
    else:
        with _COMPRESSED[path.suffix.lower()](path, "rb") as whole:  # type: ignore[operator]
            yield path.stem, whole
