"""A waveform in the forms that function generators and sound cards play."""

import wave
from pathlib import Path

import numpy as np

from host.arrays import Floats
from host.formats.files import replacing
from host.formats.tables.rows import write_table

_WAV_FULL_SCALE = 32_767


def write_stimulus(folder: Path, name: str, points: Floats, rate_hz: float) -> None:
    """Write points that lie from −1 to 1 as `NAME.csv`, and as `NAME.wav` with 16 bits."""
    times_s = np.arange(len(points)) / rate_hz
    write_table(folder / f"{name}.csv", ("time_s", "level"), zip(times_s.tolist(), points.tolist(), strict=True))
    with replacing(folder / f"{name}.wav") as scratch, wave.open(str(scratch), "wb") as sound:
        sound.setnchannels(1)
        sound.setsampwidth(2)
        sound.setframerate(round(rate_hz))
        sound.writeframes(np.rint(_WAV_FULL_SCALE * points).astype("<i2").tobytes())
