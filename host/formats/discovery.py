"""Turn the paths that a user gives into files, and tell what kind each one is."""

import bz2
import glob
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Literal, NamedTuple

from firmware_sim.errors import InputError
from host.formats.files import PathLike
from host.formats.inputs import InMemory, WaveformInput, given_items

MAX_UNPACKED_BYTES = 20_000_000_000
MAX_MEMBERS = 200_000
TABLE_SUFFIXES = (".csv", ".tsv")
_COMPRESSED = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_TAR = (".tar", ".tgz", ".tbz2", ".tar.gz", ".tar.bz2", ".tar.xz")
_NOT_DATA = {
    ".txt",
    ".md",
    ".rst",
    ".pdf",
    ".png",
    ".jpg",
    ".html",
    ".json",
    ".toml",
    ".py",
    ".sh",
    ".log",
    ".xml",
    ".pha",
}

Kind = Literal["inventory", "events", "table", "other", "waveform"]


class File(NamedTuple):
    path: Path
    label: str  # what the user knows it by, which for a member of an archive is not its path
    named: bool  # given by name, rather than found in a folder


def lone_table(waveforms: WaveformInput) -> Path | None:
    """The path, if all that was given is one CSV file."""
    items = given_items(waveforms, "waveforms")
    if len(items) != 1 or isinstance(items[0], InMemory):
        return None
    path = Path(items[0])
    return path if path.suffix.lower() == ".csv" else None


def find_wanted(
    items: Iterable[PathLike | InMemory], scratch: Path, what: str, kinds: Sequence[Kind]
) -> list[File | InMemory]:
    """Expand each path to its files of these kinds, or to all its files if none is recognised."""
    found: list[File | InMemory] = []
    for item in items:
        if isinstance(item, InMemory):
            found.append(item)
            continue
        files = find_files([item], scratch)
        if not files:
            raise InputError(f"{item}: the folder is empty; give the file or folder that holds the {what}")
        found += [file for file in files if kind_of(file) in kinds] or files
    return found


def find_files(paths: Iterable[PathLike], scratch: Path) -> list[File]:
    """Expand folders, patterns and archives. Archives are unpacked under `scratch`."""
    found: dict[Path, File] = {}
    for given in paths:
        path = Path(given).expanduser()
        matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        if not matches:
            raise InputError(f"{given}: no such file or folder; check the path")
        for match in matches:
            inside = (p for p in sorted(match.rglob("*")) if p.is_file() and not _hidden(p.relative_to(match)))
            for file in inside if match.is_dir() else [match]:
                found.setdefault(file.resolve(), File(file, str(file), file == path))
    return [member for file in found.values() for member in _unpacked(file, scratch)]


def kind_of(file: File) -> Kind:
    """Guess from the first bytes. Whatever is not recognised may be a waveform."""
    try:
        with file.path.open("rb") as stream:
            head = stream.read(4096)
    except OSError:
        return "waveform"  # reading it will say what is wrong
    text = head.replace(b"\0", b"")
    if b"FDSNStationXML" in text or re.search(rb"^(B050F03|ZEROS\s+\d|POLES\s+\d)", head, re.MULTILINE):
        return "inventory"
    if re.match(rb"\d{6}V", head) and file.path.suffix.lower() != ".seed":
        return "inventory"
    if re.search(rb"<(\w+:)?quakeml", text):
        return "events"
    suffix = file.path.suffix.lower()
    if suffix in TABLE_SUFFIXES or file.path.name.lower() == "event.json":
        return "table"
    ascii_waveform = head.startswith((b"TIMESERIES", b"Origin Time"))
    documentation = suffix in _NOT_DATA or file.path.name.upper().startswith(("README", "LICENSE"))
    return "other" if documentation and not ascii_waveform and not file.named else "waveform"


def literal(path: Path) -> str:
    """The path as ObsPy must be given it, since ObsPy takes any name for a pattern."""
    return glob.escape(str(path))


def _hidden(relative: Path) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in relative.parts)


def _unpacked(file: File, scratch: Path) -> Iterator[File]:
    name = file.path.name.lower()
    if not name.endswith((*_TAR, ".zip", *_COMPRESSED)):
        yield file
        return
    folder = scratch / str(len(list(scratch.iterdir())))
    room, members = MAX_UNPACKED_BYTES, []
    try:
        for number, (member, stream) in enumerate(_members(file.path)):
            if _hidden(Path(member.removeprefix("./").replace("../", ""))):
                continue
            # Only the last part of a member's name is used, so none can land outside the folder.
            target = folder / str(number) / Path(member).name
            target.parent.mkdir(parents=True)
            with target.open("wb") as out:
                while room > 0 and (chunk := stream.read(1 << 20)):
                    room -= out.write(chunk)
            if room <= 0 or number >= MAX_MEMBERS:
                raise InputError(
                    f"{file.label}: holds over {MAX_UNPACKED_BYTES / 1e9:g} GB or {MAX_MEMBERS} files; "
                    "unpack it and give the folder"
                )
            members.append(File(target, f"{file.label}/{member}", False))
    except (OSError, EOFError, RuntimeError, tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error) as error:
        if file.named:
            raise InputError(f"{file.label}: cannot be unpacked ({error}); fetch the archive again") from None
        members.append(file)  # it will be reported with the unreadable files
    yield from members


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
