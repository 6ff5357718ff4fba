"""The report of digitizer tests."""

from host.model.display import Table
from host.report.figures.digitizer import hil_figure
from host.report.page import Item, Notes, Page, Section, picture
from host.studies.digitizer.findings import Finding, Verdict
from host.studies.digitizer.suite import STATUS_MARKS, TESTS, HilResult, conclusion, verdict_table

_FINDING_HEADER = ("Quantity", "Channel", "Value", "Unit", "Limits", "Result")


def hil_page(result: HilResult) -> Page:
    adc = result.profile.adc
    route = "from recordings" if result.protocol == "recordings" else f"over {result.protocol}"
    device = f"{result.device}, {route}, {adc.bits} bits at {adc.rate_hz:g} Hz"
    failed = ", ".join(verdict.test for verdict in result.outcomes if verdict.status == "failed")
    lead = (
        f"{conclusion(result)} {f'Failed: {failed}. ' if failed else ''}Device: {device}. Stimulus: {result.stimulus}."
    )
    tests = [_section(result, verdict) for verdict in result.outcomes]
    return Page("Digitizer tests", lead, [Section("Summary", [verdict_table(result)]), *tests])


def _section(result: HilResult, verdict: Verdict) -> Section:
    items: list[Item] = [TESTS[verdict.test].__doc__ or ""]
    if verdict.reason:
        items.append(Notes([f"{verdict.status.title()}: {verdict.reason}."]))
    if verdict.findings:
        items.append(Table(_FINDING_HEADER, [_cells(finding) for finding in verdict.findings]))
    items += [picture(hil_figure(result, plot.name)) for plot in verdict._plots]
    return Section(verdict.test, items)


def _cells(finding: Finding) -> tuple[str, ...]:
    mark = STATUS_MARKS[finding.status] if finding.limits else ""
    return finding.quantity, finding.channel, f"{finding.value:.4g}", finding.unit, finding.limits, mark
