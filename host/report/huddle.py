"""The report of a huddle test."""

from host.report.figures.huddle import huddle_noise, huddle_response
from host.report.page import Notes, Page, Section, picture
from host.studies.huddle.results import Huddle, comparison_table, headline, noise_caption, noise_table


def huddle_page(found: Huddle) -> Page:
    sections = [
        Section("Cautions", [Notes(found.warnings)] if found.warnings else []),
        Section("Gain, phase and timing", [comparison_table(found), picture(huddle_response(found))]),
        Section("Self-noise", [noise_caption(found), noise_table(found), picture(huddle_noise(found))]),
    ]
    return Page("Huddle test", headline(found), sections)
