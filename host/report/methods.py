"""The oscillograph's page, under the name by which `pull` imports it."""

from host.report.oscillograph import oscillograph_page

__all__ = ["oscillograph_page"]
