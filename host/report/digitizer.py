"""The results of digitizer tests, as HTML, JSON and JUnit XML."""

import dataclasses
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from firmware_sim.settings import as_table
from host.formats.files import write_json, write_text
from host.model.display import Table
from host.report.page import Item, Notes, Page, Picture, Section, picture
from host.report.plotting import GREY, label, legend, new_figure
from host.studies.digitizer.findings import Finding, Plot
from host.studies.digitizer.suite import TESTS, HilResult
from host.version import VERSION

FORMAT_VERSION = 1
WORDS = {"passed": "pass", "failed": "FAIL", "skipped": "skipped"}


def verdict(result: HilResult) -> str:
    counts = ", ".join(f"{result.count(status)} {status}" for status in WORDS)
    ending = "meets" if result.passed else "does not meet" if result.count("failed") else "was not tested against"
    partly = ", as far as it could be tested" if result.passed and result.count("skipped") else ""
    return f"{counts}: the device {ending} the limits of {result.profile.name}{partly}."


def write_hil_result(folder: Path, result: HilResult) -> None:
    tests = [
        {
            "name": outcome.test,
            "status": outcome.status,
            "reason": outcome.reason,
            "findings": [dataclasses.asdict(f) | {"passed": bool(f.passed)} for f in outcome.findings],
        }
        for outcome in result.outcomes
    ]
    bench = {"device": result.device, "protocol": result.protocol, "stimulus": result.stimulus}
    header = {"format_version": FORMAT_VERSION, "seisrig_version": VERSION, "passed": result.passed}
    write_json(folder / "hil.json", {**header, **bench, "tests": tests, "profile": as_table(result.profile)})
    write_text(folder / "junit.xml", _junit(result))
    _page(result).write(folder / "report.html")


def _junit(result: HilResult) -> str:
    totals = {
        "tests": len(result.outcomes),
        "failures": result.count("failed"),
        "errors": 0,
        "skipped": result.count("skipped"),
    }
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {name: str(n) for name, n in totals.items()}, name="seisrig hil")
    for outcome in result.outcomes:
        case = ElementTree.SubElement(suite, "testcase", classname=f"hil.{result.protocol}", name=outcome.test)
        if outcome.status != "passed":
            message = re.sub(r"[\x00-\x1f]", " ", outcome.reason)
            ElementTree.SubElement(case, "failure" if outcome.status == "failed" else "skipped", message=message)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"


def _page(result: HilResult) -> Page:
    adc = result.profile.adc
    lead = (
        f"{verdict(result)} Device: {result.device}, over {result.protocol}, {adc.bits} bits at {adc.rate_hz:g} "
        f"Hz. Stimulus: {result.stimulus}."
    )
    summary = Table(("Test", "Result", "Reason"), [(o.test, WORDS[o.status], o.reason) for o in result.outcomes])
    page = Page("Digitizer tests", lead, [Section("Summary", [summary])])
    for outcome in result.outcomes:
        items: list[Item] = [TESTS[outcome.test].__doc__ or ""]
        if outcome.reason:
            items.append(Notes([f"{outcome.status.title()}: {outcome.reason}."]))
        if outcome.findings:
            items.append(
                Table(("Quantity", "Channel", "Value", "Unit", "Limits", "Result"), list(map(_cells, outcome.findings)))
            )
        page.sections.append(Section(outcome.test, [*items, *map(_picture, outcome._plots)]))
    return page


def _cells(finding: Finding) -> tuple[str, ...]:
    mark = "" if not finding.limits else "pass" if finding.passed else "FAIL"
    return finding.quantity, finding.channel, f"{finding.value:.4g}", finding.unit, finding.limits, mark


def _picture(plot: Plot) -> Picture:
    figure, axes = new_figure(height=3.2)
    styles: dict[str, dict[str, Any]] = {
        "line": {"linewidth": 0.9},
        "dots": {"marker": "o", "linestyle": "", "markersize": 4},
        "reference": {"color": GREY, "linestyle": "--"},
    }
    for curve in plot.curves:
        axes.plot(curve.x, curve.y, label=curve.label, **styles[curve.style])
    label(axes, plot.x_label, plot.y_label, log=plot.log)
    legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
    return picture(figure, plot.caption)
