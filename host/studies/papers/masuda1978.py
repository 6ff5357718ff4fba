"""Masuda and Takagi (1978): source parameters of small earthquakes."""

import tempfile
from pathlib import Path

import numpy as np

from host.commands.falloff import fall_off
from host.formats.paper_tables import printed_table
from host.model import physics
from host.model.medium import Medium
from host.model.regression import regress
from host.model.spectra_options import SpectraOptions
from host.report.charts import fitted_points
from host.studies.falloff import steepening
from host.studies.papers.checks import Findings
from host.studies.papers.recordings import write_recordings
from host.synthetic.pulses import Wave

TITLE = "Masuda and Takagi (1978)"
MEDIUM = Medium(vp_km_per_s=7.8, vs_km_per_s=4.5, density_kg_per_m3=3300)
_N_M = 1e13  # in Table 2's unit of 1e20 dyne·cm
_S_CONSTANT = "The text gives 0.17 β / f, but every row of Table 2 follows 0.157."


def reproduce(found: Findings, seed: int) -> None:
    table, rock = printed_table("masuda-takagi-1978-events"), MEDIUM.at_station()
    stresses = {}
    for phase in "PS":
        m0, fc, radius, stress = (
            table[name.format(phase.lower())]
            for name in ("m0_{}_1e20_dyne_cm", "fc_{}_hz", "radius_{}_km", "stress_drop_{}_bar")
        )
        constant, note = physics.radius_times_corner_m_per_s("masuda", phase, rock) / 1e3, _S_CONSTANT * (phase == "S")
        implied = np.nanmean(radius * fc) / rock.velocity_km_per_s(phase)
        found.check(
            f"radius constant, {phase}", constant / rock.velocity_km_per_s(phase), implied, 0.005, "printed table", note
        )
        found.check(
            f"stress drop constant, {phase}",
            0.43,
            np.nanmean(stress * 1e5 * (1e3 * radius) ** 3 / (m0 * _N_M)),
            0.01,
            "printed table",
        )
        for i in np.flatnonzero(np.isfinite(m0)):
            name, ours = (
                f"Table 2, {table['event'][i]}: {phase}",
                10 * physics.stress_drop_mpa(m0[i] * _N_M, 1e3 * radius[i]),
            )
            found.check(f"{name} radius (km)", radius[i], constant / fc[i], 0.001, "printed table", note, row=True)
            found.check(
                f"{name} stress drop (bar)", stress[i], ours, 0.05 * stress[i] + 0.05, "printed table", row=True
            )
        stresses[phase] = np.column_stack([m0 * _N_M, stress / 10]), None
    found.check(
        "P/S corner ratio",
        1.35,
        np.nanmean(table["fc_p_hz"] / table["fc_s_hz"]),
        0.05,
        "printed table",
        "Printed as 1.3 to 1.4.",
    )
    found.check(
        "equation 8: coefficient of t / Q", 68.3, steepening((15, 30)), 0.5, "theory", "Taking log 2 as 0.3 gives 68.2."
    )

    moments = 1e20 * np.r_[table["m0_p_1e20_dyne_cm"], table["m0_s_1e20_dyne_cm"]]
    small = np.column_stack([np.tile(table["magnitude"], 2), moments])[moments < 5e19]
    line = regress(small[:, 0], np.log10(small[:, 1]))
    assert line
    note = (
        "Least squares through P and S moments under 5e19 dyne·cm, within two standard errors. The paper states "
        "no method."
    )
    found.check("equation 10: intercept", 17.5, line.intercept, 2 * line.intercept_sigma, "printed table", note)
    found.check("equation 10: slope", 0.9, line.slope, 2 * line.slope_sigma, "printed table", note)

    found.items += [
        fitted_points(
            {"P and S": (np.column_stack([table["fc_s_hz"], table["fc_p_hz"]]), None)},
            "S corner (Hz)",
            "P corner (Hz)",
            "xy",
            "Figure 6.",
        ),
        fitted_points(stresses, "Moment (N·m)", "Stress drop (MPa)", "xy", "Figure 7."),
        fitted_points(
            {"small events": (small, line)},
            "Duration magnitude",
            "Moment (dyne·cm)",
            "y",
            "Figure 9, for the smaller events.",
        ),
    ]
    _simulate(found, table, seed)


def _simulate(found: Findings, table: dict[str, np.ndarray], seed: int) -> None:
    """Table 2's P waves at 50 to 110 km with Q = 700, through the 8-bit instrument and the paper's method."""
    rows, waves = np.flatnonzero(np.isfinite(table["fc_p_hz"])), {}
    rock = MEDIUM.at_station()
    for i in rows:
        km = 50 + 60 * (0.618 * i % 1)
        level = table["m0_p_1e20_dyne_cm"][i] * _N_M / physics.moment_per_level("P", rock, rock, 0.6) / km
        waves[str(i), "KGJ"] = km, Wave(omega0_m_s=level, fc_hz=table["fc_p_hz"][i], travel_time_s=km / 7.8, a=8, q=700)
    with tempfile.TemporaryDirectory(prefix="seisrig-") as name:
        write_recordings(Path(name), waves, "P", MEDIUM, seed)
        options = SpectraOptions(phases=("P",), units="m/s", through="kitakami-1976")
        result = fall_off(name, options=options, medium=MEDIUM)
    note = "Printed as 600 to 800. Corners up to 17 Hz lie at the edge of the 15 to 30 Hz band, which raises Q."
    found.check("Q of P from the fall-off", 700, result.q[0].q, 100, "simulation", note)
    radius = np.nanmedian([a.radius_m / 1e3 / table["radius_p_km"][int(a.event_id)] for a in result.averages])
    found.check(
        "P radius through the instrument, over Table 2's",
        1,
        radius,
        0.2,
        "simulation",
        "The paper reads corners to 20 %.",
    )
    points = np.array([(slope.travel_time_s, slope.apparent_fall_off) for slope in result.slopes])
    found.items.append(
        fitted_points(
            {"P": (points, regress(*points.T))}, "Travel time (s)", "γ′", "", "Figure 3, from the simulation."
        )
    )
