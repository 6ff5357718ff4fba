"""A station's recordings as ground motion for the emulator."""

import dataclasses
import functools
import math
import re
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import obspy

from firmware_sim.errors import InputError, warn
from firmware_sim.ground import Clip, Ground, Site
from firmware_sim.profile import Profile
from firmware_sim.settings import suggestion
from host.arrays import Floats
from host.formats import waveforms
from host.formats.dataset import open_dataset
from host.formats.inputs import InventoryInput, WaveformInput
from host.formats.segments import Segment
from host.measure.calibration import calibrated_channels
from host.measure.ground_motion import ground_velocity
from host.measure.instruments import Instrument, gather_instruments
from host.measure.records import orientation
from host.measure.through import fitting_gain
from host.model.rejections import UnusableError
from host.model.response import Response
from host.model.samples import Span

EXAMPLE = "example"
_PIECE_S = 120.0  # recordings are converted a piece at a time, so memory does not grow with their length
_OVERLAP_S = 10.0
_LONGEST_PAUSE_S = 60.0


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
        if _means_example(paths):
            paths, inventory = _example()
        with warnings.catch_warnings(action="ignore"):
            dataset = open_dataset(paths, inventory, None, None, scratch)
        names = sorted({segment.station for segment in dataset.segments})
        chosen = [
            name for name in names if station is None or station.upper() in (name.upper(), name.upper().split(".")[-1])
        ]
        if not chosen:
            raise InputError(f"station {station!r} is not in the recordings; {suggestion(str(station), names)}")
        if len(chosen) > 1:
            warn(f"the recordings hold {len(chosen)} stations; replaying {chosen[0]}, and --station picks another")
        self._stations, self._units = dataset.stations, units
        self._segments = sorted((s for s in dataset.segments if s.station == chosen[0]), key=lambda s: s.start_s)
        self._label = self._segments[0].source.label
        self._uncalibrated = not (units or dataset.stations or self._segments[0].header.m_per_s2_per_count)

        self._pieces: list[tuple[float, Span, Span]] = []  # time on the emulator's clock, the piece, its run
        clock_s, last_end = 0.0, self._segments[0].start_s
        for run in self._runs():
            clock_s += min(run.start_s - last_end, _LONGEST_PAUSE_S)
            for offset in np.arange(0, run.length_s, _PIECE_S).tolist():
                self._pieces.append(
                    (clock_s + offset, Span(run.start_s + offset, min(_PIECE_S, run.length_s - offset)), run)
                )
            clock_s, last_end = clock_s + run.length_s, run.end_s
        if last_end - self._segments[0].start_s > clock_s + 1e-3:
            warn(f"pauses between recordings are cut to {_LONGEST_PAUSE_S:g} s, so later ones get earlier times")
        self._duration_s = clock_s

    def ground(self) -> Ground:
        if self._uncalibrated:
            warn("with no --inventory or --units, a count is taken as 1 nm/s, so amplitudes mean nothing")
        first = self._segments[0]
        place = self._instrument(self._segments, first.start_s).place
        network, station = (re.sub(r"[^A-Za-z0-9]", "", code) for code in first.codes[:2])
        site = Site(network=network[:2] or "XX", station=station[:5] or "EMU")
        if place:
            site = dataclasses.replace(site, latitude=place.latitude, longitude=place.longitude)
        clips = [Clip(at, functools.partial(self._render, piece, run)) for at, piece, run in self._pieces]
        return Ground(clips=clips, duration_s=self._duration_s, start_ns=round(first.start_s * 1e6) * 1000, site=site)

    def fitting_gain(self, profile: Profile) -> float:
        """The gain that keeps all of it on scale. This also finds any piece that cannot be played."""
        return min(
            fitting_gain(profile, self._render(piece, run, profile.analog_rate_hz)) for _, piece, run in self._pieces
        )

    def noise_db(self) -> tuple[Floats, Floats]:
        """The median acceleration spectrum of up to an hour, which passes over any earthquake in it."""
        from scipy import signal

        if self._uncalibrated:
            raise InputError(f"{self._label}: a noise recording needs its calibration; give --inventory or --units")
        run = max(self._runs(), key=lambda span: span.length_s)
        samples, _ = waveforms.load(self._segments, run.start_s, run.start_s + min(run.length_s, 3600))
        try:
            channels = calibrated_channels(self._instrument(self._segments, run.start_s), samples)
        except UnusableError as reason:
            raise InputError(f"{self._label}: {reason}") from None
        curves = []
        for channel in channels:
            data, rate = channel.samples.data, channel.samples.rate_hz
            if len(data) < 512:
                raise InputError(
                    f"{self._label}: {len(data)} samples are too few for a noise spectrum; give at least 512"
                )
            f, _, power = signal.spectrogram(data, rate, "hann", min(len(data) // 8, round(100 * rate)))
            low, high = channel.response.band_hz
            held, power = (f >= max(low, f[2])) & (f <= high), power[:, np.isfinite(power[0])]
            if power.size and np.any(power):
                # The median of a periodogram is ln 2 of its mean.
                density = (
                    np.median(power[held], axis=1)
                    / np.log(2)
                    * np.abs((2 * np.pi * f[held]) ** 2 / channel.response.at(f[held])) ** 2
                )
                place = np.unique(np.rint(8 * np.log(f[held])), return_inverse=True)[1]
                curves.append([np.bincount(place, values) / np.bincount(place) for values in (f[held], density)])
        if not curves:
            raise InputError(f"{self._label}: holds no unbroken stretch of noise; give another recording")
        return curves[0][0], 10 * np.log10(
            np.mean([np.interp(curves[0][0], f, density) for f, density in curves], axis=0) + 1e-40
        )

    def _runs(self) -> list[Span]:
        runs: list[Span] = []
        for segment in self._segments:
            if runs and segment.start_s <= runs[-1].end_s + 1:
                runs[-1] = Span(runs[-1].start_s, max(runs[-1].end_s, segment.end_s) - runs[-1].start_s)
            else:
                runs.append(Span(segment.start_s, segment.end_s - segment.start_s))
        return runs

    def _instrument(self, segments: Sequence[Segment], time_s: float) -> Instrument:
        found = gather_instruments(segments, self._stations, self._units, time_s)
        if not found:
            raise InputError(f"{self._label}: no channel code stands for ground motion; give --units to play it anyway")
        instrument = next(iter(found.values()))[0]
        if not self._uncalibrated:
            return instrument
        flat = Response.flat(1e9, 1, instrument.rate_hz)
        components = tuple(dataclasses.replace(c, response=flat, in_counts=False) for c in instrument.components)
        return dataclasses.replace(instrument, components=components)

    def _render(self, piece: Span, run: Span, rate_hz: float) -> Floats:
        start, end = max(run.start_s, piece.start_s - _OVERLAP_S), min(run.end_s, piece.end_s + _OVERLAP_S)
        segments = [s for s in self._segments if s.start_s < end and s.end_s > start]
        samples, _ = waveforms.load(segments, start, end)
        count = max(1, round(piece.length_s * rate_hz))
        if not samples or (end - start) * segments[0].rate_hz < 8:
            return np.zeros((3, count))
        try:
            channels = calibrated_channels(self._instrument(segments, start), samples)[:3]
        except UnusableError as reason:
            raise InputError(f"{segments[0].source.label}: {reason}") from None
        velocity = ground_velocity(channels, orientation(channels), Span(start, end - start), rate_hz)
        return velocity[:, math.floor((piece.start_s - start) * rate_hz + 0.5) :][:, :count]


def recorded_noise(path: WaveformInput, inventory: "InventoryInput | None", units: str | None) -> tuple[Floats, Floats]:
    with tempfile.TemporaryDirectory(prefix="seisrig-") as scratch:
        return Replay(path, inventory, units, None, Path(scratch)).noise_db()


def _means_example(paths: WaveformInput) -> bool:
    named = isinstance(paths, list | tuple) and len(paths) == 1 and isinstance(paths[0], str) and paths[0] == EXAMPLE
    return named and not Path(EXAMPLE).exists()


def _example() -> tuple[obspy.Stream, obspy.Inventory]:
    """The local earthquake that ObsPy ships, recorded at BW.RJOB."""
    with warnings.catch_warnings(action="ignore"):
        return obspy.read(), obspy.read_inventory().select(station="RJOB")
