"""Write out a crack's far field."""

from collections.abc import Sequence

import numpy as np

from firmware_sim.errors import InputError
from host.formats.files import PathLike, make_folder
from host.formats.tables import write_table
from host.model.display import Table
from host.report.methods import crack_figures
from host.report.page import Page, Section
from host.synthetic.crack import P_SPEED, Crack

_MOST_ANGLES = 20


def write_radiation(
    crack: Crack, output: PathLike, angles_deg: Sequence[float], azimuth_deg: float
) -> tuple[str, Table]:
    """Write `corners.csv`, `pulses.csv`, `pulse_spectra.csv` and a report. Return a summary and the corners."""
    if not 0 < len(angles_deg) <= _MOST_ANGLES or not all(0 <= angle <= 90 for angle in angles_deg):
        raise InputError(f"give 1 to {_MOST_ANGLES} angles, each from 0 to 90")
    folder, f = make_folder(output), np.geomspace(0.01, len(crack.radius) / 8, 150)
    corners, pulses, spectra = [], [], []
    for angle in angles_deg:
        p, along, across = crack.radiation(angle, azimuth_deg)
        # Displacement goes as the radiation coefficient over the cube of the wave's speed.
        for phase, speed, radiation in (("P", P_SPEED, p), ("S", 1.0, float(np.hypot(along, across)))):
            corners.append((angle, phase, *crack.corner(angle, speed), radiation))
            scale = radiation / speed**3
            pulses += [(angle, phase, t, u, scale * u) for t, u in zip(*crack.pulse(angle, speed), strict=True)]
            spectra += [
                (angle, phase, x, a, abs(scale) * a)
                for x, a in zip(f, np.abs(crack.spectrum(f, angle, speed)), strict=True)
            ]
    write_table(folder / "corners.csv", ("angle_deg", "phase", "corner_constant", "fall_off", "radiation"), corners)
    write_table(folder / "pulses.csv", ("angle_deg", "phase", "time", "shape", "displacement"), pulses)
    write_table(folder / "pulse_spectra.csv", ("angle_deg", "phase", "frequency", "shape", "displacement"), spectra)
    summary = (
        f"The crack runs at {crack.rupture_speed:.2f} vs, its centre slips for {crack.rise_time:.2f} R / vs, "
        f"and its stress drop is {crack.overshoot:.2f} times the effective stress."
    )
    rows = [
        (f"{angle:g}", phase, f"{k:.3f}", f"{fall:.2f}", f"{radiation:.2f}")
        for angle, phase, k, fall, radiation in corners
    ]
    table = Table(("Angle (°)", "Phase", "fc R / v", "Fall-off", "Radiation"), rows)
    Page(
        "The dynamic crack",
        summary,
        [Section("Corners", [table]), Section("Slip and radiation", crack_figures(crack, angles_deg))],
    ).write(folder / "report.html")
    return summary, table
