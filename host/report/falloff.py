"""The report of the fall-off method."""

from host.report.figures.falloff import fall_off_against_time, moment_against_duration, stress_against_moment
from host.report.page import Item, Notes, Page, Section, picture
from host.studies.falloff.results import FallOff, averages_table, q_table


def falloff_page(found: FallOff) -> Page:
    attenuation: list[Item] = [q_table(found)]
    for phase in dict.fromkeys(slope.phase for slope in found.slopes):
        attenuation.append(picture(fall_off_against_time(found, phase)))
    sources: list[Item] = [averages_table(found), picture(stress_against_moment(found))]
    if found.moment_on_magnitude:
        sources.append(picture(moment_against_duration(found)))
    cautions: list[Item] = [Notes(found.warnings)] if found.warnings else []
    sections = [Section("Cautions", cautions), Section("Q", attenuation), Section("Sources", sources)]
    return Page("Fall-off and station averages", "After Masuda and Takagi (1978).", sections)
