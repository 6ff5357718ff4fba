"""The noise spectrum of a site, from a recording made there."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import signal

from firmware_sim.errors import InputError
from host.arrays import Floats
from host.formats.inputs import InventoryInput, WaveformInput
from host.formats.recordings.waveforms import load
from host.measure.calibration import CalibratedChannel
from host.measure.station_recordings import StationRecordings

_LONGEST_S = 3600
_FEWEST_SAMPLES = 512
_FEWEST_PERIODOGRAMS = 8
_LONGEST_PERIODOGRAM_S = 100
_LOWEST_BIN = 2  # those below are spoilt by the removal of the mean
_BANDS_PER_LOG = 8  # in each unit of ln f
_FLOOR = 1e-40  # (m/s²)²/Hz, so that silence has a logarithm


def recorded_noise(
    waveforms: WaveformInput, inventory: "InventoryInput | None", units: str | None
) -> tuple[Floats, Floats]:
    """Frequencies in Hz, and the acceleration spectrum in dB re 1 (m/s²)²/Hz, averaged over the components.

    It is the median of up to an hour, which passes over any earthquake in it.
    """
    with tempfile.TemporaryDirectory(prefix="seisrig-") as scratch:
        recordings = StationRecordings(waveforms, inventory, units, None, Path(scratch))
        if not recordings.calibrated:
            raise InputError(
                f"{recordings.label}: a noise recording needs its calibration; give --inventory or --units"
            )
        run = max(recordings.runs(), key=lambda span: span.length_s)
        samples, _ = load(recordings.segments, run.start_s, run.start_s + min(run.length_s, _LONGEST_S))
    channels = recordings.channels(recordings.segments, run.start_s, samples)
    curves = [curve for channel in channels if (curve := _median_density(channel, recordings.label))]
    if not curves:
        raise InputError(f"{recordings.label}: holds no unbroken stretch of noise; give another recording")
    frequency_hz, _ = curves[0]
    density = np.mean([np.interp(frequency_hz, *curve) for curve in curves], axis=0)
    return frequency_hz, 10 * np.log10(density + _FLOOR)


def _median_density(channel: CalibratedChannel, label: str) -> tuple[Floats, Floats] | None:
    """Frequencies and the power density of acceleration. None if every periodogram has a gap, or is silent."""
    data = channel.samples.data
    rate_hz = channel.samples.rate_hz
    if len(data) < _FEWEST_SAMPLES:
        raise InputError(
            f"{label}: {len(data)} samples are too few for a noise spectrum; give at least {_FEWEST_SAMPLES}"
        )
    length = min(len(data) // _FEWEST_PERIODOGRAMS, round(_LONGEST_PERIODOGRAM_S * rate_hz))
    f, _, power = signal.spectrogram(data, rate_hz, "hann", length)
    power = power[:, np.isfinite(power[0])]  # a gap makes the whole of its periodogram NaN
    if not np.any(power):
        return None
    low_hz, high_hz = channel.response.band_hz
    held = (f >= max(low_hz, f[_LOWEST_BIN])) & (f <= high_hz)
    f = f[held]
    recorded = np.median(power[held], axis=1) / np.log(2)  # the median of a periodogram is ln 2 of its mean
    density = recorded * np.abs((2 * np.pi * f) ** 2 / channel.response.at(f)) ** 2
    # Number the bands that hold any frequency, and average within each.
    _, band = np.unique(np.rint(_BANDS_PER_LOG * np.log(f)), return_inverse=True)
    members = np.bincount(band)
    return np.bincount(band, f) / members, np.bincount(band, density) / members
