"""Masuda and Takagi (1978): source parameters of small earthquakes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from host.arrays import Floats
from host.formats.own.paper_tables import printed_table
from host.measure.recordings import Inputs
from host.model import physics
from host.model.medium import Medium
from host.model.regression import Points, regress
from host.model.spectra_options import SpectraOptions
from host.studies.falloff.averages import RADIATION
from host.studies.falloff.slopes import steepening
from host.studies.falloff.study import BAND_HZ, fall_off_of_recordings
from host.studies.papers.checks import Checklist, Route
from host.synthetic.pulses import Wave
from host.synthetic.recordings import StationWave, simulate_recordings

_MEDIUM = Medium(vp_km_per_s=7.8, vs_km_per_s=4.5, density_kg_per_m3=3300)
# Table 2's unit of moment.
_UNIT_DYNE_CM = 1e20
_UNIT_N_M = 1e13
_BAR_PER_MPA = 10
_RADIUS_CONSTANT = {"P": 0.16, "S": 0.17}  # as the text has them
_RADIUS_NOTE = {"P": "", "S": "The text gives 0.17 β / f, but every row of Table 2 follows 0.157."}
_SMALL_DYNE_CM = 5e19  # equation 10 is for moments below this
_Q = 700
_NEAREST_KM, _FARTHEST_KM = 50, 110
_GOLDEN_RATIO = 0.618  # its multiples spread evenly between 0 and 1


@dataclass(frozen=True)
class Masuda1978Data:
    p_against_s: Points  # corners in Hz
    stress_against_moment: dict[str, Points]  # in MPa and N·m, for each phase
    moment_against_magnitude: Points  # in dyne·cm
    fall_off_against_time: Points


def reproduce(checks: Checklist, seed: int) -> Masuda1978Data:
    table = printed_table("masuda-takagi-1978-events")
    stresses = {phase: _table_2(checks, table, phase) for phase in "PS"}
    ratio = np.nanmean(table["fc_p_hz"] / table["fc_s_hz"])
    checks.add("P/S corner ratio", 1.35, ratio, Route.TABLE_ARITHMETIC, "Printed as 1.3 to 1.4.", printed_error=0.05)
    note = "Taking log 2 as 0.3 gives 68.2."
    checks.add("equation 8: coefficient of t / Q", 68.3, steepening(BAND_HZ), Route.FORMULA_ARITHMETIC, note)
    moments = _equation_10(checks, table)
    fall_offs = _simulate(checks, table, seed)
    return Masuda1978Data(Points(table["fc_s_hz"], table["fc_p_hz"]), stresses, moments, fall_offs)


def _table_2(checks: Checklist, table: Mapping[str, Floats], phase: str) -> Points:
    """Recompute each radius and stress drop. Return the printed stress drops against moment."""
    letter = phase.lower()
    m0_n_m = table[f"m0_{letter}_1e20_dyne_cm"] * _UNIT_N_M
    fc_hz = table[f"fc_{letter}_hz"]
    radius_km = table[f"radius_{letter}_km"]
    stress_bar = table[f"stress_drop_{letter}_bar"]
    rock = _MEDIUM.at_station()
    route = Route.TABLE_ARITHMETIC

    implied = np.nanmean(radius_km * fc_hz) / rock.velocity_km_per_s(phase)
    checks.add(f"radius constant, {phase}", _RADIUS_CONSTANT[phase], implied, route, _RADIUS_NOTE[phase])
    implied = np.nanmean(1e5 * stress_bar * (1e3 * radius_km) ** 3 / m0_n_m)
    checks.add(f"stress drop constant, {phase}", 0.43, implied, route)

    note = "We use 7/16 for the paper's 0.43, and the table is rounded to 0.1 bar."
    for i in np.flatnonzero(np.isfinite(m0_n_m)):
        name = f"Table 2, {table['event'][i]}: {phase}"
        our_km = physics.radius_times_corner_m_per_s("masuda", phase, rock) / 1e3 / fc_hz[i]
        checks.add(f"{name} radius (km)", radius_km[i], our_km, route, _RADIUS_NOTE[phase], row=True)
        our_bar = _BAR_PER_MPA * physics.stress_drop_mpa(m0_n_m[i], 1e3 * radius_km[i])
        checks.add(f"{name} stress drop (bar)", stress_bar[i], our_bar, route, note, row=True)
    return Points(m0_n_m, stress_bar / _BAR_PER_MPA)


def _equation_10(checks: Checklist, table: Mapping[str, Floats]) -> Points:
    moments = _UNIT_DYNE_CM * np.concatenate([table["m0_p_1e20_dyne_cm"], table["m0_s_1e20_dyne_cm"]])
    magnitudes = np.tile(table["magnitude"], 2)
    small = moments < _SMALL_DYNE_CM
    line = regress(magnitudes[small], np.log10(moments[small]))
    assert line
    method = "Least squares through P and S moments under 5e19 dyne·cm; the paper states no method."
    note = f"{method} Our standard error is {line.intercept_sigma:.2f}."
    checks.add("equation 10: intercept", 17.5, line.intercept, Route.TABLE_ARITHMETIC, note, logarithm=True)
    note = f"{method} Our standard error is {line.slope_sigma:.2f}."
    checks.add("equation 10: slope", 0.9, line.slope, Route.TABLE_ARITHMETIC, note)
    return Points(magnitudes[small], moments[small], line)


def _simulate(checks: Checklist, table: Mapping[str, Floats], seed: int) -> Points:
    """Table 2's P waves, through the 8-bit instrument and the paper's method. Return fall-off against travel time."""
    rock = _MEDIUM.at_station()
    moment_per_level = physics.moment_per_level("P", rock, rock, RADIATION)
    waves = []
    for i in np.flatnonzero(np.isfinite(table["fc_p_hz"])):
        km = _NEAREST_KM + (_FARTHEST_KM - _NEAREST_KM) * (_GOLDEN_RATIO * i % 1)
        level = table["m0_p_1e20_dyne_cm"][i] * _UNIT_N_M / moment_per_level / km
        wave = Wave(omega0_m_s=level, fc_hz=table["fc_p_hz"][i], travel_time_s=km / rock.vp_km_per_s, a=8, q=_Q)
        waves.append(StationWave(str(i), "KGJ", km, wave))
    stream, catalog = simulate_recordings(waves, "P", _MEDIUM, seed)
    options = SpectraOptions(phases=("P",), units="m/s", through="kitakami-1976")
    found = fall_off_of_recordings(Inputs(stream, events=catalog), options, _MEDIUM)

    route = Route.SIMULATED_INPUT
    note = "Printed as 600 to 800. Corners up to 17 Hz lie at the edge of the 15 to 30 Hz band, which raises Q."
    checks.add("Q of P from the fall-off", _Q, found.q[0].q, route, note, printed_error=100)
    ratios = [each.radius_m / 1e3 / table["radius_p_km"][int(each.event_id)] for each in found.averages]
    note = "Not a printed figure: 1 is perfect. The median over events."
    checks.add("P radius through the instrument, over Table 2's", 1, np.nanmedian(ratios), route, note)
    time_s = np.array([slope.travel_time_s for slope in found.slopes])
    fall_off = np.array([slope.apparent_fall_off for slope in found.slopes])
    return Points(time_s, fall_off, regress(time_s, fall_off))
