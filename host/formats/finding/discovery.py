"""Turn the paths that a user gives into files."""

import glob
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from firmware_sim.errors import InputError, warn
from host.formats.files import PathLike
from host.formats.finding.kinds import OWN_INPUT, TABLE_SUFFIXES, Kind, sniff
from host.formats.finding.recognition import looks_ours
from host.formats.finding.unpacking import is_packed, unpack
from host.formats.finding.walking import expand
from host.formats.inputs import InMemory, WaveformInput, given_items
from host.model.display import counted, some_of

__all__ = [
    "TABLE_SUFFIXES", "File", "find_files", "find_wanted", "input_paths", "kind_of", "literal", "lone_table",
    "report_unread",
]  # fmt: skip

_NEVER_INPUT: tuple[Kind, ...] = ("document", "output", "own events")


class File(NamedTuple):
    path: Path
    label: str  # what the user knows it by, which for a member of an archive is not its path
    named: bool  # given by name, rather than found in a folder
    fault: str = ""  # why it cannot be read, where finding it has shown that


def lone_table(waveforms: WaveformInput) -> Path | None:
    """The path, if all that was given is one CSV file."""
    items = given_items(waveforms, "waveforms")
    if len(items) != 1 or isinstance(items[0], InMemory):
        return None
    path = Path(items[0])
    return path if path.suffix.lower() == ".csv" else None


def find_wanted(
    items: Iterable[PathLike | InMemory], scratch: Path, what: str, kinds: Sequence[Kind]
) -> tuple[list[File | InMemory], list[File]]:
    """Expand each path to its files of these kinds, or to all that may be input if none is recognised.

    Also return the files that were left over.
    """
    found: list[File | InMemory] = []
    spare: list[File] = []
    for item in items:
        if isinstance(item, InMemory):
            found.append(item)
            continue
        files = {file: kind_of(file) for file in find_files([item], scratch)}
        if not files:
            raise InputError(f"{item}: the folder is empty; give the file or folder that holds the {what}")
        wanted = (
            [file for file, kind in files.items() if kind in kinds]
            or [file for file, kind in files.items() if kind not in _NEVER_INPUT]
            or [file for file, kind in files.items() if kind == "own events"]
            or list(files)
        )
        found += wanted
        chosen = set(wanted)
        spare += [file for file in files if file not in chosen]
    return found, spare


def find_files(paths: Iterable[PathLike], scratch: Path) -> list[File]:
    """Expand folders, patterns and archives. Archives are unpacked under `scratch`."""
    found: dict[str, File] = {}  # by real path
    hidden = []
    for given in paths:
        path = Path(given).expanduser()
        entries = expand(path)
        if entries is None:
            raise InputError(f"{given}: no such file or folder; check the path")
        for entry in entries:
            if not entry.hidden:
                file = File(entry.path, str(entry.path), entry.path == path, entry.fault)
                found.setdefault(os.path.realpath(entry.path), file)
            elif _may_hold_input(entry.path):
                hidden.append(str(entry.path))
    if hidden:
        warn(f"{counted(len(hidden), 'hidden folder')} went unread ({some_of(hidden)}); name one to have it read.")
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
            entries = expand(Path(given).expanduser()) or ()
            paths.update(Path(os.path.realpath(entry.path)) for entry in entries if not entry.hidden)
    return paths


def kind_of(file: File) -> Kind:
    """A file that cannot be read counts as a waveform, and is reported with those that fail."""
    return "waveform" if file.fault else sniff(file.path, named=file.named)


def report_unread(spare: Iterable[File], used: Iterable[File | InMemory]) -> None:
    """Warn of the files that served no purpose, other than documents and seisrig's own results."""
    read = {name for file in used if isinstance(file, File) for name in (file.label, os.path.realpath(file.path))}
    unread = {
        os.path.realpath(file.path): file.label
        for file in spare
        if file.label not in read and os.path.realpath(file.path) not in read and _may_be_wanted(file)
    }
    if unread:
        warn(
            f"{counted(len(unread), 'file')} gave no waveforms, stations, events or picks "
            f"({some_of(list(unread.values()))}); to use one, name it after --inventory, --events or --picks."
        )


def _may_be_wanted(file: File) -> bool:
    """The onsets that `pull` writes serve only where there is no catalogue, so they are not missed."""
    return kind_of(file) not in _NEVER_INPUT and not (file.path.name == OWN_INPUT and looks_ours(file.path, OWN_INPUT))


def literal(path: Path) -> str:
    """The path as ObsPy must be given it, since ObsPy takes any name for a pattern."""
    return glob.escape(str(path))


def _may_hold_input(folder: Path) -> bool:
    """Only the folder's own files and subfolders are looked at, since a hidden tree may be vast."""
    try:
        inside = [path for path in folder.iterdir() if not path.name.startswith(".")]
        return any(not path.is_file() or sniff(path, named=False) not in _NEVER_INPUT for path in inside)
    except OSError:
        return True


def _unpacked(file: File, scratch: Path) -> list[File]:
    if file.fault or not is_packed(file.path):
        return [file]
    members = unpack(file.path, file.label, scratch)
    for member in members:
        if file.named and member.label == file.label:
            raise InputError(f"{file.label}: {member.fault}")
    return [File(member.path, member.label, False, member.fault) for member in members]
