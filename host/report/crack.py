"""The report of the dynamic crack."""

from collections.abc import Sequence

from host.report.figures.crack import crack_final_slip, crack_pulses, crack_slip, crack_spectra
from host.report.page import Page, Section, picture
from host.studies.far_field import RadiatedWave, corners_table
from host.synthetic.crack import Crack


def crack_page(crack: Crack, waves: Sequence[RadiatedWave]) -> Page:
    angles_deg = list(dict.fromkeys(wave.angle_deg for wave in waves))
    figures = (
        crack_slip(crack),
        crack_final_slip(crack),
        crack_pulses(crack, angles_deg),
        crack_spectra(crack, angles_deg),
    )
    sections = [Section("Corners", [corners_table(waves)]), Section("Slip and radiation", list(map(picture, figures)))]
    return Page("The dynamic crack", str(crack), sections)
