"""Sensors side by side, with known filters, delays and noises, made with SciPy alone."""

import functools

import numpy as np
import obspy
from obspy.core import inventory as inv
from scipy import signal

START = obspy.UTCDateTime(2024, 3, 1)
FINE_HZ = 200
SECONDS = 1500
TOP_HZ = 9.5  # the ground has nothing above this, so that no rate of 20 Hz or more aliases it
FLAT = ([], [], 1.0)


def pendulum(corner_hz, damping, gain=1.0):
    """Zeros, poles and gain."""
    omega = 2 * np.pi * corner_hz
    return [0, 0], list(np.roots([1, 2 * damping * omega, omega**2])), gain


def response_at(zpk, frequency_hz):
    return signal.freqs_zpk(*zpk, 2 * np.pi * np.asarray(frequency_hz))[1]


@functools.cache
def _ground(seed):
    """A microseism 25 dB over a falling background, and an earthquake."""
    rng = np.random.default_rng(seed)
    white = rng.normal(size=(3, SECONDS * FINE_HZ))
    microseism = signal.sosfilt(signal.butter(2, [0.12, 0.3], "bandpass", fs=FINE_HZ, output="sos"), white[0])
    background = signal.sosfilt(signal.butter(1, 2, fs=FINE_HZ, output="sos"), white[1])
    earthquake = white[2] * np.exp(-0.5 * ((np.arange(white.shape[1]) / FINE_HZ - 700) / 5) ** 2)
    return np.fft.rfft(100 * (18 * microseism + background + earthquake))


def sensor(name, zpk=FLAT, *, rate_hz=20, noise=1.0, late_s=0.0, begin_s=0.0, seed=0):
    """`noise` is the rms of white noise. It shows the ground `late_s` late, and its first sample is at `begin_s`."""
    f = np.fft.rfftfreq(SECONDS * FINE_HZ, 1 / FINE_HZ)
    spectrum = _ground(seed) * response_at(zpk, f) * np.exp(2j * np.pi * f * (begin_s - late_s))
    count = round(SECONDS * rate_hz)
    data = np.fft.irfft(spectrum[f < TOP_HZ], count) * count / (SECONDS * FINE_HZ)
    data += noise * np.random.default_rng([seed, *name.encode()]).normal(size=count) + 5000
    codes = dict(zip(("network", "station", "location", "channel"), name.split("."), strict=True))
    return obspy.Trace(data, {**codes, "sampling_rate": rate_hz, "starttime": START + begin_s})


def white_db(rms, rate_hz):
    return 10 * np.log10(rms**2 / (rate_hz / 2))


def inventory_of(responses):
    """From each channel's zeros, poles and gain, in counts for each m/s."""
    stations = []
    for name, (zeros, poles, gain) in responses.items():
        _, station, location, channel = name.split(".")
        shape = abs(response_at((zeros, poles, 1), [5.0])[0])
        response = inv.Response.from_paz(
            zeros,
            poles,
            gain * shape,
            5.0,
            "M/S",
            "COUNTS",
            normalization_frequency=5.0,
            normalization_factor=1 / shape,
        )
        channels = [inv.Channel(channel, location, 0, 0, 0, 0, response=response)]
        stations.append(inv.Station(station, 0, 0, 0, channels=channels))
    return obspy.Inventory([inv.Network("XX", stations)])
