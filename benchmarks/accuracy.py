"""Measure the figures of docs/validation.md. Usage: accuracy.py [FOLDER OF REAL RECORDINGS]"""

import csv
import sys
from pathlib import Path

import numpy as np

import host
from firmware_sim import Device
from host.commands.demo import OPTIONS, compare
from host.measure.digitizer.device_records import device_spectra
from host.synthetic import masuda1988

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.clipping import hit_rates
from support.crust import HARDEST, score, simulate_crust
from support.tables import simulate


def covers(source, fc_hz):
    return (source.fc_low_hz or 0) <= fc_hz <= (source.fc_high_hz or np.inf)


def demo_seeds(seeds=40):
    scenario, rows, covered = masuda1988.scenario(), [], []
    for seed in range(seeds):
        device = Device("myk-1979", scenario.ground(), seed=seed)
        device.run()
        spectra = device_spectra(device, scenario.catalog(), OPTIONS.medium)
        result = host.invert(spectra, OPTIONS.inversion, OPTIONS.medium)
        truth = {(r.event_id, r.phase): r.true_fc_hz for r in compare(result).recoveries}
        covered += [covers(s, truth[s.event_id, s.phase]) for s in result.sources]
        error = np.median([abs(s.fc_hz / truth[s.event_id, s.phase] - 1) for s in result.sources if s.fc_hz])
        shared = [getattr(terms, name).value for terms in result.phases.values() for name in ("gamma", "q", "n")]
        rows.append([100 * error, result.mean_corner_ratio().value, *shared])
    names = ("median fc error %", "P/S ratio", "P γ", "P q", "P n", "SH γ", "SH q", "SH n")
    for name, values in zip(names, np.transpose(rows), strict=True):
        print(f"demo {name}: mean {values.mean():.3g}, from {values.min():.3g} to {values.max():.3g}")
    print(f"demo coverage: {np.mean(covered):.1%}")


def coverage(seeds=200, **case):
    covered = []
    for seed in range(seeds):
        spectra, truth = simulate(seed, a=4, **case)
        covered += map(covers, host.invert(spectra, host.InversionOptions(model="free")).sources, truth.fc)
    print(f"coverage {case}: {np.mean(covered):.1%}")


def crust(name, path, seeds=16, **case):
    medium, options = host.Medium(vs_km_per_s=3.5, density_kg_per_m3=2700), host.InversionOptions(path=path)
    runs = (simulate_crust(seed, **case) for seed in range(seeds))
    scores = [score(host.invert(spectra, options, medium), truth) for spectra, truth in runs]
    print(f"{name} crust, {path}:", ", ".join(f"{key} {np.mean([s[key] for s in scores]):.3f}" for key in scores[0]))


def ridgecrest(folder):
    medium = host.Medium(vs_km_per_s=3.2, density_kg_per_m3=2700)
    for path in ("simple", "auto"):
        result = host.invert(host.read_spectra(folder / "spectra.csv"), host.InversionOptions(path=path), medium)
        print(f"ridgecrest, {path}: shared error {result.phases['S'].systematic}")
        print(*(f"  {trend.describe()}" for trend in result.trends), sep="\n")


def webnet(folder, **options):
    medium = host.Medium(vp_km_per_s=5.9, vs_km_per_s=3.4, density_kg_per_m3=2600)
    metadata = {"inventory": folder / "stations.xml", "events": folder / "events.xml", "medium": medium}
    spectra = host.measure_recordings(folder / "waveforms", options=host.SpectraOptions(**options), **metadata).spectra
    with (folder / "reference/source_parameters.csv").open() as file:
        reference = {row["event_id"]: row for row in csv.DictReader(file)}

    def logs(table):
        sources = host.invert(table, medium=medium).sources
        return np.log([(s.fc_hz, s.m0_n_m, s.fc_high_hz, s.m0_high_n_m) for s in sources])

    ours, events = logs(spectra), dict.fromkeys(spectra.event_id)
    theirs = np.log([[float(reference[event][name]) for name in ("qopen_fc_n1.88", "grond_M0")] for event in events])
    mw = (ours[:, 1] - theirs[:, 1]) / np.log(10) / 1.5
    correlation = np.corrcoef(ours[:, 0], theirs[:, 0])[0, 1]
    ratio = ours[:, 0] - theirs[:, 0]
    print(
        f"webnet {options}: Mw {mw.mean():+.3f} ± {mw.std(ddof=1):.3f}, fc correlation {correlation:.3f}, "
        f"fc ratio {np.exp(ratio.mean()):.2f} ± {ratio.std(ddof=1):.0%}"
    )
    if not options:
        magnitudes = [float(reference[event]["ml"]) for event in events]
        print(f"  catalogue magnitude alone: correlation {-np.corrcoef(magnitudes, theirs[:, 0])[0, 1]:.3f}")
        without = np.array([logs(spectra.select(spectra.station != name))[:, :2] for name in set(spectra.station)])
        jackknife = np.sqrt((len(without) - 1) * without.var(axis=0))
        print(
            "  stated σ over jackknife σ, fc and M0:", np.median((ours[:, 2:] - ours[:, :2]) / 1.96 / jackknife, axis=0)
        )


if __name__ == "__main__":
    for data in map(Path, sys.argv[1:]):
        for options in ({}, {"method": "multitaper"}, {"phases": ["SH"]}, {"phases": ["P"]}, {"through": "myk-1979"}):
            webnet(data / "webnet_2018", **options)
        for gain in (1600, 4000, 10_000):
            print(f"clipping at gain {gain}: map, and guessing:", np.round(hit_rates(data / "webnet_2018", gain), 2))
        ridgecrest(data / "ridgecrest_2019")
    crust("plain", "auto")
    crust("hardest", "auto", **HARDEST)
    crust("hardest", "simple", **HARDEST)
    crust("plunging", "auto", plunging=True, **HARDEST)
    demo_seeds()
    coverage(scatter=0.08)
    coverage(correlated=0.08)
    coverage(stations=5, events=8, correlated=0.15, site=0.2)
