"""Write events back as QuakeML, with their new moment magnitudes."""

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import obspy
from obspy.core import event as qml

from host.formats.catalogs.obspy_events import from_obspy
from host.formats.files import replacing
from host.model.events import Event
from host.model.flags import explain, split_flags
from host.model.sources import Residual, Source

_ROOT = "smi:local/seisrig"
_LONGEST_CODE = 8  # that QuakeML allows
# Two parts, of which the first is too long for a network, and the second is a sensor's location or SEED codes.
_SENSOR_WITHOUT_NETWORK = re.compile(r"\w{3,}\.(\w*_\w{1,2}|[BCDEFGHLMS][HLNP])")


def write_quakeml(path: Path, catalog: obspy.Catalog) -> None:
    with replacing(path) as scratch, warnings.catch_warnings(action="ignore"):
        catalog.write(str(scratch), format="QUAKEML")


def with_magnitudes(events: Sequence[Event], sources: Sequence[Source], residuals: Sequence[Residual]) -> obspy.Catalog:
    """Copy the events, and add an Mw for each phase with its station magnitudes. A preferred magnitude stays so."""
    sources_of: dict[str, list[Source]] = {}
    residuals_of: dict[tuple[str, str], list[Residual]] = {}
    for source in sources:
        sources_of.setdefault(source.event_id, []).append(source)
    for residual in residuals:
        residuals_of.setdefault((residual.event_id, residual.phase), []).append(residual)
    catalog = qml.Catalog(resource_id=f"{_ROOT}/catalog")
    for event in events:
        name = _escaped(event.id)
        out = event.original.copy() if event.original else _new_event(event, name)
        origin_id = out.preferred_origin_id or (out.origins[0].resource_id if out.origins else None)
        for source in sources_of.get(event.id, []):
            if source.mw is not None:
                magnitude_id = f"{_ROOT}/mw/{source.phase}/{name}"
                _add_magnitude(out, magnitude_id, origin_id, source, residuals_of[event.id, source.phase])
        catalog.append(out)
    return catalog


def renewed_magnitudes(path: Path, sources: Sequence[Source], residuals: Sequence[Residual]) -> obspy.Catalog | None:
    """The events of an earlier `magnitudes.xml` with new magnitudes for old, or None if it lacks one of them."""
    ids = {_escaped(source.event_id): source.event_id for source in sources}
    events = []
    with path.open("rb") as file:
        earlier = obspy.read_events(file, format="QUAKEML")
    for original in earlier:
        ours = [str(each.resource_id) for each in original.magnitudes if _is_ours(each.resource_id)]
        name = ours[0].rpartition("/")[2] if ours else _escaped(from_obspy(original).id)
        original.magnitudes = [each for each in original.magnitudes if not _is_ours(each.resource_id)]
        original.station_magnitudes = [each for each in original.station_magnitudes if not _is_ours(each.resource_id)]
        if _is_ours(original.preferred_magnitude_id):
            original.preferred_magnitude_id = None
        events.append(Event(ids.pop(name, ""), original=original))
    return None if ids else with_magnitudes(events, sources, residuals)


def _is_ours(magnitude_id: object) -> bool:
    return str(magnitude_id).startswith(f"{_ROOT}/mw/")


def _escaped(event_id: str) -> str:
    return re.sub(r"[^A-Za-z0-9.\-_]", lambda match: f"~{ord(match[0]):x}", event_id)


def _stream_id(station: str) -> Any:
    """From `STA` or `NET.STA`, followed where each sensor counts by `.HH` or `.00_HH`.

    A magnitude comes from several components, so its channel is the band and instrument codes alone.
    """
    parts = station.split(".")
    location = channel = None
    if len(parts) > 2 or _SENSOR_WITHOUT_NETWORK.fullmatch(station):
        location, _, channel = parts.pop().rpartition("_")
    network, _, code = ".".join(parts).rpartition(".")
    codes = (network, code, location, channel)
    return qml.WaveformStreamID(*(each and each[:_LONGEST_CODE] for each in codes))


def _new_event(event: Event, name: str) -> Any:
    out = qml.Event(resource_id=f"{_ROOT}/event/{name}")
    if math.isfinite(event.origin_s + event.latitude + event.longitude):
        out.origins.append(
            qml.Origin(
                resource_id=f"{_ROOT}/origin/{name}",
                time=obspy.UTCDateTime(event.origin_s),
                latitude=event.latitude,
                longitude=event.longitude,
                depth=event.depth_km * 1e3 if math.isfinite(event.depth_km) else None,
            )
        )
        out.preferred_origin_id = out.origins[0].resource_id
    return out


def _add_magnitude(event: Any, name: str, origin_id: Any, source: Source, residuals: Sequence[Residual]) -> None:
    assert source.mw is not None
    assert source.mw_high is not None
    # A catalogue that has been through this before gets the new values in place of the old.
    event.magnitudes = [m for m in event.magnitudes if str(m.resource_id) != name]
    event.station_magnitudes = [m for m in event.station_magnitudes if not str(m.resource_id).startswith(f"{name}/")]
    magnitude = qml.Magnitude(
        resource_id=name,
        mag=round(source.mw, 3),
        mag_errors=qml.QuantityError(uncertainty=round(source.mw_high - source.mw, 3), confidence_level=95),
        magnitude_type="Mw",
        origin_id=origin_id,
        method_id=f"{_ROOT}/spectral-inversion/{source.phase}",
        station_count=source.stations,
        evaluation_mode="automatic",
    )
    for number, code in enumerate(split_flags(source.flags)):
        magnitude.comments.append(
            qml.Comment(resource_id=f"{name}/flag/{number}", text=f"Flag {code}: {explain(code)}")
        )
    for number, residual in enumerate(residuals if origin_id else ()):
        event.station_magnitudes.append(
            qml.StationMagnitude(
                resource_id=f"{name}/{number}",
                origin_id=origin_id,
                mag=round(source.mw + residual.mw_residual, 3),
                station_magnitude_type="Mw",
                waveform_id=_stream_id(residual.station),
            )
        )
        contribution = qml.StationMagnitudeContribution(f"{name}/{number}", round(residual.mw_residual, 3))
        magnitude.station_magnitude_contributions.append(contribution)
    event.magnitudes.append(magnitude)
    if not source.flags:
        event.preferred_magnitude_id = event.preferred_magnitude_id or event.magnitudes[0].resource_id
