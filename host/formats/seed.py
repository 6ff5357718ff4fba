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
from host.formats.waveforms import read_stream

_ORIENTATIONS = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}  # azimuth and dip


class Epoch(NamedTuple):
    site: Site
    profile: Profile
    start_ns: int
    end_ns: int


def write_miniseed(
    path: Path, site: Site, profile: Profile, runs: Iterable[tuple[str, int, NDArray[np.int32]]]
) -> None:
    """Each run is a component or an analyser channel's number, its start in nanoseconds, and its counts."""
    codes = dict(zip(_ORIENTATIONS, profile.channel_codes, strict=True))
    header = {"network": site.network, "station": site.station, "sampling_rate": profile.adc.rate_hz}
    stream = obspy.Stream()
    for component, start_ns, counts in runs:
        # X is SEED's code for a derived channel.
        name = (codes[component], "") if component in codes else (f"{codes['Z'][0]}XZ", f"C{component}")
        own = {"channel": name[0], "location": name[1], "starttime": obspy.UTCDateTime(ns=start_ns)}
        stream += obspy.Trace(np.ascontiguousarray(counts, np.int32), header | own)
    compressible = all(np.abs(trace.data.astype(np.int64)).max() < 2**28 for trace in stream)
    with replacing(path) as scratch:
        stream.write(str(scratch), format="MSEED", encoding="STEIM2" if compressible else "INT32")


def read_miniseed(path: Path) -> NDArray[np.int32]:
    """Read back one record, with zeros for any component that it lacks."""
    stream = read_stream(File(path, str(path), True), format="MSEED")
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
        place = (site.latitude or 0.0, ((site.longitude or 0.0) + 180) % 360 - 180, 0.0)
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
    return [
        inventory.Channel(
            code, "", *place, depth=0, azimuth=azimuth, dip=dip, sample_rate=profile.adc.rate_hz,
            start_date=obspy.UTCDateTime(run[0].start_ns // 10**9),
            end_date=obspy.UTCDateTime(max(epoch.end_ns for epoch in run) // 10**9 + 1),
            description=profile.name,
            response=_response(profile, component),
        )
        for component, (code, (azimuth, dip)) in enumerate(
            zip(profile.channel_codes, _ORIENTATIONS.values(), strict=True)
        )
    ]  # fmt: skip


def _response(profile: Profile, component: int) -> inventory.Response:
    poles, zeros, _ = profile.poles_and_zeros()
    at_hz = float(np.sqrt(profile.bank.low_hz * profile.bank.high_hz))
    s = 2j * np.pi * at_hz
    gain, units = float(abs(profile.response(at_hz, component))), "M/S"
    if profile.sensor.accelerometer:
        gain, units, zeros = gain / abs(s), "M/S**2", zeros[1:]
    stage = inventory.PolesZerosResponseStage(
        1, gain, at_hz, units, "COUNTS", "LAPLACE (RADIANS/SECOND)", at_hz, list(zeros), list(poles),
        normalization_factor=float(abs(np.prod(s - poles) / np.prod(s - zeros))),
    )  # fmt: skip
    sensitivity = inventory.InstrumentSensitivity(gain, at_hz, units, "COUNTS")
    return inventory.Response(instrument_sensitivity=sensitivity, response_stages=[stage])
