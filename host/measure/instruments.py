"""Group channels into instruments, each channel with its calibration and direction."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from host.formats.recordings.headers import MotionHeader
from host.formats.recordings.segments import Header, Segment
from host.formats.stations.epochs import ChannelEpoch, Stations
from host.model.response import Response, parse_units
from host.model.samples import Codes
from host.model.stations import Place

_UP_DEG = -90.0
_VERTICAL_DEG = 80  # of dip, beyond which a component counts as vertical
_HORIZONTAL_DEG = 10
# Azimuth and dip by the last letter of the channel's code.
_NOMINAL = {"Z": (0.0, _UP_DEG), "N": (0.0, 0.0), "E": (90.0, 0.0), "3": (0.0, _UP_DEG), "": (0.0, _UP_DEG)}
_NAMED_HORIZONTAL = ("N", "E", "R", "T")
_NUMBERED_HORIZONTAL = ("1", "2")
_GROUND_MOTION = "HLNPG"  # SEED's instrument codes; the others are pressure, mass position and so on
_ANALYSER_CHANNEL = re.compile(r"C\d\..XZ")  # location and channel, as `pull` writes them
_KIK_NET_BOREHOLE, _KIK_NET_SURFACE = ".1", ".2"  # instrument codes


@dataclass(frozen=True)
class Component:
    codes: Codes
    rate_hz: float
    azimuth_deg: float  # NaN if it is not known
    dip_deg: float  # downwards from the horizontal
    response: Response | str  # or why there is none
    in_counts: bool  # the response comes from the station metadata
    claims_physical: bool
    header_order: int | None = None  # in time, of the ground motion that its header says it holds
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return ".".join(self.codes)

    @property
    def key(self) -> tuple[Codes, float]:
        """Under which its samples are loaded."""
        return self.codes, self.rate_hz

    @property
    def vertical(self) -> bool:
        return abs(self.dip_deg) > _VERTICAL_DEG

    @property
    def horizontal(self) -> bool:
        return abs(self.dip_deg) < _HORIZONTAL_DEG

    @property
    def oblique(self) -> bool:
        return not (self.vertical or self.horizontal)


@dataclass(frozen=True)
class Instrument:
    station: str
    code: str  # location and channel, less the component
    rate_hz: float
    place: Place | None
    components: tuple[Component, ...]

    @property
    def name_as_station(self) -> str:
        """Its name where each sensor counts as a station of its own."""
        return f"{self.station}.{self.code.replace('.', '_').strip('_')}"


def gather_instruments(
    segments: Sequence[Segment], stations: Stations, units: str | None, time_s: float
) -> dict[str, list[Instrument]]:
    """Each station's instruments, best first: seismometers before accelerometers, then the fastest."""
    groups: dict[tuple[str, str, float], dict[Codes, Segment]] = {}
    for segment in segments:
        if _is_ground_motion(segment, units):
            groups.setdefault((segment.station, segment.instrument, segment.rate_hz), {})[segment.codes] = segment
    found: dict[str, list[Instrument]] = {}
    for (station, code, rate_hz), members in sorted(groups.items()):
        described = [_describe(members[codes], stations, units, time_s) for codes in sorted(members)]
        names = [members[codes].component for codes in sorted(members)]
        components = _with_possible_dips([component for component, _ in described], names)
        place = next((place for _, place in described if place), None)
        found.setdefault(station, []).append(Instrument(station, code, rate_hz, place, components))
    for station in {segment.station for segment in segments if segment.format == "KNET"} & found.keys():
        found[station] = [_below_kik_net_surface(instrument, found[station]) for instrument in found[station]]
    return {station: sorted(instruments, key=_demerit) for station, instruments in found.items()}


def _below_kik_net_surface(instrument: Instrument, at_station: Sequence[Instrument]) -> Instrument:
    """KiK-net gives each sensor's height and no depth, so the surface sensor shows how deep the other is."""
    surface = next((other.place for other in at_station if other.code == _KIK_NET_SURFACE), None)
    place = instrument.place
    if instrument.code != _KIK_NET_BOREHOLE or not surface or not place or place.depth_m is not None:
        return instrument
    depth_m = max(0.0, 1e3 * (surface.elevation_km - place.elevation_km))
    return replace(instrument, place=place._replace(depth_m=depth_m))


def _is_ground_motion(segment: Segment, units: str | None) -> bool:
    _, _, location, channel = segment.codes
    if _ANALYSER_CHANNEL.fullmatch(f"{location}.{channel}"):
        return False
    follows_seed = len(channel) == 3 and segment.format not in ("KNET", "GCF")
    return bool(units) or not follows_seed or channel[1].upper() in _GROUND_MOTION


def _demerit(instrument: Instrument) -> tuple[bool, bool, float]:
    orders = [c.response.order for c in instrument.components if isinstance(c.response, Response)]
    incomplete = len(orders) < 2
    accelerometer = 2 in orders
    return incomplete, accelerometer, -instrument.rate_hz


def _describe(segment: Segment, stations: Stations, units: str | None, time_s: float) -> tuple[Component, Place | None]:
    time_s = min(max(time_s, segment.start_s), segment.end_s)
    epochs = stations.epochs(segment.codes, time_s, segment.rate_hz)
    azimuth_deg, dip_deg = _direction(segment, epochs)
    # Exactly one calibration is applied: the format's own, the stated units, or the response.
    stated = _stated_response(segment, units)
    component = Component(
        codes=segment.codes,
        rate_hz=segment.rate_hz,
        azimuth_deg=azimuth_deg,
        dip_deg=dip_deg,
        response=stated or _station_response(segment, stations, time_s),
        in_counts=stated is None,
        claims_physical=segment.header.physical,
        header_order=segment.header.order if isinstance(segment.header, MotionHeader) else None,
    )
    return component, _place(segment, epochs)


def _place(segment: Segment, epochs: Sequence[ChannelEpoch]) -> Place | None:
    """From the station metadata, or else the header. A depth that the first does not state may come from the next."""
    sources: list[ChannelEpoch | Header] = [*epochs, segment.header]
    places = [source.place for source in sources if source.place]
    if not places:
        return None
    if places[0].depth_m is not None:
        return places[0]
    return places[0].lowered(next((place.depth_m for place in places if place.depth_m is not None), math.nan))


def _direction(segment: Segment, epochs: Sequence[ChannelEpoch]) -> tuple[float, float]:
    """Azimuth and dip from the station metadata, or else the header, or else the channel's code."""
    nominal_azimuth, nominal_dip = _NOMINAL.get(segment.component, (math.nan, 0.0))
    sources: list[ChannelEpoch | Header] = [*epochs, segment.header]
    azimuth = next((each.azimuth_deg for each in sources if each.azimuth_deg is not None), nominal_azimuth)
    dip = next((each.dip_deg for each in sources if each.dip_deg is not None), nominal_dip)
    # Unset angles are often written as zeros.
    if segment.component == "E" and azimuth == 0:
        azimuth = nominal_azimuth
    return azimuth, dip


def _with_possible_dips(components: Sequence[Component], names: Sequence[str]) -> tuple[Component, ...]:
    """Dips are often left at zero, or mixed up with inclinations. The last letters of the codes then settle them."""
    verticals = sum(component.vertical for component in components)
    one_of_three = len(components) == 3 and verticals == 1  # which is possible, whatever they are named

    def impossible(component: Component, name: str) -> bool:
        if abs(component.dip_deg) > abs(_UP_DEG):
            return True
        if name == "Z":
            return component.horizontal and not one_of_three
        if name in _NAMED_HORIZONTAL:
            return component.vertical and not one_of_three
        return name in _NUMBERED_HORIZONTAL and component.vertical and verticals > 1

    def as_named(component: Component, name: str) -> Component:
        _, dip_deg = _NOMINAL.get(name, (math.nan, 0.0))
        note = "a channel's stated dip is impossible, so it was taken from the channel's name"
        return replace(component, dip_deg=dip_deg, notes=(note,))

    pairs = zip(components, names, strict=True)
    return tuple(as_named(component, name) if impossible(component, name) else component for component, name in pairs)


def _stated_response(segment: Segment, units: str | None) -> Response | None:
    if segment.header.m_per_s2_per_count:
        return Response.flat(1 / segment.header.m_per_s2_per_count, 2, segment.rate_hz)
    if stated := parse_units(units):
        size, order = stated
        return Response.flat(1 / size, order, segment.rate_hz)
    return None


def _station_response(segment: Segment, stations: Stations, time_s: float) -> Response | str:
    """The response, or why there is none."""
    if stations:
        return stations.response(segment.codes, time_s, segment.rate_hz)
    return "no response: give --inventory, or --units if the data are ground motion already"
