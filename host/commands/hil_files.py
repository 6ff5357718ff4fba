"""The files that `hil` writes."""

import dataclasses
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from firmware_sim.profile import Profile
from firmware_sim.settings import as_table
from host.formats.files import make_folder, write_json, write_text
from host.formats.own.stimulus_files import write_stimulus
from host.studies.digitizer.findings import Verdict
from host.studies.digitizer.needs import earthquake_waveform, multisine
from host.studies.digitizer.suite import HilResult
from host.studies.digitizer.vectors import c_header
from host.version import VERSION

FORMAT_VERSION = 1
TEST_SIGNALS = (
    "vectors.h",
    "waveforms/multisine.csv",
    "waveforms/multisine.wav",
    "waveforms/earthquake.csv",
    "waveforms/earthquake.wav",
)
# JUnit has no word for inconclusive, and its readers take a skip for success.
_JUNIT_TAGS = {"failed": "failure", "inconclusive": "error", "skipped": "skipped"}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f]")  # which XML cannot hold


def write_test_signals(folder: Path, profile: Profile) -> None:
    """The waveforms that an operator plays, and the vectors for firmware authors."""
    for waveform in (multisine(profile), earthquake_waveform(profile)):
        write_stimulus(make_folder(folder / "waveforms"), waveform.name, waveform.points, waveform.rate_hz)
    write_text(folder / "vectors.h", c_header(profile))


def write_hil_result(folder: Path, result: HilResult) -> None:
    from host.report.digitizer import hil_page  # Matplotlib is slow to import

    write_json(folder / "hil.json", _result_table(result))
    write_text(folder / "junit.xml", _junit(result))
    hil_page(result).write(folder / "report.html")


def _result_table(result: HilResult) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "seisrig_version": VERSION,
        "passed": result.passed,
        "device": result.device,
        "protocol": result.protocol,
        "stimulus": result.stimulus,
        "tests": [_test_table(verdict) for verdict in result.outcomes],
        "profile": as_table(result.profile),
    }


def _test_table(verdict: Verdict) -> dict[str, Any]:
    findings = [dataclasses.asdict(finding) | {"passed": finding.passed} for finding in verdict.findings]
    return {"name": verdict.test, "status": verdict.status, "reason": verdict.reason, "findings": findings}


def _junit(result: HilResult) -> str:
    attributes = {
        "tests": str(len(result.outcomes)),
        "failures": str(result.count("failed")),
        "errors": str(result.count("inconclusive")),
        "skipped": str(result.count("skipped")),
        "name": "seisrig hil",
    }
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", attributes)
    for verdict in result.outcomes:
        case = ElementTree.SubElement(suite, "testcase", classname=f"hil.{result.protocol}", name=verdict.test)
        if tag := _JUNIT_TAGS.get(verdict.status):
            reason = f"inconclusive: {verdict.reason}" if verdict.status == "inconclusive" else verdict.reason
            ElementTree.SubElement(case, tag, message=_CONTROL_CHARACTER.sub(" ", reason))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"
