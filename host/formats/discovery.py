"""Turn the paths that a user gives into files, and tell what kind each one is."""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from firmware_sim.errors import InputError
from host.formats.files import PathLike
from host.formats.inputs import InMemory, WaveformInput, given_items
from host.formats.unpacking import DAMAGE, is_hidden, is_packed, unpack

TABLE_SUFFIXES = (".csv", ".tsv")
_HEAD_BYTES = 4096
_DOCUMENTS = (".txt", ".md", ".rst", ".pdf", ".png", ".jpg", ".html")
_NOT_DATA = (*_DOCUMENTS, ".json", ".toml", ".py", ".sh", ".log", ".xml", ".pha")
_RESP_OR_SACPZ = re.compile(rb"^(B050F03|ZEROS\s+\d|POLES\s+\d)", re.MULTILINE)
_SEED_VOLUME = re.compile(rb"\d{6}V")
_QUAKEML = re.compile(rb"<(\w+:)?quakeml")
_TEXT_WAVEFORMS = (b"TIMESERIES", b"Origin Time")  # how ObsPy's text formats and K-NET's begin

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
        if not (matches := _matches(path)):
            raise InputError(f"{given}: no such file or folder; check the path")
        for match in matches:
            for file in _files_in(match) if match.is_dir() else [match]:
                found.setdefault(file.resolve(), File(file, str(file), named=file == path))
    return [member for file in found.values() for member in _unpacked(file, scratch)]


def input_paths(*inputs: object) -> set[Path]:
    """The real paths of the files that these inputs stand for. Nothing is unpacked, and nothing is refused.

    Each input is a path or pattern, or a collection of them. None and ObsPy objects stand for no file.
    """
    paths: set[Path] = set()
    for given in inputs:
        if isinstance(given, list | tuple | set | frozenset):
            paths |= input_paths(*given)
        elif isinstance(given, str | os.PathLike):
            for match in _matches(Path(given).expanduser()):
                paths.update(file.resolve() for file in (_files_in(match) if match.is_dir() else [match]))
    return paths


def kind_of(file: File) -> Kind:
    """Guess from the first bytes. Whatever is not recognised may be a waveform."""
    try:
        with file.path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
    except OSError:
        return "waveform"  # reading it will say what is wrong
    text = head.replace(b"\0", b"")  # so that UTF-16 is recognised too
    suffix = file.path.suffix.lower()
    dataless = _SEED_VOLUME.match(head) and suffix != ".seed"
    if dataless or b"FDSNStationXML" in text or _RESP_OR_SACPZ.search(head):
        return "inventory"
    if _QUAKEML.search(text):
        return "events"
    if suffix in TABLE_SUFFIXES or file.path.name.lower() == "event.json":
        return "table"
    if file.named or head.startswith(_TEXT_WAVEFORMS):
        return "waveform"
    documentation = suffix in _NOT_DATA or file.path.name.upper().startswith(("README", "LICENSE"))
    return "other" if documentation else "waveform"


def literal(path: Path) -> str:
    """The path as ObsPy must be given it, since ObsPy takes any name for a pattern."""
    return glob.escape(str(path))


def _matches(path: Path) -> list[Path]:
    return [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207


def _files_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.rglob("*")) if path.is_file() and not is_hidden(path.relative_to(folder))]


def _unpacked(file: File, scratch: Path) -> list[File]:
    if not is_packed(file.path):
        return [file]
    folder = scratch / str(len(list(scratch.iterdir())))  # a new one for each archive
    members = []
    try:
        for name, path in unpack(file.path, file.label, folder):
            members.append(File(path, f"{file.label}/{name}", named=False))
    except DAMAGE as error:
        if file.named:
            raise InputError(f"{file.label}: cannot be unpacked ({error}); fetch the archive again") from None
        members.append(file)  # it will be reported with the unreadable files
    return members
