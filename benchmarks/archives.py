"""Measuring on large archives, beside small ones. Times are processor times on one core."""

import copy
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import obspy
from timing import SEISRIG, Usage, run, show, use_test_support

use_test_support()
from support import field  # noqa: E402

_RATE_HZ = 100.0
_HOUR_S = 3600


def day_files(scratch: Path) -> None:
    """The same 50 events at four stations, in a SAC file for each channel."""
    usages = []
    events, interval_s = 50, 150
    rng = np.random.default_rng(0)
    for hours in (2.4, 24):
        (folder := scratch / "archive").mkdir()
        _write_catalog(folder, events, interval_s)
        field.Network(folder).inventory().write(str(folder / "stations.xml"), "STATIONXML")
        for station in field.STATIONS:
            for trace in field.record(station, rate=_RATE_HZ):
                samples = rng.normal(50, 3, round(hours * _HOUR_S * _RATE_HZ)).round().astype(np.float32)
                for event in range(events):
                    first = round(event * interval_s * _RATE_HZ)
                    samples[first : first + len(trace)] = trace.data
                trace.data = samples
                trace.write(str(folder / f"{trace.id}.sac"), "SAC")
        usages.append(_analyze(folder))
        shutil.rmtree(folder)
    short, long = usages
    time, memory = long.cpu_s / short.cpu_s, long.megabytes / short.megabytes
    figure = f"{time:.2f} times the time of 2.4-hour ones ({long.cpu_s:.1f} s), and {memory:.2f} times the memory"
    show("Day-long SAC files", figure, time <= 1.5 and memory <= 1.3)


def many_stations(scratch: Path) -> None:
    few, many = (_analyze(_write_network(scratch / str(stations), stations)) for stations in (25, 200))
    time = many.cpu_s / few.cpu_s
    figure = f"{time:.1f} times the time of 25 ({many.cpu_s:.1f} s), in {many.megabytes:.0f} MB"
    show("200 stations", figure, time <= 8 and many.megabytes <= 600)


def large_inventory(scratch: Path) -> None:
    """The unused channels have the four stages of a broadband station in ObsPy's example inventory."""
    folder = _write_network(scratch / "archive", stations=10)
    small = _analyze(folder)
    inventory = obspy.read_inventory(folder / "stations.xml")
    example = obspy.read_inventory().select(station="RJOB")[0][-1]
    for number in range(390):
        inventory[0].stations.append(unused := copy.copy(example))
        unused.code = f"U{number}"
    inventory.write(str(folder / "stations.xml"), "STATIONXML")
    large = _analyze(folder)
    time = large.cpu_s / small.cpu_s
    show("1,200 channels with 30 in use", f"{time:.1f} times the time of 30 ({large.cpu_s:.1f} s)", time <= 2)


def _analyze(folder: Path) -> Usage:
    output = folder.parent / "out"
    shutil.rmtree(output, ignore_errors=True)  # so that no event is reused
    return run(*SEISRIG, "analyze", folder, "--no-report", "--jobs", 1, "-o", output)


def _write_catalog(folder: Path, events: int, interval_s: float) -> None:
    lines = ["event_id,origin_time,latitude,longitude,depth_km,mw"]
    for event in range(events):
        origin = field.ORIGIN + event * interval_s
        lines.append(f"e{event},{origin},{field.LATITUDE},{field.LONGITUDE},{field.DEPTH_KM},{field.MW}")
    (folder / "events.csv").write_text("\n".join(lines))


def _write_network(folder: Path, stations: int, events: int = 3) -> Path:
    """Stations within 40 km, with a miniSEED file for each event and station."""
    folder.mkdir()
    _write_catalog(folder, events, _HOUR_S)
    places = np.random.default_rng(0).uniform(-0.3, 0.3, (stations, 2)) + np.array([field.LATITUDE, field.LONGITUDE])
    with mock.patch.object(field, "STATIONS", {f"S{number}": tuple(place) for number, place in enumerate(places)}):
        network = field.Network(folder)
        network.inventory().write(str(folder / "stations.xml"), "STATIONXML")
    for station, stream in network.streams.items():
        for event in range(events):
            stream.write(str(folder / f"e{event}.{station}.mseed"), "MSEED")
            for trace in stream:
                trace.stats.starttime += _HOUR_S
    return folder
