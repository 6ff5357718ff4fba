"""A station's recordings as ground motion for the emulator."""

import dataclasses
import functools
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_sim.errors import warn
from firmware_sim.ground import Clip, Ground, Site
from firmware_sim.profile import Profile
from host.arrays import Floats
from host.formats.inputs import InventoryInput, WaveformInput
from host.formats.recordings.waveforms import load
from host.measure.digitizer.ground_motion import ground_velocity
from host.measure.digitizer.through import fitting_gain
from host.measure.records import orientation
from host.measure.station_recordings import StationRecordings
from host.model.samples import Span

_PIECE_S = 120.0  # recordings are converted a piece at a time, so memory does not grow with their length
_OVERLAP_S = 10.0
_LONGEST_PAUSE_S = 60.0
_FEWEST_SAMPLES = 8  # of a piece that is worth converting


class _Stretch(NamedTuple):
    clock_s: float  # when it is played, on the emulator's clock
    span: Span
    run: Span  # the unbroken recording that holds it


class Replay:
    """`scratch` holds unpacked files, and must last as long as the replay does."""

    def __init__(
        self,
        paths: WaveformInput,
        inventory: "InventoryInput | None",
        units: str | None,
        station: str | None,
        scratch: Path,
    ) -> None:
        self._recordings = StationRecordings(paths, inventory, units, station, scratch)
        self._pieces, self._duration_s = _schedule(self._recordings.runs())

    def ground(self) -> Ground:
        if not self._recordings.calibrated:
            warn("with no --inventory or --units, a count is taken as 1 nm/s, so amplitudes mean nothing")
        clips = [Clip(piece.clock_s, functools.partial(self._render, piece)) for piece in self._pieces]
        start_us = round(self._recordings.segments[0].start_s * 1e6)
        return Ground(clips=clips, duration_s=self._duration_s, start_ns=start_us * 1000, site=self._site())

    def fitting_gain(self, profile: Profile) -> float:
        """The gain that keeps all of it on scale. This also finds any piece that cannot be played."""
        return min(fitting_gain(profile, self._render(piece, profile.analog_rate_hz)) for piece in self._pieces)

    def _site(self) -> Site:
        """The recording's own, with codes that miniSEED can hold."""
        segments = self._recordings.segments
        network, station = (re.sub(r"[^A-Za-z0-9]", "", code) for code in segments[0].codes[:2])
        site = Site(network=network[:2] or "XX", station=station[:5] or "EMU")
        place = self._recordings.instrument(segments, segments[0].start_s).place
        return dataclasses.replace(site, latitude=place.latitude, longitude=place.longitude) if place else site

    def _render(self, piece: _Stretch, rate_hz: float) -> Floats:
        """Convert the piece with some of its neighbours, so that the tapered ends can be cut off."""
        start_s = max(piece.run.start_s, piece.span.start_s - _OVERLAP_S)
        end_s = min(piece.run.end_s, piece.span.end_s + _OVERLAP_S)
        segments = [s for s in self._recordings.segments if s.start_s < end_s and s.end_s > start_s]
        samples, _ = load(segments, start_s, end_s)
        count = max(1, round(piece.span.length_s * rate_hz))
        if not samples or (end_s - start_s) * segments[0].rate_hz < _FEWEST_SAMPLES:
            return np.zeros((3, count))
        channels = self._recordings.channels(segments, start_s, samples)[:3]
        velocity = ground_velocity(channels, orientation(channels), Span(start_s, end_s - start_s), rate_hz)
        first = math.floor((piece.span.start_s - start_s) * rate_hz + 0.5)
        return velocity[:, first : first + count]


def _schedule(runs: list[Span]) -> tuple[list[_Stretch], float]:
    """The pieces in order, and how long they take to play."""
    pieces = []
    clock_s = 0.0
    last_end_s = runs[0].start_s
    for run in runs:
        clock_s += min(run.start_s - last_end_s, _LONGEST_PAUSE_S)
        for offset_s in np.arange(0, run.length_s, _PIECE_S).tolist():
            span = Span(run.start_s + offset_s, min(_PIECE_S, run.length_s - offset_s))
            pieces.append(_Stretch(clock_s + offset_s, span, run))
        clock_s += run.length_s
        last_end_s = run.end_s
    cut_s = last_end_s - runs[0].start_s - clock_s
    if round(cut_s, 3) > 0:
        warn(f"pauses between recordings are cut to {_LONGEST_PAUSE_S:g} s, so later ones get earlier times")
    return pieces, clock_s
