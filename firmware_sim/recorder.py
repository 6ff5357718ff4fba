"""The firmware's recorder, as Python sees it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim import _core
from firmware_sim.bank import measure
from firmware_sim.design import design_trigger, p_window
from firmware_sim.profile import Profile
from firmware_sim.tables import profile_table
from firmware_sim.window import Measurement


@dataclass(frozen=True, kw_only=True)
class RecordInfo:
    """What a device says of one stored record.

    Attributes:
        number: Which of the device's triggers began it, counted from 1.
        start_ns: The time of the first sample, since 1970, UTC.
        samples: How many each component has.
        trigger: Index of the sample that triggered.
        gain: The amplifier's while it was taken, in V/V.
        crc: CRC-32 of the samples, as they are packed for the wire.
    """

    number: int
    start_ns: int
    samples: int
    trigger: int
    gain: float
    crc: int


@dataclass(frozen=True)
class Record:
    info: RecordInfo
    counts: NDArray[np.int32]
    p_wave: Measurement


class Recorder(_core.Firmware):
    """The firmware in this process. It keeps a record around each trigger.

    A full store refuses new records and counts them: it never overwrites one.
    """

    def __init__(self, profile: Profile, start_ns: int = 0, *, description: bytes = b"") -> None:
        super().__init__(profile_table(profile, description), start_ns)
        self._profile = profile

    @property
    def records(self) -> dict[int, Record]:
        """What the store holds, by number."""
        return {record.info.number: record for record in self._read(remove=False)}

    def take(self) -> list[Record]:
        """Empty the store."""
        return self._read(remove=True)

    def _read(self, *, remove: bool) -> list[Record]:
        return [
            Record(RecordInfo(**info), counts, measure(self._profile, counts[:3], p_window(self._profile)))
            for info, counts in self.stored(remove)
        ]


def scan(profile: Profile, vertical: NDArray[np.int32]) -> list[int]:
    """The samples at which a trigger that starts from rest turns on."""
    return _core.Trigger(design_trigger(profile)).run(np.ascontiguousarray(vertical, np.int32))
