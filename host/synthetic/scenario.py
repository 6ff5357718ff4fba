"""Earthquakes at one station, as ground motion and as the catalogue that describes them."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmware_sim.ground import Clip, Ground, Site
from host.arrays import Floats
from host.model.events import Event
from host.model.medium import Medium
from host.model.physics import RADIATION
from host.synthetic.noise import SiteNoise
from host.synthetic.pulses import Wave

# Of an S wave with the typical radiation, so that its SH has the typical radiation too.
TYPICAL_POLARISATION_DEG = math.degrees(math.acos(RADIATION["SH"] / RADIATION["S"]))
_NOISE_PIECE_S = 60.0
_FADE_IN_S = 0.5


@dataclass(frozen=True, kw_only=True)
class EventWaves:
    """An event, and the waves that it sends to one station."""

    event: Event  # without picks
    back_azimuth_deg: float
    emergence_deg: float
    p: Wave | None
    s: Wave | None
    polarisation_deg: float = 0.0  # of S, from the transverse towards the plane of the ray

    def directions(self, medium: Medium) -> tuple[Floats, Floats]:
        """The motion of the free surface, up, north and east, for unit P and S waves."""
        azimuth, turn, steep = np.radians([self.back_azimuth_deg, self.polarisation_deg, self.emergence_deg])
        up = np.array([1.0, 0, 0])
        away = np.array([0, -math.cos(azimuth), -math.sin(azimuth)])
        across = np.array([0, math.sin(azimuth), -math.cos(azimuth)])
        vertical, radial = medium.p_at_surface(self.emergence_deg)
        # SV is taken to double on the horizontal, as it does at steep incidence.
        sv = away - math.sin(steep) * up
        return vertical * up + radial * away, 2 * (math.cos(turn) * across + math.sin(turn) * sv)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    site: Site
    medium: Medium
    start_s: float  # since 1970
    duration_s: float
    quakes: Sequence[EventWaves]
    noise: SiteNoise | None = None
    seed: int = 0  # of the noise

    def ground(self) -> Ground:
        clips = [
            Clip(quake.event.origin_s - self.start_s + wave.travel_time_s, functools.partial(_render, wave, direction))
            for quake in self.quakes
            for wave, direction in zip((quake.p, quake.s), quake.directions(self.medium), strict=True)
            if wave
        ]
        if self.noise and self.duration_s <= _NOISE_PIECE_S:
            clips.append(Clip(0, self._short_noise))
        elif self.noise:
            pieces = range(math.ceil(self.duration_s / _NOISE_PIECE_S) + 1)
            clips += [Clip((i - 1) * _NOISE_PIECE_S, functools.partial(self._noise_piece, i)) for i in pieces]
        return Ground(
            clips=clips, duration_s=self.duration_s, start_ns=round(self.start_s * 1e6) * 1000, site=self.site
        )

    def catalog(self, later_s: float = 0.0) -> list[Event]:
        events = []
        for quake in self.quakes:
            event = dataclasses.replace(quake.event, origin_s=quake.event.origin_s + later_s)
            for phase, wave in (("P", quake.p), ("S", quake.s)):
                if wave:
                    event = event.with_pick(self.site.code, phase, event.origin_s + wave.travel_time_s)
            events.append(event)
        return events

    def _short_noise(self, rate_hz: float) -> Floats:
        assert self.noise
        count = round((self.duration_s + 1) * rate_hz)
        motion = self.noise.velocity(count, rate_hz, np.random.default_rng(self.seed))
        return _faded_in(motion, 0, rate_hz)

    def _noise_piece(self, number: int, rate_hz: float) -> Floats:
        """Pieces overlap by half under a sine window, so that their powers add up to a constant."""
        assert self.noise
        count = round(2 * _NOISE_PIECE_S * rate_hz)
        rng = np.random.default_rng([self.seed, number])
        piece = self.noise.velocity(count, rate_hz, rng) * np.sin(np.linspace(0, np.pi, count))
        if number == 0:  # the scenario starts at its middle
            return _faded_in(piece, count // 2, rate_hz)
        return piece


def _faded_in(motion: Floats, first: int, rate_hz: float) -> Floats:
    """The sensor starts at rest, and a sudden start would ring through the first seconds."""
    ramp = np.sin(np.linspace(0, np.pi / 2, round(_FADE_IN_S * rate_hz))) ** 2
    motion[:, first : first + len(ramp)] *= ramp
    return motion


def _render(wave: Wave, direction: Floats, rate_hz: float) -> Floats:
    return np.outer(direction, wave.velocity(rate_hz))
