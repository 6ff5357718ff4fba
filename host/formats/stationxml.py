"""Complete the StationXML channels that ObsPy would drop for lack of a coordinate."""

import io
import math
from pathlib import Path
from xml.etree import ElementTree

DROPPED_CHANNEL = "does not have a complete set of coordinates"  # from ObsPy's warning
_COORDINATES = ("Latitude", "Longitude", "Elevation", "Depth")


def with_coordinates(path: Path) -> tuple[io.BytesIO, list[str]]:
    """The document with each missing coordinate taken from the station, and the channels that lacked any.

    A missing depth becomes 0.
    """
    root = ElementTree.parse(path).getroot()
    prefix = root.tag.removesuffix("FDSNStationXML")
    completed = []
    for station in root.iter(f"{prefix}Station"):
        for channel in station.iterfind(f"{prefix}Channel"):
            lacking = [prefix + name for name in _COORDINATES if not _is_number(channel.findtext(prefix + name))]
            for tag in lacking:
                element = channel.find(tag)
                if element is None:
                    element = ElementTree.SubElement(channel, tag)
                element.text = station.findtext(tag) or "0"
            if lacking:
                completed.append(f"{station.get('code')}.{channel.get('locationCode', '')}.{channel.get('code')}")
    return io.BytesIO(ElementTree.tostring(root)), list(dict.fromkeys(completed))


def _is_number(text: str | None) -> bool:
    try:
        return math.isfinite(float(text or ""))
    except ValueError:
        return False
