"""Scenario files: events, stations and noise for the emulator, in TOML."""

import dataclasses
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from firmware_sim.errors import InputError
from firmware_sim.ground import Site
from firmware_sim.settings import Range, Settings, build, read_toml, suggestion, take_version
from host.formats.tables.times import parse_time
from host.measure.site_noise import site_noise
from host.model.events import Event
from host.model.medium import Medium
from host.model.stations import Place
from host.model.timing import Timing, time_arrivals
from host.synthetic.earthquake import Earthquake, Shape
from host.synthetic.scenario import TYPICAL_POLARISATION_DEG, EventWaves, Scenario

FORMAT_VERSION = 1
_LONGEST_S = 31 * 86_400
_LONGEST_WAVE_S = 1000.0
_WITHOUT_EVENTS_S = 60


@dataclass(frozen=True, kw_only=True)
class _Event(Settings):
    id: str | None = None
    time_s: Annotated[float, Range(0, _LONGEST_S)]  # of the origin, after the start
    latitude: Annotated[float, Range(-90, 90)]
    longitude: Annotated[float, Range(-180, 360)]
    depth_km: Annotated[float, Range(0, 800, slip=("m, not km", 1e-3))]
    mw: Annotated[float, Range(-4, 8)]
    stress_drop_mpa: Annotated[float, Range(1e-3, 1000, slip=("Pa, not MPa", 1e-6))] = 3.0
    shape: Shape = "pulse"
    angle_deg: Annotated[float, Range(0, 90)] | None = None


@dataclass(frozen=True, kw_only=True)
class _Noise(Settings):
    level: str  # low, high, a level in dB, or a recording
    inventory: str | None = None
    units: str | None = None


@dataclass(frozen=True, kw_only=True)
class _File(Settings):
    start: str = "2024-01-01T00:00:00"
    duration_s: Annotated[float, Range(1, _LONGEST_S)] | None = None
    q: Annotated[float, Range(5, 1e9)] = 400.0
    n: Annotated[float, Range(-0.5, 0.95)] = 0.0
    medium: Medium = field(default_factory=Medium)
    noise: _Noise | None = None
    stations: tuple[Site, ...]
    events: tuple[_Event, ...] = ()


def load_scenario(path: Path, station: str | None = None, seed: int = 0) -> Scenario:
    """What the named station, or else the first, would feel."""
    table = read_toml(path)
    try:
        take_version(table, FORMAT_VERSION)
        _quote_bare_values(table)
        return _scenario(build(_File, table), path.parent, station, seed)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _quote_bare_values(table: dict[str, Any]) -> None:
    """TOML gives a bare date or number its own type, and these keys take them as text."""
    owners = [(table, "start"), (table.get("noise"), "level")]
    if isinstance(events := table.get("events"), list):
        owners += [(event, "id") for event in events]
    for owner, key in owners:
        if isinstance(owner, dict) and key in owner:
            owner[key] = str(owner[key])


def _scenario(file: _File, folder: Path, station: str | None, seed: int) -> Scenario:
    site = _site(file, station)
    start_s = parse_time(file.start, "start")
    if site.latitude is None or site.longitude is None:
        raise InputError(f"station {site.code} needs a latitude and a longitude; add them")
    place = Place(site.latitude, site.longitude)
    # Each station, and each event at it, gets a seed of its own.
    site_seed = seed * len(file.stations) + file.stations.index(site)
    quakes = []
    for number, each in enumerate(file.events, 1):
        name = each.id or str(number)
        event = Event(name, start_s + each.time_s, each.latitude, each.longitude, each.depth_km, each.mw)
        source = Earthquake(
            mw=each.mw,
            stress_drop_mpa=each.stress_drop_mpa,
            depth_km=each.depth_km,
            shape=each.shape,
            angle_deg=each.angle_deg,
            seed=site_seed * len(file.events) + number,
        )
        quakes.append(_quake(file, event, source, time_arrivals(event, site.code, place, file.medium)))
    ends_s = [quake.event.origin_s - start_s + quake.s.travel_time_s + quake.s.length_s for quake in quakes if quake.s]
    scenario = Scenario(
        site=site,
        medium=file.medium,
        start_s=start_s,
        duration_s=file.duration_s or math.ceil(max(ends_s, default=_WITHOUT_EVENTS_S)),
        quakes=quakes,
        seed=site_seed,
    )
    if file.noise is None:
        return scenario
    recording = folder / file.noise.level
    level = str(recording) if recording.exists() else file.noise.level
    inventory = str(folder / file.noise.inventory) if file.noise.inventory else None
    return dataclasses.replace(scenario, noise=site_noise(level, inventory, file.noise.units))


def _site(file: _File, station: str | None) -> Site:
    for site in file.stations:
        if station is None or station.upper() in (site.station.upper(), site.code.upper()):
            return site
    known = [site.code for site in file.stations] or ["[[stations]]"]
    raise InputError(f"has no station {station or ''}; {suggestion(station or '', known)}")


def _quake(file: _File, event: Event, source: Earthquake, timing: Timing) -> EventWaves:
    p, s = (
        source.wave(phase, file.medium, timing.distance_km, timing.onset_s(phase) - event.origin_s, file.q, file.n)
        for phase in "PS"
    )
    if s.length_s > _LONGEST_WAVE_S:
        raise InputError(
            f"event {event.id} would last over {_LONGEST_WAVE_S:g} s; make it smaller or nearer, or raise q"
        )
    return EventWaves(
        event=event,
        back_azimuth_deg=timing.back_azimuth_deg,
        emergence_deg=timing.emergence_deg,
        p=p,
        s=s,
        polarisation_deg=TYPICAL_POLARISATION_DEG,
    )
