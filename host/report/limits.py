"""The report of a study of limits."""

from host.report import limits_text
from host.report.figures.limits import gain_trade_off, limits_errors, limits_map, operating_range, selection_trend
from host.report.page import Item, Page, Section, picture
from host.studies.limits.study import Limits, conditions, usable_table


def limits_page(limits: Limits, at_km: float) -> Page:
    options, designs = limits.options, limits.designs
    names = [design.profile.name for design in designs]
    answer: list[Item] = [
        f"{limits_text.at_distance(design, at_km)} {limits_text.gain_advice(design, options)}" for design in designs
    ]
    answer += [usable_table(designs), limits_text.tolerance(options), limits_text.assumptions(options)]
    sections = [
        Section("Answer", answer),
        Section("Map", [picture(limits_map(limits, name)) for name in names]),
        Section("Operating range", [picture(operating_range(limits, name)) for name in names]),
        Section("Errors", [picture(limits_errors(limits, name)) for name in names]),
    ]
    if designs[0].gain:
        sections.append(Section("Gain", [picture(gain_trade_off(limits))]))
    if designs[0].selection:
        sections.append(Section("Selection", [picture(selection_trend(limits, name)) for name in names]))
    return Page("Instrument limits", conditions(limits), sections)
