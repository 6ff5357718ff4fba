"""What may be given wherever recordings, station metadata or a catalogue are taken."""

import os
from collections.abc import Iterator, Sequence, Set
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from firmware_sim.errors import InputError
from host.formats.files import PathLike

if TYPE_CHECKING:
    import obspy
    from obspy.core.event import Event

WaveformInput: TypeAlias = "PathLike | obspy.Stream | obspy.Trace | Sequence[PathLike | obspy.Stream | obspy.Trace]"
InventoryInput: TypeAlias = "PathLike | obspy.Inventory | Sequence[PathLike | obspy.Inventory]"
CatalogInput: TypeAlias = "PathLike | obspy.Catalog | Event | Sequence[PathLike | obspy.Catalog | Event]"

_TAKES = {
    "waveforms": ("Stream", "Trace"),
    "inventory": ("Inventory",),
    "events": ("Catalog", "Event"),
    "picks": ("Catalog", "Event"),
}


class InMemory(NamedTuple):
    """An ObsPy object that stands in for a file."""

    content: Any
    label: str  # for messages, such as <Stream> or <Trace 2>


def given_items(given: object, argument: str) -> list[PathLike | InMemory]:
    """List the paths and ObsPy objects given as `waveforms`, `inventory`, `events` or `picks`, and refuse all else."""
    if given is None and argument != "waveforms":
        return []
    is_list = isinstance(given, Sequence) and not isinstance(given, str | bytes)
    # A set of paths serves too, as does a generator such as Path.glob gives; an open file does not.
    is_other_iterable = isinstance(given, Set | Iterator) and not hasattr(given, "read")
    values: list[Any] = list(given) if is_list or is_other_iterable else [given]  # type: ignore[call-overload]
    items: list[PathLike | InMemory] = []
    for number, value in enumerate(values, 1):
        if isinstance(value, str | os.PathLike):
            items.append(value)
            continue
        kind = _obspy_kind(value)
        if kind not in _TAKES[argument]:
            raise _wrong_type(value, kind, argument)
        items.append(InMemory(value, f"<{kind} {number}>" if len(values) > 1 else f"<{kind}>"))
    return items


def label_of(item: PathLike | InMemory) -> str:
    return item.label if isinstance(item, InMemory) else str(item)


def _obspy_kind(value: object) -> str | None:
    import obspy  # slow, and not needed for paths
    from obspy.core.event import Event

    kinds = (obspy.Stream, obspy.Trace, obspy.Inventory, obspy.Catalog, Event)
    return next((kind.__name__ for kind in kinds if isinstance(value, kind)), None)


def _wrong_type(value: object, kind: str | None, argument: str) -> InputError:
    what = "None" if value is None else f"an object of type {type(value).__name__}"
    remedy = f"give a path, an ObsPy {' or '.join(_TAKES[argument])}, or a list of these"
    home = next((name for name, kinds in _TAKES.items() if kind in kinds), None)
    if home:
        remedy += f", and pass the {kind} as {home}"
    return InputError(f"{argument} cannot be {what}; {remedy}")
