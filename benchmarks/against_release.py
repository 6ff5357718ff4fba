"""The emulator and a large inversion, beside the released ones. Both sides run the same program, by CPU time."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import released
from timing import show, use_test_support

use_test_support()
from support.tables import simulate  # noqa: E402

_TURNS = 3  # that each side takes
_SAME_SPEED = 1.03  # what the timing cannot tell from 1
_INVERSION_TARGET = 0.5
_COLUMNS = ("event_id", "station", "phase", "frequency_hz", "displacement_m_s", "travel_time_s", "distance_km")

_EMULATOR = """
import time, numpy as np
from firmware_sim import Clip, Device, FilterBank, Ground, load_profile

def best_s(work):
    times = []
    for _ in range(7):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)

def digitizer():
    device = Device(profile, Ground(clips=[Clip(0, lambda _: velocity)], duration_s=1200))
    device.run()
    return [record.p_wave for record in device._recorder.records.values()]

profile, rng = load_profile("myk-1979"), np.random.default_rng(0)
rate = round(profile.analog_rate_hz)
velocity = rng.normal(0, 1e-8, (3, 1200 * rate))
velocity[:, np.arange(1200 * rate) // rate % 60 == 30] *= 100
counts = rng.integers(-128, 128, (3, 500_000), dtype=np.int32)
print(best_s(lambda: FilterBank(profile).accumulate(counts)), best_s(digitizer))
"""

_INVERSION = """
import sys, time, numpy as np
from host import InversionOptions, Spectra, invert

spectra = Spectra(**np.load(sys.argv[1]))
began = time.process_time()
invert(spectra, InversionOptions(model="free"))
print(time.process_time() - began)
"""


def released_emulator(_: Path) -> None:
    ours, theirs = np.min([_both(_EMULATOR) for _ in range(_TURNS)], axis=0)
    for name, share in zip(("Bank", "Digitizer"), ours / theirs, strict=True):
        show(name, f"{share:.2f} of the released time", share <= _SAME_SPEED)


def released_inversion(scratch: Path) -> None:
    spectra, _ = simulate(events=4000, stations=10, bands=20, scatter=0.15, correlated=0.1, site=0.3)
    np.savez(scratch / "table.npz", **{name: np.array(getattr(spectra, name).tolist()) for name in _COLUMNS})
    (ours_s,), (theirs_s,) = np.min([_both(_INVERSION, scratch / "table.npz") for _ in range(_TURNS)], axis=0)
    share = ours_s / theirs_s
    show("Invert 4,000 events", f"{share:.2f} of the released time, at {ours_s:.0f} s", share <= _INVERSION_TARGET)


def _both(program: str, *arguments: Path) -> list[list[float]]:
    """The numbers that it prints today, and in the release."""
    said = [
        subprocess.run([*python, "-c", program, *arguments], stdout=subprocess.PIPE, text=True, check=True).stdout
        for python in ((sys.executable,), released.python())
    ]
    return [list(map(float, text.split())) for text in said]
