"""An event and its picks from an ObsPy event."""

import math
import re
from typing import Any

from host.formats.picks import Pick, earliest_picks, station_key
from host.model.events import Event


def from_obspy(event: Any) -> Event:
    origin = _preferred(event.origins, event.preferred_origin_id)
    magnitude = _preferred(event.magnitudes, event.preferred_magnitude_id)
    return Event(
        id=_short_name(str(event.resource_id)),
        origin_s=_number(origin, "time"),
        latitude=_number(origin, "latitude"),
        longitude=_number(origin, "longitude"),
        depth_km=_number(origin, "depth") / 1e3,
        magnitude=_number(magnitude, "mag"),
        picks=_picks(event, origin),
        original=event,
    )


def _preferred(items: list[Any], wanted: Any) -> Any:
    first = items[0] if items else None
    return next((item for item in items if item.resource_id == wanted), first)


def _number(owner: Any, name: str) -> float:
    value = getattr(owner, name, None)
    return math.nan if value is None else float(value)


def _short_name(public_id: str) -> str:
    if query := re.search(r"(?:eventid|evid)=([^&]+)", public_id, re.IGNORECASE):
        return query[1]
    return re.split(r"[/#=]", public_id.rstrip("/"))[-1]


def _picks(event: Any, origin: Any) -> dict[tuple[str, str], float]:
    """Those that located the origin take precedence over the rest."""
    labels = {str(arrival.pick_id): arrival.phase for arrival in origin.arrivals} if origin else {}
    used = []
    spare = []
    for pick in event.picks:
        if not pick.time or not pick.waveform_id or pick.evaluation_status == "rejected":
            continue
        station = station_key(pick.waveform_id.network_code, pick.waveform_id.station_code)
        if label := labels.get(str(pick.resource_id)):
            used.append(Pick(station, label, pick.time.timestamp))
        else:
            spare.append(Pick(station, pick.phase_hint, pick.time.timestamp))
    return earliest_picks(spare) | earliest_picks(used)
