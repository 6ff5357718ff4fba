"""Earthquakes at one station, as ground motion and as the catalogue that describes them."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmware_sim.ground import Clip, Ground, Site
from host.arrays import Floats
from host.records.catalog import Event
from host.source.medium import Medium
from host.source.pulses import Wave, pulse_velocity


@dataclass(frozen=True, kw_only=True)
class Quake:
    event: Event  # without picks
    back_azimuth_deg: float
    emergence_deg: float
    p: Wave
    sh: Wave | None


@dataclass(frozen=True, kw_only=True)
class Scenario:
    site: Site
    medium: Medium
    start_s: float  # since 1970
    duration_s: float
    quakes: Sequence[Quake]

    def ground(self) -> Ground:
        clips = []
        for quake in self.quakes:
            angle = math.radians(quake.back_azimuth_deg)
            up, away = self.medium.p_at_surface(quake.emergence_deg)
            clips.append(self._clip(quake, quake.p, (up, -away * math.cos(angle), -away * math.sin(angle))))
            if quake.sh:
                clips.append(self._clip(quake, quake.sh, (0, 2 * math.sin(angle), -2 * math.cos(angle))))
        return Ground(clips=clips, duration_s=self.duration_s, start_ns=round(self.start_s * 1e9), site=self.site)

    def catalog(self, later_s: float = 0.0) -> list[Event]:
        events = []
        for quake in self.quakes:
            event = dataclasses.replace(quake.event, origin_s=quake.event.origin_s + later_s)
            for phase, wave in (("P", quake.p), ("S", quake.sh)):
                if wave:
                    event = event.with_pick(self.site.code, phase, event.origin_s + wave.travel_time_s)
            events.append(event)
        return events

    def _clip(self, quake: Quake, wave: Wave, direction: tuple[float, float, float]) -> Clip:
        def render(rate_hz: float) -> Floats:
            return np.outer(direction, pulse_velocity(wave, rate_hz))

        return Clip(quake.event.origin_s - self.start_s + wave.travel_time_s, render)
