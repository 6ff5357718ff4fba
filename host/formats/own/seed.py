"""A device's samples as miniSEED, and its profile as StationXML."""

import io
import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import obspy
from numpy.typing import NDArray
from obspy.core import inventory

from firmware_sim.ground import Site
from firmware_sim.profile import Profile
from firmware_sim.wire.codec import COMPONENTS, Counts
from host.formats.files import replacing
from host.formats.finding.discovery import File
from host.formats.own.stored_channels import StoredChannel, own_channels
from host.formats.recordings.waveforms import read_stream
from host.formats.stations.profile_response import as_response

_STEIM2_LIMIT = 2**28  # counts; the difference between two samples must fit 30 bits


class Run(NamedTuple):
    """Samples of one channel, without a gap."""

    channel: StoredChannel
    start_ns: int
    counts: Counts


class Epoch(NamedTuple):
    """A span of time in which a site had one profile."""

    site: Site
    profile: Profile
    start_ns: int
    end_ns: int
    depth_m: float = 0.0  # of the sensor, below the ground
    channels: tuple[StoredChannel, ...] = ()  # by default, the profile's own


def write_miniseed(path: Path, site: Site, runs: Iterable[Run]) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(miniseed_bytes(site, runs))


def miniseed_bytes(site: Site, runs: Iterable[Run]) -> bytes:
    """Each run takes the tightest encoding that loses nothing."""
    file = io.BytesIO()
    for channel, start_ns, counts in runs:
        header = {
            "network": site.network,
            "station": site.station,
            "location": channel.location,
            "channel": channel.code,
            "sampling_rate": channel.rate_hz,
            "starttime": obspy.UTCDateTime(ns=start_ns),
        }
        if counts.dtype.kind == "f":
            encoding = counts.dtype.name.upper()
        else:
            counts = counts.astype(np.int32)
            encoding = "STEIM2" if np.abs(counts.astype(np.int64)).max() < _STEIM2_LIMIT else "INT32"
        obspy.Trace(np.ascontiguousarray(counts), header).write(file, format="MSEED", encoding=encoding)
    return file.getvalue()


def read_miniseed(path: Path, channels: Sequence[StoredChannel] = ()) -> NDArray[np.int32]:
    """Read back one record as Z, N, E and any analyser's channels, with zeros for a component that it lacks."""
    stream = read_stream(File(path, str(path), True), format="MSEED")
    stated = {(channel.location, channel.code): channel for channel in channels}
    rows = {}
    for trace in stream:
        channel = stated.get((trace.stats.location, trace.stats.channel))
        if channel and channel.row is not None:
            rows[COMPONENTS[channel.row]] = trace.data >> channel.extra_bits
        else:  # an analyser's channel is known by its location, and a component by the last letter of its code
            rows[trace.stats.location or trace.id[-1]] = trace.data
    names = [*COMPONENTS, *sorted(rows.keys() - set(COMPONENTS))]
    return np.array([rows.get(name, np.zeros_like(stream[0].data)) for name in names])


def write_stationxml(path: Path, epochs: Iterable[Epoch]) -> None:
    """Write one channel epoch for each run of records with the same profile.

    StationXML cannot leave a position out, so an unknown one is written as 0, 0.
    """
    networks: dict[str, list[inventory.Station]] = {}
    ordered = sorted(epochs, key=lambda epoch: (epoch.site.code, epoch.start_ns))
    for site, at_site in itertools.groupby(ordered, lambda epoch: epoch.site):
        longitude = ((site.longitude or 0.0) + 180) % 360 - 180
        place = (site.latitude or 0.0, longitude, 0.0)
        by_name: dict[tuple[str, str], list[tuple[StoredChannel, Epoch]]] = {}
        for epoch in at_site:
            for stored in epoch.channels or own_channels(epoch.profile):
                by_name.setdefault((stored.location, stored.code), []).append((stored, epoch))
        channels = [
            _channel(stored, [epoch for _, epoch in run], place)
            for history in by_name.values()
            for (stored, _), run in itertools.groupby(history, lambda pair: (pair[0], pair[1].profile))
        ]
        networks.setdefault(site.network, []).append(inventory.Station(site.station, *place, channels=channels))
    described = [inventory.Network(code, stations) for code, stations in networks.items()]
    with replacing(path) as scratch:
        inventory.Inventory(described, source="seisrig").write(str(scratch), format="STATIONXML")


def _channel(stored: StoredChannel, run: list[Epoch], place: tuple[float, float, float]) -> inventory.Channel:
    """What is unknown of it is left out."""
    profile = run[0].profile
    latitude, longitude, ground_m = place
    depth_m = max(epoch.depth_m for epoch in run)
    return inventory.Channel(
        stored.code,
        stored.location,
        latitude,
        longitude,
        elevation=ground_m - depth_m,
        depth=depth_m,
        azimuth=stored.azimuth_deg,
        dip=stored.dip_deg,
        sample_rate=stored.rate_hz,
        start_date=obspy.UTCDateTime(run[0].start_ns // 10**9),  # in whole seconds, rounded outwards
        end_date=obspy.UTCDateTime(max(epoch.end_ns for epoch in run) // 10**9 + 1),
        description=profile.name if stored.row is not None else None,
        alternate_code=stored.label or None,
        response=_response(stored, profile),
    )


def _response(stored: StoredChannel, profile: Profile) -> inventory.Response | None:
    if stored.row is None:
        return None
    response = as_response(profile, stored.row)
    if stored.extra_bits:
        response.response_stages[-1].stage_gain *= 2**stored.extra_bits
        response.instrument_sensitivity.value *= 2**stored.extra_bits
    return response
