"""Measure the figures of docs/egf.md. Usage: egf.py [FOLDER OF REAL RECORDINGS]"""

import sys
import time
from pathlib import Path

import numpy as np

import host

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.clusters import score, simulate

SEEDS = range(10, 20)
TRUTHS = {
    "12 stations all round": {},
    "no directivity": {"mach": 0},
    "stations within 120°": {"arc_deg": 120},
    "no azimuths": {"azimuths": False},
    "one station": {"stations": 1},
    "lone pairs": {"clusters": 20, "each": 2},
}


def corners_of(simulated):
    return host.egf_corners(simulated.spectra, events=simulated.catalog, compare=False).corners


def simulations():
    for name, truth in TRUTHS.items():
        found = score(corners_of, SEEDS, **truth)
        print(
            f"{name}: {found.resolved} of {found.events} resolved, bias {found.bias:+.3f}, "
            f"scatter {found.scatter:.3f}, half-width {found.half_width:.2f}, covered {found.covered:.0%}; "
            f"{found.bounds} bounds, {found.bounds_held:.0%} hold",
            flush=True,
        )


def scaling():
    seconds = []
    for each in (25, 200):
        simulated = simulate(0, clusters=2, each=each)
        start = time.process_time()
        corners_of(simulated)
        seconds.append(time.process_time() - start)
    print(f"8 times the events, in the same clusters, take {seconds[1] / seconds[0]:.1f} times as long")


def agreement(name, spectra, events, medium):
    options = host.Options(medium=medium)
    found = host.egf_corners(spectra, events=events, options=options)
    both, line = found.agreement("S"), found.stress_against_depth("S")
    print(
        f"{name}: {both.count} events, median ratio {both.median_ratio:.2f}, scatter {both.scatter_log10:.3f}, "
        f"{both.consistent} overlap; stress drop {line.slope:+.2f} ± {line.slope_sigma:.2f} for each 10 km"
    )
    # Stress drop goes as the cube of the corner.
    rows = [c for c in found.corners if c.stress_drop_mpa and c.joint_fc_hz]
    joint_mpa = [c.stress_drop_mpa * (c.joint_fc_hz / c.fc_hz) ** 3 for c in rows]
    (slope, _), covariance = np.polyfit([c.depth_km / 10 for c in rows], np.log10(joint_mpa), 1, cov=True)
    print(f"  the inversion's corners of those events give {slope:+.2f} ± {np.sqrt(covariance[0, 0]):.2f}", flush=True)


def real_sets(data):
    folder = data / "ridgecrest_2019"
    medium = host.Medium(vs_km_per_s=3.2, density_kg_per_m3=2700)
    agreement("Ridgecrest", folder / "spectra.csv", folder / "events.csv", medium)
    folder = data / "webnet_2018"
    medium = host.Medium(vp_km_per_s=5.9, vs_km_per_s=3.4, density_kg_per_m3=2600)
    events = folder / "events.xml"
    measured = host.measure_recordings(
        folder / "waveforms", inventory=folder / "stations.xml", events=events, medium=medium, jobs=1
    )
    agreement("West Bohemia", measured.spectra, events, medium)


if __name__ == "__main__":
    if sys.argv[1:]:
        real_sets(Path(sys.argv[1]))
    simulations()
    scaling()
