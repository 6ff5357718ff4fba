"""Masuda (1988): corner frequencies and Q by simultaneous inversion."""

import tempfile
from pathlib import Path

import numpy as np

from firmware_sim.device import Device
from host.commands.demo import OPTIONS
from host.commands.pull import pull
from host.formats.catalog import write_catalog
from host.inversion.joint import invert
from host.model.regression import regress
from host.report import inversion_figures
from host.report.charts import fitted_points
from host.studies.papers.checks import Findings
from host.synthetic import masuda1988

TITLE = "Masuda (1988)"
# The lower half of Table 2, with constant Q: each value and its printed error.
_CONSTANT_Q = {
    "P": {"gamma": (1.98, 0.13), "a": (11.3, 5.1), "q": (420, 30)},
    "SH": {"gamma": (1.63, 0.22), "a": (4.30, 2.12), "q": (610, 120)},
}


def reproduce(found: Findings, seed: int) -> None:
    table, as_printed = masuda1988.events_table(), masuda1988.events_table(corrected=False)
    found.check("P/S corner ratio", 1.32, np.nanmean(table["fc_p_hz"] / table["fc_s_hz"]), 0.005, "printed table")
    for name, source, note in (
        ("", table, "With event 6's P level read as 6.33e-08."),
        (", with event 6 as printed", as_printed, "Table 3 prints 6.33e-07 for event 6, which must be a misprint."),
    ):
        found.check(
            f"P/S level ratio{name}",
            0.19,
            np.nanmean(source["u0_p_cm_s"] / source["u0_s_cm_s"]),
            0.005,
            "printed table",
            note,
        )
    series = {}
    for phase, printed in (("P", 1.0), ("S", 0.7)):
        points = np.column_stack([table[f"u0_{phase.lower()}_cm_s"], table["magnitude"]])
        line = regress(np.log10(points[:, 0]), points[:, 1])
        assert line
        series[phase] = points, line
        note = "Least squares; the tolerance is its standard error, and the printed rounding."
        found.check(
            f"slope of magnitude on log level, {phase}",
            printed,
            line.slope,
            line.slope_sigma + 0.05,
            "printed table",
            note,
        )

    scenario = masuda1988.scenario()
    device = Device("myk-1979", scenario.ground(), seed=seed)
    device.run()
    with tempfile.TemporaryDirectory(prefix="seisrig-") as name:
        write_catalog(folder := Path(name), scenario.catalog())
        spectra = pull(
            device, folder, events=folder / "events.csv", picks=folder / "picks.csv", medium=OPTIONS.medium
        ).spectra
    varying, constant = (invert(spectra, OPTIONS.inversion.updated(held), OPTIONS.medium) for held in ({}, {"n": 0}))
    for half, result, printed_half, note in (
        (
            "Q(f)",
            varying,
            masuda1988.TABLE_2,
            "The simulation was built on these values, so this tests our chain and not the paper.",
        ),
        ("constant Q", constant, _CONSTANT_Q, "The same simulation, which has Q(f), inverted with n = 0."),
    ):
        for phase, terms in printed_half.items():
            for term, (value, error) in terms.items():
                found.check(
                    f"Table 2, {half}: {phase} {term}",
                    value,
                    getattr(result.phases[phase], term).value,
                    error,
                    "simulation",
                    note,
                )
    ratio = varying.mean_corner_ratio()
    found.check("P/S corner ratio, through the instrument", 1.32, ratio.value if ratio else np.nan, 0.05, "simulation")

    corners = {
        p: (np.array([(s.omega0_m_s, s.fc_hz) for s in varying.sources if s.phase == p], float), None)
        for p in varying.phases
    }
    found.items += [
        fitted_points(corners, "Level (m·s)", "Corner frequency (Hz)", "xy", "Figure 5, from the simulation."),
        fitted_points(series, "Level (cm·s)", "Magnitude", "x", "Figure 6, from Tables 1 and 3."),
        inversion_figures.p_against_s(varying),
        inversion_figures.quality(varying),
        *(inversion_figures.normalised(phase, fit) for phase, fit in varying._fits.items()),
    ]
