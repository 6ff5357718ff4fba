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
        gcf_full_blocks: Whether GCF blocks hold up to 1,000 samples, as a DM24's do by default, or a second at most.
        gcf_taps_hz: Up to three slower rates that GCF sends as well. Each must divide the device's rate.
        second_sensor: The name or file of a profile whose sensor stands on the same ground, and is sent as well.
    """

    baud: Annotated[int, Range(1200, 4_000_000)]
    gcf_24_bit: bool = True
    ascii_zero: Annotated[int, Range(0, 2**23)] = 0
    gcf_full_blocks: bool = False
    gcf_taps_hz: tuple[Annotated[int, Range(1, 250)], ...] = ()
    second_sensor: str = ""

    @property
    def sensors(self) -> int:
        """How many sensors are sent."""
        return 2 if self.second_sensor else 1
