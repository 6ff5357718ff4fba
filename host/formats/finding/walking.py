"""List the files that a folder or a pattern stands for."""

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# What operating systems, editors, version control and seisrig itself leave in a folder.
_LITTER = re.compile(
    r"\._.*|\.DS_Store|__MACOSX|Thumbs\.db|desktop\.ini|~\$.*|\.~lock\..*|\..*\.(swp|part|cache)"
    r"|\.git\w*|\.hg|\.svn|\.cache|\.venv|\.ipynb_checkpoints|__pycache__|\.seisrig.*"
)
_SETTINGS_FILE = re.compile(r"\.[^.]*")  # such as .bashrc; a channel without a network has more dots


class Entry(NamedTuple):
    path: Path
    fault: str = ""  # why it cannot be read
    hidden: bool = False  # a hidden folder, which was not entered


def is_litter(relative: Path) -> bool:
    """Whether a file is of a kind that nobody means as input."""
    return any(_LITTER.fullmatch(part) for part in relative.parts) or bool(_SETTINGS_FILE.fullmatch(relative.name))


def expand(path: Path) -> list[Entry] | None:
    """The files of a path or pattern, in order. None if nothing has that name."""
    matches = [path] if path.exists() else _matching(path)
    if not matches:
        return None
    entered: set[Path] = set()
    return [entry for match in matches for entry in (_walk(match, entered) if match.is_dir() else [Entry(match)])]


def _matching(pattern: Path) -> list[Path]:
    """A wildcard at the start of a name also matches the dot of a channel that has no network code."""
    plain = glob.glob(str(pattern), recursive=True)  # noqa: PTH207
    dotted = []
    if pattern.name.startswith("*"):
        dotted = glob.glob(str(pattern.with_name(f".{pattern.name}")), recursive=True)  # noqa: PTH207
    files = [path for path in map(Path, dotted) if path.is_file() and not is_litter(Path(path.name))]
    return sorted([*map(Path, plain), *files])


def _walk(folder: Path, entered: set[Path]) -> Iterator[Entry]:
    """Links are followed, and no folder is entered twice."""
    real = folder.resolve()
    if real in entered:
        return
    entered.add(real)
    try:
        with os.scandir(folder) as listing:
            names = sorted(child.name for child in listing if not _LITTER.fullmatch(child.name))
    except OSError as error:
        yield Entry(folder, f"the folder cannot be listed ({error.strerror}); change its permissions")
        return
    for name in names:
        yield from _entries(folder / name, real, entered)


def _entries(path: Path, real_parent: Path, entered: set[Path]) -> Iterator[Entry]:
    # These give False where Path's methods would raise, as for a file that may not be looked at.
    is_folder, is_file = os.path.isdir(path), os.path.isfile(path)  # noqa: PTH112, PTH113
    if is_folder and path.name.startswith("."):
        yield Entry(path, hidden=True)
    elif is_folder:
        leads_back_up = real_parent.is_relative_to(path.resolve())
        if not leads_back_up:
            yield from _walk(path, entered)
    elif _SETTINGS_FILE.fullmatch(path.name):
        return
    elif is_file:
        yield Entry(path)
    elif os.path.islink(path):  # noqa: PTH114
        yield Entry(path, f"it is a link to {path.readlink()}, which is not there; mend the link or mount the disk")
    else:
        yield Entry(path, "it is not an ordinary file, or may not be looked at")
