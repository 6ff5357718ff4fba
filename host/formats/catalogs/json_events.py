"""Events from GeoJSON, as the USGS and the EMSC serve it, or from plain JSON objects."""

import json
import math
from pathlib import Path
from typing import Any

from firmware_sim.errors import InputError
from firmware_sim.text import read_text
from host.formats.catalogs.event_tables import DEEPEST_KM, LARGEST_MAGNITUDE, NO_MAGNITUDE, SHALLOWEST_KM
from host.formats.catalogs.picks import Listing, Unused
from host.formats.tables.cells import EMPTY
from host.formats.tables.times import parse_time, time_as_name
from host.model.events import Event

MAX_JSON_BYTES = 200_000_000
# Either side of 1970. A number below the first is in seconds, though the USGS gives milliseconds.
_LATEST_S = 5e9
_LATEST_MS = 1e13
_REMEDY = "give GeoJSON, or an object with time, lat, lon and depth"


def is_json(head: str) -> bool:
    return head.lstrip().removeprefix("[").lstrip().startswith("{")


def read_json_events(path: Path, unused: Unused) -> Listing:
    try:
        content = json.loads(read_text(path, max_bytes=MAX_JSON_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}); fetch or save it again") from None
    items = content.get("features", [content]) if isinstance(content, dict) else content
    events = []
    for number, item in enumerate(items if isinstance(items, list) else [], 1):
        where = f"{path}: event {number}"
        try:
            fields = _feature_fields(item) if "properties" in item else item
            if fields.get("status") == "deleted":
                unused.add("event", "marked as deleted", example=str(fields.get("id")))
            else:
                events.append(_event(fields, where))
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"{where} has no {error.args[0]}; {_REMEDY}") from None
        except (ValueError, TypeError, AttributeError) as error:
            raise InputError(f"{where} cannot be read ({error}); {_REMEDY}") from None
    return Listing(events)


def _feature_fields(feature: Any) -> dict[str, Any]:
    """A depth among the properties prevails, since the EMSC's third coordinate is a height."""
    place = (feature.get("geometry") or {}).get("coordinates", ())
    fields = dict(zip(("lon", "lat", "depth"), place, strict=False)) | feature["properties"]
    fields["id"] = feature.get("id", fields.get("id"))
    time = fields["time"]
    if isinstance(time, int | float) and _LATEST_S < abs(time) < _LATEST_MS:
        fields["time"] = time_as_name(round(time) / 1e3)
    return fields


def _event(fields: Any, where: str) -> Event:
    latitude = float(fields["latitude" if "latitude" in fields else "lat"])
    longitude = float(fields["longitude" if "longitude" in fields else "lon"])
    depth_km = _number(fields.get("depth"))
    if not (abs(latitude) <= 90 and abs(longitude) <= 360) or depth_km < SHALLOWEST_KM or depth_km > DEEPEST_KM:
        raise InputError(f"{where}: lat, lon or depth is out of range; give degrees and kilometres")
    origin_s = parse_time(str(fields["time"]), f"{where}: time")
    name = time_as_name(origin_s) if fields.get("id") in (None, "") else str(fields["id"]).strip()
    magnitude = _number(fields.get("magnitude", fields.get("mag")))
    if magnitude in NO_MAGNITUDE:
        magnitude = math.nan
    if abs(magnitude) > LARGEST_MAGNITUDE:
        raise InputError(f"{where}: the magnitude is {magnitude:g}; correct it, or give null")
    return Event(name, origin_s, latitude, longitude, depth_km, magnitude)


def _number(value: Any) -> float:
    return math.nan if str(value).lower() in EMPTY else float(value)
