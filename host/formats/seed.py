"""A device's samples as miniSEED, and its profile as StationXML."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import obspy
from numpy.typing import NDArray
from obspy.core import inventory

from firmware_sim.ground import Site
from firmware_sim.profile import Profile
from host.formats.discovery import File
from host.formats.files import replacing
from host.formats.profile_response import as_response
from host.formats.waveforms import read_stream

_ORIENTATIONS = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}  # azimuth and dip
_STEIM2_LIMIT = 2**28  # counts; the difference between two samples must fit 30 bits


class Run(NamedTuple):
    """Samples of one channel, without a gap."""

    component: str  # Z, N, E, or the number of an analyser's channel
    start_ns: int
    counts: NDArray[np.int32]


class Epoch(NamedTuple):
    """A span of time in which a site had one profile."""

    site: Site
    profile: Profile
    start_ns: int
    end_ns: int
    depth_m: float = 0.0  # of the sensor, below the ground


def write_miniseed(path: Path, site: Site, profile: Profile, runs: Iterable[Run]) -> None:
    codes = dict(zip(_ORIENTATIONS, profile.channel_codes, strict=True))
    band_code = codes["Z"][0]
    stream = obspy.Stream()
    for component, start_ns, counts in runs:
        header = {
            "network": site.network,
            "station": site.station,
            "sampling_rate": profile.adc.rate_hz,
            "starttime": obspy.UTCDateTime(ns=start_ns),
        }
        if component in codes:
            header |= {"channel": codes[component]}
        else:  # X is SEED's code for a derived channel
            header |= {"channel": f"{band_code}XZ", "location": f"C{component}"}
        stream += obspy.Trace(np.ascontiguousarray(counts, np.int32), header)
    compressible = all(np.abs(trace.data.astype(np.int64)).max() < _STEIM2_LIMIT for trace in stream)
    with replacing(path) as scratch:
        stream.write(str(scratch), format="MSEED", encoding="STEIM2" if compressible else "INT32")


def read_miniseed(path: Path) -> NDArray[np.int32]:
    """Read back one record, with zeros for any component that it lacks."""
    stream = read_stream(File(path, str(path), True), format="MSEED")
    # An analyser's channel is known by its location, and a component by the last letter of its code.
    rows = {trace.stats.location or trace.id[-1]: trace.data for trace in stream}
    names = [*_ORIENTATIONS, *sorted(rows.keys() - _ORIENTATIONS)]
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
        channels = [
            channel
            for _, run in itertools.groupby(at_site, lambda epoch: epoch.profile)
            for channel in _channels(list(run), place)
        ]
        networks.setdefault(site.network, []).append(inventory.Station(site.station, *place, channels=channels))
    described = [inventory.Network(code, stations) for code, stations in networks.items()]
    with replacing(path) as scratch:
        inventory.Inventory(described, source="seisrig").write(str(scratch), format="STATIONXML")


def _channels(run: list[Epoch], place: tuple[float, float, float]) -> list[inventory.Channel]:
    profile = run[0].profile
    start = obspy.UTCDateTime(run[0].start_ns // 10**9)  # in whole seconds, rounded outwards
    end = obspy.UTCDateTime(max(epoch.end_ns for epoch in run) // 10**9 + 1)
    latitude, longitude, ground_m = place
    depth_m = max(epoch.depth_m for epoch in run)
    channels = []
    for component, (azimuth, dip) in enumerate(_ORIENTATIONS.values()):
        channel = inventory.Channel(
            profile.channel_codes[component],
            "",
            latitude,
            longitude,
            elevation=ground_m - depth_m,
            depth=depth_m,
            azimuth=azimuth,
            dip=dip,
            sample_rate=profile.adc.rate_hz,
            start_date=start,
            end_date=end,
            description=profile.name,
            response=as_response(profile, component),
        )
        channels.append(channel)
    return channels
