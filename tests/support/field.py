"""A small network that records one Brune earthquake. It shares no code with the product."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import obspy
from obspy.core import inventory as inv
from obspy.geodetics import gps2dist_azimuth

import host

ORIGIN = obspy.UTCDateTime("2021-03-14T05:06:07.25")
LATITUDE, LONGITUDE, DEPTH_KM = 46.0, 8.0, 9.0
VP, VS, DENSITY, Q = 6.0, 3.5, 2700.0, 300.0
MW, FC_HZ = 2.8, 6.0
STATIONS = {"AAA": (46.10, 8.02), "BBB": (45.93, 8.17), "CCC": (45.95, 7.80), "DDD": (46.20, 7.90)}
POLES, GAIN = [-4.44 + 4.44j, -4.44 - 4.44j], 2e8  # a 1 Hz seismometer, in counts for each m/s
OPTIONS = host.Options(medium=host.Medium(vp_km_per_s=VP, vs_km_per_s=VS, density_kg_per_m3=DENSITY))


def geometry(station):
    metres, _, back_azimuth = gps2dist_azimuth(LATITUDE, LONGITUDE, *STATIONS[station])
    return np.hypot(metres / 1e3, DEPTH_KM), back_azimuth


def arrival(station, phase):
    return ORIGIN + geometry(station)[0] / (VP if phase == "P" else VS)


def record(station, *, sensor="seismometer", rate=200.0, azimuths=(0, 90), codes="ZNE", band="HH", noise=3.0):
    """`sensor` is seismometer or accelerometer, in counts, or a power of time for SI units."""
    distance, back_azimuth = geometry(station)
    start, count = ORIGIN - 20, round(60 * rate)
    f = np.fft.rfftfreq(count, 1 / rate)
    s = 2j * np.pi * f
    response = {"seismometer": GAIN * s**3 / ((s - POLES[0]) * (s - POLES[1])), "accelerometer": GAIN / 100 * s**2}.get(
        sensor, s**sensor if isinstance(sensor, int) else None
    )

    def wave(phase, speed, radiation, fc):
        level = 10 ** (1.5 * MW + 9.1) * radiation / (4 * np.pi * DENSITY * (1e3 * speed) ** 3 * 1e3 * distance)
        spectrum = level / (1 + 1j * f / fc) ** 2 * np.exp(-np.pi * f * distance / speed / Q)
        spectrum *= np.sin(np.pi / 2 * np.clip((0.5 - f / rate) / 0.07, 0, 1)) ** 2  # an anti-alias filter
        delay = arrival(station, phase) + 0.05 - start
        return 2 * np.fft.irfft(spectrum * response * np.exp(-s * delay), count) * rate

    p, shear = wave("P", VP, 0.33, 1.5 * FC_HZ), wave("S", VS, 0.55, FC_HZ)
    # S is polarised so that SH has its own typical radiation, of 0.32.
    motions = [p] + [shear * np.cos(np.radians(azimuth - back_azimuth - 35.58)) for azimuth in azimuths]
    rng, stream = np.random.default_rng(sum(map(ord, station))), obspy.Stream()
    for code, motion in zip(codes, motions, strict=True):
        if isinstance(sensor, str):
            motion = np.rint(motion + rng.normal(50, noise, count)).astype(np.int32)
        else:
            motion = motion + rng.normal(0, 1e-5 * np.abs(shear).max(), count)
        header = {
            "network": "XX",
            "station": station,
            "channel": band + code,
            "sampling_rate": rate,
            "starttime": start,
        }
        stream += obspy.Trace(motion, header)
    return stream


def channels(station, *, sensor="seismometer", azimuths=(0, 90), codes="ZNE", band="HH", gain=1.0, **epoch):
    if sensor == "seismometer":
        s = 2j * np.pi * 10
        norm = abs((s - POLES[0]) * (s - POLES[1]) / s**2)
        response = inv.Response.from_paz(
            [0j, 0j], POLES, gain * GAIN / norm, 10, "M/S", "COUNTS", 10, normalization_factor=norm
        )
    else:
        response = inv.Response.from_paz([], [], gain * GAIN / 100, 1, "M/S**2", "COUNTS", 1)
    return [
        inv.Channel(band + code, "", *STATIONS[station], 0, 0, azimuth=azimuth, dip=dip, response=response, **epoch)
        for code, azimuth, dip in zip(codes, (0, *azimuths), (-90, 0, 0), strict=True)
    ]


@dataclass
class Network:
    """Change the streams, channels or picks, and then analyse them."""

    folder: Path

    def __post_init__(self):
        self.streams = {station: record(station) for station in STATIONS}
        self.channels = {station: channels(station) for station in STATIONS}
        self.picks = {(station, phase): arrival(station, phase) for station in STATIONS for phase in "PS"}
        self.origin = str(ORIGIN)

    def inventory(self):
        stations = [inv.Station(name, *STATIONS[name], 0, channels=found) for name, found in self.channels.items()]
        return inv.Inventory([inv.Network("XX", stations)])

    def write_metadata(self):
        self.inventory().write(str(self.folder / "stations.xml"), "STATIONXML")
        (self.folder / "events.csv").write_text(
            f"event_id,origin_time,latitude,longitude,depth_km\nquake,{self.origin},{LATITUDE},{LONGITUDE},{DEPTH_KM}\n"
        )
        lines = [f"quake,{station},{phase},{time}\n" for (station, phase), time in self.picks.items()]
        if lines:
            (self.folder / "picks.csv").write_text("event_id,station,phase,time\n" + "".join(lines))

    def write(self):
        self.write_metadata()
        for station, stream in self.streams.items():
            stream.write(str(self.folder / f"{station}.mseed"), "MSEED")
        return self.folder

    def analyze(self, *, write=True, inventory=None, **spectra):
        options = OPTIONS.updated({"spectra": spectra})
        folder = self.write() if write else self.folder
        return host.analyze(folder, folder / ".out", inventory=inventory, options=options, report=False)


def assert_recovered(result, stations=4, mw=0.02, fc=0.06):
    (source,) = result.sources
    assert source.stations == stations, result.rejected
    assert abs(source.mw - MW) < mw
    assert abs(source.fc_hz / FC_HZ - 1) < fc


def write_sequence(folder, events):
    """The same earthquake once an hour, with a file for each event and station."""
    network, lines = Network(folder), ["event_id,origin_time,latitude,longitude,depth_km,mw"]
    network.inventory().write(str(folder / "stations.xml"), "STATIONXML")
    for number in range(events):
        lines.append(f"e{number},{ORIGIN + 3600 * number},{LATITUDE},{LONGITUDE},{DEPTH_KM},{MW}")
        for station, stream in network.streams.items():
            stream.write(str(folder / f"e{number}.{station}.mseed"), "MSEED")
            for trace in stream:
                trace.stats.starttime += 3600
    (folder / "events.csv").write_text("\n".join(lines))
    return folder
