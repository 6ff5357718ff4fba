"""Carry what ObsPy says about a file to the user, from whichever process or thread read it."""

import contextlib
import re
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

from obspy.core.util.deprecation_helpers import ObsPyDeprecationWarning

from firmware_sim.errors import warn
from host.model.display import some_of

_LONGEST = 200  # characters of ObsPy's message
_MOST_KINDS = 10  # of remark, that get a warning each
# These change no sample and no response.
_HARMLESS = re.compile(
    r"Sample spacing read from SAC file"  # the rate is restored from the header
    r"|Calibration factor set to 0"  # SAC's SCALE is not used
    r"|In large file mode|File is not ordered|The StationXML file has version"
)


class Remark(NamedTuple):
    label: str  # of the file
    text: str


_collected: ContextVar[list[Remark] | None] = ContextVar("remarks", default=None)


@contextlib.contextmanager
def obspy_warnings() -> Iterator[list[str]]:
    """Yield a list that holds, once the block has ended, each warning that bears on the data."""
    said: list[str] = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield said
    for warning in caught:
        about_data = issubclass(warning.category, UserWarning) and warning.category is not ObsPyDeprecationWarning
        if about_data and not _HARMLESS.search(str(warning.message)):
            said.append(brief(warning.message))


def brief(message: object) -> str:
    """One of ObsPy's messages, on one line."""
    return " ".join(str(message).split())[:_LONGEST]


def remark(label: str, text: str) -> None:
    """Say something of a file: to whoever is `collecting`, or else as a warning."""
    collected = _collected.get()
    if collected is None:
        warn(f"{label}: {text}")
    else:
        collected.append(Remark(label, text))


def pass_on(label: str, said: list[str]) -> None:
    """Remark on each kind of warning that ObsPy gave for a file."""
    for message in {_kind(message): message for message in reversed(said)}.values():
        remark(label, f"ObsPy warns: {message}")


@contextlib.contextmanager
def collecting() -> Iterator[list[Remark]]:
    """Gather this thread's remarks, so that they can travel with a task's result."""
    collected: list[Remark] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def sentences(remarks: Iterable[Remark]) -> list[str]:
    """One for each kind of remark, with the files that drew it."""
    kinds: dict[str, tuple[str, dict[str, None]]] = {}
    for label, text in remarks:
        _, labels = kinds.setdefault(_kind(text), (text, {}))
        labels[label] = None
    said = [f"{some_of(list(labels))}: {text}" for text, labels in kinds.values()]
    if len(said) > _MOST_KINDS:
        others = {label: None for _, labels in list(kinds.values())[_MOST_KINDS:] for label in labels}
        said[_MOST_KINDS:] = [f"{some_of(list(others))}: ObsPy has other warnings; read the files with it to see them."]
    return said


def _kind(text: str) -> str:
    """The text without the channel names and numbers in which like messages differ."""
    return re.sub(r"\w*[_\d]\w*", "", text)
