"""The section of a profile that describes how the device sends its samples."""

from dataclasses import dataclass
from typing import Annotated

from firmware_sim.settings import Range, Settings


@dataclass(frozen=True, kw_only=True)
class Link(Settings):
    """The serial line.

    Attributes:
        baud: Its speed, in bits per second.
        gcf_24_bit: Whether GCF leaves out the top byte of its widest differences.
        ascii_zero: The number that an ASCII device sends at rest, in counts.
    """

    baud: Annotated[int, Range(1200, 4_000_000)]
    gcf_24_bit: bool = True
    ascii_zero: Annotated[int, Range(0, 2**23)] = 0
