"""Figures of the dynamic crack."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from host.report.charts import curves
from host.report.plotting import captioned
from host.studies.far_field import ANGLES_DEG, check_angles
from host.synthetic.crack import SPEEDS, Crack

__all__ = ["crack_final_slip", "crack_pulses", "crack_slip", "crack_spectra"]

_SLIP = "Slip (σe R / μ)"
_TIME = "Time (R / vs)"
_DISTANCES = 5
_CELLS_PER_WAVELENGTH = 16  # at the highest frequency drawn
_LEAST_AMPLITUDE = 1e-4


def crack_slip(crack: Crack) -> Figure:
    """Draw slip against time, at several distances from the centre.

    Args:
        crack: From `solve_crack`.
    """
    cells = len(crack.radius)
    drawn = range(0, cells, cells // _DISTANCES)
    slip = {f"r = {crack.radius[i]:.2f}": (crack.time, crack.slip[:, i]) for i in drawn}
    return captioned(curves(slip, _TIME, _SLIP), "Slip at several distances from the centre.")


def crack_final_slip(crack: Crack) -> Figure:
    """Draw the final slip along the radius, beside the ellipse of a static crack.

    Args:
        crack: From `solve_crack`.
    """
    slip = {"final": (crack.radius, crack.slip[-1]), "static ellipse × K": (crack.radius, crack.static_slip)}
    figure = curves(slip, "Distance from the centre (R)", _SLIP, paired=True)
    return captioned(figure, f"The final slip, with overshoot K = {crack.overshoot:.2f}.")


def crack_pulses(crack: Crack, angles_deg: Sequence[float] = ANGLES_DEG) -> Figure:
    """Draw the far-field P and S pulses.

    Args:
        crack: From `solve_crack`.
        angles_deg: From the fault's normal, in degrees.
    """
    pulses = {name: crack.pulse(angle, speed) for name, angle, speed in _waves(angles_deg)}
    figure = curves(pulses, _TIME, "Displacement, of unit area", paired=True)
    return captioned(figure, "Far-field pulses, by angle from the normal.")


def crack_spectra(crack: Crack, angles_deg: Sequence[float] = ANGLES_DEG) -> Figure:
    """Draw the far-field P and S spectra.

    Args:
        crack: From `solve_crack`.
        angles_deg: From the fault's normal, in degrees.
    """
    f = np.geomspace(0.03, len(crack.radius) / _CELLS_PER_WAVELENGTH, 200)
    spectra = {}
    for name, angle, speed in _waves(angles_deg):
        spectra[name] = f, np.maximum(np.abs(crack.spectrum(f, angle, speed)), _LEAST_AMPLITUDE)
    figure = curves(spectra, "Frequency (vs / R)", "Amplitude / level", log="xy", paired=True)
    return captioned(figure, "Far-field spectra, by angle from the normal.")


def _waves(angles_deg: Sequence[float]) -> Iterator[tuple[str, float, float]]:
    """The name, angle and speed of P and then S, for each angle."""
    check_angles(angles_deg)
    for angle in angles_deg:
        for phase, speed in SPEEDS.items():
            yield f"{phase} {angle:g}°", angle, speed
