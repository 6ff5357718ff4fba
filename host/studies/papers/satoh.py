"""Satoh, Kobayashi and Kawano: stress drop and fmax from deep boreholes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from host.arrays import Floats
from host.formats.own.paper_tables import printed_table
from host.inversion.joint import invert
from host.inversion.result import Result
from host.measure.recordings import measure_recordings
from host.model import physics
from host.model.inversion_options import InversionOptions
from host.model.medium import Medium
from host.model.regression import Points, regress
from host.model.spectra_options import SpectraOptions
from host.studies.papers.checks import Checklist, Route
from host.synthetic.pulses import Wave
from host.synthetic.recordings import StationWave, simulate_recordings

_MEDIUM = Medium(vs_km_per_s=4.0, density_kg_per_m3=3000)
_Q, _N = 110.0, 0.69
_DYNE_CM_PER_N_M = 1e7
_BAR_PER_MPA = 10
_REGRESSED_REGIONS = ("A", "B", "C")
_DISTANCES_KM = {"IWK": 70.0, "TMK": 90.0}
_MISPRINTS = {"EQ168": "The printed moment, 1.514e23, must be a misprint for 1.514e22."}


@dataclass(frozen=True)
class SatohData:
    stress_against_fmax: dict[str, Points]  # in bar and Hz, by group of regions
    fmax_against_moment: Points  # in Hz and N·m
    recovered: dict[str, Points]  # f0 and fmax against Table 1's, in Hz
    inversion: Result  # of the simulation


def reproduce(checks: Checklist, seed: int) -> SatohData:
    table = printed_table("satoh-fmax-events")
    table["m0_n_m"] = table["m0_dyne_cm"] / _DYNE_CM_PER_N_M
    _stress_drops(checks, table)
    regressed = np.isin(table["region"], _REGRESSED_REGIONS)
    fmax_hz = table["fmax_hz"]
    stress_bar = table["stress_drop_bar"]
    stresses = {
        "A, B and C": _equation_9(checks, fmax_hz[regressed], stress_bar[regressed]),
        "other regions": Points(fmax_hz[~regressed], stress_bar[~regressed]),
    }
    simulated = {name: column[regressed & np.isfinite(fmax_hz)] for name, column in table.items()}
    inversion = _simulate(simulated, seed)
    return SatohData(stresses, Points(table["m0_n_m"], fmax_hz), _recovered(checks, simulated, inversion), inversion)


def _stress_drops(checks: Checklist, table: Mapping[str, Floats]) -> None:
    radius_m = physics.radius_times_corner_m_per_s("brune", "S", _MEDIUM.at_station()) / table["f0_hz"]
    for i, event in enumerate(table["event"]):
        ours = _BAR_PER_MPA * physics.stress_drop_mpa(table["m0_n_m"][i], radius_m[i])
        note = _MISPRINTS.get(event, "The corner is rounded to 0.01 Hz, and enters as its cube.")
        quantity = f"Table 1, {event}: stress drop (bar)"
        checks.add(quantity, table["stress_drop_bar"][i], ours, Route.TABLE_ARITHMETIC, note, row=True)


def _equation_9(checks: Checklist, fmax_hz: Floats, stress_bar: Floats) -> Points:
    line = regress(np.log10(fmax_hz), np.log10(stress_bar))
    assert line
    route = Route.TABLE_ARITHMETIC
    note = "From 29 of the 30 events, since EQ187's fmax is illegible in our copy."
    checks.add("equation 9: slope", -2.91, line.slope, route, f"{note} Our standard error is {line.slope_sigma:.2f}.")
    remark = f"{note} Our standard error is {line.intercept_sigma:.2f}."
    checks.add("equation 9: intercept", 5.8, line.intercept, route, remark, logarithm=True)
    checks.add("equation 9: σ", 0.296, line.scatter, route, note)
    checks.add("equation 9 is significant at 95 % (1 is yes)", 1, line.significant, route, f"t = {line.t:.1f}")
    return Points(fmax_hz, stress_bar, line)


def _simulate(table: Mapping[str, Floats], seed: int) -> Result:
    """Make stochastic trains of these events at two stations, and measure and invert them as the paper does."""
    rock = _MEDIUM.at_station()
    waves = []
    for i, event in enumerate(table["event"]):
        for station, km in _DISTANCES_KM.items():
            wave = Wave(
                omega0_m_s=table["m0_n_m"][i] / physics.moment_per_level("S", rock, rock) / km,
                fc_hz=table["f0_hz"][i],
                fmax_hz=table["fmax_hz"][i],
                travel_time_s=km / rock.vs_km_per_s,
                train_s=3 + 2 / table["f0_hz"][i],
                q=_Q,
                n=_N,
            )
            waves.append(StationWave(str(event), station, km, wave))
    stream, catalog = simulate_recordings(waves, "S", _MEDIUM, seed)
    options = SpectraOptions(units="m/s", method="parzen", horizontals="geometric", window_s=14, fmax_hz=25)
    spectra = measure_recordings(stream, events=catalog, options=options, medium=_MEDIUM).spectra
    return invert(spectra, InversionOptions(model="fmax", q=_Q, n=_N, reference=("IWK",), site_iterations=1), _MEDIUM)


def _recovered(checks: Checklist, table: Mapping[str, Floats], inversion: Result) -> dict[str, Points]:
    by_event = {source.event_id: source for source in inversion.sources}
    sources = [by_event[event] for event in table["event"]]
    recovered = {
        "f0": Points(table["f0_hz"], np.array([source.fc_hz for source in sources], float)),
        "fmax": Points(table["fmax_hz"], np.array([source.fmax_hz for source in sources], float)),
    }
    for name, (true, found, _) in recovered.items():
        ratio = found / true
        note = (
            "Stochastic trains built on Table 1 at two stations, up to 25 Hz, with M0 solved. "
            f"{np.isfinite(ratio).sum()} of {len(ratio)} were found, and scatter by {np.nanstd(np.log(ratio)):.0%}."
        )
        checks.add(f"{name} recovered, over Table 1's (median)", 1, np.nanmedian(ratio), Route.SIMULATED_INPUT, note)
    return recovered
