"""Masuda (1988): corner frequencies and Q by simultaneous inversion."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from firmware_sim.device import Device
from host.inversion.joint import invert
from host.inversion.result import Result
from host.measure.digitizer.device_records import device_spectra
from host.model.inversion_options import InversionOptions
from host.model.regression import Points, regress
from host.studies.papers.checks import Checklist, Route
from host.synthetic.masuda1988 import MEDIUM, TABLE_2, events_table, scenario

# The lower half of Table 2, with constant Q: each value and its printed error.
_CONSTANT_Q = {
    "P": {"gamma": (1.98, 0.13), "a": (11.3, 5.1), "q": (420, 30)},
    "SH": {"gamma": (1.63, 0.22), "a": (4.30, 2.12), "q": (610, 120)},
}
_CORNER_RATIO = 1.32
_LEVEL_RATIO = 0.19
_MAGNITUDE_SLOPE = {"P": 1.0, "S": 0.7}


@dataclass(frozen=True)
class Masuda1988Data:
    magnitude_against_level: dict[str, Points]  # in cm·s, for each phase
    inversion: Result  # of the simulation, with Q(f)


def reproduce(checks: Checklist, seed: int) -> Masuda1988Data:
    _ratios(checks)
    magnitudes = {phase: _magnitude_slope(checks, phase) for phase in "PS"}
    return Masuda1988Data(magnitudes, _simulate(checks, seed))


def _ratios(checks: Checklist) -> None:
    table = events_table()
    ratio = np.nanmean(table["fc_p_hz"] / table["fc_s_hz"])
    checks.add("P/S corner ratio", _CORNER_RATIO, ratio, Route.TABLE_ARITHMETIC)
    for quantity, corrected, note in (
        ("P/S level ratio", True, "With event 6's P level read as 6.33e-08."),
        ("P/S level ratio, with event 6 as printed", False, "Table 3 prints 6.33e-07, which must be a misprint."),
    ):
        table = events_table(corrected=corrected)
        ratio = np.nanmean(table["u0_p_cm_s"] / table["u0_s_cm_s"])
        checks.add(quantity, _LEVEL_RATIO, ratio, Route.TABLE_ARITHMETIC, note)


def _magnitude_slope(checks: Checklist, phase: str) -> Points:
    table = events_table()
    level = table[f"u0_{phase.lower()}_cm_s"]
    line = regress(np.log10(level), table["magnitude"])
    assert line
    note = f"Least squares on {line.count} events, with a standard error of {line.slope_sigma:.2f}."
    quantity = f"slope of magnitude on log level, {phase}"
    checks.add(quantity, _MAGNITUDE_SLOPE[phase], line.slope, Route.TABLE_ARITHMETIC, note)
    return Points(level, table["magnitude"], line)


def _simulate(checks: Checklist, seed: int) -> Result:
    experiment = scenario()
    device = Device("myk-1979", experiment.ground(), seed=seed)
    spectra = device_spectra(device, experiment.catalog(), MEDIUM)

    varying = invert(spectra, InversionOptions(model="free", path="simple"), MEDIUM)
    note = "The simulation was built on these values, so this tests our chain and not the paper."
    _table_2(checks, "Q(f)", TABLE_2, varying, note)
    constant = invert(spectra, InversionOptions(model="free", path="simple", n=0), MEDIUM)
    note = "The same simulation, built on the table's half with Q(f), inverted with n = 0."
    _table_2(checks, "constant Q", _CONSTANT_Q, constant, note)

    ratio = varying.mean_corner_ratio()
    computed = ratio.value if ratio else np.nan
    checks.add("P/S corner ratio, through the instrument", _CORNER_RATIO, computed, Route.SIMULATED_INPUT)
    return varying


def _table_2(
    checks: Checklist, half: str, printed: Mapping[str, Mapping[str, tuple[float, float]]], result: Result, note: str
) -> None:
    for phase, terms in printed.items():
        for term, (value, error) in terms.items():
            ours = getattr(result.phases[phase], term).value
            quantity = f"Table 2, {half}: {phase} {term}"
            checks.add(quantity, value, ours, Route.SIMULATED_INPUT, note, printed_error=error)
