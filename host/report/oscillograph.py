"""The page of the latest records that were pulled from an analyser."""

from collections.abc import Sequence

from host.formats.own.archive import Archive, StoredRecord
from host.model.display import counted
from host.report.figures.ratios import draw_stored_record, drawable_records
from host.report.page import Item, Page, Section, picture

_MOST_DRAWN = 24


def oscillograph_page(archive: Archive, records: Sequence[StoredRecord]) -> Page:
    latest = drawable_records(archive, records)[:_MOST_DRAWN]
    items: list[Item] = [picture(draw_stored_record(archive, record)) for record in latest]
    lead = f"The latest {len(items)} of {counted(len(records), 'record')}."
    return Page("Oscillograph", lead, [Section("Records", items)])
