"""The report of the band-ratio method."""

from host.report.figures.ratios import oscillograph, ratio_against_depth, ratios_against_time
from host.report.page import Fold, Item, Notes, Page, Section, picture
from host.studies.ratios.results import Ratios, headline, q_table, unusual_events

_MOST_DRAWN = 12


def ratios_page(ratios: Ratios) -> Page:
    sections = [Section("Cautions", [Notes(ratios.warnings)])]
    if ratios.q:
        sections.append(Section("Q", [q_table(ratios), picture(ratios_against_time(ratios))]))
    if ratios.depths:
        sections.append(Section("Depth", [unusual_events(ratios), picture(ratio_against_depth(ratios))]))
    records: list[Item] = [
        Fold(f"{reading.event_id} at {reading.station}", [picture(oscillograph(ratios, i))], open=i == 0)
        for i, reading in enumerate(ratios.readings[:_MOST_DRAWN])
        if reading.traces is not None
    ]
    sections.append(Section("Oscillograph", records))
    return Page("Band ratios", headline(ratios), sections)
