"""Masuda, Horiuchi and Takagi (1977): far-field radiation of a dynamic crack."""

import numpy as np

from firmware_sim.profile import load_profile
from host.formats.paper_tables import printed_table
from host.measure.site_noise import site_noise
from host.report.charts import fitted_points
from host.report.methods import crack_figures
from host.studies.limits.options import LimitsOptions
from host.studies.limits.trial import Trial
from host.studies.papers.checks import Findings
from host.synthetic.crack import P_SPEED, STRONGLY_VISCOUS, WEAKLY_VISCOUS, solve_crack
from host.synthetic.earthquake import Earthquake

TITLE = "Masuda, Horiuchi and Takagi (1977)"
_RULE = "The paper's slip solution and its way of drawing the trend are not given, and the corner depends on both."
_ANGLES = 8


def reproduce(found: Findings, seed: int) -> None:
    table = printed_table("masuda-1977-corners")
    for i, (friction, angle) in enumerate(zip(table["friction"], table["angle_deg"], strict=True)):
        crack = solve_crack(WEAKLY_VISCOUS if friction == "weakly viscous" else STRONGLY_VISCOUS)
        k_p, k_s = (crack.corner(angle, speed)[0] for speed in (P_SPEED, 1.0))
        for name, column, ours in (
            ("P corner", "k_p", k_p),
            ("S corner", "k_s", k_s),
            ("ratio", "fc_p_over_fc_s", P_SPEED * k_p / k_s),
        ):
            note = _RULE if abs(ours / table[column][i] - 1) > 0.15 else ""
            found.check(
                f"Table 1, {friction}, {angle:g}°: {name}",
                table[column][i],
                ours,
                0.15 * table[column][i],
                "theory",
                note,
            )

    crack = solve_crack()
    p, s = (np.mean([crack.corner(angle, speed)[1] for angle in (67.5, 90)]) for speed in (P_SPEED, 1.0))
    found.check(
        "P fall-off at high angles, as read",
        3,
        p,
        0.3,
        "theory",
        "Our copy reads ω³, but the authors' 1978 account of this work gives 2.",
    )
    found.check("P fall-off at high angles, as given in 1978", 2, p, 0.3, "theory")
    found.check("S fall-off at high angles", 1.5, s, 0.3, "theory")
    found.check(
        "slip at the centre, over the rupture time",
        2,
        crack.rise_time * crack.rupture_speed,
        0.3,
        "theory",
        "Printed as about two.",
    )
    found.items += crack_figures(crack, (22.5, 45, 90))
    _through_the_instrument(found, seed)


def _through_the_instrument(found: Findings, seed: int) -> None:
    """A truth that shares no formula with the inversion, seen from angles spread evenly over the sphere."""
    angles = np.degrees(np.arccos((np.arange(_ANGLES) + 0.5) / _ANGLES))
    profile, noise, series = load_profile("myk-1979"), site_noise("-160"), {}
    for phase in "PS":
        errors = []
        for angle in angles.tolist():
            quake = Earthquake(mw=2.0, stress_drop_mpa=1, shape="crack", angle_deg=angle, seed=seed)
            outcome = Trial(quake, 50, noise, LimitsOptions().updated({"phase": phase})).run(profile)
            errors.append((-outcome.log_fc_error, outcome.log_stress_error))
        radius, stress = np.exp(np.transpose(errors))
        for name, ratios, tolerance in (("radius", radius, 0.15), ("stress drop", stress, 0.5)):
            note = (
                "Not a printed figure: 1 is perfect. Mw 2 at 50 km; by angle it runs from "
                f"{np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f}."
            ) + (
                " The fit assumes a fall-off of 2, and the crack's gentler one raises its corner."
                if phase == "S"
                else ""
            )
            found.check(
                f"{phase} {name} through myk-1979, over the truth",
                1,
                np.exp(np.nanmean(np.log(ratios))),
                tolerance,
                "simulation",
                note,
            )
        series[phase] = np.column_stack([angles, radius]), None
    found.items.append(
        fitted_points(
            series,
            "Angle from the normal (°)",
            "Radius found / true",
            "",
            "The crack through the 8-bit instrument, with one constant for all angles.",
        )
    )
