"""The continuous recordings of one station, as a replay or a noise spectrum needs them."""

import dataclasses
import warnings
from collections.abc import Sequence
from pathlib import Path

import obspy

from firmware_sim.errors import InputError, warn
from firmware_sim.settings import suggestion
from host.formats.dataset import open_dataset
from host.formats.inputs import InventoryInput, WaveformInput, given_items
from host.formats.recordings.segments import Segment
from host.formats.recordings.waveforms import Loaded
from host.measure.calibration import CalibratedChannel, calibrated_channels
from host.measure.instruments import Instrument, gather_instruments
from host.model.rejections import UnusableError
from host.model.response import Response
from host.model.samples import Span

EXAMPLE = "example"
_LONGEST_BREAK_S = 1.0  # within a run
_ASSUMED_COUNTS_PER_M_PER_S = 1e9


class StationRecordings:
    """`scratch` holds unpacked archives, and must last as long as this does."""

    def __init__(
        self,
        waveforms: WaveformInput,
        inventory: "InventoryInput | None",
        units: str | None,
        station: str | None,
        scratch: Path,
    ) -> None:
        with warnings.catch_warnings(action="ignore"):
            if given_items(waveforms, "waveforms") == [EXAMPLE] and not Path(EXAMPLE).exists():
                # The local earthquake that ObsPy ships, recorded at BW.RJOB.
                waveforms = obspy.read()
                inventory = obspy.read_inventory()
            dataset = open_dataset(waveforms, inventory, None, None, scratch)
        chosen = _choose(station, sorted({segment.station for segment in dataset.segments}))
        self._stations = dataset.stations
        self._units = units
        self.segments = sorted((s for s in dataset.segments if s.station == chosen), key=lambda s: s.start_s)
        self.label = self.segments[0].source.label
        self.calibrated = bool(units or dataset.stations or self.segments[0].header.m_per_s2_per_count)

    def runs(self) -> list[Span]:
        """The stretches of unbroken recording, in order."""
        runs: list[Span] = []
        for segment in self.segments:
            if runs and segment.start_s <= runs[-1].end_s + _LONGEST_BREAK_S:
                last = runs.pop()
                runs.append(Span(last.start_s, max(last.end_s, segment.end_s) - last.start_s))
            else:
                runs.append(Span(segment.start_s, segment.end_s - segment.start_s))
        return runs

    def instrument(self, segments: Sequence[Segment], time_s: float) -> Instrument:
        """The best among these segments. Without a calibration, a count is taken as 1 nm/s."""
        found = gather_instruments(segments, self._stations, self._units, time_s)
        if not found:
            raise InputError(f"{self.label}: no channel code stands for ground motion; give --units to play it anyway")
        best = found[segments[0].station][0]
        if self.calibrated:
            return best
        flat = Response.flat(_ASSUMED_COUNTS_PER_M_PER_S, 1, best.rate_hz)
        components = tuple(dataclasses.replace(c, response=flat, in_counts=False) for c in best.components)
        return dataclasses.replace(best, components=components)

    def channels(self, segments: Sequence[Segment], time_s: float, samples: Loaded) -> list[CalibratedChannel]:
        try:
            return calibrated_channels(self.instrument(segments, time_s), samples)
        except UnusableError as reason:
            raise InputError(f"{segments[0].source.label}: {reason}") from None


def _choose(station: str | None, names: list[str]) -> str:
    """The station may be named with its network or without."""
    fitting = names
    if station is not None:
        fitting = [name for name in names if station.upper() in (name.upper(), name.upper().split(".")[-1])]
    if not fitting:
        raise InputError(f"station {station!r} is not in the recordings; {suggestion(str(station), names)}")
    if len(fitting) > 1:
        warn(f"the recordings hold {len(fitting)} stations; replaying {fitting[0]}, and --station picks another")
    return fitting[0]
