"""Group channels into instruments, each channel with its calibration and direction."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from host.formats.inventory import Stations
from host.formats.waveforms import Codes, Segment
from host.model.rejections import UnusableError
from host.model.response import Response, parse_units
from host.model.stations import Place

_NOMINAL = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0), "3": (0.0, -90.0), "": (0.0, -90.0)}
_GROUND_MOTION = "HLNPG"  # SEED's instrument codes; the others are pressure, mass position and so on


@dataclass(frozen=True)
class Component:
    codes: Codes
    rate_hz: float
    azimuth_deg: float  # NaN if it is not known
    dip_deg: float  # downwards from the horizontal
    response: Response | str  # or why there is none
    in_counts: bool  # the response comes from the station metadata
    claims_physical: bool

    @property
    def name(self) -> str:
        return ".".join(self.codes)

    @property
    def vertical(self) -> bool:
        return abs(self.dip_deg) > 80

    @property
    def horizontal(self) -> bool:
        return abs(self.dip_deg) < 10


@dataclass(frozen=True)
class Instrument:
    station: str
    code: str  # location and channel, less the component
    rate_hz: float
    place: Place | None
    components: tuple[Component, ...]


def gather_instruments(
    segments: Sequence[Segment], stations: Stations, units: str | None, time_s: float
) -> dict[str, list[Instrument]]:
    """Each station's instruments, best first: seismometers before accelerometers, then the fastest."""
    groups: dict[tuple[str, str, float], dict[Codes, Segment]] = {}
    for segment in segments:
        channel = segment.codes[3]
        if re.fullmatch(r"C\d\..XZ", ".".join(segment.codes[2:])):  # an analyser's channel, from `pull`
            continue
        if len(channel) != 3 or channel[1].upper() in _GROUND_MOTION or segment.format in ("KNET", "GCF") or units:
            groups.setdefault((segment.station, segment.instrument, segment.rate_hz), {})[segment.codes] = segment
    found: dict[str, list[Instrument]] = {}
    for key, members in sorted(groups.items()):
        described = [_describe(members[codes], stations, units, time_s) for codes in sorted(members)]
        place = next((place for _, place in described if place), None)
        found.setdefault(key[0], []).append(Instrument(*key, place, tuple(component for component, _ in described)))

    def merit(instrument: Instrument) -> tuple[bool, bool, float]:
        orders = [c.response.order for c in instrument.components if isinstance(c.response, Response)]
        return len(orders) < 2, 2 in orders, -instrument.rate_hz

    return {station: sorted(instruments, key=merit) for station, instruments in found.items()}


def _describe(segment: Segment, stations: Stations, units: str | None, time_s: float) -> tuple[Component, Place | None]:
    time_s = min(max(time_s, segment.start_s), segment.end_s)
    header, epochs = segment.header, stations.epochs(segment.codes, time_s, segment.rate_hz)
    nominal = _NOMINAL.get(segment.component, (math.nan, 0.0))
    azimuth = next(a for a in (*(e.azimuth_deg for e in epochs), header.azimuth_deg, nominal[0]) if a is not None)
    dip = next(a for a in (*(e.dip_deg for e in epochs), header.dip_deg, nominal[1]) if a is not None)
    if segment.component == "Z" and abs(dip) < 10:  # unset angles are often written as zeros
        dip = -90.0
    if segment.component == "E" and azimuth == 0:
        azimuth = 90.0

    # Exactly one calibration is applied: the format's own, the stated units, or the response.
    response: Response | str
    calibrated = next((epoch for epoch in epochs if epoch.source is not None), None)
    stated = parse_units(units)
    if header.m_per_s2_per_count:
        response = Response.flat(1 / header.m_per_s2_per_count, 2, segment.rate_hz)
    elif stated:
        response = Response.flat(1 / stated[0], stated[1], segment.rate_hz)
    elif calibrated:
        try:
            response = calibrated.response(segment.rate_hz)
        except UnusableError as reason:
            response = str(reason)
    elif stations:
        response = f"no response: the inventory has none for {'.'.join(segment.codes)} at this time"
    else:
        response = "no response: give --inventory, or --units if the data are ground motion already"
    in_counts = not (stated or header.m_per_s2_per_count)
    component = Component(segment.codes, segment.rate_hz, azimuth, dip, response, in_counts, header.physical)
    return component, next((epoch.place for epoch in epochs if epoch.place), header.place)
