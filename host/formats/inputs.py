"""What may be given wherever recordings, station metadata or a catalogue are taken."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from host.formats.files import PathLike

if TYPE_CHECKING:
    import obspy

WaveformInput: TypeAlias = "PathLike | obspy.Stream | obspy.Trace | Sequence[PathLike | obspy.Stream | obspy.Trace]"
InventoryInput: TypeAlias = "PathLike | obspy.Inventory | Sequence[PathLike | obspy.Inventory]"
CatalogInput: TypeAlias = "PathLike | obspy.Catalog | Sequence[PathLike | obspy.Catalog]"
