"""Prepare StationXML for ObsPy: leave out the stages that are not needed, and complete the coordinates."""

import io
import math
from collections.abc import Callable, Container
from pathlib import Path
from xml.etree import ElementTree

from host.formats.stations.epochs import ANY

DROPPED_CHANNEL = "does not have a complete set of coordinates"  # from ObsPy's warning
UNPARSED = (ElementTree.ParseError, LookupError, ValueError)  # bad XML, or an encoding that the parser lacks
_COORDINATES = ("Latitude", "Longitude", "Elevation", "Depth")

Recorded = Callable[[], Container[str]]  # finds the codes, in capitals, of the stations that have recordings


def without_unused_stages(path: Path, recorded: Recorded) -> io.BytesIO:
    """The document without the response stages of stations that have no recordings.

    The stages are most of the work of reading it. Every channel keeps its codes, dates, place and sensitivity.
    """
    root = ElementTree.parse(path).getroot()
    prefix = root.tag.removesuffix("FDSNStationXML")
    wanted = recorded()
    for station in root.iter(f"{prefix}Station"):
        code = station.get("code", "").strip().upper()
        if code == ANY or code in wanted:
            continue
        for response in station.iterfind(f"{prefix}Channel/{prefix}Response"):
            response[:] = [part for part in response if part.tag != f"{prefix}Stage"]
    return io.BytesIO(ElementTree.tostring(root))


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
