"""One station that records whatever ground velocity a test gives it, in m/s."""

import numpy as np
import obspy
from obspy.core import inventory as inv
from obspy.geodetics import gps2dist_azimuth

import host
from support import field, rows_of

RATE_HZ = 200.0
PLACE = 46.16, 8.10
_METRES, _, BACK_AZIMUTH_DEG = gps2dist_azimuth(field.LATITUDE, field.LONGITUDE, *PLACE)
EPICENTRAL_KM = _METRES / 1e3
DISTANCE_KM = np.hypot(EPICENTRAL_KM, field.DEPTH_KM)
P_S, S_S = DISTANCE_KM / field.VP, DISTANCE_KM / field.VS
TIME_S = np.arange(-80 * RATE_HZ, 60 * RATE_HZ) / RATE_HZ  # after the origin
QUIET_M_PER_S = 1e-12

# Directions, as up, north and east.
_AWAY = np.radians(BACK_AZIMUTH_DEG - 180)
UP = np.array([1.0, 0, 0])
RADIAL = np.array([0, np.cos(_AWAY), np.sin(_AWAY)])
TRANSVERSE = np.array([0, -np.sin(_AWAY), np.cos(_AWAY)])

_AREA_M_S, _WIDTH_S = 1e-8, 0.008


def pulse(time_s):
    """The velocity of a Gaussian pulse of displacement that peaks at that time."""
    x = (TIME_S - time_s) / _WIDTH_S
    return -_AREA_M_S * x * np.exp(-(x**2) / 2) / (np.sqrt(2 * np.pi) * _WIDTH_S**2)


def pulse_spectrum_m_s(frequency_hz):
    return _AREA_M_S * np.exp(-2 * (np.pi * _WIDTH_S * frequency_hz) ** 2)


def write(folder, motion, *, noise=QUIET_M_PER_S, azimuths=(0, 90), codes="Z12", first_s=TIME_S[0], magnitude=""):
    """`motion` is up, north and east at `TIME_S`. `noise` is the deviation of white noise on each channel."""
    up, north, east = motion
    horizontals = [north * np.cos(angle) + east * np.sin(angle) for angle in np.radians(azimuths)]
    components = zip("Z12", [up, *horizontals], (0, *azimuths), (-90, 0, 0), strict=True)
    rng, stream, channels = np.random.default_rng(0), obspy.Stream(), []
    for code, data, azimuth, dip in components:
        if code not in codes:
            continue
        header = {"network": "XX", "station": "ONE", "channel": f"HH{code}", "sampling_rate": RATE_HZ}
        stream += obspy.Trace(data + rng.normal(0, noise, len(data)), header | {"starttime": field.ORIGIN + TIME_S[0]})
        channels.append(inv.Channel(f"HH{code}", "", *PLACE, 0, 0, azimuth=azimuth, dip=dip))
    stream.trim(field.ORIGIN + first_s).write(str(folder / "one.mseed"), "MSEED")
    network = inv.Network("XX", [inv.Station("ONE", *PLACE, 0, channels=channels)])
    inv.Inventory([network]).write(str(folder / "stations.xml"), "STATIONXML")
    (folder / "events.csv").write_text("event_id,origin_time,latitude,longitude,depth_km,mw\n")
    add_event(folder, "quake", 0, magnitude)
    write_picks(folder, P=P_S, S=S_S)
    return folder


def write_picks(folder, **times_s):
    picks = [f"quake,ONE,{phase},{field.ORIGIN + time_s}\n" for phase, time_s in times_s.items()]
    (folder / "picks.csv").write_text("event_id,station,phase,time\n" + "".join(picks))


def add_event(folder, name, origin_s, magnitude):
    cells = name, field.ORIGIN + origin_s, field.LATITUDE, field.LONGITUDE, field.DEPTH_KM, magnitude
    with (folder / "events.csv").open("a") as file:
        print(*cells, sep=",", file=file)


def measure(folder, units="m/s", **options):
    options = host.SpectraOptions(units=units, **options)
    return host.measure_recordings(folder, options=options, medium=field.OPTIONS.medium, jobs=1).spectra


def window(folder, **options):
    """The first event's window as `windows.csv` gives it: start and end after the origin, and length of noise."""
    options = field.OPTIONS.updated({"spectra": {"units": "m/s", **options}})
    host.analyze(folder, folder / ".out", options=options, report=False, jobs=1)
    row = rows_of(folder / ".out/windows.csv")[0]
    start_s = obspy.UTCDateTime(row["start_time"]) - field.ORIGIN
    return start_s, start_s + float(row["length_s"]), float(row["noise_s"])
