"""The one way in which a command changes an output folder.

Only a file that seisrig wrote, that nobody has changed since, and that the run is not reading may be replaced
or removed. New files are made in a scratch folder and then take their places together.
"""

import contextlib
import glob
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar, cast

from firmware_sim.errors import InputError, SeisrigError, warn
from host.commands.file_sets import FOUND_BY_SEARCH, REPORT_DATA, outdated_by, results_of_spectra
from host.formats.files import PathLike, make_folder, scratch_path, sha256, sweep_scratch, sync, uninterrupted
from host.formats.finding.recognition import adds_nothing, looks_ours
from host.formats.own.manifest import locked, read_manifest, write_manifest

T = TypeVar("T")

_SCRATCH = "seisrig-outputs"


class Outputs:
    """The files that one run will write in a folder. Make it before the work, since it refuses what is in the way.

    Args:
        output: The folder, which is made if need be.
        names: The files, within that folder.
        reading: The run's inputs as they were given: paths, patterns, lists of them, ObsPy objects or None.
        kinds: For a file that the user names, the usual name of its kind, as in `spectra.csv`.
        remake: Writes, into the folder that it is given, what seisrig would have written for the files whose form
            does not show who made them. It is called only if the manifest does not list such a file.
    """

    def __init__(
        self,
        output: PathLike,
        names: Iterable[str],
        *,
        reading: Iterable[object] = (),
        kinds: Mapping[str, str] | None = None,
        remake: Callable[[Path], None] | None = None,
    ) -> None:
        self.folder = Path(output)
        self._names = list(names)
        self._reading = list(reading)
        self._kinds = kinds or {}
        self._remake = remake
        self._begun = False
        self._refuse_any(self._names)
        make_folder(self.folder)

    def owns(self, name: str) -> bool:
        """Whether this file is there, and may be replaced."""
        return (self.folder / name).exists() and not self._objection(name)

    @contextlib.contextmanager
    def writing(self, *, keep_results: bool = False) -> Iterator[Path]:
        """Yield a scratch folder, whose files take their places if the block ends well.

        What they put out of date is removed. With `keep_results`, the results of an earlier `spectra.csv` stay.
        """
        for pattern in (f"{_SCRATCH}-*", *map(glob.escape, self._names)):
            sweep_scratch(self.folder, pattern)
        scratch = make_folder(scratch_path(self.folder / f"{_SCRATCH}-{id(self)}"))
        try:
            yield scratch
            with locked(self.folder), uninterrupted():
                notes = self._commit(scratch, keep_results)
        except SeisrigError as error:
            error.args = (str(error).replace(str(scratch), str(self.folder)),)
            raise
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        for note in notes:
            warn(note)

    def _commit(self, scratch: Path, keep_results: bool) -> list[str]:
        """Move the new files in, and return what the user should be told."""
        new = {str(path.relative_to(scratch)): sha256(path) for path in sorted(scratch.rglob("*")) if path.is_file()}
        self._refuse_any(new)  # again, since the work may have taken hours
        old = {name: sha256(self.folder / name) for name in new if (self.folder / name).exists()}
        stale = set() if self._begun else outdated_by(self._names, self.folder)
        kept = set()
        if "spectra.csv" in new and new["spectra.csv"] != old.get("spectra.csv"):
            derived = results_of_spectra(self.folder)
            kept = derived if keep_results else set()
            stale |= (derived - kept) | {"windows.csv"}
        stale -= new.keys()
        removed = set(filter(self.owns, stale))
        kept = {name for name in kept | (stale - removed) if self._was_ours(name)}

        # Both versions are listed first, so that either is known if the process is killed.
        versions = {name: [digest, old[name]] if name in old else [digest] for name, digest in new.items()}
        write_manifest(self.folder, read_manifest(self.folder) | versions)
        for name in removed:
            (self.folder / name).unlink()
        for name in new:
            make_folder((self.folder / name).parent)
            shutil.move(scratch / name, self.folder / name)
        if report_data := {name for name in removed if Path(name).parent.name == REPORT_DATA}:
            removed -= report_data  # they go with their page, unannounced
            with contextlib.suppress(OSError):  # unless it still holds something
                (self.folder / REPORT_DATA).rmdir()
        sync(self.folder)
        self._begun = True
        return self._notes(removed - set(self._names), kept)

    def _notes(self, removed: set[str], kept: set[str]) -> list[str]:
        notes = []
        if removed:
            notes.append(f"{self.folder}: removed {', '.join(sorted(removed))}, which described an earlier run")
        if kept:
            names = ", ".join(sorted(kept))
            notes.append(f"{self.folder}: kept {names} from an earlier run; renew or remove what is out of date")
        return notes

    def _refuse_any(self, names: Iterable[str]) -> None:
        objections = {name: cause for name in names if (cause := self._objection(name))}
        if not objections:
            return
        (name, cause), *others = objections.items()
        also = f" (also in the way: {', '.join(other for other, _ in others)})" if others else ""
        raise InputError(
            f"{self.folder / name}: {cause}, so it will not be replaced; choose another output, or move it away{also}"
        )

    def _objection(self, name: str) -> str | None:
        """Why this file must stay as it is, if it must."""
        path = self.folder / name
        if not os.path.lexists(path):
            return None
        if path.is_symlink():
            return "is a link"
        if not path.is_file():
            return "is not an ordinary file"
        if self._is_read(path):
            return "is an input of this run"
        if not os.access(path, os.R_OK):
            return "cannot be read"
        if name in self._kinds and not looks_ours(path, self._kinds[name]):
            return "is not a table of this kind from seisrig"
        if hashes := read_manifest(self.folder).get(name):
            return None if sha256(path) in hashes else "has been changed since seisrig wrote it"
        if looks_ours(path, self._kinds.get(name, path.name)) or self._can_be_remade(name):
            return None
        return "was not written by seisrig, or has been changed since"

    def _was_ours(self, name: str) -> bool:
        path = self.folder / name
        if not (path.is_file() and os.access(path, os.R_OK)):
            return False
        return name in read_manifest(self.folder) or looks_ours(path, name)

    def _can_be_remade(self, name: str) -> bool:
        if not self._remake:
            return False
        with tempfile.TemporaryDirectory(prefix="seisrig-") as scratch:
            self._remake(Path(scratch))
            return adds_nothing(self.folder / name, Path(scratch, name))

    def _is_read(self, path: Path) -> bool:
        if any(each.is_file() and each.samefile(path) for each in _named(self._reading)):
            return True
        if path.name not in FOUND_BY_SEARCH:
            return False
        from host.formats.finding.discovery import input_paths

        return any(each.is_file() and each.samefile(path) for each in input_paths(*self._reading))


def is_in_place(table: Path | None, output: PathLike | None, name: str) -> bool:
    """Whether an input table is itself the output of that name, which then needs no writing."""
    if table is None or output is None:
        return False
    return table.exists() and Path(output, name).exists() and table.samefile(Path(output, name))


def listed(given: T) -> T:
    """An iterator, such as `Path.glob` gives, as a list that can be read twice."""
    return cast(T, list(given)) if isinstance(given, Iterator) and not hasattr(given, "read") else given


def _named(inputs: Iterable[object]) -> Iterator[Path]:
    for given in inputs:
        if isinstance(given, list | tuple | set | frozenset):
            yield from _named(given)
        elif isinstance(given, str | os.PathLike):
            yield Path(given).expanduser()
